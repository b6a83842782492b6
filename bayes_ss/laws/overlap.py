"""The integral behind R: the mean of one law's tail over the normal scores of the other."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayes_ss.families.numeric import Function
from bayes_ss.laws.base import BaseLaw
from bayes_ss.symbolic.kernel import Array

LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


def log_difference(a: Any, b: Any) -> Any:
    """log(exp(a) − exp(b)), and −inf where b is not below a."""
    gap = b - a
    rest = np.where(gap < -1, np.log1p(-np.exp(gap)), np.log(-np.expm1(gap)))
    return np.where(gap < 0, a + rest, np.where(b >= a, -np.inf, np.nan))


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
        self.certain: Any = -np.inf
        self.mass: Any = 0.0
        (low, high), (cut_low, cut_high) = over.support(), other.support()
        self._cut = np.any((cut_low > low) | (cut_high < high))
        if self._cut:
            start, stop = (cut_high, cut_low) if upper else (cut_low, cut_high)
            self._before, self.certain = (
                over.evaluate(self.tail, start).value,
                over.evaluate(self.facing, stop).value,
            )
            self.mass = np.where(
                self._before < self.certain,
                log_difference(over.evaluate(self.tail, stop).value, self._before),
                log_difference(over.evaluate(self.facing, start).value, self.certain),
            )

    def take(self, rows: Any) -> "Overlap":
        return Overlap(self.over.take(rows), self.other.take(rows), self.upper)

    def points(self, z: Array) -> Array:
        """The x at each score."""
        behind, ahead = special.log_ndtr(z), special.log_ndtr(-z)
        if self._cut:
            behind = np.logaddexp(self._before, self.mass + behind)
            ahead = np.logaddexp(self.certain, self.mass + ahead)
            # The larger of the two has lost the digits that a quantile formula may need.
            larger = np.log1p(-np.exp(np.minimum(behind, ahead)))
            behind, ahead = np.where(behind > ahead, larger, behind), np.where(behind > ahead, ahead, larger)
        return self.over.quantile(ahead, behind) if self.upper else self.over.quantile(behind, ahead)

    def total(self, integral: Array) -> Array:
        """The log overlap, from the log of the integral."""
        return np.logaddexp(self.certain, self.mass + integral) if self._cut else integral

    def unresolved(self) -> Array:
        """The log probability that both laws fall closer to an end than floating point can tell."""
        (low, high), (other_low, other_high) = self.over.support(), self.other.support()
        low, high = np.maximum(low, other_low), np.minimum(high, other_high)
        low = np.where(low == 0, np.finfo(float).tiny, np.nextafter(low, np.inf))
        high = np.nextafter(high, -np.inf)
        return np.fmax(
            self.over.logcdf(low) + self.other.logcdf(low), self.over.logsf(high) + self.other.logsf(high)
        )
