"""How a batch moves a family's law, and means over the batches.

Write y for x, or for log x if the family is positive, and s for the standard deviation of y within a batch.
A batch adds s·√(share/(1 − share))·b to every y in it, where b is standard normal. So `share` is the part of
the variance of y that lies between batches, and the family's own parameters describe a batch with b = 0.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_ss.errors import DataError
from bayes_ss.families.accelerated import anchor
from bayes_ss.families.family import Family, Parameter
from bayes_ss.families.registry import family_names, find_family
from bayes_ss.laws.batch_quadrature import Columns, Guess, Rule, normal_mean
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array, Jet, kernel

SHARE = Parameter("batch_share", high=1.0, closed=True)

Conditional = Callable[[list[Array], Columns, int], Jet]
"""For some columns, a log probability given the batch, with derivatives up to an order in the family's
parameters. Of those, one has the shape (node, column) and the others (column,)."""

_LEAST_SHARE = (0.0, 1e-11, 1e-5)
"""By order. The effect goes with √share, so at 0 a derivative is a limit, which is taken from this near."""
_NODES_AT_A_TIME = 2**14


def takes_batches(family: Family) -> bool:
    """Whether y has a log-concave law with a location, which the integrals over batches rely on."""
    return family.line_moments is not None


@dataclass(frozen=True, eq=False)
class BatchEffect:
    """For one family, in which a batch moves the parameter at `position`. Get one from `batch_effect`."""

    family: Family
    position: int

    def _moments(self, params: Sequence[Any]) -> Any:
        """Any parameters after the family's own are the caller's."""
        assert self.family.line_moments is not None
        return self.family.line_moments(*params[: len(self.family.params)])

    def centre(self, *params: Any) -> Any:
        """The mean of y within a batch, as a graph."""
        return self._moments(params)[0]

    def spread(self, *params: Any) -> Any:
        """The standard deviation of y within a batch, as a graph."""
        return self._moments(params)[1]

    def between(self, *values: Any) -> Any:
        """The standard deviation of the batches' effects, as a graph of the parameters and the share."""
        return self.spread(*values[:-1]) * pt.sqrt(values[-1] / (1 - values[-1]))

    @property
    def sign(self) -> int:
        """The power of x with which the moved parameter goes; 0 if it goes with y."""
        return {"scale": 1, "rate": -1}.get(self.family.params[self.position].unit, 0)

    def shifted(self, amount: Any, params: Sequence[Any], exp: Callable[[Any], Any] = pt.exp) -> list[Any]:
        """The parameters once every y is larger by `amount`."""
        value = params[self.position]
        moved = value * exp(self.sign * amount) if self.sign else value + amount
        return [moved if i == self.position else x for i, x in enumerate(params)]

    def _log_spread(self, *params: Any) -> Any:
        return pt.log(self.spread(*params))

    def moments(self, params: Sequence[Any]) -> tuple[Array, Array]:
        """`centre` and `spread` of arrays."""
        return kernel(self.centre, 0, len(params))(*params), kernel(self.spread, 0, len(params))(*params)

    def to_log_scale(self, x: Any) -> Array:
        """y for each x."""
        return x if self.family.real else np.log(x)

    def from_log_scale(self, y: Array) -> Array:
        return y if self.family.real else np.exp(y)

    def average(
        self, conditional: Conditional, values: Array, y: Array, units: Array, order: int, rule: Rule
    ) -> Jet:
        """The log of the mean over batches of a probability, with derivatives in `values`.

        `values` is (the family's parameters and the share, column). The probability is like that of `units`
        values whose mean is `y`, or with no units like a tail beyond `y`; that only says where to look.
        With g and H the derivatives of its log given
        the batch, and means weighted by the integrand, the gradient is E[g] and the Hessian E[H] + Cov[g].
        """
        count, size = values.shape
        first, second = (count * (order >= k) for k in (1, 2))
        result = Jet(np.empty(size), np.empty((first, size)), np.empty((second, second, size)))
        width = _NODES_AT_A_TIME // rule.nodes
        with np.errstate(all="ignore"):
            for left in range(0, size, width):
                these = np.arange(left, min(left + width, size))
                part = self._average(
                    conditional, values[:, these], y[these], units[these], these, order, rule
                )
                for whole, piece in zip(result, part, strict=True):
                    whole[..., these] = piece
        return result

    def _average(
        self,
        conditional: Conditional,
        values: Array,
        y: Array,
        units: Array,
        columns: Columns,
        order: int,
        rule: Rule,
    ) -> Jet:
        params, share = values[:-1], np.maximum(values[-1], _LEAST_SHARE[order])
        (centre, spread), ratio = self.moments(list(params)), np.sqrt(share / (1 - share))
        gap, precision = (y - centre) / spread, 1 + units * ratio**2
        reach = 1 / np.maximum(ratio, 1e-100)
        pull = np.maximum(units, 1) * ratio
        guess = Guess(pull * gap / (1 + pull * ratio), precision**-0.5, gap * reach, 3 * reach)

        def given(b: Array, live: Columns, order: int = 0) -> Jet:
            moved = self.shifted(b * (ratio * spread)[live], list(params[:, live]), np.exp)
            return conditional(moved, columns[live], order)

        mean = normal_mean(lambda b, live: given(b, live).value, guess, rule)
        if not order:
            return Jet(mean.value, np.empty((0, len(y))), np.empty((0, 0, len(y))))
        outer = given(mean.nodes, np.arange(len(y)), order)
        slopes, curves = self._derivatives(
            outer, mean.nodes, np.vstack([params, share]), precision > 2, order
        )
        slopes, curves = (np.where(mean.shares > 1e-30, x, 0.0) for x in (slopes, curves))
        gradient, hessian = (slopes * mean.shares).sum(axis=1), np.empty((0, 0, len(y)))
        step = values[-1] - share
        value = mean.value + step * gradient[-1]
        if order > 1:
            slopes -= gradient[:, None]
            hessian = ((curves + slopes * slopes[:, None]) * mean.shares).sum(axis=2)
            value, gradient = value + step**2 * hessian[-1, -1] / 2, gradient + step * hessian[-1]
        return Jet(value, gradient, hessian)

    def _derivatives(
        self, outer: Jet, b: Array, values: Array, narrow: Any, order: int
    ) -> tuple[Array, Array]:
        """Of the log integrand at each node, in two ways whose means are equal but lose different digits.

        Where the rows pin their batch down, which `narrow` marks, a node keeps its place among the data as
        the parameters change. Elsewhere it keeps its b.
        """
        count, at, sign = len(values), self.position, self.sign
        # Gradients are (value, node, column) and Hessians (value, value, node, column). L is the log of the
        # standard deviation between batches, and Y the place of a middling batch on the scale of y.
        spread, share = kernel(self._log_spread, 0, count - 1).rows(*values[:-1], order=2), values[-1]
        between = np.exp(spread.value) * np.sqrt(share / (1 - share))
        l1, y1 = np.zeros((2, count, 1, len(share)))
        l2, y2 = np.zeros((2, count, count, 1, len(share)))
        l1[:-1, 0], l1[-1] = spread.gradient, 0.5 / (share * (1 - share))
        l2[:-1, :-1, 0], l2[-1, -1] = spread.hessian, 2 * (2 * share - 1) * l1[-1] ** 2
        y1[at], y2[at, at] = (sign / values[at], -sign / values[at] ** 2) if sign else (1.0, 0.0)

        def log_density(i: Columns) -> Jet:
            """Of a batch that stays in place: −z²/2 − L, where z = (place − Y)/exp(L)."""
            z, dl, dy = b[:, i], l1[..., i], y1[..., i] / between[i]
            z1, z2 = -z * dl - dy, np.empty((0, 0, *z.shape))
            if order > 1:
                cross = dy * dl[:, None] + dl * dy[:, None] - y2[..., i] / between[i]
                z2 = -z1 * z1[:, None] - z * (z * (dl * dl[:, None] - l2[..., i]) + cross) - l2[..., i]
            return Jet(z, -z * z1 - dl, z2)

        def moved(i: Columns) -> Jet:
            """The parameter of the batch whose place is Y + b·exp(L)."""
            shift, dl = b[:, i] * between[i], l1[..., i]
            rate = sign * values[at, i] * np.exp(sign * shift) if sign else 1.0
            m1, m2 = y1[..., i] + shift * dl, np.empty((0, 0, *shift.shape))
            if order > 1:
                m2 = rate * (y2[..., i] + shift * (dl * dl[:, None] + l2[..., i]) + sign * m1 * m1[:, None])
            return Jet(shift, rate * m1, m2)

        slopes, curves = np.empty((count, *b.shape)), np.empty((count * (order > 1),) * 2 + b.shape)
        for these, pinned in ((np.flatnonzero(narrow), True), (np.flatnonzero(~narrow), False)):
            if len(these):
                part, inner = Jet(*(x[..., these] for x in outer)), (log_density if pinned else moved)(these)
                slopes[..., these], curves[..., these] = _chain(part, inner, at, pinned)
        return slopes, curves


