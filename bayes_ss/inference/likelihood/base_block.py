"""What the engine asks of any block of data: a sample, or pairs."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from bayes_ss.inference.likelihood.space import DataBound
from bayes_ss.inference.likelihood.terms import Term
from bayes_ss.inference.optimise.linalg import Index
from bayes_ss.laws.base import BaseLaw
from bayes_ss.samples.stack import Stack
from bayes_ss.symbolic.kernel import Array, Jet

if TYPE_CHECKING:
    from bayes_ss.inference.likelihood.block import Block

Sampler = Callable[[int, np.random.Generator], "BaseBlock"]


class Margin(NamedTuple):
    """One variable's data, and its law, whose parameters broadcast against (rows, data sets)."""

    name: str
    law: BaseLaw
    stack: Stack


class BaseBlock(ABC):
    """Rows, for a stack of data sets, whose law depends on the parameters in `slots`."""

    name: str
    slots: tuple[int, ...]
    weight: float
    """The power to which its likelihood is raised, as for an earlier test."""

    @property
    @abstractmethod
    def sides(self) -> "list[Block]":
        """Each of its variables by itself."""

    @property
    @abstractmethod
    def terms(self) -> list[Term]: ...

    @property
    @abstractmethod
    def limits(self) -> list[DataBound]: ...

    @abstractmethod
    def scales(self) -> list[tuple[Array, Array]]:
        """For each slot, a centre and a size that suit each data set."""

    @abstractmethod
    def starts(self) -> list[list[Array]]:
        """Guesses, the best first, each with a value for every slot."""

    @abstractmethod
    def sampler(self, theta: Array, index: int) -> Sampler:
        """A source of data sets like number `index`, drawn at the parameter vector `theta`."""

    @abstractmethod
    def on(self, stacks: Mapping[str, Stack]) -> Self:
        """The same for other data sets, which are given by the name of each side."""

    @abstractmethod
    def followed_by(self, earlier: Self) -> Self:
        """With the rows of another block of the same law after its own, each counting for that one's
        weight."""

    @property
    def size(self) -> int:
        """How many data sets."""
        return self.sides[0].stack.size

    @property
    def counts(self) -> Array:
        """How many units each row stands for, as (rows, data sets or 1)."""
        return self.sides[0].counts

    @property
    def concave(self) -> bool:
        """Whether its log-likelihood is known to be concave in some parameters."""
        return False

    @property
    def spreads(self) -> tuple[int, ...]:
        """The slots that it can share with other concave blocks, and leave their sum concave."""
        return ()

    def margins(self, theta: Array) -> list[Margin]:
        """The variables against which the fit can be checked, at (slot, stack) parameters."""
        return [Margin(side.name, side.law(theta), side.stack) for side in self.sides]

    @property
    def repeats(self) -> Index:
        """How often each of the first data set's `independent` parts occurs."""
        return self.counts[:, 0].astype(int)

    def independent(self, theta: Array, which: Index, order: int = 0) -> Jet:
        """The log-likelihood of each independent part, (part, stack), and at order 1 its gradient in theta.

        A part is one unit of a row, or a whole batch.
        """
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
