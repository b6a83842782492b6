"""The likelihood of a sample in batches: for each batch, the mean over its effect of its rows' likelihood.

    log L = Σ over batches of log ∫ φ(b) Π over the batch's rows of p(row | the law moved by b) db

`laws.batch_effect` says how b moves the law. Inside, each batch is a data set with parameters of its own,
which are linear in the block's: the family's at the batch's mean covariates, then the coefficients that act
within a batch, and then the share. The effect moves the first of those alone, so that the derivatives keep
their digits however far the batches lie apart.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayes_ss.families.family import Family, Summary
from bayes_ss.inference.likelihood.censoring import counts_of, sample_terms, windows
from bayes_ss.inference.likelihood.predictors import Predictor
from bayes_ss.inference.likelihood.summaries import middles
from bayes_ss.inference.likelihood.terms import Term, add_terms
from bayes_ss.inference.optimise.linalg import Index
from bayes_ss.laws.batch_effect import BatchEffect, batch_effect
from bayes_ss.laws.batch_quadrature import Rule
from bayes_ss.samples.batches import merged, split_by_batch
from bayes_ss.samples.stack import Stack
from bayes_ss.symbolic.kernel import Array, Jet


class BatchStatistics(NamedTuple):
    """Each is (data set, batch), on the scale on which batches shift.

    `located` counts the units that have both ends. A row stands at its middle or at its one finite end.
    `bounded` is 1 if the rows limit the batch's place from both sides, as survivors alone do not.
    """

    units: Array
    located: Array
    mean: Array
    squares: Array
    bounded: Array


@dataclass(frozen=True, eq=False)
class BatchIntegral:
    """Of a `Block` with these fields."""

    family: Family
    slots: tuple[int, ...]
    stack: Stack
    predictors: tuple[Predictor, ...]
    rule: Rule

    @cached_property
    def effect(self) -> BatchEffect:
        return batch_effect(self.family)

    @cached_property
    def _split(self) -> tuple[Stack, Index]:
        """Each batch as a data set, and the row of the block that each of its rows is."""
        return split_by_batch(self.stack if self.predictors or self.stack.size > 1 else merged(self.stack))

    @cached_property
    def statistics(self) -> BatchStatistics:
        apart = self._split[0]
        counts = counts_of(apart)
        with np.errstate(all="ignore"):
            lower, upper = map(self.effect.to_log_scale, windows(self.family, apart)[:2])
            y, closed = middles(lower, upper), np.isfinite(lower + upper)
            counts = np.where(np.isfinite(y), counts, 0.0)
            y, units = np.where(counts > 0, y, 0.0), counts.sum(axis=0)
            mean = (counts * y).sum(axis=0) / np.maximum(units, 1)
        bounded = np.all([(np.isfinite(end) & (counts > 0)).any(axis=0) for end in (lower, upper)], axis=0)
        squares = (counts * (y - mean) ** 2).sum(axis=0)
        parts = units, (counts * closed).sum(axis=0), mean, squares, bounded.astype(float)
        return BatchStatistics(*(part.reshape(self.stack.size, -1) for part in parts))

    @property
    def count(self) -> int:
        return self.statistics.mean.shape[1]

    @cached_property
    def centres(self) -> list[Array]:
        """For each predictor, the covariates (batch, coefficient) at which a batch has its parameters.

        Those of the spread are the same for all, since they also set how far batches differ.
        """
        if not self.predictors:
            return []
        first, *others = self.predictors
        members = (self._batch == np.arange(self.count)[:, None]) * first.counts
        means = members @ first.design / np.maximum(members.sum(axis=1, keepdims=True), 1e-300)
        return [means, *(np.tile(x.centre, (self.count, 1)) for x in others)]

    @property
    def _batch(self) -> Index:
        assert self.stack.batch is not None
        return self.stack.batch[0]

    @cached_property
    def _within(self) -> list[Array]:
        """Each design less its batch's centre, with what is only rounding as 0."""
        gaps = (
            (x.design, x.design - at[self._batch])
            for x, at in zip(self.predictors, self.centres, strict=True)
        )
        return [np.where(np.abs(gap) > 1e-13 * np.abs(design), gap, 0.0) for design, gap in gaps]

    def between_terms(self, free: Sequence[int]) -> int:
        """How many of the `free` parameters move whole batches alone. Each uses up one batch."""
        if not self.predictors:
            return int(self.slots[self.effect.position] in free)
        first = self.predictors[0]
        return first.rank(first.design) - first.rank(self._within[0])

    @cached_property
    def _inner(self) -> tuple[list[Term], Array]:
        """The terms of the batches, and the map (batch, its parameter, the block's slot) to their slots."""
        (apart, rows), own, every = self._split, len(self.family.params), np.eye(len(self.slots))
        *coefficients, rest = np.split(every, np.cumsum([len(x.known) for x in self.predictors], dtype=int))
        lead = [(at @ x)[:, None] for at, x in zip(self.centres, coefficients, strict=True)]
        slots, designs, acting = list[int](), list[Array](), list[Array]()
        for i, (gaps, x) in enumerate(zip(self._within, coefficients, strict=True)):
            varies = gaps.any(axis=0)
            slots += [i, *range(own + len(acting), own + len(acting) + varies.sum())]
            acting += list(x[varies])
            design = np.column_stack([np.ones(len(gaps)), gaps[:, varies]])
            designs.append(np.tile(design[rows].T, self.stack.size))
        terms = sample_terms(self.family, (*slots, *range(len(lead), own)), apart, designs)
        common = np.tile([*rest[:-1], *acting, rest[-1]], (self.count, 1, 1))
        return terms, np.concatenate([*lead, common], axis=1)

    def by_batch(self, theta: Array, which: Index, order: int = 0) -> Jet:
        """Each batch's log-likelihood as (stack, batch), with derivatives in `slots`."""
        (terms, linear), batches = self._inner, self.count
        which = which if self.stack.size > 1 else np.zeros_like(which)
        members = (which[:, None] * batches + np.arange(batches)).ravel()

        def conditional(params: list[Array], columns: Index, order: int) -> Jet:
            owners, *values = np.broadcast_arrays(members[columns], *params)
            jet = add_terms(terms, np.reshape(values, (len(values), -1)), owners.ravel(), order)
            return Jet(*(part.reshape(*part.shape[:-1], *owners.shape) for part in jet))

        values = theta[list(self.slots)]
        if self.predictors:
            values = np.einsum("jvs,sb->vbj", linear, values).reshape(-1, len(members))
        else:
            values = np.repeat(values, batches, axis=1)
        mean, located = (x.ravel()[members] for x in (self.statistics.mean, self.statistics.located))
        jet = self.effect.average(conditional, values, mean, located, order, self.rule)
        value, gradient, hessian = (part.reshape(*part.shape[:-1], len(which), batches) for part in jet)
        if self.predictors and order:
            gradient = np.einsum("jvs,vbj->sbj", linear, gradient)
        if self.predictors and order > 1:
            hessian = (linear.swapaxes(1, 2) @ hessian.transpose(2, 3, 0, 1) @ linear).transpose(2, 3, 0, 1)
        return Jet(value, gradient, hessian)

    def term(self, weight: float) -> Term:
        counts = weight * counts_of(self.stack)
        rows = np.arange(len(counts))[:, None]
        return _Integrated(
            self.family.inside.logpdf, self.slots, (), counts, rows, batches=self, power=weight
        )

    def starts(self, data: Summary) -> list[list[Array]]:
        """The family's guesses with the spread between batches taken out, at two shares.

        One is by moments. The other is far from it, since unequal batches can give two maxima.
        """
        units, _, mean, squares, _ = self.statistics
        n, batches, within = units.sum(axis=1), (units > 0).sum(axis=1), squares.sum(axis=1)
        centre = (units * mean).sum(axis=1) / n
        total = within + (units * (mean - centre[:, None]) ** 2).sum(axis=1)
        share = np.clip(np.nan_to_num(1 - within / (n - batches) * n / total), 0.05, 1 - 1e-6)
        return [*self._starts_at(data, share), *self._starts_at(data, np.where(share < 0.3, 0.7, 0.02))]

    def _starts_at(self, data: Summary, share: Array) -> list[list[Array]]:
        narrow = np.sqrt(1 - share)
        data = data._replace(sd=data.sd * narrow, log_sd=data.log_sd * narrow)
        if not self.family.real:
            data = data._replace(mean=np.exp(data.log_mean + (np.log(data.mean) - data.log_mean) * narrow**2))
        return [[*guess, share] for guess in self.family.start(data)]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Integrated(Term):
    """All of a block's rows. It is no sum over them, so it has only a `total`."""

    batches: BatchIntegral
    power: float

    def total(self, theta: Array, which: Index, order: int) -> Jet:
        return Jet(*(self.power * part.sum(axis=-1) for part in self.batches.by_batch(theta, which, order)))
