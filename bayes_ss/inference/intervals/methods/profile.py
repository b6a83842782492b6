"""The profile-likelihood interval: the values ψ at which the signed root r equals a normal point.

r(ψ) = sign(estimate − ψ)·√(2·[l(maximum) − l(maximum given ψ)]), and r² is chi-square(1) in large samples
(Wilks 1938).
"""

import numpy as np
from scipy.special import ndtri

from bayes_ss.inference.intervals.methods.base import Method, Reasons
from bayes_ss.inference.optimise.linalg import Index
from bayes_ss.symbolic.kernel import Array


class ProfileLikelihood(Method):
    def obstacles(self) -> Reasons:
        return self.first_of(self.undetermined(), self.at_end_of_range(), self.constant())

    def quantiles(self, probabilities: Array, which: Index) -> Array:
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
