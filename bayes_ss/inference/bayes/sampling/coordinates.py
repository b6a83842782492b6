"""The coordinates in which NUTS moves. Each ranges over the line.

A parameter that the data bound, such as the end of a support, has the log of its gap to that bound as its
coordinate, or the logit of its place between two. A scale may be measured by a quantile, and a shift in
units of its stretch; a baseline's location and scale give way to those of the whole law.
Whatever the coordinate, a prior stays a density of what it names.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.replace import vectorize_graph

from bayes_ss.families.family import Parameter, Recentring
from bayes_ss.inference.bayes.priors.problem import PosteriorProblem
from bayes_ss.inference.bayes.priors.quantiles import Quantile, can_replace
from bayes_ss.inference.likelihood.search import guessed_points
from bayes_ss.inference.likelihood.space import EVEN_ODDS, DataBound
from bayes_ss.inference.likelihood.targets import Link
from bayes_ss.inference.optimise.linalg import columns
from bayes_ss.symbolic.kernel import Array, Formula, kernel

_LARGE = 6.0
"""A count moves by its logarithm until that is about this large, and then by the logarithm of that."""


class StandardisedLocation(NamedTuple):
    """The coordinate of `slot` is measured in units of `theta[spread] ** power`."""

    slot: int
    spread: int
    power: float


class Offset(NamedTuple):
    """The coordinate of the count in `slot` is that of c, where expm1(c) = (1 − weight)·expm1(count).

    In a law such as GEP a larger count delays the first failures, and a weight nearer 1 brings them forward.
    The data fix c, and leave a long curved ridge in the two.

    A large count whose `rate` is not free to follow it has the log of m as its coordinate, where count =
    expm1(rate·m)·log(1 + 1/(1 − weight)). For GEP, m is then all but the median.
    """

    slot: int
    weight: int
    rate: int | None


class QuantileCoordinate(NamedTuple):
    """The coordinate of the slot that `quantile` replaces is that quantile's, within `domain`."""

    quantile: Quantile
    domain: Parameter
    prior: Formula | None
    """The log density of the quantile, if it has one."""


class Recentred(NamedTuple):
    """The coordinates of the `moved` ones among a family's `slots` are those of the whole law."""

    rule: Recentring
    slots: tuple[int, ...]
    moved: tuple[int, ...]


