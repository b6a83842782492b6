"""The overlap of two laws that each shift and stretch a standard law, of x or of log x.

The points of the trapezoid rule are then one list of standard quantiles, moved. At each, the other law's tail
is its standard one at w = (point − location)/scale, and every derivative is a sum of its standard density.
That takes a quarter of the arithmetic of the general rule. Arrays have the shape (node, stack).
"""

from functools import cache
from typing import Any, NamedTuple, Self, TypeGuard

import numpy as np
import pytensor.tensor as pt
from scipy import special

from bayes_ss.families.family import Family
from bayes_ss.families.registry import BUILT_IN
from bayes_ss.laws.base import BaseLaw
from bayes_ss.laws.law import Law
from bayes_ss.laws.overlap import Integral
from bayes_ss.laws.trapezoid import Rule, grid, slope_converged, value_converged
from bayes_ss.symbolic.kernel import Array, Kernel, kernel


def is_shifted(law: BaseLaw) -> TypeGuard[Law]:
    """Whether the law's family declares a `location_scale`."""
    return isinstance(law, Law) and law.family.location_scale is not None


class Shifted(NamedTuple):
    """A stack of laws as their location and scale, each with its gradient in the parameters beneath it."""

    standard: Family
    log: bool
    location: Array
    scale: Array

    @classmethod
    def of(cls, law: Law, size: int, gradient: bool) -> Self:
        """Of laws that pass `is_shifted`."""
        form = law.family.location_scale
        assert form is not None
        values = [np.asarray(value, float) for value in law.values]
        jets = np.empty((2, 1 + len(values) * gradient, size))
        for jet, formula in zip(jets, _location_and_scale(law.family), strict=True):
            for row, part in zip(jet, formula.parts(*values, order=int(gradient)), strict=True):
                row[:] = part
        return cls(BUILT_IN[form.standard], form.log, *jets)

    def take(self, rows: Any) -> Self:
        return self._replace(location=self.location.take(rows, 1), scale=self.scale.take(rows, 1))

    def at_score(self, z: Array) -> Array:
        """The quantiles at a column of normal scores."""
        t = self.location[0] + self.scale[0] * _quantiles(self.standard, *z[:, 0].tolist())
        return np.exp(t) if self.log else t


@cache
def _location_and_scale(family: Family) -> tuple[Kernel, ...]:
    def part(index: int) -> Kernel:
        return kernel(lambda *params: family.to_location_scale(params, pt.log)[index], 0, len(family.params))

    return part(0), part(1)


@cache
def _quantiles(standard: Family, *scores: float) -> Array:
    return Law(standard, (0.0, 1.0)).at_score(np.array(scores))[:, None]


@cache
def _nodes(standard: Family, upper: bool, rule: Rule) -> tuple[Array, Array, float]:
    """Standard quantiles, the grid's sums with their weights, and the probability beyond the last node."""
    z, log_weights, sums = grid(rule)
    points = _quantiles(standard, *(-z if upper else z)[:, 0].tolist())
    return points, sums * np.exp(log_weights).T, special.ndtr(-z[-1, 0])


@cache
def _tail_and_density(standard: Family, upper: bool) -> tuple[Kernel, Kernel]:
    """The tail comes from whichever of the two log tails is the quicker."""
    logpdf, logcdf, logsf = standard.inside
    own, opposite = (logsf, logcdf) if upper else (logcdf, logsf)
    at = pt.constant(np.float64(0)), pt.constant(np.float64(1))
    tails = kernel(lambda w: pt.exp(own(w, *at)), 1, 0), kernel(lambda w: -pt.expm1(opposite(w, *at)), 1, 0)
    return min(tails, key=lambda tail: tail.cost), kernel(lambda w: pt.exp(logpdf(w, *at)), 1, 0)


def shifted_overlap(over: Shifted, other: Shifted, upper: bool, rule: Rule) -> Integral:
    """P(other > over) if `upper`, else P(other < over), by the rule of `trapezoid`."""
    points, sums, beyond = _nodes(over.standard, upper, rule)
    tail, density = _tail_and_density(other.standard, upper)
    location, scale, smooth = other.location[0], other.scale[0], True
    if over.log == other.log:
        w, stretch = over.scale[0] / scale * points, None
        w += (over.location[0] - location) / scale
    else:
        t = over.location[0] + over.scale[0] * points
        moved = np.exp(t) if over.log else np.log(t := np.maximum(t, 1e-300))
        w, stretch = (moved - location) / scale, moved if over.log else 1 / t
        # The other's support starts at 0, and that kink must lie where there is next to no probability.
        smooth = over.log or over.at_score(grid(rule)[0][:1])[0] > 0
    summed = sums @ tail(w)
    converged = smooth & value_converged(summed, 1 / summed[0], beyond, rule.tolerance)
    if len(over.location) == 1:
        nothing = np.empty((0, len(scale)))
        return Integral(np.where(converged, np.log(summed[0]), np.nan), nothing, nothing)
    heights = density(w)
    plain = carried = sums @ heights
    converged &= slope_converged(plain, plain[0], rule.tolerance)
    by_w = sums[0] @ (heights * w)
    if stretch is not None:
        carried = sums @ (heights := heights * stretch)
        converged &= slope_converged(carried, carried[0], rule.tolerance)
    by_point = (sums[0] * points[:, 0]) @ heights
    factor = (-1 if upper else 1) / (scale * summed[0])
    return Integral(
        np.where(converged, np.log(summed[0]), np.nan),
        factor * (carried[0] * over.location[1:] + by_point * over.scale[1:]),
        -factor * (plain[0] * other.location[1:] + by_w * other.scale[1:]),
    )
