"""The block of one sample: rows under a family, with optional covariates and batches."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, Self

import numpy as np

from bayes_ss.families.accelerated import Accelerated
from bayes_ss.families.family import Family, Summary
from bayes_ss.inference.likelihood.base_block import BaseBlock, Sampler
from bayes_ss.inference.likelihood.batches import BatchIntegral
from bayes_ss.inference.likelihood.censoring import counts_of, sample_terms, windows
from bayes_ss.inference.likelihood.predictors import Predictor
from bayes_ss.inference.likelihood.space import DataBound
from bayes_ss.inference.likelihood.summaries import middles, scale_of, summarise
from bayes_ss.inference.likelihood.terms import Term
from bayes_ss.inference.optimise.linalg import Index
from bayes_ss.laws.batch_effect import batch_effect
from bayes_ss.laws.batch_quadrature import Rule
from bayes_ss.laws.law import Law
from bayes_ss.laws.new_batch import NewBatchLaw
from bayes_ss.samples.batches import batched_like
from bayes_ss.samples.resampling import sampling_by_condition, sampling_of
from bayes_ss.samples.stack import Stack
from bayes_ss.symbolic.kernel import Array, Formula, Jet, kernel

Setting = tuple[Array, ...]
"""Covariates, as one row of each predictor's design."""
_LARGEST_LOG = 700.0