@dataclass(frozen=True)
class Coordinates:
    """A model's structure, without its numbers. None marks a fixed parameter."""

    parameters: tuple[Parameter | None, ...]
    limits: tuple[DataBound, ...]
    standardised: tuple[StandardisedLocation, ...]
    offsets: tuple[Offset, ...]
    quantiles: tuple[QuantileCoordinate, ...]
    recentred: tuple[Recentred, ...]

    @classmethod
    def of(cls, problem: PosteriorProblem) -> "Coordinates":
        limits = (limit._replace(extreme=None) for x in problem.space.axes for limit in x.limits)  # type: ignore[arg-type]
        parameters = tuple(slot.parameter if slot.fixed is None else None for slot in problem.slots)
        changes = _standardised(problem), _offsets(problem), _quantiles(problem), _recentred(problem)
        return cls(parameters, tuple(limits), *changes)

    def graph(
        self, point: dict[int, Any], scales: Sequence[tuple[Any, Any]], extremes: Sequence[Any]
    ) -> tuple[list[Any], Any]:
        """Theta, and the log Jacobian up to a constant, with the density of any quantile that has one."""
        placed = [limit._replace(extreme=x) for limit, x in zip(self.limits, extremes, strict=True)]
        limited, tied = {x.slot for x in self.limits}, {x.slot: x for x in self.standardised}
        quantiles, offsets = {x.quantile.slot: x for x in self.quantiles}, {x.slot: x for x in self.offsets}
        theta, total = [centre for centre, _ in scales], pt.constant(np.float64(0))
        for i in sorted(point, key=lambda i: (i in limited, i in quantiles, i in tied or i in offsets)):
            u, (centre, size), parameter = point[i], scales[i], self.parameters[i]
            assert parameter is not None
            if i in quantiles:
                theta[i], log_slope = _through(quantiles[i], u, theta, centre, size)
                total = total + log_slope
                continue
            if i in offsets and (rate := offsets[i].rate) is not None:
                reach = theta[rate] / scales[rate][1] * pt.exp(u)
                factor = pt.log1p(1 / (1 - theta[offsets[i].weight]))
                theta[i], total = factor * pt.expm1(reach), total + pt.log(factor * reach) + reach
                continue
            if i in tied:
                stretch = theta[tied[i].spread] ** tied[i].power
                stretch = stretch / size if parameter.low == -np.inf else stretch
                u, total = u * stretch, total + pt.log(stretch)
            kind = None if i in limited else _kind(parameter)
            low, high = bounds(i, parameter, placed, theta)
            theta[i], log_slope = _transform(u, low, high, centre, size, kind)
            total = total + log_slope
            if i in offsets:
                damping = pt.log1mexp(-theta[i])
                z = theta[i] + damping - pt.log1p(-theta[offsets[i].weight])
                theta[i], total = pt.softplus(z), total - pt.softplus(-z) - damping
        for rule, slots, moved in self.recentred:
            params = [theta[i] for i in slots]
            for i, formula in zip(moved, rule.own, strict=True):
                whole, theta[i], parameter = theta[i], formula(*params), self.parameters[i]
                if parameter and parameter.low == 0:
                    total = total + pt.log(theta[i] / whole)
        return theta, total

    def guesses(self, problem: PosteriorProblem, index: int) -> Array:
        """The points from which the likelihood is searched, as (coordinate, guess)."""
        space, which = problem.space, np.array([index])
        points = np.concatenate(guessed_points(problem.pooled, which), axis=1)
        theta = space.at(points, np.full(points.shape[1], index)).theta
        points = points if space.mix is None else space.mix @ points
        for u, axis in zip(points, space.axes, strict=True):
            if axis.transform.low == 0:
                u[:] = _unsoften(np.maximum(u, 0.01)) - np.log(EVEN_ODDS) * (axis.kind == "from-limit")
            kind = None if axis.limits else _kind(space.slots[axis.slot].parameter)
            if kind == "growth":
                u[:] = _unsoften(np.exp(u))
            if kind == "count":
                u[:] = _locate_count(np.exp(u))
        for slot, spread, power in self.standardised:
            unit = (
                columns(space.scales[slot][1], which) if space.slots[slot].parameter.low == -np.inf else 1.0
            )
            points[space.free.index(slot)] *= unit / theta[spread] ** power
        for slot, weight, rate in self.offsets:
            count = np.maximum(theta[slot], 0.01)
            u = _locate_count(np.logaddexp(0, _unsoften(count) + np.log1p(-theta[weight])))
            if rate is not None:
                reach = np.log1p(count / np.log1p(1 / (1 - theta[weight])))
                u = np.log(reach / theta[rate] * columns(space.scales[rate][1], which))
            points[space.free.index(slot)] = u
        for quantile, domain, _ in self.quantiles:
            centre, size = (columns(x, which) for x in space.scales[quantile.slot])
            points[space.free.index(quantile.slot)] = _locate(quantile.value(theta), domain, centre, size)
        for rule, slots, moved in self.recentred:
            for i, formula in zip(moved, rule.whole, strict=True):
                whole = kernel(formula, len(slots), 0)(*theta[list(slots)])
                points[space.free.index(i)] += (
                    np.log(whole / theta[i])
                    if space.slots[i].parameter.low == 0
                    else (whole - theta[i]) / columns(space.scales[i][1], which)
                )
        return points


def bounds(slot: int, parameter: Parameter, limits: Sequence[DataBound], theta: Sequence[Any]) -> list[Any]:
    """A parameter's lower and upper bound as graphs of the other parameters, or None where it has none."""
    edges = {
        keep: [np.float64(end)] if np.isfinite(end) else []
        for keep, end in (("above", parameter.low), ("below", parameter.high))
    }
    for limit in limits:
        if limit.slot == slot:
            others = (pt.constant(np.float64(1)) if i == slot else theta[i] for i in limit.slots)
            edges[limit.keep].append(limit.formula(limit.extreme, *others))
    lows, highs = edges.values()
    return [reduce(pt.maximum, lows) if lows else None, reduce(pt.minimum, highs) if highs else None]


def _unclaimed(problem: PosteriorProblem, slot: int) -> bool:
    """Free, of one sample alone, and under a prior too wide to pin it, which could reverse a funnel."""
    prior = problem.chosen.get(slot)
    alone = sum(slot in block.slots for block in problem.blocks) == 1
    return alone and prior is not None and not (prior.given and (prior.formula or prior.on or prior.low > 0))


def _standardised(problem: PosteriorProblem) -> tuple[StandardisedLocation, ...]:
    """With few failures a shift is known only to within its stretch: a funnel, unless measured in that."""
    standardised = []
    for block in problem.plain:
        if (rule := block.family.location_scale) and rule.stretch:
            shift, spread = (block.slots[block.family.names.index(x)] for x in (rule.shift, rule.stretch))
            if _unclaimed(problem, shift) and problem.slots[shift].parameter in block.family.params:
                standardised.append(StandardisedLocation(shift, spread, rule.power))
    return tuple(standardised)


