"""The log posterior density of one data set, with its gradient, in coordinates that range over the line.

A parameter that the data bound, such as the end of a support, has the log of its gap to that bound as its
coordinate, or the logit of its place between two. The prior stays a density of the parameter itself.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayes_ss.families.family import Parameter
from bayes_ss.families.registry import find_family
from bayes_ss.inference.likelihood.blocks import SampleBlock
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.search import guessed_points
from bayes_ss.inference.likelihood.space import EVEN_ODDS, DataBound
from bayes_ss.inference.likelihood.terms import Term
from bayes_ss.symbolic.graph import Graph
from bayes_ss.symbolic.kernel import Array, Formula, derivatives

if TYPE_CHECKING:
    from bayes_ss.symbolic.tape import Tape


_SPREADS = {
    **dict.fromkeys(map(find_family, ("normal", "lognormal", "gumbel")), ("mu", "sigma", 1)),
    **dict.fromkeys(map(find_family, ("weibull", "loglogistic", "frechet")), ("scale", "shape", -1)),
}
"""Families that shift and stretch x or its log: the shift, and the parameter whose power is the stretch."""


class _Tie(NamedTuple):
    """The coordinate of `slot` is measured in units of `theta[spread] ** power`."""

    slot: int
    spread: int
    power: int


class _Form(NamedTuple):
    """A term without its data."""

    formula: Formula
    slots: tuple[int, ...]
    columns: int
    covariates: int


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


def row_values(formula: Formula, data: Sequence[Any], design: Sequence[Any], params: Sequence[Any]) -> Any:
    """A term's formula as a graph, with the linear predictor of any covariates as its first parameter."""
    predictor = [sum(x * beta for x, beta in zip(design, params, strict=False))] if len(design) else []
    return formula(*data, *predictor, *params[len(design) :])


class Density:
    """Of data set `index` in a problem that has its priors."""

    def __init__(self, problem: Problem, index: int) -> None:
        self._problem, self._index = problem, index
        self.dimension = len(problem.space.free)
        limits = [limit for axis in problem.space.axes for limit in axis.limits]
        tables = [(term, rows) for term in problem.terms if (rows := _distinct_rows(term, index)).size]
        self.rows = sum(rows.shape[1] for _, rows in tables)
        self._ties = _ties(problem)
        self._tape = _record(
            tuple(slot.parameter if slot.fixed is None else None for slot in problem.slots),
            tuple(limit._replace(extreme=None) for limit in limits),  # type: ignore[arg-type]
            tuple(_Form(t.formula, t.slots, len(t.data), len(rows) - len(t.data) - 1) for t, rows in tables),
            self._ties,
        )
        scales = problem.space.scales
        self._values = [
            *(
                _column(x, index)
                for i, slot in enumerate(problem.slots)
                for x in (scales[i] if slot.fixed is None else (np.array([slot.fixed]), np.ones(1)))
            ),
            *(_column(limit.extreme, index) for limit in limits),
            *(column for _, rows in tables for column in rows),
        ]

    def function(self) -> Callable[[Array], Array]:
        """From a point to one vector: the log density, its gradient, and theta. Each thread needs its own."""
        return self._tape.bind(self._values, self.dimension)

    def guesses(self) -> Array:
        """The points from which the likelihood is searched, as (coordinate, guess) in these coordinates."""
        space = self._problem.space
        points = np.concatenate(guessed_points(self._problem, np.array([self._index])), axis=1)
        theta = space.at(points, np.full(points.shape[1], self._index)).theta
        points = points if space.mix is None else space.mix @ points
        for u, axis in zip(points, space.axes, strict=True):
            if axis.transform.low == 0:
                u[:] = _unsoften(np.maximum(u, 0.01)) - np.log(EVEN_ODDS) * (axis.kind == "from-limit")
            if _is_growth(space.slots[axis.slot].parameter) and not axis.limits:
                u[:] = _unsoften(np.exp(u))
        for slot, spread, power in self._ties:
            unit = _column(space.scales[slot][1], self._index) if power > 0 else 1.0
            points[space.free.index(slot)] *= unit / theta[spread] ** power
        return points


def _ties(problem: Problem) -> tuple[_Tie, ...]:
    """With few failures a shift is known only to within its stretch: a funnel, unless measured in that."""
    # A user's own prior, the kind with no numbers from the data, may pin the shift and so reverse the funnel.
    taken = [term.slots[0] for term in problem.priors if not term.data]
    owned = [slot for block in problem.blocks for slot in block.slots]
    ties = []
    for block in problem.blocks:
        if isinstance(block, SampleBlock) and block.family in _SPREADS:
            *names, power = _SPREADS[block.family]
            shift, spread = (block.slots[block.family.names.index(str(name))] for name in names)
            free = (
                problem.slots[shift].fixed is None and problem.slots[shift].parameter in block.family.params
            )
            if free and shift not in taken and owned.count(shift) == 1:
                ties.append(_Tie(shift, spread, power))
    return tuple(ties)


