"""Designs of a test, each of which can draw samples censored its own way.

`bayes_ss.samples.resampling.sampling_of` finds the plan that matches a given sample.
"""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, Protocol

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.samples.columns import Floats
from bayes_ss.samples.stack import Stack
from bayes_ss.validation import check_count

_WIDEST_PADDED = 1000


class Drawable(Protocol):
    """A law whose methods take two-dimensional arrays."""

    def cdf(self, x: Any, /) -> Any: ...
    def sf(self, x: Any, /) -> Any: ...
    def ppf(self, p: Any, /) -> Any: ...
    def isf(self, p: Any, /) -> Any: ...


class Sampling(Protocol):
    """A way of observing units."""

    @property
    def rows(self) -> int:
        """The width of a drawn stack. Only a `TypeI` test of over 1,000 units draws narrower ones."""

    def draw(self, law: Drawable, size: int, rng: np.random.Generator) -> Stack:
        """`size` independent samples from `law`."""


@dataclass(frozen=True)
class Complete:
    """`n` units, all observed exactly."""

    n: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", check_count("n", self.n))

    @property
    def rows(self) -> int:
        return self.n

    def draw(self, law: Drawable, size: int, rng: np.random.Generator) -> Stack:
        values = law.isf(rng.random((size, self.n)))
        return Stack.untruncated(values, values)


@dataclass(frozen=True)
class TypeI:
    """`n` units, in a test that stops at a fixed `time`. The last row holds the survivors."""

    n: int
    time: float

    def __post_init__(self) -> None:
        if not isinstance(self.time, Real) or not math.isfinite(self.time):
            raise DataError(f"The time at which the test stops must be a finite number; got {self.time!r}.")
        object.__setattr__(self, "n", check_count("n", self.n))
        object.__setattr__(self, "time", float(self.time))

    @property
    def rows(self) -> int:
        return self.n + 1

    def describe(self) -> str:
        return f"Type I, stopped at {self.time:g}"

    def draw(self, law: Drawable, size: int, rng: np.random.Generator) -> Stack:
        stop = np.full((size, 1), self.time)
        chance = np.clip(law.cdf(stop), 0, 1)
        failures = rng.binomial(self.n, chance)
        # Field data may have a few failures among a million units, and padding would be all the work.
        width = self.n if self.n <= _WIDEST_PADDED else max(int(failures.max()), 1)
        failed = np.arange(width) < failures
        values = np.where(failed, np.minimum(law.ppf(chance * (1 - rng.random((size, width)))), stop), stop)
        return _with_survivors(values, stop, np.hstack([failed, self.n - failures]), self)


@dataclass(frozen=True)
class TypeII:
    """`n` units, in a test that stops at a fixed number of `failures`. The last row holds any survivors."""

    n: int
    failures: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", check_count("n", self.n))
        object.__setattr__(self, "failures", check_count("failures", self.failures))
        if self.failures > self.n:
            raise DataError(f"There are {self.failures:,} failures but n is {self.n:,}. n counts every unit.")

    @property
    def rows(self) -> int:
        return self.failures + (self.failures < self.n)

    def describe(self) -> str:
        return f"Type II, stopped at failure {self.failures:,}"

    def draw(self, law: Drawable, size: int, rng: np.random.Generator) -> Stack:
        removed = np.zeros(self.failures)
        removed[-1] = self.n - self.failures
        return _draw_in_order(removed, self, law, size, rng)


@dataclass(frozen=True)
class Progressive:
    """A test that withdraws `removed[i]` survivors at the i-th failure. They follow the failures' rows."""

    removed: tuple[int, ...]

    def __post_init__(self) -> None:
        removed = tuple(check_count("Each number removed", units, least=0) for units in self.removed)
        if not removed:
            raise DataError("A progressive scheme needs a number removed for each failure; got none.")
        object.__setattr__(self, "removed", removed)

    @property
    def failures(self) -> int:
        return len(self.removed)

    @property
    def n(self) -> int:
        return self.failures + sum(self.removed)

    @property
    def rows(self) -> int:
        return 2 * self.failures - self.removed.count(0)

    def describe(self) -> str:
        return f"progressive, {self.n - self.failures:,} withdrawn over {self.failures:,} failures"

    def draw(self, law: Drawable, size: int, rng: np.random.Generator) -> Stack:
        return _draw_in_order(np.array(self.removed, dtype=float), self, law, size, rng)


@dataclass(frozen=True)
class RandomCensoring:
    """`n` units, each right-censored at an independent draw from `censoring_law`."""

    n: int
    censoring_law: Drawable

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", check_count("n", self.n))

    @property
    def rows(self) -> int:
        return self.n

    def draw(self, law: Drawable, size: int, rng: np.random.Generator) -> Stack:
        values = law.isf(rng.random((size, self.n)))
        limits = self.censoring_law.isf(rng.random((size, self.n)))
        return Stack.untruncated(np.minimum(values, limits), np.where(values > limits, np.inf, values))


Scheme = TypeI | TypeII | Progressive


def _draw_in_order(
    removed: Floats, scheme: Scheme, law: Drawable, size: int, rng: np.random.Generator
) -> Stack:
    # In cumulative hazard, the wait for the next failure is exponential, with the number at risk as its rate.
    at_risk = np.cumsum((removed + 1)[::-1])[::-1]
    hazards = np.cumsum(rng.standard_exponential((size, len(removed))) / at_risk, axis=1)
    values = law.isf(np.exp(-hazards))
    counts = np.concatenate([np.ones(len(removed)), removed[removed > 0]])
    return _with_survivors(values, values[:, removed > 0], counts, scheme)


def _with_survivors(failures: Floats, stops: Floats, counts: Floats, scheme: Scheme) -> Stack:
    lower = np.hstack([failures, stops])
    return Stack.untruncated(lower, np.hstack([failures, np.full_like(stops, np.inf)]), counts, scheme)