def _offsets(problem: PosteriorProblem) -> tuple[Offset, ...]:
    offsets = []
    for block in problem.plain:
        free = {i: problem.slots[i].parameter for i in block.slots if i in problem.chosen}
        counts = [i for i, x in free.items() if _kind(x) == "count" and x.low == 0 and _unclaimed(problem, i)]
        weights = [i for i, x in free.items() if x.closed and (x.low, x.high) == (0, 1)]
        if len(counts) == len(weights) == 1 and not block.limits:
            large = np.all(block.starts()[0][block.slots.index(counts[0])] > np.exp(_LARGE))
            held = [i for i, x in free.items() if x.unit == "rate" and not _unclaimed(problem, i)]
            plain = large and len(held) == 1 and not problem.chosen[held[0]].on
            offsets.append(Offset(counts[0], weights[0], held[0] if plain else None))
    return tuple(offsets)


def _quantiles(problem: PosteriorProblem) -> tuple[QuantileCoordinate, ...]:
    """A quantile with a prior; or the median, which the data pin however several shapes trade off."""
    quantiles = [
        QuantileCoordinate(prior.on, problem.subjects[i].parameter, prior.formula)
        for i, prior in problem.chosen.items()
        if prior.on and not prior.on.family.end
    ]
    for block in problem.plain:
        if (family := block.family).location_scale or family.end or block.link:
            continue
        if family.quantile and can_replace(family) and any(_kind(x) == "count" for x in family.params):
            median = Quantile.of("median", 0.5, block)
            if _unclaimed(problem, median.slot):
                quantiles.append(QuantileCoordinate(median, median.subject.parameter, None))
    return tuple(quantiles)


def _recentred(problem: PosteriorProblem) -> tuple[Recentred, ...]:
    found = []
    for block in problem.plain:
        if rule := block.family.recentring:
            moved = tuple(block.slots[block.family.names.index(name)] for name in rule.parameters)
            plain = all(problem.slots[i].parameter in block.family.params for i in moved)
            if plain and all(_unclaimed(problem, i) for i in moved):
                found.append(Recentred(rule, tuple(block.slots), moved))
    return tuple(found)


def _through(
    coordinate: QuantileCoordinate, u: Any, theta: list[Any], centre: Any, size: Any
) -> tuple[Any, Any]:
    """The replaced parameter, and what its coordinate adds to the log density."""
    quantile, domain, prior = coordinate
    low, high = bounds(quantile.slot, domain, (), theta)
    q, log_slope = _transform(u, low, high, centre, size if quantile.family.real else 1.0, None)
    params = [q if i == quantile.slot else theta[i] for i in quantile.slots]
    if quantile.name != "median":
        return quantile.solution(*params), log_slope + (prior(q) if prior else 0.0)
    inputs = [pt.dscalar() for _ in params]
    value = quantile.solution(*inputs)
    outputs = [value, pt.log(pt.abs(pt.grad(value, inputs[quantile.position])))]
    value, log_change = vectorize_graph(outputs, dict(zip(inputs, params, strict=True)))
    return value, log_slope + log_change


def _locate(q: Array, domain: Parameter, centre: Array, size: Array) -> Array:
    """The coordinate of a quantile, or a point well within the domain if it lies outside."""
    low, high = domain.low, domain.high
    with np.errstate(all="ignore"):
        if np.isinf(low):
            u = (q - centre) / size if np.isinf(high) else np.log((high - q) / size)
        else:
            u = Link("log" if np.isinf(high) else "logit", low, high).working(q)
            u = u - np.log(size) if domain.unit == "location" and np.isinf(high) else u
    return np.where(np.isfinite(u), u, 0.0)


def _locate_count(count: Array) -> Array:
    return _unsoften(_LARGE * np.log1p(np.log1p(count) / _LARGE))


def _unsoften(y: Array) -> Array:
    return y + np.log(-np.expm1(-y))


def _kind(parameter: Parameter) -> str | None:
    """Of a parameter that may be zero and has no upper bound.

    A "growth" rate, like Gompertz's c, trades linearly against the log of another parameter. The log of a
    "count", like GEP's theta, is a distance in units of the spread, and so is itself known only to a factor.
    """
    if not parameter.closed or parameter.high < np.inf:
        return None
    return {"rate": "growth", "none": "count"}.get(parameter.unit)


def _transform(u: Any, low: Any, high: Any, centre: Any, size: Any, kind: str | None) -> tuple[Any, Any]:
    """The parameter, and the log of its derivative in u up to a constant."""
    if low is None and high is None:
        return centre + size * u, 0.0
    if low is not None and high is not None:
        return low + (high - low) * pt.sigmoid(u), pt.log(high - low) - pt.softplus(u) - pt.softplus(-u)
    gap, log_slope = pt.exp(u), u
    if kind == "growth":
        gap, log_slope = pt.softplus(u), -pt.softplus(-u)
    if kind == "count":
        inner = pt.softplus(u) / _LARGE
        log_count = _LARGE * pt.expm1(inner)
        gap, log_slope = pt.expm1(log_count), log_count + inner - pt.softplus(-u)
    return (high - size * gap if low is None else low + size * gap), log_slope
