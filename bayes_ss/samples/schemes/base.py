"""What every scheme provides, and the pieces that schemes share."""

import math
from abc import ABC, abstractmethod
from numbers import Real
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.samples.columns import Floats
from bayes_ss.samples.stack import Stack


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
        """The width of a drawn stack. A test of over 1,000 units that stops at a time draws narrower ones."""

    def draw(self, law: Drawable, size: int, rng: np.random.Generator) -> Stack:
        """`size` independent samples from `law`."""


class Scheme(ABC):
    """A rule for ending a test of `n` units. Each is a frozen dataclass whose fields are plain data."""

    kind: ClassVar[str]
    """Its name in saved results and in studies."""
    stops_at_failures: ClassVar[bool]
    """Whether only the order of the failures censors, whatever happens. Exact pivots need that."""

    @classmethod
    @abstractmethod
    def censoring(cls, law: Drawable, n: int, share: float) -> Self:
        """A test of `n` units from `law` that censors about this share of them."""

    @property
    @abstractmethod
    def rows(self) -> int: ...

    @abstractmethod
    def describe(self) -> str: ...

    @abstractmethod
    def survivors(self, failures: Floats) -> tuple[Floats, Floats]:
        """When survivors left the test that saw these failures, and how many; an error if it cannot have."""

    @abstractmethod
    def draw(self, law: Drawable, size: int, rng: np.random.Generator) -> Stack: ...

    def end(self, values: Floats) -> Floats | None:
        """When tests of (size, n) true values end, as (size, 1); None if survivors leave at several times."""
        return None

    def record(self) -> dict[str, Any]:
        """The scheme as plain data, which `scheme_from` reads."""
        return {"kind": self.kind, **vars(self)}


def check_time(time: object) -> float:
    if not isinstance(time, Real) or isinstance(time, bool) or not math.isfinite(time):
        raise DataError(f"The time at which the test stops must be a finite number; got {time!r}.")
    return float(time)


def failures_for(n: int, share: float) -> int:
    """How many of `n` units fail if this share is censored."""
    return max(round(n * (1 - share)), 1)


def all_leave_at(end: float, failures: Floats, n: int) -> tuple[Floats, Floats]:
    if len(failures) > n:
        raise DataError(f"There are {len(failures):,} failures but n is {n:,}. n counts every unit on test.")
    return np.array([end]), np.array([float(n - len(failures))])


def first_failures(at_risk: Floats, law: Drawable, size: int, rng: np.random.Generator) -> Floats:
    """(size, failures) values in increasing order, given the number at risk before each."""
    # In cumulative hazard, the wait for the next failure is exponential, with the number at risk as its rate.
    hazards = np.cumsum(rng.standard_exponential((size, len(at_risk))) / at_risk, axis=1)
    return law.isf(np.exp(-hazards))


def with_survivors(failures: Floats, stops: Floats, counts: Floats, scheme: Scheme) -> Stack:
    """The failures' rows, and then the survivors'."""
    lower = np.hstack([failures, stops])
    return Stack.untruncated(lower, np.hstack([failures, np.full_like(stops, np.inf)]), counts, scheme)
