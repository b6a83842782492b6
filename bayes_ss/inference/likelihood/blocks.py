"""Likelihood blocks: the data of a model, a sample at a time."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from bayes_ss.families.family import Family, Parameter, Summary
from bayes_ss.inference.likelihood.censoring import counts_of, sample_terms, windows
from bayes_ss.inference.likelihood.space import DataBound
from bayes_ss.inference.likelihood.terms import Term
from bayes_ss.inference.optimise.linalg import Index
from bayes_ss.laws.base import BaseLaw
from bayes_ss.laws.law import Law
from bayes_ss.samples.resampling import sampling_of
from bayes_ss.samples.stack import Stack
from bayes_ss.symbolic.kernel import Array, Formula, Jet

Sampler = Callable[[int, np.random.Generator], "Block"]


class Margin(NamedTuple):
    """One variable's data, and its law, whose parameters broadcast against (rows, data sets)."""

    name: str
    law: BaseLaw
    stack: Stack


class Block(ABC):
    """Independent rows, for a stack of data sets, whose law depends on the parameters in `slots`."""

    name: str
    slots: tuple[int, ...]

    @property
    @abstractmethod
    def size(self) -> int:
        """How many data sets."""

    @property
    @abstractmethod
    def counts(self) -> Array:
        """How many units each row stands for, as (rows, data sets or 1)."""

    @property
    @abstractmethod
    def terms(self) -> list[Term]: ...

    @property
    def limits(self) -> list[DataBound]:
        return []

    @property
    def concave(self) -> bool:
        """Whether its log-likelihood is known to be concave in some parameters."""
        return False

    @property
    def spreads(self) -> tuple[int, ...]:
        """The slots that it can share with other concave blocks, and leave their sum concave."""
        return ()

    @abstractmethod
    def scales(self) -> list[tuple[Array, Array]]:
        """For each slot, a centre and a size that suit each data set."""

    @abstractmethod
    def starts(self) -> list[list[Array]]:
        """Guesses, the best first, each with a value for every slot."""

    @abstractmethod
    def sampler(self, theta: Array, index: int) -> Sampler:
        """A source of data sets like number `index`, drawn at the parameter vector `theta`."""

    def margins(self, theta: Array) -> list[Margin]:
        """The variables against which the fit can be checked, at (slot, stack) parameters."""
        return []

    def pointwise(self, theta: Array, which: Index, order: int = 0) -> Jet:
        """The log-likelihood of one unit of each row, (rows, stack), and at order 1 its gradient in theta."""
        shape = (len(self.counts), len(which))
        value, gradient = np.zeros(shape), np.zeros((len(theta) * order, *shape))
        for term in self.terms:
            jet = term.by_row(theta, which, order)
            sign, rows = (x if x.shape[1] == 1 else x[:, which] for x in (np.sign(term.weights), term.rows))
            where = (rows, np.arange(len(which)))
            value[where] += sign * jet.value
            for slot, part in zip(term.slots, jet.gradient, strict=False):
                gradient[slot][where] += sign * part
        return Jet(value, gradient, np.empty((0, 0)))


