"""The log posterior density of one data set, with its gradient, in the sampler's coordinates."""

from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayes_ss.inference.bayes.priors.problem import PosteriorProblem
from bayes_ss.inference.bayes.sampling.coordinates import Coordinates
from bayes_ss.inference.likelihood.terms import Term, predicted
from bayes_ss.symbolic.graph import Graph
from bayes_ss.symbolic.kernel import Array, Formula, derivatives

if TYPE_CHECKING:
    from bayes_ss.symbolic.tape import Tape


class _Form(NamedTuple):
    """A term without its data."""

    formula: Formula
    slots: tuple[int, ...]
    columns: int
    covariates: tuple[int, ...]


class Density:
    """Of data set `index`."""

    def __init__(self, problem: PosteriorProblem, index: int) -> None:
        self._problem, self._index, self._coordinates = problem, index, Coordinates.of(problem)
        self.dimension = len(problem.space.free)
        # A quantile that is a coordinate brings its own prior.
        carried = [problem.chosen[x.quantile.slot].term(x.quantile.slot) for x in self._coordinates.quantiles]
        skipped = [(x.formula, x.slots) for x in carried if x and len(x.data) == 0]
        tables = [
            (term, rows)
            for term in problem.terms
            if (term.formula, term.slots) not in skipped and (rows := _distinct_rows(term, index)).size
        ]
        self.rows = sum(rows.shape[1] for _, rows in tables)
        forms = (_Form(t.formula, t.slots, len(t.data), tuple(map(len, t.covariates))) for t, _ in tables)
        self._tape = _record(self._coordinates, tuple(forms))
        scales = problem.space.scales
        self._values = [
            *(
                _column(x, index)
                for i, slot in enumerate(problem.slots)
                for x in (scales[i] if slot.fixed is None else (np.array([slot.fixed]), np.ones(1)))
            ),
            *(_column(limit.extreme, index) for axis in problem.space.axes for limit in axis.limits),
            *(column for _, rows in tables for column in rows),
        ]

    def function(self) -> Callable[[Array], Array]:
        """From a point to one vector: the log density, its gradient, and theta. Each thread needs its own."""
        return self._tape.bind(self._values, self.dimension)

    def guesses(self) -> Array:
        """The points from which the likelihood is searched, as (coordinate, guess) in these coordinates."""
        return self._coordinates.guesses(self._problem, self._index)


def _column(array: Array, index: int) -> Array:
    return array[..., index if array.shape[-1] > 1 else 0]


def _distinct_rows(term: Term, index: int) -> Array:
    """The term's data, covariates and weights as (column, row), with equal rows merged."""
    design = [column for covariates in term.covariates for column in covariates]
    table = np.array(np.broadcast_arrays(*(_column(x, index) for x in (*term.data, *design, term.weights))))
    table = table[:, table[-1] != 0]
    if table.shape[1] <= 1:
        return table
    distinct, owners = np.unique(table[:-1], axis=1, return_inverse=True)
    return np.vstack([distinct, np.bincount(owners.ravel(), table[-1])])


@lru_cache(maxsize=128)
def _record(coordinates: Coordinates, forms: tuple[_Form, ...]) -> "Tape":
    """The tape for a model's structure. All numbers are inputs."""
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

    point = {i: new_input() for i, parameter in enumerate(coordinates.parameters) if parameter is not None}
    scales = [(new_input(), new_input()) for _ in coordinates.parameters]
    theta, log_jacobian = coordinates.graph(point, scales, [new_input() for _ in coordinates.limits])
    value, *theta_nodes = graph.lower(known, [log_jacobian, *theta])
    params, inputs = [stand_in(node) for node in theta_nodes], list(point.values())

    totals = [value] + [graph.zero] * len(point)
    for group, form in enumerate(forms, start=1):
        data, *designs = (
            [new_input(group) for _ in range(count)] for count in (form.columns, *form.covariates)
        )
        weights = known[new_input(group)]
        row = form.formula(*data, *predicted(designs, [params[i] for i in form.slots])).astype("float64")
        parts = graph.lower(known, [row, *derivatives(row, [params[i] for i in point])])
        totals = [graph.apply(np.add, a, graph.total(weights, b)) for a, b in zip(totals, parts, strict=True)]

    chain = log_jacobian + sum(stand_in(slope) * theta[i] for i, slope in zip(point, totals[1:], strict=True))
    gradient = graph.lower(known, derivatives(chain, inputs))
    return Tape(graph, groups, [totals[0], *gradient, *theta_nodes])
