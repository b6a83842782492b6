"""Exact limits, from a pivot: a function of the data and the target whose law is known."""

from bayes_ss.inference.intervals.methods.base import Method, Reasons
from bayes_ss.inference.intervals.pivots import exact_limits
from bayes_ss.inference.optimise.linalg import Index
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array


class Exact(Method):
    def obstacles(self) -> Reasons:
        return self.first_of(self.undetermined())

    def quantiles(self, probabilities: Array, which: Index) -> Array:
        return exact_limits(self.subject.estimate, self.subject.target, probabilities, which)

    def doubts(self, index: int, tail: float) -> list[Note]:
        return []
