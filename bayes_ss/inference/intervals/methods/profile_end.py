"""The profile limit where the data can err only one way: an end of the support is fitted at an extreme
observation, or one of two samples has no failures.

r²/2 is then a standard exponential variable, not half a chi-square: for n uniform values with largest x, the
end is beyond x·exp(c/n) with probability exp(−c), and so is a rate beyond c/ΣH when no unit fails. The limit
that leaves a tail α is where r = √(−2 log α), which at 95% is 2.45 in place of 1.64. With an end and k other
parameters fitted to n units, r² is larger by about n/(n − k), exactly so for the end of a power law.

By name it also serves wherever the best fit has no spread or makes the target 0 or 1, as a safer `profile`.
"""

import numpy as np

from bayes_ss.inference.intervals.degeneracy import one_rate_unbounded
from bayes_ss.inference.intervals.methods.base import Reasons
from bayes_ss.inference.intervals.methods.profile import ProfileLikelihood
from bayes_ss.inference.optimise.linalg import Index
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array


class ProfileAtEnd(ProfileLikelihood):
    discrete = True

    def obstacles(self) -> Reasons:
        applies = self._unguided() & (super().obstacles() == "")
        return np.where(applies, "", self.obstacles_to_default())

    def obstacles_to_default(self) -> Reasons:
        subject = self.subject
        touching = subject.estimate.on_observation.any(axis=0) & np.isinf(subject.local.value)
        touching |= subject.rests_on_extreme & ~subject.pinned
        clause = (
            f"{subject.target.name} does not rest on an extreme observation or on a test with no failures"
        )
        reasons = self.first_of(self.undetermined(), (~touching, clause))
        return np.where(one_rate_unbounded(subject.estimate.problem), "", reasons)

    def quantiles(self, probabilities: Array, which: Index) -> Array:
        estimate, tails = self.subject.estimate, np.minimum(probabilities, 1 - probabilities)
        units = sum(block.counts.sum(axis=0) for block in estimate.problem.blocks)
        others = (len(estimate.point) - 1) * estimate.on_observation.any(axis=0)
        stretch = (units / np.maximum(units - others, 1))[which]
        return self.over_region(np.sqrt(-2 * stretch * np.log(tails)), probabilities, which)

    def doubts(self, index: int, tail: float) -> list[Note]:
        return []