@cache
def batch_effect(family: Family) -> BatchEffect:
    """The one effect of a family, so that its formulas are compiled once."""
    if not takes_batches(family):
        able = ", ".join(name for name in family_names() if takes_batches(find_family(name)))
        text = (
            f"A batch's effect is a shift of a law with one hump, and {family.name} has shapes or an end "
            f"that a few batches could not tell from that. With batches, use one of: {able}."
        )
        raise DataError(Note(text, "no-batches-for-family", family=family.name))
    return BatchEffect(family, anchor(family))


def _chain(outer: Jet, inner: Jet, position: int, pinned: bool) -> tuple[Array, Array]:
    """`inner` is a term to add if `pinned`, and otherwise the parameter at `position` of `outer`."""
    others = [i for i in range(len(outer.gradient)) if i != position]
    slopes, curves = (x if pinned else outer.gradient[position] * x for x in inner[1:])
    slopes[others] += outer.gradient[others]
    if len(curves):
        curves[np.ix_(others, others)] += outer.hessian[np.ix_(others, others)]
    if len(curves) and not pinned:
        curves += outer.hessian[position, position] * inner.gradient * inner.gradient[:, None]
        for i in others:
            cross = outer.hessian[i, position] * inner.gradient
            curves[i] += cross
            curves[:, i] += cross
    return slopes, curves