@dataclass(frozen=True, eq=False)
class SampleBlock(Block):
    """Samples from one family, whose parameters sit in `slots`."""

    name: str
    slots: tuple[int, ...]
    family: Family
    stack: Stack

    @property
    def size(self) -> int:
        return self.stack.size

    @cached_property
    def counts(self) -> Array:
        return counts_of(self.stack)

    @cached_property
    def terms(self) -> list[Term]:
        return sample_terms(self.family, self.slots, self.stack)

    @cached_property
    def limits(self) -> list[DataBound]:
        position = dict(zip(self.family.names, self.slots, strict=True))
        fixed = [
            DataBound(position[x.parameter], x.keep, _without_data(x.edge), self.slots, np.array([np.nan]))
            for x in self.family.constraints
        ]
        if not (end := self.family.end):
            return fixed
        lower, upper, *_ = windows(self.family, self.stack)
        if end.side == "upper":
            extreme = np.where(self.counts > 0, lower, -np.inf).max(axis=0)
        else:
            extreme = np.where(self.counts > 0, upper, np.inf).min(axis=0)
        return [*fixed, DataBound(position[end.parameter], end.keep, end.touching, self.slots, extreme)]

    @cached_property
    def concave(self) -> bool:
        return is_concave(self.family, self.terms)

    @property
    def spreads(self) -> tuple[int, ...]:
        form, names = self.family.location_scale, self.family.names
        return (self.slots[names.index(form.stretch)],) if form and form.stretch else ()

    @cached_property
    def summary(self) -> Summary:
        return summarise(*windows(self.family, self.stack)[:2], self.counts)

    def scales(self) -> list[tuple[Array, Array]]:
        return [scale_of(parameter, self.summary, self.family.real) for parameter in self.family.params]

    def starts(self) -> list[list[Array]]:
        with np.errstate(all="ignore"):
            return [list(guess) for guess in self.family.start(self.summary)]

    def law(self, theta: Array) -> Law:
        """The law at a parameter vector, or a stack of laws at (slot, stack) parameters."""
        return Law(self.family, tuple(theta[slot] for slot in self.slots))

    def margins(self, theta: Array) -> list[Margin]:
        return [Margin(self.name, self.law(theta), self.stack)]

    def sampler(self, theta: Array, index: int) -> Sampler:
        plan, law = self.stack.scheme or sampling_of(self.stack.sample(index)), self.law(theta)
        return lambda size, rng: replace(self, stack=plan.draw(law, size, rng))


@cache
def _without_data(edge: Formula) -> Formula:
    return lambda extreme, *params: edge(*params)


def is_concave(family: Family, terms: list[Term]) -> bool:
    """Whether what the family declares holds for these terms. Truncation subtracts a concave one."""
    if family.concave is None or any((term.weights < 0).any() for term in terms):
        return False
    return family.concave == "censored" or all(term.formula is family.inside.logpdf for term in terms)


def summarise(lower: Array, upper: Array, counts: Array) -> Summary:
    """Rough statistics of (rows, data sets) intervals, taking each at its middle or its one finite end."""
    with np.errstate(all="ignore"):
        x = np.where(np.isinf(lower), upper, np.where(np.isinf(upper), lower, (lower + upper) / 2))
        weights = np.where(np.isfinite(x), counts, 0.0)
        mean, sd = _mean_and_sd(x, weights)
        log_mean, log_sd = _mean_and_sd(np.log(x), np.where(x > 0, weights, 0.0))
        # A single value has no spread, yet can be fitted when the other sample or the user supplies one.
        sd = np.where(sd > 1e-14 * np.abs(mean), sd, np.where(mean == 0, 1.0, np.abs(mean) / 2))
        log_mean, log_sd = (
            np.where(np.isnan(log_mean), np.log(sd), log_mean),
            np.where(log_sd > 1e-14, log_sd, 0.5),
        )
    smallest, largest = (
        np.where(weights > 0, x, np.inf).min(axis=0),
        np.where(weights > 0, x, -np.inf).max(axis=0),
    )
    return Summary(mean, sd, log_mean, log_sd, smallest, largest)


def _mean_and_sd(x: Array, weights: Array) -> tuple[Array, Array]:
    x, shares = np.where(weights > 0, x, 0.0), weights / weights.sum(axis=0)
    mean = (shares * x).sum(axis=0)
    return mean, np.sqrt((shares * (x - mean) ** 2).sum(axis=0))


def scale_of(parameter: Parameter, data: Summary, real: bool) -> tuple[Array, Array]:
    """A centre and a size that follow the data's unit as the parameter does."""
    zero, size = np.zeros(1), data.sd if real else np.exp(data.log_mean)
    return {
        "none": (zero, np.ones(1)),
        "scale": (zero, size),
        "rate": (zero, 1 / size),
        "location": (data.mean, data.sd),
        "log": (data.log_mean, data.log_sd),
    }[parameter.unit]
