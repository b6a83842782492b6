"""The profile limit where the data can err only one way: an end of the support is fitted at an extreme
observation, or one of two samples has no failures.

r²/2 is then a standard exponential variable, not half a chi-square: for n uniform values with largest x, the
end is beyond x·exp(c/n) with probability exp(−c), and so is a rate beyond c/ΣH when no unit fails. The limit
that leaves a tail α is where r = √(−2 log α), which at 95% is 2.45 in place of 1.64. For the other parameters
that is more than is needed, so the limit is on the safe side.
"""

import numpy as np

from bayes_ss.inference.intervals.methods.base import Reasons
from bayes_ss.inference.intervals.methods.profile import ProfileLikelihood
from bayes_ss.inference.intervals.sparse import one_rate_unbounded
from bayes_ss.inference.optimise.linalg import Index
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array


class ProfileAtEnd(ProfileLikelihood):
    discrete = True

    def obstacles(self) -> Reasons:
        subject = self.subject
        touching = subject.estimate.on_observation.any(axis=0) & np.isinf(subject.local.value)
        touching |= subject.rests_on_extreme & ~subject.pinned
        clause = (
            f"{subject.target.name} does not rest on an extreme observation or on a test with no failures"
        )
        reasons = self.first_of(self.undetermined(), (~touching, clause))
        return np.where(one_rate_unbounded(subject.estimate.problem), "", reasons)

    def quantiles(self, probabilities: Array, which: Index) -> Array:
        tails = np.minimum(probabilities, 1 - probabilities)
        return self.over_region(np.sqrt(-2 * np.log(tails)), probabilities, which)

    def doubts(self, index: int, tail: float) -> list[Note]:
        return []
