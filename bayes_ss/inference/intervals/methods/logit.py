"""The Wald interval on the working scale: ψ + z·se, where ψ is the log odds of a probability or the log of
a positive quantity."""

from scipy.special import ndtri

from bayes_ss.inference.intervals.methods.base import Method
from bayes_ss.inference.optimise.linalg import Index
from bayes_ss.symbolic.kernel import Array


class Logit(Method):
    def quantiles(self, probabilities: Array, which: Index) -> Array:
        local = self.subject.local
        return local.value[which] + ndtri(probabilities) * local.se[which]
