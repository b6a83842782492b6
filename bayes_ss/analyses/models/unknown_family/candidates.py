"""The candidate families of each side, fitted to one data set or to a stack of them.

Independent sides are fitted apart, so seven families a side make 49 candidates from 14 fits. A candidate's
maximum is its sides' maxima set side by side.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, Self, SupportsIndex

import numpy as np

from bayes_ss.analyses.models.parameters import Constraints
from bayes_ss.analyses.models.sides import name_of, problem_of
from bayes_ss.families.family import Family
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.search import estimate
from bayes_ss.inference.optimise.linalg import Index, Mask
from bayes_ss.inference.optimise.newton import Iterate
from bayes_ss.samples.sample import Sample
from bayes_ss.samples.stack import Stack
from bayes_ss.symbolic.kernel import Array

Build = Callable[[Mapping[str, Family], Constraints], Any]
"""Makes the ordinary model that has these families and constraints."""


@dataclass(frozen=True, eq=False)
class SideFit:
    """One side under one family, or both sides if they share a parameter; or the `error` that stopped it."""

    families: Mapping[str, Family]
    excluded: Mask
    """The data sets that rule the family out, by holding a value that it cannot take."""
    maximum: Maximum | None = None
    error: Exception | None = None

    @property
    def name(self) -> str:
        return name_of(self.families)

    @cached_property
    def aic(self) -> Array:
        """For each data set; infinite where there is no maximum."""
        if (found := self.maximum) is None:
            return np.full(len(self.excluded), np.inf)
        return np.where(
            found.converged & ~self.excluded, 2 * len(found.point) - 2 * found.iterate.value, np.inf
        )


class Candidates:
    """Every way of giving each side one of its `families`. Arrays have the shape (candidate, data set).

    With `stacks`, those data sets are fitted in place of the `samples`, which then only lay the models out.
    """

    def __init__(
        self,
        samples: Mapping[str, Sample],
        families: Mapping[str, Sequence[Family]],
        constraints: Constraints,
        build: Build,
        stacks: Mapping[str, Stack] | None = None,
    ) -> None:
        self.samples, self.families, self.constraints, self._build = samples, families, constraints, build
        self._stacks, self.size = stacks, max(x.size for x in stacks.values()) if stacks else 1
        self._negative = {
            side: _not_positive(stacks[side] if stacks else Stack.of(x)) for side, x in samples.items()
        }
        self.groups = [[self._fit(choice) for choice in group] for group in self._choices()]
        self.members: list[tuple[SideFit, ...]] = list(product(*self.groups))
        self.names = [name_of(self.families_of(i)) for i in range(len(self.members))]
        self._models: dict[int, Any] = {}
        self._maxima: dict[int, Maximum] = {}

    def on(self, stacks: Mapping[str, Stack]) -> Self:
        """The same candidates, fitted to a stack of other data sets for each side."""
        return type(self)(self.samples, self.families, self.constraints, self._build, stacks)

    def _choices(self) -> list[list[dict[str, Family]]]:
        if not self.constraints.shared or len(self.families) == 1:
            return [[{side: family} for family in listed] for side, listed in self.families.items()]
        # Sides that share a parameter are fitted together, and under one family where their lists allow.
        pairs = [dict(zip(self.families, pair, strict=True)) for pair in product(*self.families.values())]
        alike = len(set(map(frozenset, self.families.values()))) == 1
        return [[pair for pair in pairs if len(set(pair.values())) == 1 or not alike]]

    def _fit(self, families: Mapping[str, Family]) -> SideFit:
        own = self.constraints.within(families)
        excluded = np.any([self._negative[side] & (not x.real) for side, x in families.items()], axis=0)
        try:
            problem = self._stacked(problem_of(self.samples, families, own.shared, own.fixed))
            return SideFit(families, excluded, estimate(problem))
        # A user's own formula may fail in any way, and must not stop the other families.
        except Exception as error:
            return SideFit(families, excluded, error=error)

    def _stacked(self, problem: Problem) -> Problem:
        if self._stacks is None:
            return problem
        blocks: Sequence[Any] = problem.blocks
        return replace(problem, blocks=tuple(replace(x, stack=self._stacks[x.name]) for x in blocks))

    def families_of(self, index: SupportsIndex) -> dict[str, Family]:
        return {side: family for part in self.members[index] for side, family in part.families.items()}

    @cached_property
    def aic(self) -> Array:
        return np.array([sum(part.aic for part in parts) for parts in self.members])

    @cached_property
    def excess(self) -> Array:
        """How far each AIC lies above the lowest; infinite for a candidate with no fit."""
        with np.errstate(invalid="ignore"):
            return np.where(np.isfinite(self.aic), self.aic - self.aic.min(axis=0), np.inf)

    @cached_property
    def best(self) -> Index:
        return self.aic.argmin(axis=0)

    @cached_property
    def thin(self) -> Mask:
        """Data sets in which most of a side's possible families have no fit, so that the rest speak alone."""
        return np.any(
            [
                2 * np.sum([np.isfinite(x.aic) for x in group], axis=0)
                < np.sum([~x.excluded for x in group], axis=0)
                for group in self.groups
            ],
            axis=0,
        )

    @cached_property
    def positive(self) -> bool:
        """Whether the values are taken to be positive: they all are, and a family of that kind is listed."""
        listed = any(not family.real for families in self.families.values() for family in families)
        return listed and not any(x.any() for x in self._negative.values())

    def model(self, index: int) -> Any:
        """A candidate as an ordinary model of the samples."""
        if index not in self._models:
            families = self.families_of(index)
            self._models[index] = model = self._build(families, self.constraints.within(families))
            if self._stacks is None and np.isfinite(self.aic[index, 0]):
                model.found_apart = self.maximum(index, model.problem)
        return self._models[index]

    def maximum(self, index: int, problem: Problem | None = None) -> Maximum:
        """Of a candidate whose sides all have a fit. `problem` is its model's, if that is at hand."""
        if index not in self._maxima:
            parts = [part.maximum for part in self.members[index] if part.maximum is not None]
            self._maxima[index] = _side_by_side(self._stacked(problem or self.model(index).problem), parts)
        return self._maxima[index]


def _not_positive(stack: Stack) -> Mask:
    """The data sets with a row that no family of positive values could have given."""
    negative = np.isfinite(stack.lower) & (stack.lower < 0)
    return ((negative | (stack.upper <= 0)) & (stack.counts > 0)).any(axis=1)


def _side_by_side(problem: Problem, parts: Sequence[Maximum]) -> Maximum:
    point = np.vstack([part.iterate.point for part in parts])
    gradient = np.vstack([part.iterate.gradient for part in parts])
    hessian, top = np.zeros((len(point), *point.shape)), 0
    for part in parts:
        own = slice(top, top := top + len(part.point))
        hessian[own, own] = part.iterate.hessian
    value = np.sum([part.iterate.value for part in parts], axis=0)
    converged = np.all([part.iterate.converged for part in parts], axis=0)
    doubtful = np.any([part.doubtful for part in parts], axis=0)
    return Maximum(problem, Iterate(point, value, gradient, hessian, converged), doubtful)
