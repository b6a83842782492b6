"""The candidate families of each side, fitted to one data set or to a stack of them.

Independent sides are fitted apart, so seven families a side make 49 candidates from 14 fits. A candidate's
maximum is its sides' maxima set side by side.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Self, SupportsIndex

import numpy as np

from bayes_ss.analyses.core.data import Data
from bayes_ss.analyses.core.parameters import Constraints
from bayes_ss.analyses.core.sides import name_of
from bayes_ss.analyses.core.unknown_family.rule import ONE_SIDED
from bayes_ss.families.family import Family
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.search import estimate
from bayes_ss.inference.optimise.linalg import Index, Mask
from bayes_ss.inference.optimise.newton import Iterate
from bayes_ss.samples.stack import Stack
from bayes_ss.symbolic.kernel import Array

if TYPE_CHECKING:
    from bayes_ss.analyses.core.core import Core

Build = Callable[[Mapping[str, Family]], "Core"]
"""Makes the ordinary model that has these families."""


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
    """Every way of taking one fit from each of the `groups`. Arrays have the shape (candidate, data set).

    With `stacks`, those data sets were fitted in place of the samples, which then only lay the models out.
    """

    favoured: str | None = None
    """A candidate that counts as the `best` for as long as it contributes to a 95% bound."""

    def __init__(
        self,
        data: Data,
        groups: list[list[SideFit]],
        constraints: Constraints,
        build: Build,
        stacks: Mapping[str, Stack] | None = None,
    ) -> None:
        self.data, self.groups, self.constraints, self.build = data, groups, constraints, build
        self._stacks, self.size = stacks, len(groups[0][0].excluded)
        self.members: list[tuple[SideFit, ...]] = list(product(*groups))
        self.names = [name_of(self.families_of(i)) for i in range(len(self.members))]
        self._cores: dict[int, Core] = {}
        self._maxima: dict[int, Maximum] = {}

    @classmethod
    def fit(
        cls,
        data: Data,
        choices: Sequence[Sequence[Mapping[str, Family]]],
        constraints: Constraints,
        build: Build,
        stacks: Mapping[str, Stack] | None = None,
    ) -> Self:
        """Fit each group's choices of family."""
        negative = _not_positive(data, stacks)

        def fitted(families: Mapping[str, Family]) -> SideFit:
            excluded = np.any([negative[side] & (not x.real) for side, x in families.items()], axis=0)
            try:
                problem = data.problem(families, constraints.within(data.laid_out, families), informed=False)
                return SideFit(families, excluded, estimate(problem.on(stacks) if stacks else problem))
            # A user's own formula may fail in any way, and must not stop the other families.
            except Exception as error:
                return SideFit(families, excluded, error=error)

        return cls(data, [list(map(fitted, group)) for group in choices], constraints, build, stacks)

    def on(self, stacks: Mapping[str, Stack]) -> Self:
        """The same candidates, fitted to a stack of other data sets for each side."""
        choices = [[part.families for part in group] for group in self.groups]
        return self.fit(self.data, choices, self.constraints, self.build, stacks)

    @cached_property
    def families(self) -> dict[str, list[Family]]:
        """Those of each side."""
        parts = [part.families for group in self.groups for part in group]
        return {side: list(dict.fromkeys(x[side] for x in parts if side in x)) for side in self.data.samples}

    def unused(self, index: int) -> tuple[str, ...]:
        """The shared and fixed names that a candidate lacks."""
        return self.constraints.unused(self.data.laid_out, self.families_of(index))

    def families_of(self, index: SupportsIndex) -> dict[str, Family]:
        return {side: family for part in self.members[index] for side, family in part.families.items()}

    @cached_property
    def aic(self) -> Array:
        return np.array([sum(part.aic for part in parts) for parts in self.members])

    @cached_property
    def delta_aic(self) -> Array:
        """How far each AIC lies above the lowest; infinite for a candidate with no fit."""
        with np.errstate(invalid="ignore"):
            return np.where(np.isfinite(self.aic), self.aic - self.aic.min(axis=0), np.inf)

    @cached_property
    def best(self) -> Index:
        best = self.aic.argmin(axis=0)
        if self.favoured in self.names:
            index = self.names.index(str(self.favoured))
            return np.where(self.delta_aic[index] < ONE_SIDED, index, best)
        return best

    @cached_property
    def most_fits_failed(self) -> Mask:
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
        return listed and not any(x.any() for x in _not_positive(self.data, self._stacks).values())

    def core(self, index: int) -> "Core":
        """A candidate as an ordinary model of the samples."""
        if index not in self._cores:
            self._cores[index] = self.named(index)
            self._cores[index].positive = self.positive
        return self._cores[index]

    def named(self, index: int) -> "Core":
        """The same, as if its family had been named, and with the maximum that was found."""
        core = self.build(self.families_of(index))
        if self._stacks is None and np.isfinite(self.aic[index, 0]):
            core.known_maximum = self.maximum(index, core)
        return core

    def maximum(self, index: int, core: "Core | None" = None) -> Maximum:
        """Of a candidate whose sides all have a fit."""
        problem = (core or self.core(index)).problem
        if index not in self._maxima:
            parts = [part.maximum for part in self.members[index] if part.maximum is not None]
            self._maxima[index] = side_by_side(problem.on(self._stacks) if self._stacks else problem, parts)
        return self._maxima[index]


def _not_positive(data: Data, stacks: Mapping[str, Stack] | None) -> dict[str, Mask]:
    """For each side, the data sets with a row that no family of positive values could have given."""
    stacks = stacks or {side: Stack.of(sample) for side, sample in data.samples.items()}
    return {side: x.not_positive for side, x in stacks.items()}


def side_by_side(problem: Problem, parts: Sequence[Maximum]) -> Maximum:
    """The maximum of a problem, from those of its independent parts."""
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
