"""Hybrid censoring: the test stops at a number of failures or at a time, whichever comes first or last."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.samples.columns import Floats, refuse_rows
from bayes_ss.samples.schemes.base import (
    Drawable,
    Scheme,
    all_leave_at,
    check_time,
    failures_for,
    first_failures,
    with_survivors,
)
from bayes_ss.samples.schemes.type1 import WIDEST_PADDED
from bayes_ss.samples.stack import Stack
from bayes_ss.validation import check_count, unknown

STOPS = ("first", "last")


@dataclass(frozen=True)
class Hybrid(Scheme):
    """`n` units, in a test that stops at failure `r` or at `time`. The last row holds the survivors.

    With X(r) the r-th failure, the test ends at min(X(r), time) if `stop` is "first" (Epstein 1954), and at
    max(X(r), time) if it is "last".
    """

    n: int
    r: int
    time: float
    stop: Literal["first", "last"] = "first"

    kind = "hybrid"
    stops_at_failures = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", check_count("n", self.n))
        object.__setattr__(self, "r", check_count(f"With n = {self.n:,}, r", self.r, most=self.n))
        object.__setattr__(self, "time", check_time(self.time))
        if self.stop not in STOPS:
            raise unknown("`stop`", self.stop, STOPS)

    @classmethod
    def censoring(cls, law: Drawable, n: int, share: float) -> Self:
        """Either rule alone would censor this share, so each ends about half of the tests."""
        return cls(n, failures_for(n, share), float(law.isf(share)))

    @property
    def rows(self) -> int:
        return (self.r if self.stop == "first" else self.n) + 1

    def describe(self) -> str:
        return f"hybrid, stopped at failure {self.r:,} or at {self.time:g}, whichever came {self.stop}"

    def survivors(self, failures: Floats) -> tuple[Floats, Floats]:
        seen, rule = len(failures), f"failure {self.r:,} or at {self.time:g}, whichever comes {self.stop}"
        if seen > self.r if self.stop == "first" else seen < self.r:
            raise DataError(
                f"A test that stops at {rule}, has at {'most' if seen > self.r else 'least'} {self.r:,} "
                f"failure{'s' * (self.r > 1)}; got {seen:,}. Check `r` and `stop`."
            )
        if self.stop == "first" or seen > self.r:
            refuse_rows(
                failures > self.time,
                f"A test that stops at {rule}, had ended before the failure at {{:g}}",
                "Check `r`, `time` and `stop`, or leave out the units that outlasted the test.",
                failures,
            )
        end = self._ends(failures.max(keepdims=True))[0] if seen == self.r else self.time
        return all_leave_at(float(end), failures, self.n)

    def _ends(self, at_failure: Floats) -> Floats:
        return (np.minimum if self.stop == "first" else np.maximum)(at_failure, self.time)

    def end(self, values: Floats) -> Floats:
        return self._ends(np.partition(values, self.r - 1, axis=1)[:, [self.r - 1]])

    def draw(self, law: Drawable, size: int, rng: np.random.Generator) -> Stack:
        values = first_failures(self.n - np.arange(self.r, dtype=float), law, size, rng)
        reached, end = values[:, -1:], self._ends(values[:, -1:])
        failed = values <= end
        if self.stop == "last":
            # The units that outlast failure r are independent draws from the law beyond it.
            alive, left = law.sf(reached), self.n - self.r
            chance = np.clip(1 - law.sf(end) / np.maximum(alive, np.finfo(float).tiny), 0, 1)
            more = rng.binomial(left, np.where(reached < end, chance, 0.0))
            width = left if self.n <= WIDEST_PADDED else int(more.max())
            later = law.isf(alive * (1 - chance * rng.random((size, width)))) if width else values[:, :0]
            values = np.hstack([values, np.clip(later, reached, end)])
            failed = np.hstack([failed, np.arange(width) < more])
        counts = np.hstack([failed, self.n - failed.sum(axis=1, keepdims=True)])
        return with_survivors(np.where(failed, values, end), end, counts, self)
