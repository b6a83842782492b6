"""The integral behind R: the mean of one law's tail over the normal scores of the other."""

from typing import Any, NamedTuple

import numpy as np

from bayes_ss.families.numeric import Function
from bayes_ss.laws.base import BaseLaw
from bayes_ss.laws.scores import WHOLE, Window
from bayes_ss.symbolic.kernel import Array


class Estimate(NamedTuple):
    """The log of an overlap, and its gradients in the parameters of the two laws. NaN if not converged."""

    value: Array
    over_gradient: Array
    other_gradient: Array


class Overlap:
    """P(other > over) if `upper`, else P(other < over), for a batch of pairs of laws.

    It is `certain` + `mass`·∫ φ(z)·tail(x(z)) dz, all three held in logs. The scores z are those of `over`
    cut to the support of `other`, so that no kink lies inside the integral, and they run in the direction
    in which the other's tail grows. `certain` is the probability past the cut, where that tail is 1.
    """

    def __init__(self, over: BaseLaw, other: BaseLaw, upper: bool) -> None:
        self.over, self.other, self.upper = over, other, upper
        self.tail: Function = "logsf" if upper else "logcdf"
        self.facing: Function = "logcdf" if upper else "logsf"
        (low, high), (cut_low, cut_high) = over.support(), other.support()
        cut = np.any((cut_low > low) | (cut_high < high))
        self._window = Window.between(over, cut_low, cut_high) if cut else WHOLE
        self.mass = self._window.within
        self.certain = self._window.below if upper else self._window.above

    def take(self, rows: Any) -> "Overlap":
        return Overlap(self.over.take(rows), self.other.take(rows), self.upper)

    def reversed(self) -> "Overlap":
        """The same probability, as an integral over the other law."""
        return Overlap(self.other, self.over, not self.upper)

    def points(self, z: Array) -> Array:
        """The x at each score."""
        return self.over.quantile(*self._window.tails(-z if self.upper else z))

    def at_cut(self, x: Array) -> Any:
        """Which points are so near a cut that rounding blurs their distance from it."""
        near = np.False_
        if self._window is not WHOLE:
            for end, outside in zip(
                self.other.support(), (self._window.below, self._window.above), strict=True
            ):
                if np.any(cut := outside > -np.inf):
                    near = near | (cut & (np.abs(x - end) < 1e-13 * np.abs(x).max(axis=0)))
        return near

    def total(self, integral: Array) -> Array:
        """The log overlap, from the log of the integral."""
        return integral if self._window is WHOLE else np.logaddexp(self.certain, self.mass + integral)

    def unresolved(self) -> Array:
        """The log probability that both laws fall closer to an end than floating point can tell."""
        (low, high), (other_low, other_high) = self.over.support(), self.other.support()
        low, high = np.maximum(low, other_low), np.minimum(high, other_high)
        first = np.where(low == 0, np.finfo(float).tiny, np.nextafter(low, np.inf))
        slivers = (low, first), (np.nextafter(high, -np.inf), high)
        shares = [[Window.between(law, *ends).within for law in (self.over, self.other)] for ends in slivers]
        return np.fmax(*(over + other for over, other in shares))
