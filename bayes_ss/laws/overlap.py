"""The integral behind R: the mean of one law's tail over the normal scores of the other."""

from typing import Any, NamedTuple, Self

import numpy as np

from bayes_ss.families.numeric import Function
from bayes_ss.laws.base import BaseLaw
from bayes_ss.laws.law import Law
from bayes_ss.laws.scores import WHOLE, Window
from bayes_ss.symbolic.kernel import Array, Jet


class Integral(NamedTuple):
    """The log of an overlap, and its gradients in the parameters of the two laws. NaN if not converged."""

    value: Array
    over_gradient: Array
    other_gradient: Array


class Overlap:
    """P(other > over) if `upper`, else P(other < over), for a stack of pairs of laws.

    It is `certain` + `mass`·∫ φ(z)·tail(x(z)) dz, all three held in logs. The scores z are those of `over`
    cut to the support of `other`, so that no kink lies inside the integral, and they run in the direction
    in which the other's tail grows. `certain` is the probability past the cut, where that tail is 1.
    A cut is not made if the log probability beyond it is `negligible`.
    """

    def __init__(self, over: BaseLaw, other: BaseLaw, upper: bool, negligible: float = -np.inf) -> None:
        self.over, self.other, self.upper = over, other, upper
        self.tail: Function = "logsf" if upper else "logcdf"
        self.facing: Function = "logcdf" if upper else "logsf"
        (low, high), (cut_low, cut_high) = over.support(), other.support()
        cut = bool(np.logical_or(cut_low > low, cut_high < high).any())
        if cut and negligible > -np.inf:
            cut = bool(np.any(cut_high < high)) or not np.all(over.logcdf(cut_low) < negligible)
        self._window = Window.between(over, cut_low, cut_high) if cut else WHOLE
        self.mass = self._window.within
        self.certain = self._window.below if upper else self._window.above

    @property
    def has_scores(self) -> bool:
        """Whether the gradient in the parameters of `over` is an integral of its log density's."""
        return self._window is WHOLE and isinstance(self.over, Law) and self.over.family.end is None

    def take(self, rows: Any) -> Self:
        return type(self)(self.over.take(rows), self.other.take(rows), self.upper)

    def reversed(self) -> Self:
        """The same probability, as an integral over the other law."""
        return type(self)(self.other, self.over, not self.upper)

    def over_tails(self, z: Array) -> tuple[Array, Array]:
        """The log cdf and log survival of `over` at each score."""
        return self._window.tails(-z if self.upper else z)

    def points(self, z: Array) -> Array:
        """The x at each score."""
        return self.over.quantile(*self.over_tails(z))

    def tail_at(self, z: Array, order: int) -> Jet:
        """The other law's log tail at each score."""
        return self.other.evaluate(self.tail, self.points(z), order)

    def weighted_tail(self, x: Array, log_weights: Array, order: int, subtract: bool) -> tuple[Array, Array]:
        """The other law's tail at each x times its weight, and the gradient of that.

        With `subtract`, an absolute error of 1e-16 is allowed. The tail then comes from the opposite one if
        that is exp(−rate·H), whose log takes a third of the time.
        """
        form = self.other.family.proportional if subtract and isinstance(self.other, Law) else None
        if form and f"log{form.tail}" == self.facing:
            opposite, weights = self.other.evaluate(self.facing, x, order), -np.exp(log_weights)
            terms = weights * np.expm1(opposite.value)
            return terms, (weights + terms) * opposite.gradient
        tail = self.other.evaluate(self.tail, x, order)
        terms = np.exp(log_weights + tail.value)
        return terms, terms * tail.gradient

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

    def unresolved_at(self, upper: bool) -> Any:
        """The log probability that both laws fall closer to an end than floating point can tell."""
        end = (np.minimum if upper else np.maximum)(self.over.support()[upper], self.other.support()[upper])
        inside = np.nextafter(end, -np.inf if upper else np.inf)
        inside = np.where(end == 0, np.sign(inside) * np.finfo(float).tiny, inside)
        sliver = (inside, end) if upper else (end, inside)
        return sum(Window.between(law, *sliver).within for law in (self.over, self.other))
