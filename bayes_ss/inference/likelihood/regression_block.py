"""The likelihood block of a regression: rows whose laws differ by a linear predictor."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayes_ss.families.family import Family, Summary
from bayes_ss.inference.likelihood.blocks import Block, Margin, Sampler, is_concave, scale_of, summarise
from bayes_ss.inference.likelihood.censoring import counts_of, sample_terms, windows
from bayes_ss.inference.likelihood.terms import Term
from bayes_ss.laws.law import Law
from bayes_ss.samples.resampling import sampling_of
from bayes_ss.samples.sample import Sample
from bayes_ss.samples.stack import Stack
from bayes_ss.symbolic.kernel import Array

LEAST_IN_GROUP = 5


@dataclass(frozen=True, eq=False)
class RegressionBlock(Block):
    """Samples from an `accelerated` family. The slots are the coefficients, then its other parameters.

    `design` is (rows, coefficients), the same for every data set. `known` is NaN for a free coefficient.
    """

    name: str
    slots: tuple[int, ...]
    family: Family
    stack: Stack
    design: Array
    known: Array

    @property
    def size(self) -> int:
        return self.stack.size

    @cached_property
    def counts(self) -> Array:
        return counts_of(self.stack)

    @cached_property
    def terms(self) -> list[Term]:
        return sample_terms(self.family, self.slots, self.stack, self.design.T)

    @cached_property
    def concave(self) -> bool:
        return is_concave(self.family, self.terms)

    def law(self, theta: Array, design: Array) -> Law:
        """The laws at rows of a design, whose predictor has the shape of `design @ theta`."""
        count = len(self.known)
        values = theta[list(self.slots)]
        return Law(self.family, (design @ values[:count], *values[count:]))

    def margins(self, theta: Array) -> list[Margin]:
        return [Margin(self.name, self.law(theta, self.design), self.stack)]

    @cached_property
    def summary(self) -> Summary:
        return summarise(*windows(self.family, self.stack)[:2], self.counts)

    @cached_property
    def _shares(self) -> Array:
        return self.counts[:, 0] / self.counts[:, 0].sum()

    @cached_property
    def centre(self) -> Array:
        """The mean row of the design."""
        return self._shares @ self.design

    @cached_property
    def _spreads(self) -> Array:
        """Each column's standard deviation, or its size if it is constant."""
        spreads, sizes = np.sqrt(self._shares @ (self.design - self.centre) ** 2), np.abs(self.centre)
        return np.where(spreads > 1e-13 * sizes, spreads, np.where(sizes > 0, sizes, 1.0))

    @cached_property
    def _factors(self) -> tuple[Array, Array]:
        """The weighted QR factors of the free columns, each divided by its spread."""
        scaled = (self.design / self._spreads)[:, np.isnan(self.known)]
        return np.linalg.qr(np.sqrt(self._shares)[:, None] * scaled)

    def mix(self, free: int) -> Array:
        """The `Problem.mix` under which each coordinate moves the predictor equally and independently."""
        upper = self._factors[1]
        mix = np.eye(free)
        mix[: len(upper), : len(upper)] = np.linalg.inv(upper)
        return mix

    def least_squares(self, predictor: Array) -> Array:
        """The coefficients that come nearest to (rows, data sets) values of the predictor."""
        (basis, upper), free, known = self._factors, np.isnan(self.known), np.nan_to_num(self.known)
        rest = np.sqrt(self._shares)[:, None] * (predictor - (self.design @ known)[:, None])
        coefficients = np.repeat(known[:, None], rest.shape[1], axis=1)
        coefficients[free] = np.linalg.solve(upper, basis.T @ rest) / self._spreads[free, None]
        return coefficients

    def scales(self) -> list[tuple[Array, Array]]:
        (middle, size), *others = (scale_of(p, self._residual, self.family.real) for p in self.family.params)
        size = np.maximum(size, scale_of(self.family.params[0], self.summary, self.family.real)[1])
        centres = self.least_squares(middle[None])
        # Rounding must not show as a prior that is centred a hair away from no effect.
        centres[np.abs(centres) * self._spreads[:, None] < 1e-7 * size] = 0
        return [*zip(centres, size / self._spreads[:, None], strict=True), *others]

    @cached_property
    def _trend(self) -> Array:
        """The least-squares predictor less its mean, taking each row at its middle or its one finite end."""
        lower, upper, *_ = windows(self.family, self.stack)
        with np.errstate(all="ignore"):
            x = np.where(np.isinf(lower), upper, np.where(np.isinf(upper), lower, (lower + upper) / 2))
            x = x if self.family.real else np.log(x)
        middle = self.summary.mean if self.family.real else self.summary.log_mean
        return (self.design - self.centre) @ self.least_squares(np.where(np.isfinite(x), x, middle))

    @cached_property
    def _residual(self) -> Summary:
        """Of the data with the trend taken out."""
        lower, upper = (
            x - self._trend if self.family.real else x * np.exp(-self._trend)
            for x in windows(self.family, self.stack)[:2]
        )
        return summarise(lower, upper, self.counts)

    def starts(self) -> list[list[Array]]:
        with np.errstate(all="ignore"):
            guesses = self.family.start(self._residual)
            return [[*self.least_squares(self._trend + first), *others] for first, *others in guesses]

    def sampler(self, theta: Array, index: int) -> Sampler:
        sample, counts = self.stack.sample(index), self.counts[:, 0].astype(int)
        design, counts = self.design[counts > 0], counts[counts > 0]
        groups = _censored_alike(sample, design)
        plans = [sampling_of(_take(sample, rows), by_row=True) for rows in groups]
        designs = [np.repeat(design[rows], counts[rows], axis=0) for rows in groups]
        laws, whole = [self.law(theta, part[None]) for part in designs], np.vstack(designs)

        def draw(size: int, rng: np.random.Generator) -> Block:
            parts = [plan.draw(law, size, rng) for plan, law in zip(plans, laws, strict=True)]
            return replace(self, stack=_joined(parts), design=whole)

        return draw


def _censored_alike(sample: Sample, design: Array) -> list[np.ndarray]:
    """The rows of each test condition, if each was stopped in its own way; or else all rows together."""
    conditions = np.unique(design, axis=0, return_inverse=True)[1].ravel()
    stops = sample.lower[sample.right_censored]
    one_stop = not len(stops) or stops.min() >= sample.lower.max()
    if one_stop or np.bincount(conditions, sample.counts).min() < LEAST_IN_GROUP:
        return [np.arange(len(design))]
    return [np.flatnonzero(conditions == k) for k in range(conditions.max() + 1)]


def _joined(parts: list[Stack]) -> Stack:
    widened = [[np.broadcast_to(x, (len(x), part.shape[1])) for x in part.columns] for part in parts]
    lower, upper, counts, below, above = map(np.hstack, zip(*widened, strict=True))
    return Stack(lower, upper, counts, below, above)


def _take(sample: Sample, rows: np.ndarray) -> Sample:
    return Sample.intervals(*(column[0, rows] for column in Stack.of(sample).columns))