def _column(array: Array, index: int) -> Array:
    return array[..., index if array.shape[-1] > 1 else 0]


def _distinct_rows(term: Term, index: int) -> Array:
    """The term's data, covariates and weights as (column, row), with equal rows merged."""
    design = () if term.covariates is None else term.covariates
    table = np.array(np.broadcast_arrays(*(_column(x, index) for x in (*term.data, *design, term.weights))))
    table = table[:, table[-1] != 0]
    if table.shape[1] <= 1:
        return table
    distinct, owners = np.unique(table[:-1], axis=1, return_inverse=True)
    return np.vstack([distinct, np.bincount(owners.ravel(), table[-1])])


def _unsoften(y: Array) -> Array:
    return y + np.log(-np.expm1(-y))


def _is_growth(parameter: Parameter) -> bool:
    """A rate that may be zero, like Gompertz's c, trades linearly against the log of another parameter."""
    return parameter.closed and parameter.unit == "rate" and parameter.high == np.inf


def _transform(u: Any, low: Any, high: Any, centre: Any, size: Any, linear: bool) -> tuple[Any, Any]:
    """The parameter, and the log of its derivative in u up to a constant."""
    if low is None and high is None:
        return centre + size * u, 0.0
    if low is not None and high is not None:
        return low + (high - low) * pt.sigmoid(u), pt.log(high - low) - pt.softplus(u) - pt.softplus(-u)
    gap, log_slope = (pt.softplus(u), -pt.softplus(-u)) if linear else (pt.exp(u), u)
    return (high - size * gap if low is None else low + size * gap), log_slope


@lru_cache(maxsize=128)
def _record(
    parameters: tuple[Parameter | None, ...],
    limits: tuple[DataBound, ...],
    forms: tuple[_Form, ...],
    ties: tuple[_Tie, ...],
) -> "Tape":
    """The tape for a model's structure, in which None marks a fixed parameter. All numbers are inputs."""
    from bayes_ss.symbolic.tape import Tape

    graph = Graph()
    known: dict[Any, int] = {}
    groups: dict[int, int] = {}

    def new_input(group: int = 0) -> Any:
        variable = pt.dscalar()
        known[variable] = graph.input(by_row=group > 0)
        groups[known[variable]] = group
        return variable

    def stand_in(node: int) -> Any:
        """A variable for a node, at which differentiation stops."""
        known[variable := pt.dscalar()] = node
        return variable

    free = {i: parameter for i, parameter in enumerate(parameters) if parameter is not None}
    point = {i: new_input() for i in free}
    scales = [(new_input(), new_input()) for _ in parameters]
    placed = [limit._replace(extreme=new_input()) for limit in limits]
    limited = {limit.slot for limit in limits}
    theta, log_jacobian = [centre for centre, _ in scales], pt.constant(np.float64(0))
    tied = {tie.slot: tie for tie in ties}
    for i in sorted(free, key=lambda i: (i in limited, i in tied)):
        u, (centre, size) = point[i], scales[i]
        if i in tied:
            spread = theta[tied[i].spread]
            stretch = spread / size if tied[i].power > 0 else 1 / spread
            u, log_jacobian = u * stretch, log_jacobian + pt.log(stretch)
        linear = _is_growth(free[i]) and i not in limited
        low, high = bounds(i, free[i], placed, theta)
        theta[i], log_slope = _transform(u, low, high, centre, size, linear)
        log_jacobian = log_jacobian + log_slope
    value, *theta_nodes = graph.lower(known, [log_jacobian, *theta])
    params = [stand_in(node) for node in theta_nodes]

    totals = [value] + [graph.zero] * len(free)
    for group, form in enumerate(forms, start=1):
        data, design = ([new_input(group) for _ in range(count)] for count in (form.columns, form.covariates))
        weights = known[new_input(group)]
        row = row_values(form.formula, data, design, [params[i] for i in form.slots]).astype("float64")
        parts = graph.lower(known, [row, *derivatives(row, [params[i] for i in free])])
        totals = [graph.apply(np.add, a, graph.total(weights, b)) for a, b in zip(totals, parts, strict=True)]

    chain = log_jacobian + sum(stand_in(slope) * theta[i] for i, slope in zip(free, totals[1:], strict=True))
    gradient = graph.lower(known, derivatives(chain, list(point.values())))
    return Tape(graph, groups, [totals[0], *gradient, *theta_nodes])
