"""A term of the log-likelihood: one formula, summed over rows of one kind, for a stack of data sets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayes_ss.inference.optimise.linalg import Index, Mask, columns
from bayes_ss.symbolic.kernel import Array, Formula, Jet, kernel

CHUNK = 2**15
"""Elements evaluated at a time: enough to hide Python's overhead, few enough to stay in cache."""


@dataclass(frozen=True, eq=False)
class Term:
    """The sum of `weights` × `formula(*data, *theta[slots])`.

    Data, weights and `rows` (each entry's row in its sample) have the shape (rows, data sets), or
    (rows, 1) if all data sets share them. A weight of 0 marks padding, and a negative one truncation.
    Each of `covariates` (q, rows, data sets or 1) makes one of the formula's first parameters, as its product
    with the next q slots. `pivot` is the log survival function, for rows that move with `data[0]`.
    """

    formula: Formula
    slots: tuple[int, ...]
    data: tuple[Array, ...]
    weights: Array
    rows: Index
    covariates: tuple[Array, ...] = ()
    pivot: Formula | None = None

    def total(self, theta: Array, which: Index, order: int) -> Jet:
        """The sum, with derivatives in `slots`, at each column of theta for the data sets `which`."""
        size = len(which)
        if size * len(self.weights) <= CHUNK // 16:
            return self._sum(theta, which, order)
        first, second = (len(self.slots) * (order >= k) for k in (1, 2))
        result = Jet(np.zeros(size), np.zeros((first, size)), np.zeros((second, second, size)))
        for part, span in self._chunks(size):
            for whole, piece in zip(result, part._sum(theta[:, span], which[span], order), strict=True):
                whole[..., span] += piece
        return result

    def by_row(self, theta: Array, which: Index, order: int, moving: bool = False) -> Jet:
        """Unweighted rows, with derivatives in `slots`, or if `moving` in `data[0]` and then `slots`."""
        jet, designs = self._in_formula(theta, which, order, moving)
        return _spread(jet, designs, int(moving)) if designs and order else jet

    def _in_formula(self, theta: Array, which: Index, order: int, moving: bool) -> tuple[Jet, list[Array]]:
        """As `by_row`, with derivatives in the formula's own parameters; and the covariates."""
        data, designs = ([columns(x, which) for x in arrays] for arrays in (self.data, self.covariates))
        params = predicted(designs, list(theta[list(self.slots)]))
        jet = kernel(self.formula, len(data) - moving, len(params) + moving).rows(*data, *params, order=order)
        if not self._padded:
            return jet, designs
        return Jet(*(np.where(columns(self.weights, which) != 0, part, 0.0) for part in jet)), designs

    def select(self, keep: Mask | slice) -> "Term":
        """The term over some of its rows."""
        return replace(
            self,
            data=tuple(array[keep] for array in self.data),
            weights=self.weights[keep],
            rows=self.rows[keep],
            covariates=tuple(design[:, keep] for design in self.covariates),
        )

    @cached_property
    def places(self) -> tuple[Any, Any]:
        """Where its gradient and its Hessian lie within those in every slot."""
        first = self.slots[0]
        if self.slots == tuple(range(first, first + len(self.slots))):
            span = slice(first, first + len(self.slots))
            return span, (span, span)
        return np.array(self.slots), np.ix_(self.slots, self.slots)

    @cached_property
    def _padded(self) -> bool:
        return not self.weights.all()

    def _chunks(self, size: int) -> Iterator[tuple["Term", slice]]:
        height = len(self.weights)
        # With covariates each element has a Hessian of its own.
        chunk = CHUNK // (1 + len(self.slots) ** 2 // 32) if self.covariates else CHUNK
        # NumPy is slow along a short last axis, so a long sample goes a column at a time.
        width = chunk // height if height <= chunk // 16 else 1
        width = -(-size // max(1, round(size / width))) or 1
        for top in range(0, height, chunk):
            part = self if height <= chunk else self.select(slice(top, top + chunk))
            yield from ((part, slice(left, left + width)) for left in range(0, size, width))

    def _sum(self, theta: Array, which: Index, order: int) -> Jet:
        if self.covariates:
            return self._sum_rows(theta, which, order)
        arguments = [columns(array, which) for array in self.data] + [theta[slot] for slot in self.slots]
        summed = kernel(self.formula, len(self.data), len(self.slots))
        jet = summed.total(columns(self.weights, which), *arguments, order=order)
        # Padding that is not finite spoils a sum in spite of its weight.
        if self._padded and (spoilt := np.isnan(jet.value + jet.hessian.sum(axis=(0, 1)))).any():
            for whole, piece in zip(jet, self._sum_rows(theta[:, spoilt], which[spoilt], order), strict=True):
                whole[..., spoilt] = piece
        return jet

    def _sum_rows(self, theta: Array, which: Index, order: int) -> Jet:
        jet, designs = self._in_formula(theta, which, order, False)
        value, gradient, hessian = (part * columns(self.weights, which) for part in jet)
        factors = [*designs, *[np.ones((1, len(value), 1))] * (len(gradient) - len(designs))]
        if order:
            gradient = np.concatenate([_contract(x, g) for x, g in zip(factors, gradient, strict=True)])
        if order > 1:
            rows = [
                np.hstack([_contract(x[:, None] * y, h) for y, h in zip(factors, line, strict=True)])
                for x, line in zip(factors, hessian, strict=True)
            ]
            hessian = np.vstack(rows)
        return Jet(value.sum(axis=0), *(x if len(x) else x.sum(axis=-2) for x in (gradient, hessian)))


def _contract(design: Array, rows: Array) -> Array:
    """The sum over rows of (..., rows, stack or 1) times (rows, stack)."""
    return design[..., 0] @ rows if design.shape[-1] == 1 else np.einsum("...rb,rb->...b", design, rows)


def predicted(designs: Sequence[Any], values: Sequence[Any]) -> list[Any]:
    """The linear predictor of each design, from its share of the values, and then the values that are left.

    They may be arrays or graphs.
    """
    remaining = iter(values)
    return [*(sum(x * next(remaining) for x in design) for design in designs), *remaining]


def _spread(jet: Jet, designs: list[Array], position: int) -> Jet:
    """Carry derivatives in the linear predictors, which start at `position`, over to their coefficients."""
    repeats = np.ones(len(jet.gradient), int)
    repeats[position : position + len(designs)] = [len(design) for design in designs]
    source = np.repeat(np.arange(len(repeats)), repeats)
    columns = [column for design in designs for column in design]
    factor = np.ones((len(source), *np.broadcast_shapes(*(column.shape for column in columns))))
    factor[position : position + len(columns)] = np.broadcast_arrays(*columns)
    hessian = (
        jet.hessian[np.ix_(source, source)] * factor * factor[:, None] if len(jet.hessian) else jet.hessian
    )
    return Jet(jet.value, jet.gradient[source] * factor, hessian)


@np.errstate(all="ignore")
def add_terms(terms: Sequence[Term], theta: Array, which: Index, order: int) -> Jet:
    """The sum of terms, with derivatives in every slot."""
    first, second, size = len(theta) * (order >= 1), len(theta) * (order >= 2), len(which)
    value, gradient, hessian = np.zeros(size), np.zeros((first, size)), np.zeros((second, second, size))
    for term in terms:
        jet, (line, square) = term.total(theta, which, order), term.places
        value += jet.value
        if first:
            gradient[line] += jet.gradient
        if second:
            hessian[square] += jet.hessian
    return Jet(value, gradient, hessian)


def gather(
    formula: Formula,
    slots: tuple[int, ...],
    data: tuple[Array, ...],
    weights: Array,
    keep: Mask,
    covariates: Sequence[Array] = (),
    pivot: Formula | None = None,
) -> list[Term]:
    """The term over the rows to `keep`, which may differ between data sets; none if there are no such rows.

    Arrays have the shape (rows, data sets or 1), and covariates (q, rows, data sets or 1).
    """
    keep = keep & (weights != 0)
    if not keep.any():
        return []
    if (keep == keep[:, :1]).all():
        rows = np.flatnonzero(keep[:, 0])[:, None]
        whole = len(rows) == len(keep)
        *arrays, weights = (np.ascontiguousarray(x if whole else x[rows[:, 0]]) for x in (*data, weights))
    else:
        rows = np.argsort(~keep, axis=0, kind="stable")[: keep.sum(axis=0).max()]
        real = np.take_along_axis(keep, rows, axis=0)
        *arrays, weights = (np.take_along_axis(x, rows, axis=0) for x in (*data, weights))
        # Padding repeats a real row of the same data set if there is one, or else of another.
        donor = np.where(real[0], np.arange(real.shape[1]), real[0].argmax())
        arrays, weights = [np.where(real, x, x[0, donor]) for x in arrays], np.where(real, weights, 0.0)
    if (weights == weights[:, :1]).all():
        weights = weights[:, :1].copy()
    designs = tuple(np.take_along_axis(design, rows[None], axis=1) for design in covariates)
    return [Term(formula, slots, tuple(arrays), weights, rows, designs, pivot)]


def prior_term(formula: Formula, slot: int) -> Term:
    """A term with no data: the log density `formula(value)` of one parameter."""
    return Term(formula, (slot,), (), np.ones((1, 1)), np.zeros((1, 1), dtype=np.intp))
