"""Type II censoring: the test stops at a fixed number of failures."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.samples.columns import Floats
from bayes_ss.samples.schemes.base import (
    Drawable,
    Scheme,
    all_leave_at,
    failures_for,
    first_failures,
    with_survivors,
)
from bayes_ss.samples.stack import Stack
from bayes_ss.validation import check_count


@dataclass(frozen=True)
class TypeII(Scheme):
    """`n` units, in a test that stops at a fixed number of `failures`. The last row holds any survivors."""

    n: int
    failures: int

    kind = "type2"
    stops_at_failures = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", check_count("n", self.n))
        object.__setattr__(self, "failures", check_count("failures", self.failures))
        if self.failures > self.n:
            raise DataError(f"There are {self.failures:,} failures but n is {self.n:,}. n counts every unit.")

    @classmethod
    def censoring(cls, law: Drawable, n: int, share: float) -> Self:
        return cls(n, failures_for(n, share))

    @property
    def rows(self) -> int:
        return self.failures + (self.failures < self.n)

    def describe(self) -> str:
        return f"Type II, stopped at failure {self.failures:,}"

    def survivors(self, failures: Floats) -> tuple[Floats, Floats]:
        return all_leave_at(failures.max(), failures, self.n)

    def end(self, values: Floats) -> Floats:
        return np.partition(values, self.failures - 1, axis=1)[:, [self.failures - 1]]

    def draw(self, law: Drawable, size: int, rng: np.random.Generator) -> Stack:
        values = first_failures(self.n - np.arange(self.failures, dtype=float), law, size, rng)
        counts = np.append(np.ones(self.failures), self.n - self.failures)[: self.rows]
        return with_survivors(values, values[:, self.failures - 1 : self.rows - 1], counts, self)