@dataclass(frozen=True, eq=False)
class Block(BaseBlock):
    """Samples from one family. A plain sample is the block with no `predictors` and no `batch_rule`.

    In a regression, `family` is that of the `link`, and its first parameters are the `predictors`; a formula
    with no covariates needs none. The slots hold each predictor's coefficients, then the family's other
    parameters, and then with batches the share of the variance that lies between them. A batch's effect adds
    to the first predictor, and `batch_rule` integrates it out.
    """

    name: str
    slots: tuple[int, ...]
    family: Family
    stack: Stack
    link: Accelerated | None = None
    predictors: tuple[Predictor, ...] = ()
    batch_rule: Rule | None = None
    weight: float = 1.0

    @property
    def sides(self) -> list["Block"]:
        return [self]

    @property
    def batched(self) -> bool:
        return self.batch_rule is not None

    @property
    def plain(self) -> bool:
        """Whether its units are independent draws from one law, whose parameters are its slots."""
        return not (self.predictors or self.batched)

    @property
    def base(self) -> Family:
        """The family as users name it."""
        return self.link.base if self.link else self.family

    @cached_property
    def counts(self) -> Array:
        return counts_of(self.stack)

    @property
    def pooled(self) -> "Block":
        """The same rows, with any batches ignored."""
        # A block that cached itself would outlive its use, and a bootstrap's memory would grow.
        return self._pooled if self.batched else self

    @cached_property
    def _pooled(self) -> "Block":
        return replace(self, slots=self.slots[:-1], batch_rule=None)

    @cached_property
    def batches(self) -> BatchIntegral:
        assert self.batch_rule is not None
        return BatchIntegral(self.family, self.slots, self.stack, self.predictors, self.batch_rule)

    @cached_property
    def terms(self) -> list[Term]:
        if self.batched:
            return [self.batches.term(self.weight)]
        stack = (
            self.stack if self.weight == 1 else replace(self.stack, counts=self.weight * self.stack.counts)
        )
        return sample_terms(self.family, self.slots, stack, [x.design.T[..., None] for x in self.predictors])

    @cached_property
    def limits(self) -> list[DataBound]:
        """An end of the support that moves with covariates has no one extreme observation, and no limit."""
        family, count = self.family, len(self.predictors)
        # No constraint among the other parameters depends on a predictor, so any slot can stand for one.
        slots = (
            *self.slots[:count],
            *self.pooled.slots[len(self.pooled.slots) - len(family.params) + count :],
        )
        position = dict(zip(family.names[count:], slots[count:], strict=True))
        limits = [
            DataBound(position[x.parameter], x.keep, _without_data(x.edge), slots, np.array([np.nan]))
            for x in family.constraints
            if x.parameter in position
        ]
        if not (end := family.end) or self.predictors:
            return limits
        lower, upper, *_ = windows(family, self.stack)
        if end.side == "upper":
            extreme = np.where(self.counts > 0, lower, -np.inf).max(axis=0)
        else:
            extreme = np.where(self.counts > 0, upper, np.inf).min(axis=0)
        return [*limits, DataBound(position[end.parameter], end.keep, end.touching, slots, extreme)]

    @cached_property
    def concave(self) -> bool:
        """What the family declares. Truncation subtracts a concave term, and batches mix such terms."""
        family = self.family
        if family.concave is None or self.batched or (self.predictors and not family.location_scale):
            return False
        if any((term.weights < 0).any() for term in self.terms):
            return False
        return family.concave == "censored" or all(x.formula is family.inside.logpdf for x in self.terms)

    @property
    def spreads(self) -> tuple[int, ...]:
        form, names = self.family.location_scale, self.family.names
        return (self.slots[names.index(form.stretch)],) if self.plain and form and form.stretch else ()

    @cached_property
    def summary(self) -> Summary:
        return summarise(*windows(self.family, self.stack)[:2], self.counts)

    @cached_property
    def _trend(self) -> Array:
        """The least-squares value of the first predictor in each row, less its mean."""
        first, real = self.predictors[0], self.family.real
        with np.errstate(all="ignore"):
            x = middles(*windows(self.family, self.stack)[:2])
            x = x if real else np.log(x)
        middle = self.summary.mean if real else self.summary.log_mean
        return (first.design - first.centre) @ first.least_squares(np.where(np.isfinite(x), x, middle))

    @property
    def _detrended(self) -> "Block":
        """The rows moved to the mean of the covariates, under the family's own parameters."""
        if not self.predictors:
            return self
        lower, upper = (
            (x - self._trend if self.family.real else x * np.exp(-self._trend)).T
            for x in windows(self.family, self.stack)[:2]
        )
        stack = replace(Stack.untruncated(lower, upper, self.stack.counts), batch=self.stack.batch)
        slots = tuple(range(len(self.family.params) + self.batched))
        return replace(self, slots=slots, stack=stack, predictors=())

    def scales(self) -> list[tuple[Array, Array]]:
        real, summary = self.family.real, self._detrended.summary
        scales = [scale_of(parameter, summary, real) for parameter in self.family.params]
        if self.link and self.link.has_spread:
            scales[1] = self.family.start(summary)[0][1], np.ones(self.size)
        if self.predictors:
            whole = scale_of(self.family.params[0], self.summary, real)[1]
            scales[0] = scales[0][0], np.maximum(scales[0][1], whole)
        expanded = (
            x for each, scale in zip(self.predictors, scales, strict=False) for x in each.scales(*scale)
        )
        share = [(np.zeros(self.size), np.ones(self.size))] * self.batched
        return [*expanded, *scales[len(self.predictors) :], *share]

    @np.errstate(all="ignore")
    def starts(self) -> list[list[Array]]:
        level = self._detrended
        guesses = level.batches.starts(level.summary) if self.batched else self.family.start(level.summary)
        if not self.predictors:
            return [list(guess) for guess in guesses]
        trends = (self._trend, np.zeros((1, self.size)))
        return [
            [
                *(
                    coefficient
                    for each, trend, value in zip(self.predictors, trends, guess, strict=False)
                    for coefficient in each.least_squares(trend + value)
                ),
                *guess[len(self.predictors) :],
            ]
            for guess in guesses
        ]

    @property
    def centre(self) -> Setting:
        """The mean of the covariates."""
        return tuple(predictor.centre for predictor in self.predictors)

    def inputs(self, values: Array, at: Sequence[Array]) -> list[Array]:
        """The arguments of `law_formulas`, which are linear in the `values` of the slots."""
        *coefficients, rest = np.split(values, np.cumsum([len(x.known) for x in self.predictors], dtype=int))
        inputs = [*(np.tensordot(rows, x, 1) for rows, x in zip(at, coefficients, strict=True)), *rest]
        if self.batched and self.link and self.link.has_spread:
            inputs.append(np.tensordot(self.centre[1], coefficients[1], 1) if self.predictors else inputs[1])
        return inputs

    def law(self, theta: Array, at: Setting | None = None) -> Any:
        """Of a unit from a new batch, at a parameter vector or at (slot, stack) parameters.

        Without `at`, every row of a regression has a law, and their parameters are (rows, stack).
        """
        values = [theta[slot] for slot in self.slots]
        if self.link:
            inputs = self._bounded_inputs(theta, at)
            with np.errstate(all="ignore"):
                values = [
                    kernel(x, 0, len(inputs))(*inputs)[()] for x in law_formulas(self.link, self.batched)
                ]
        return (NewBatchLaw if self.batched else Law)(self.base, tuple(values))

    def _bounded_inputs(self, theta: Array, at: Setting | None) -> list[Array]:
        inputs = self.inputs(
            theta[list(self.slots)], [x.design for x in self.predictors] if at is None else at
        )
        if self.link and self.base.params[self.link.replaced[0]].unit in ("scale", "rate"):
            inputs[0] = np.clip(inputs[0], -_LARGEST_LOG, _LARGEST_LOG)
        return inputs

    def pull(self, theta: Array, at: Setting, slopes: Array) -> Array:
        """Turn a gradient in the values of `law(theta, at)` into one in the slots."""
        if not self.link:
            return slopes
        inputs = self._bounded_inputs(theta, at)
        jets = (
            kernel(x, 0, len(inputs)).rows(*inputs, order=1) for x in law_formulas(self.link, self.batched)
        )
        in_inputs = sum(slope * jet.gradient for slope, jet in zip(slopes, jets, strict=True))
        return np.array(self.inputs(np.eye(len(self.slots)), at)).T @ in_inputs

    @property
    def repeats(self) -> Index:
        return (self.batches.statistics.units[0] > 0 if self.batched else self.counts[:, 0]).astype(int)

    def independent(self, theta: Array, which: Index, order: int = 0) -> Jet:
        if not self.batched:
            return super().independent(theta, which, order)
        jet = self.batches.by_batch(theta, which, order)
        gradient = np.zeros((len(theta) * order, *jet.value.T.shape))
        gradient[list(self.slots[: len(jet.gradient)])] = jet.gradient.swapaxes(1, 2)
        return Jet(jet.value.T, gradient, np.empty((0, 0)))

    def on(self, stacks: Mapping[str, Stack]) -> Self:
        return replace(self, stack=stacks[self.name])

    def with_rows(self, stack: Stack, rows: Index) -> Self:
        """For a stack with a unit in each column, whose covariates are those of `rows`."""
        predictors = tuple(x.with_rows(x.design[rows], np.ones(len(rows))) for x in self.predictors)
        return replace(self, stack=stack, predictors=predictors)

    def followed_by(self, earlier: Self) -> Self:
        predictors = tuple(
            x.with_rows(np.vstack([x.design, y.design]), np.append(x.counts, earlier.weight * y.counts))
            for x, y in zip(self.predictors, earlier.predictors, strict=True)
        )
        return replace(
            self, stack=self.stack.followed_by(earlier.stack, earlier.weight), predictors=predictors
        )

    def sampler(self, theta: Array, index: int) -> Sampler:
        plan: Any
        if self.batched:
            plan, rows = batched_like(self.stack, index)
        elif self.predictors:
            plan, rows = sampling_by_condition(
                self.stack, index, np.hstack([x.design for x in self.predictors])
            )
        else:
            plan, rows = self.stack.scheme or sampling_of(self.stack.sample(index)), np.empty(0, np.intp)
        law = self.law(theta, tuple(x.design[rows] for x in self.predictors))
        return lambda size, rng: self.with_rows(plan.draw(law, size, rng), rows)


@cache
def law_formulas(link: Accelerated, batched: bool) -> tuple[Formula, ...]:
    """The values of a regression's law, from its family's parameters and any share between batches.

    Batches differ by as much whatever the covariates. So where those act on the spread, the share is that at
    their mean, whose predictor of the spread is one more argument.
    """
    count = len(link.family.params)
    formulas = [lambda *inputs, x=x: x(*inputs[:count]) for x in link.parameters]

    def share(*inputs: Any) -> Any:
        if not link.has_spread:
            return inputs[count]
        spread = batch_effect(link.family).spread
        ratio = (spread(*inputs[:count]) / spread(inputs[0], inputs[-1], *inputs[2:count])) ** 2
        return inputs[count] / (inputs[count] + (1 - inputs[count]) * ratio)

    return (*formulas, *[share] * batched)


@cache
def _without_data(edge: Formula) -> Formula:
    return lambda extreme, *params: edge(*params)
