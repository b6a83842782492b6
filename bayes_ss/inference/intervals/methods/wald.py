"""The Wald interval: estimate + z·se on the quantity's own scale, cut to its range.

The standard error comes from the observed information by the delta method. This is the asymptotic interval
of the papers; near R = 1 its lower limit is too high far more often than its level says.
"""

from scipy.special import ndtri

from bayes_ss.inference.intervals.methods.base import Method
from bayes_ss.inference.optimise.linalg import Index
from bayes_ss.symbolic.kernel import Array


class Wald(Method):
    def quantiles(self, probabilities: Array, which: Index) -> Array:
        local, link = self.subject.local, self.subject.target.link
        return link.along_tangent(local.value[which], ndtri(probabilities) * local.se[which])
