"""A term of the log-likelihood: one formula, summed over rows of one kind, for a stack of data sets."""

from collections.abc import Iterator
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
    With `covariates` (q, rows, data sets), the formula's first parameter is their product with the first
    q slots. `pivot` is the log survival function, for rows that move with the point in `data[0]`.
    """

    formula: Formula
    slots: tuple[int, ...]
    data: tuple[Array, ...]
    weights: Array
    rows: Index
    covariates: Array | None = None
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
        data = [columns(array, which) for array in self.data]
        params = list(theta[list(self.slots)])
        if self.covariates is not None:
            design = columns(self.covariates, which)
            params[: len(design)] = [sum(x * beta for x, beta in zip(design, params, strict=False))]
        jet = kernel(self.formula, len(data) - moving, len(params) + moving).rows(*data, *params, order=order)
        if self.covariates is not None and order:
            jet = _spread(jet, design, position=int(moving))
        if not self._padded:
            return jet
        return Jet(*(np.where(columns(self.weights, which) != 0, part, 0.0) for part in jet))

    def select(self, keep: Mask | slice) -> "Term":
        """The term over some of its rows."""
        return replace(
            self,
            data=tuple(array[keep] for array in self.data),
            weights=self.weights[keep],
            rows=self.rows[keep],
            covariates=None if self.covariates is None else self.covariates[:, keep],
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
        chunk = CHUNK if self.covariates is None else CHUNK // (1 + len(self.slots) ** 2 // 32)
        # NumPy is slow along a short last axis, so a long sample goes a column at a time.
        width = chunk // height if height <= chunk // 16 else 1
        width = -(-size // max(1, round(size / width))) or 1
        for top in range(0, height, chunk):
            part = self if height <= chunk else self.select(slice(top, top + chunk))
            yield from ((part, slice(left, left + width)) for left in range(0, size, width))

    def _sum(self, theta: Array, which: Index, order: int) -> Jet:
        if self.covariates is not None:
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
        weights = columns(self.weights, which)
        return Jet(*((part * weights).sum(axis=-2) for part in self.by_row(theta, which, order)))


def _spread(jet: Jet, design: Array, position: int) -> Jet:
    """Carry derivatives in a linear predictor over to its coefficients."""
    repeats = np.where(np.arange(len(jet.gradient)) == position, len(design), 1)
    source = np.repeat(np.arange(len(repeats)), repeats)
    factor = np.ones((len(source), *design.shape[1:]))
    factor[position : position + len(design)] = design
    hessian = (
        jet.hessian[np.ix_(source, source)] * factor * factor[:, None] if len(jet.hessian) else jet.hessian
    )
    return Jet(jet.value, jet.gradient[source] * factor, hessian)


def gather(
    formula: Formula,
    slots: tuple[int, ...],
    data: tuple[Array, ...],
    weights: Array,
    keep: Mask,
    covariates: Array | None = None,
    pivot: Formula | None = None,
) -> list[Term]:
    """The term over the rows to `keep`, which may differ between data sets; none if there are no such rows.

    Arrays have the shape (rows, data sets or 1), and covariates (q, rows).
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
    design = None if covariates is None else covariates[:, rows]
    return [Term(formula, slots, tuple(arrays), weights, rows, design, pivot)]


def prior_term(formula: Formula, slot: int) -> Term:
    """A term with no data: the log density `formula(value)` of one parameter."""
    return Term(formula, (slot,), (), np.ones((1, 1)), np.zeros((1, 1), dtype=np.intp))
