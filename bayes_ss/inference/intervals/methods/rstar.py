"""The interval from Barndorff-Nielsen's (1986) r* = r + log(u/r)/r, which is normal to a higher order than r.

`modified_root` says how u is found for each kind of sample.
"""

import numpy as np
from scipy.special import ndtri

from bayes_ss.inference.intervals.methods.base import Method, Reasons
from bayes_ss.inference.intervals.modified_root import ModifiedRoot
from bayes_ss.inference.optimise.linalg import Index
from bayes_ss.symbolic.kernel import Array


class RStar(Method):
    def obstacles(self) -> Reasons:
        touching = self.subject.estimate.on_observation.any(axis=0)
        batched = (
            np.full(len(touching), bool(self.subject.estimate.problem.batched)),
            "its correction needs independent units, and these are in batches",
        )
        return self.first_of(
            batched,
            *self.irregular(),
            self.coarse(),
            (touching, "an end of the support lies on an observation"),
        )

    def quantiles(self, probabilities: Array, which: Index) -> Array:
        profile, estimate = self.subject.profile, self.subject.estimate
        limits = profile.solve(which, -ndtri(probabilities), ModifiedRoot(estimate))
        if not any(block.family.constraints for block in estimate.problem.samples):
            return limits
        # In a family of two parts the correction can point the wrong way, so it may only widen the interval.
        plain = profile.solve(which, -ndtri(probabilities))
        return np.where(probabilities <= 0.5, np.minimum(limits, plain), np.maximum(limits, plain))
