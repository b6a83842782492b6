"""Type I censoring: the test stops at a fixed time."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayes_ss.samples.columns import Floats, refuse_rows
from bayes_ss.samples.schemes.base import Drawable, Scheme, all_leave_at, check_time, with_survivors
from bayes_ss.samples.stack import Stack
from bayes_ss.validation import check_count

WIDEST_PADDED = 1000


@dataclass(frozen=True)
class TypeI(Scheme):
    """`n` units, in a test that stops at a fixed `time`. The last row holds the survivors."""

    n: int
    time: float

    kind = "type1"
    stops_at_failures = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "time", check_time(self.time))
        object.__setattr__(self, "n", check_count("n", self.n))

    @classmethod
    def censoring(cls, law: Drawable, n: int, share: float) -> Self:
        return cls(n, float(law.isf(share)))

    @property
    def rows(self) -> int:
        return self.n + 1

    def describe(self) -> str:
        return f"Type I, stopped at {self.time:g}"

    def survivors(self, failures: Floats) -> tuple[Floats, Floats]:
        refuse_rows(
            failures > self.time,
            f"The test stopped at {self.time:g}, yet there is a failure at {{:g}}",
            "Correct `time`, or leave out the units that outlasted it.",
            failures,
        )
        return all_leave_at(self.time, failures, self.n)

    def end(self, values: Floats) -> Floats:
        return np.full((len(values), 1), self.time)

    def draw(self, law: Drawable, size: int, rng: np.random.Generator) -> Stack:
        stop = np.full((size, 1), self.time)
        chance = np.clip(law.cdf(stop), 0, 1)
        failures = rng.binomial(self.n, chance)
        # Field data may have a few failures among a million units, and padding would be all the work.
        width = self.n if self.n <= WIDEST_PADDED else max(int(failures.max()), 1)
        failed = np.arange(width) < failures
        values = np.where(failed, np.minimum(law.ppf(chance * (1 - rng.random((size, width)))), stop), stop)
        return with_survivors(values, stop, np.hstack([failed, self.n - failures]), self)
