"""The likelihood of a sample in batches: for each batch, the mean over its effect of its rows' likelihood.

    log L = Σ over batches of log ∫ φ(b) Π over the batch's rows of p(row | the law moved by b) db

`laws.batch_effect` says how b moves the law. Inside, each batch is a data set of an ordinary `SampleBlock`.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayes_ss.families.family import Family, Summary
from bayes_ss.inference.likelihood.blocks import Block, Margin, SampleBlock, Sampler
from bayes_ss.inference.likelihood.censoring import windows
from bayes_ss.inference.likelihood.problem import Problem, add_terms
from bayes_ss.inference.likelihood.terms import Term
from bayes_ss.inference.optimise.linalg import Index
from bayes_ss.laws.batch_effect import BatchEffect, batch_effect
from bayes_ss.laws.batch_quadrature import FINE, Rule
from bayes_ss.laws.new_batch import NewBatchLaw
from bayes_ss.samples.batches import batched_like, split_by_batch
from bayes_ss.samples.stack import Stack
from bayes_ss.symbolic.kernel import Array, Jet


class Sketch(NamedTuple):
    """Each batch in brief, as (data set, batch), on the scale on which batches shift.

    `located` counts the units that have both ends. A row stands at its middle or at its one finite end.
    `bounded` is 1 if the rows limit the batch's place from both sides, as survivors alone do not.
    """

    units: Array
    located: Array
    mean: Array
    squares: Array
    bounded: Array


@dataclass(frozen=True, eq=False)
class BatchBlock(Block):
    """Samples in batches from one family. `slots` hold its parameters, and then the share between batches."""

    name: str
    slots: tuple[int, ...]
    family: Family
    stack: Stack
    rule: Rule = FINE

    @property
    def size(self) -> int:
        return self.stack.size

    @cached_property
    def effect(self) -> BatchEffect:
        return batch_effect(self.family)

    @cached_property
    def pooled(self) -> SampleBlock:
        """The same rows, with the batches ignored."""
        return SampleBlock(self.name, self.slots[:-1], self.family, self.stack)

    @cached_property
    def apart(self) -> SampleBlock:
        """Each batch as a data set, with the family's parameters in the first slots."""
        return SampleBlock(
            self.name, tuple(range(len(self.slots) - 1)), self.family, split_by_batch(self.stack)
        )

    @property
    def counts(self) -> Array:
        return self.pooled.counts

    @property
    def summary(self) -> Summary:
        return self.pooled.summary

    @cached_property
    def terms(self) -> list[Term]:
        rows = np.arange(len(self.counts))[:, None]
        return [_Integrated(self.family.inside.logpdf, self.slots, (), self.counts, rows, block=self)]

    @cached_property
    def sketch(self) -> Sketch:
        counts = self.apart.counts
        with np.errstate(all="ignore"):
            lower, upper = map(self.effect.to_line, windows(self.family, self.apart.stack)[:2])
            closed = np.isfinite(lower + upper)
            y = np.where(closed, (lower + upper) / 2, np.where(np.isfinite(lower), lower, upper))
            counts = np.where(np.isfinite(y), counts, 0.0)
            y, units = np.where(counts > 0, y, 0.0), counts.sum(axis=0)
            mean = (counts * y).sum(axis=0) / np.maximum(units, 1)
        bounded = np.all([(np.isfinite(end) & (counts > 0)).any(axis=0) for end in (lower, upper)], axis=0)
        squares = (counts * (y - mean) ** 2).sum(axis=0)
        parts = units, (counts * closed).sum(axis=0), mean, squares, bounded.astype(float)
        return Sketch(*(part.reshape(self.size, -1) for part in parts))

    def by_batch(self, theta: Array, which: Index, order: int = 0) -> Jet:
        """Each batch's log-likelihood as (stack, batch), with derivatives in `slots`."""
        batches, terms = self.sketch.mean.shape[1], self.apart.terms
        which = which if self.size > 1 else np.zeros_like(which)
        members = (which[:, None] * batches + np.arange(batches)).ravel()

        def conditional(params: list[Array], columns: Index, order: int) -> Jet:
            owners, *values = np.broadcast_arrays(members[columns], *params)
            jet = add_terms(terms, np.reshape(values, (len(values), -1)), owners.ravel(), order)
            return Jet(*(part.reshape(*part.shape[:-1], *owners.shape) for part in jet))

        values = np.repeat(theta[list(self.slots)], batches, axis=1)
        mean, located = (x.ravel()[members] for x in (self.sketch.mean, self.sketch.located))
        jet = self.effect.average(conditional, values, mean, located, order, self.rule)
        return Jet(*(part.reshape(*part.shape[:-1], len(which), batches) for part in jet))

    def pointwise(self, theta: Array, which: Index, order: int = 0) -> Jet:
        raise TypeError("Units of one batch are not independent, so they have no likelihoods of their own.")

    def scales(self) -> list[tuple[Array, Array]]:
        return [*self.pooled.scales(), (np.zeros(self.size), np.ones(self.size))]

    def starts(self) -> list[list[Array]]:
        """The family's guesses with the spread between batches taken out, at two shares.

        One is by moments. The other is far from it, since unequal batches can give two maxima.
        """
        units, _, mean, squares, _ = self.sketch
        n, batches, within = units.sum(axis=1), (units > 0).sum(axis=1), squares.sum(axis=1)
        with np.errstate(all="ignore"):
            centre = (units * mean).sum(axis=1) / n
            total = within + (units * (mean - centre[:, None]) ** 2).sum(axis=1)
            share = np.clip(np.nan_to_num(1 - within / (n - batches) * n / total), 0.05, 1 - 1e-6)
            return [*self._starts_at(share), *self._starts_at(np.where(share < 0.3, 0.7, 0.02))]

    def _starts_at(self, share: Array) -> list[list[Array]]:
        data, narrow = self.summary, np.sqrt(1 - share)
        data = data._replace(sd=data.sd * narrow, log_sd=data.log_sd * narrow)
        if not self.family.real:
            data = data._replace(mean=np.exp(data.log_mean + (np.log(data.mean) - data.log_mean) * narrow**2))
        return [[*guess, share] for guess in self.family.start(data)]

    def law(self, theta: Array) -> NewBatchLaw:
        """Of a unit from a new batch, at a parameter vector or at (slot, stack) parameters."""
        return NewBatchLaw(self.family, tuple(theta[slot] for slot in self.slots))

    def margins(self, theta: Array) -> list[Margin]:
        return [Margin(self.name, self.law(theta), self.stack)]

    def sampler(self, theta: Array, index: int) -> Sampler:
        plan, law = batched_like(self.stack, index), self.law(theta)
        return lambda size, rng: replace(self, stack=plan.draw(law, size, rng))


@dataclass(frozen=True, eq=False, kw_only=True)
class _Integrated(Term):
    """All of a block's rows. It is no sum over them, so it has only a `total`."""

    block: BatchBlock

    def total(self, theta: Array, which: Index, order: int) -> Jet:
        return Jet(*(part.sum(axis=-1) for part in self.block.by_batch(theta, which, order)))


def batch_blocks(problem: Problem) -> list[BatchBlock]:
    """The blocks of a problem whose units come in batches."""
    return [block for block in problem.blocks if isinstance(block, BatchBlock)]


def with_free_share(problem: Problem) -> list[BatchBlock]:
    """Those of them whose share between batches is estimated."""
    return [block for block in batch_blocks(problem) if block.slots[-1] in problem.space.free]
