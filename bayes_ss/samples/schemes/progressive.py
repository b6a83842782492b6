"""Progressive Type II censoring: survivors are withdrawn at each failure."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.samples.columns import Floats, refuse_rows
from bayes_ss.samples.schemes.base import Drawable, Scheme, failures_for, first_failures, with_survivors
from bayes_ss.samples.stack import Stack
from bayes_ss.validation import check_count


@dataclass(frozen=True)
class Progressive(Scheme):
    """A test that withdraws `removed[i]` survivors at the i-th failure. They follow the failures' rows."""

    removed: tuple[int, ...]

    kind = "progressive"
    stops_at_failures = True

    def __post_init__(self) -> None:
        removed = tuple(check_count("Each number removed", units, least=0) for units in self.removed)
        if not removed:
            raise DataError("A progressive scheme needs a number removed for each failure; got none.")
        object.__setattr__(self, "removed", removed)

    @classmethod
    def censoring(cls, law: Drawable, n: int, share: float) -> Self:
        """The withdrawals are spread evenly."""
        failures = failures_for(n, share)
        return cls(tuple(np.diff(np.arange(failures + 1) * (n - failures) // failures).tolist()))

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

    def survivors(self, failures: Floats) -> tuple[Floats, Floats]:
        refuse_rows(
            np.diff(failures, prepend=-np.inf) < 0,
            "The failure at {:g} is earlier than the one before it",
            "List the failures in increasing order, each with its number removed.",
            failures,
        )
        return failures, np.array(self.removed, dtype=float)

    def draw(self, law: Drawable, size: int, rng: np.random.Generator) -> Stack:
        removed = np.array(self.removed, dtype=float)
        values = first_failures(np.cumsum((removed + 1)[::-1])[::-1], law, size, rng)
        counts = np.concatenate([np.ones(len(removed)), removed[removed > 0]])
        return with_survivors(values, values[:, removed > 0], counts, self)
