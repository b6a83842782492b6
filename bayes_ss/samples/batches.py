"""Samples whose units come in batches: drawing them, and taking them apart by batch."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.notes import Note
from bayes_ss.samples.labels import Codes
from bayes_ss.samples.patterns import UnitByUnit
from bayes_ss.samples.resampling import unit_by_unit
from bayes_ss.samples.schemes import RandomCensoring, Sampling, Scheme
from bayes_ss.samples.stack import Stack


@dataclass(frozen=True)
class Batched:
    """Batches of the given `sizes`, all on one test that is censored as `plan` says. A row is a unit."""

    sizes: tuple[int, ...]
    plan: Sampling | None = None

    def __post_init__(self) -> None:
        plan, trial = self.plan, np.zeros((1, self.rows))
        if isinstance(plan, Scheme) and plan.end(trial) is None:
            text = f"Batches are not built for {plan.kind} censoring. Use another kind, or no batches."
            raise DataError(Note(text, "no-batches-for-scheme", scheme=plan.kind))

    @property
    def n(self) -> int:
        return sum(self.sizes)

    @property
    def rows(self) -> int:
        return self.n

    @property
    def batch(self) -> Codes:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    def draw(self, law: Any, size: int, rng: np.random.Generator) -> Stack:
        """`law` is a `NewBatchLaw`. Every sample has batches of its own."""
        values, plan, last = law.draw_units(self.batch, size, rng), self.plan, None
        if isinstance(plan, RandomCensoring):
            last = plan.censoring_law.isf(rng.random(values.shape))
        if not isinstance(plan, UnitByUnit):
            plan = UnitByUnit(
                np.full(1, -np.inf), np.full(1, np.inf), scheme=plan if isinstance(plan, Scheme) else None
            )
        return replace(plan.observe(values, rng, last), batch=self.batch[None])


def batched_like(stack: Stack, index: int) -> tuple[Batched, Codes]:
    """The plan that draws new batches of the sizes of one sample's, censored as it was; and for each
    of its units, the row of the stack that it stands for."""
    sample = stack.sample(index)
    assert sample.batch is not None
    order = np.argsort(sample.batch, kind="stable")
    columns = {name: column[order] for name, column in sample.to_columns()[0].items()}
    sizes = np.bincount(sample.batch, sample.counts).astype(int)
    rows = np.flatnonzero(np.broadcast_to(stack.counts, stack.shape)[index] > 0)[order]
    plan = Batched(tuple(sizes[sizes > 0].tolist()), unit_by_unit(sample.from_columns(columns)))
    return plan, np.repeat(rows, columns["counts"].astype(int))


def split_by_batch(stack: Stack) -> tuple[Stack, Codes]:
    """Each batch as a sample of its own: batch i of data set j is number j·batches + i.

    A batch that a data set lacks is all padding. With it come the first data set's rows as (batch, place).
    """
    assert stack.batch is not None
    batch = np.broadcast_to(stack.batch, (len(stack.batch), stack.shape[1]))
    order = np.argsort(batch, axis=1, kind="stable")
    sizes = np.stack([np.bincount(row, minlength=int(batch.max()) + 1) for row in batch])
    places = np.arange(sizes.max())
    real = places < sizes[..., None]
    first = np.minimum(sizes.cumsum(axis=1) - sizes, batch.shape[1] - 1)
    rows = np.take_along_axis(order, (first[..., None] + places * real).reshape(len(batch), -1), axis=1)
    lower, upper, counts = (
        np.take_along_axis(np.broadcast_to(x, stack.shape), rows, axis=1) for x in stack.columns[:3]
    )
    counts = counts * real.reshape(len(batch), -1)
    lower, upper, counts = (x.reshape(-1, len(places)) for x in (lower, upper, counts))
    return Stack.untruncated(lower, upper, counts), rows[0].reshape(-1, len(places))


def merged(stack: Stack) -> Stack:
    """One sample, with a single counted row for the equal rows of a batch."""
    assert stack.batch is not None
    lower, upper, counts, batch = np.broadcast_arrays(*(x[0] for x in (*stack.columns[:3], stack.batch)))
    rows, owners = np.unique([batch, lower, upper], axis=1, return_inverse=True)
    counted = Stack.untruncated(rows[1:2], rows[2:], np.bincount(owners.ravel(), counts))
    return replace(counted, batch=rows[:1].astype(np.intp))
