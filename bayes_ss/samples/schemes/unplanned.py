"""Ways of observing units that no rule ends, so that a sample has nothing to remember of them."""

from dataclasses import dataclass

import numpy as np

from bayes_ss.samples.schemes.base import Drawable
from bayes_ss.samples.stack import Stack
from bayes_ss.validation import check_count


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
