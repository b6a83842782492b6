"""The profile-likelihood interval: the values ψ at which the signed root r equals a normal point.

r(ψ) = sign(estimate − ψ)·√(2·[l(maximum) − l(maximum given ψ)]), and r² is chi-square(1) in large samples
(Wilks 1938).
"""

import numpy as np
from scipy.special import ndtri

from bayes_ss.inference.intervals.methods.base import Method, Reasons
from bayes_ss.inference.intervals.region import region_limits
from bayes_ss.inference.optimise.linalg import Index, Mask
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array


class ProfileLikelihood(Method):
    def obstacles(self) -> Reasons:
        (open_ended, why), (constant, how) = self.undetermined(), self.constant()
        closing_in = self.subject.degeneracy.no_spread & self.subject.estimate.converged
        open_ended = (open_ended & ~closing_in) | self.subject.degeneracy.open_ended
        return self.first_of((open_ended, why), (constant & ~self._unguided(), how))

    def _unguided(self) -> Mask:
        """Where the estimate gives the search nowhere to start from."""
        return self.subject.degeneracy.no_spread | np.isinf(self.subject.local.value)

    def quantiles(self, probabilities: Array, which: Index) -> Array:
        limits, unguided = np.zeros(probabilities.shape), self._unguided()[which]
        if not unguided.all():
            limits[:, ~unguided] = self._from_estimate(probabilities[:, ~unguided], which[~unguided])
        if unguided.any():
            p = probabilities[:, unguided]
            limits[:, unguided] = self.over_region(np.abs(ndtri(p)), p, which[unguided])
        # A coarse sample's limit can lie at an endless spread, which steps along the profile never reach.
        if (coarse := self.subject.coarse[which] & ~unguided).any():
            p, near = probabilities[:, coarse], limits[:, coarse]
            far = self.over_region(np.abs(ndtri(p)), p, which[coarse], wide=True)
            limits[:, coarse] = np.where(p > 0.5, np.fmax(near, far), np.fmin(near, far))
        return limits

    def over_region(self, roots: Array, probabilities: Array, which: Index, wide: bool = False) -> Array:
        """The target's extremes where the likelihood root is within `roots`, all (limit, data set)."""
        subject, outward = self.subject, np.where(probabilities.ravel() > 0.5, 1.0, -1.0)
        owners = np.tile(which, len(roots))
        found = region_limits(subject.estimate, subject.target, roots.ravel(), outward, owners, wide)
        return found.reshape(roots.shape)

    def doubts(self, index: int, tail: float) -> list[Note]:
        subject, name = self.subject, self.subject.target.name
        at_end = np.isinf(subject.local.value[index])
        if at_end and subject.estimate.on_observation[:, index].any():
            text = (
                f"{name} depends on an end of the support that is estimated by an extreme observation, where "
                "this interval is too narrow. Prefer 'profile-end'."
            )
            return [Note(text, "end-on-observation")]
        if self._unguided()[index]:
            cause = (
                "has no spread" if subject.degeneracy.no_spread[index] else f"puts {name} at exactly 0 or 1"
            )
            text = (
                f"The best fit {cause}, and there the likelihood ratio is too bold: in designs that often "
                "end so, a 95% bound failed in about one simulated sample in ten. For a safer one, use "
            )
            return [Note(f"{text}'profile-end'.", "bold-profile", f"{text}--method profile-end.")]
        if subject.coarse[index]:
            text = (
                "The censoring leaves so little of the spread to be seen that this interval, which rests on "
                "large-sample theory, is rough. Leave a margin, fix the shape, or test at other levels."
            )
            return [Note(text, "coarse-sample"), *super().doubts(index, tail)]
        return super().doubts(index, tail)

    def _from_estimate(self, probabilities: Array, which: Index) -> Array:
        subject = self.subject
        at_end = (subject.pinned & subject.rests_on_extreme)[which]
        roots = np.where(at_end, self._roots_for_end(probabilities, which), -ndtri(probabilities))
        return subject.profile.solve(which, roots)

    def _roots_for_end(self, probabilities: Array, which: Index) -> Array:
        """An end of the support can lie only outside the data, and r²/2 is then a standard exponential."""
        subject = self.subject
        outward = np.sign((subject.local.gradient * subject.estimate.on_observation).sum(axis=0))[which]
        within = np.where(outward > 0, probabilities, 1 - probabilities)
        return -outward * np.sqrt(-2 * np.log1p(-within))
