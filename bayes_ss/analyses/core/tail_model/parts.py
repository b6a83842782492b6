"""One side of the tail model: a spliced law or a named family, with its priors and its draws."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from bayes_ss.analyses.core.parameters import lay_out
from bayes_ss.analyses.core.tail_model.conjugate import conjugate_draws, hazard_counts
from bayes_ss.analyses.core.tail_model.layout import Layout
from bayes_ss.analyses.core.tail_model.priors import gamma_prior, hazard_priors
from bayes_ss.families.family import Family
from bayes_ss.inference.bayes.priors.prior import Prior
from bayes_ss.inference.bayes.priors.problem import PosteriorProblem, with_priors
from bayes_ss.inference.bayes.sampling.importance import Weighed, importance_draws
from bayes_ss.inference.likelihood.block import Block
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.space import Slot
from bayes_ss.samples.sample import Sample
from bayes_ss.samples.stack import Stack

if TYPE_CHECKING:
    from bayes_ss.analyses.core.core import Core


class Part(ABC):
    """Its `fixed` values and its `priors` are by the position of each parameter in its family."""

    @property
    @abstractmethod
    def sample(self) -> Sample: ...

    @property
    @abstractmethod
    def family(self) -> Family: ...

    @property
    @abstractmethod
    def fixed(self) -> Mapping[int, float]: ...

    @property
    @abstractmethod
    def priors(self) -> Mapping[int, Prior]: ...

    @abstractmethod
    def draws(self, size: int, stream: int) -> Weighed:
        """From its posterior. Those of streams 0 and 1 are independent."""

    def slots(self, side: str) -> list[Slot]:
        (slots, _), fixed = lay_out({side: self.family}, ()), self.fixed
        return [replace(slot, fixed=fixed.get(i)) for i, slot in enumerate(slots)]

    def block(self, side: str, first: int) -> Block:
        """Its likelihood, in the slots from `first` on."""
        slots = tuple(range(first, first + len(self.family.params)))
        return Block(side, slots, self.family, Stack.of(self.sample))

    def posterior(self, sample: Sample) -> PosteriorProblem:
        """Of this side alone, given a sample with the likelihood of its own."""
        block = replace(self.block("sample", 0), stack=Stack.of(sample))
        return with_priors(Problem(tuple(self.slots("sample")), (block,)), self.priors)


@dataclass(frozen=True, eq=False)
class SplicedPart(Part):
    """`tail_priors` are those of the two tails' scales and bends."""

    layout: Layout
    tail_priors: tuple[Prior, ...]

    @property
    def sample(self) -> Sample:
        return self.layout.sample

    @property
    def family(self) -> Family:
        return self.layout.family

    @property
    def fixed(self) -> Mapping[int, float]:
        return dict(enumerate(self.layout.knots.tolist(), len(self.family.params) - len(self.layout.knots)))

    @property
    def priors(self) -> Mapping[int, Prior]:
        shape, rates = hazard_priors(self.layout, *hazard_counts(self.layout))
        return dict(enumerate([*self.tail_priors, *(gamma_prior(shape, x) for x in rates)]))

    def with_bends(self, lower: Prior, upper: Prior) -> "SplicedPart":
        return replace(self, tail_priors=(self.tail_priors[0], lower, self.tail_priors[2], upper))

    def draws(self, size: int, stream: int) -> Weighed:
        theta = conjugate_draws(self.layout, self.tail_priors, size, stream)
        if self.layout.exact:
            return Weighed(theta, size)
        problem = self.posterior(self.layout.condensed)
        points = problem.space.locate(theta, np.zeros(size, np.intp))
        return importance_draws(problem, points.mean(axis=1), np.cov(points), size, stream)


@dataclass(frozen=True, eq=False)
class NamedPart(Part):
    """A side whose family was named, under its default priors. `core` is its model alone."""

    core: "Core"

    @property
    def sample(self) -> Sample:
        return next(iter(self.core.data.samples.values()))

    @property
    def family(self) -> Family:
        return next(iter(self.core.families.values()))

    @property
    def fixed(self) -> Mapping[int, float]:
        return {i: x.fixed for i, x in enumerate(self.core.problem.slots) if x.fixed is not None}

    @property
    def priors(self) -> Mapping[int, Prior]:
        return self.core.priors

    def draws(self, size: int, stream: int) -> Weighed:
        found = self.core.maximum
        if not len(found.point):
            return Weighed(np.repeat(found.theta, size, axis=1), size)
        values, vectors = np.linalg.eigh(found.information[..., 0])
        covariance = vectors / np.maximum(np.abs(values), 0.1) @ vectors.T
        return importance_draws(self.posterior(self.sample), found.point[:, 0], covariance, size, stream)
