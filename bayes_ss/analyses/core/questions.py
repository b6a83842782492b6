"""What can be asked of any fit or posterior, at any covariates: R in service, a quantile, a survival.

A candidate on the whole line gives some probability to values below zero, which the values of a positive
quantity cannot have. A positive law whose density does not fall up to its ANCHOR quantile q has a convex cdf
there, so that F(x) ≤ ANCHOR · x / q. Such a candidate is held to the same, by a question's `floor`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
from scipy.special import logit

from bayes_ss.analyses.checks.cautions import beyond_the_data, moved_to, taken_as_known
from bayes_ss.analyses.core.batches import arrangement_notes
from bayes_ss.analyses.core.data import Data
from bayes_ss.analyses.core.design import Covariates
from bayes_ss.analyses.core.parameters import find_slot
from bayes_ss.inference.likelihood.block import Block, Setting
from bayes_ss.inference.likelihood.targets import (
    LOG,
    LOG_ODDS,
    PLAIN,
    Target,
    function_target,
    parameter_target,
)
from bayes_ss.laws.conditions import Service
from bayes_ss.laws.law import Side
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array
from bayes_ss.validation import check_number, unknown

if TYPE_CHECKING:
    from bayes_ss.analyses.core.core import Core

ANCHOR = 0.35
"""The density of each standard family on the whole line rises up to this quantile: the Gumbel's to 1/e."""
ROUGH = 1e-4


class Floor(NamedTuple):
    """Under a family on the whole line, an answer is at least this function `of` the `anchor`'s."""

    anchor: "Question"
    of: Callable[[Array], Array]


class Variable(NamedTuple):
    """A block's law at some covariates, or a `known` side."""

    block: Block | None
    at: Setting = ()
    known: Any = None

    def law(self, theta: Array) -> Any:
        return self.block.law(theta, self.at) if self.block else self.known


@dataclass(frozen=True, eq=False, kw_only=True)
class Question(ABC):
    """Of one `sample`, by default the first, at the covariates `at`."""

    at: Covariates = None
    sample: str | None = None
    common: ClassVar[bool] = True
    """Whether it means the same under every family, so that an answer can hold over candidates."""

    @abstractmethod
    def target(self, core: "Core") -> Target:
        """The answer as a function of the model's parameters."""

    def held(self, core: "Core") -> Target:
        """The same with any `floor` in it, for estimates and draws."""
        return self.target(core)

    def rests_on_upper(self, side: str) -> bool:
        """Whether it is that side's upper tail which matters, and not its lower."""
        return side == "stress"

    def anywhere(self, data: Data) -> Self:
        """For a model with no formula that stands for `data` whose formula has no covariates."""
        return replace(self, at=None) if data.designs else self

    def is_own(self, data: Data) -> bool:
        """Whether it is the R of a model with two sides, in that model's own service."""
        return False

    def floor(self, data: Data) -> Floor | None:
        """For values that are known to be positive."""
        return None

    @property
    def measured(self) -> "Core | None":
        """The model of other data on which the answer also rests."""
        return None

    def scope(self, core: "Core") -> "Core":
        """The model of just the data that bear on the answer."""
        return core.alone(self.side_in(core.data))

    def extrapolation(self, data: Data) -> list[Note]:
        design = data.designs.get(self.side_in(data))
        return design.extrapolation(self.at) if design else []

    def cautions(self, core: "Core", theta: Array) -> list[Note]:
        """What is doubtful about this answer, beyond what is so about the fit."""
        return self.extrapolation(core.data)

    def side_in(self, data: Data) -> str:
        if self.sample not in (None, *data.samples):
            raise unknown("sample", self.sample, data.samples)
        return self.sample or next(iter(data.samples))

    def variable(self, core: "Core") -> Variable:
        side = self.side_in(core.data)
        return Variable(core.blocks[side], core.data.setting(side, self.at))

    def _outlasting(self, x: float) -> Floor:
        """The floor of the chance that a positive value exceeds x."""

        def floor(anchor: Array) -> Array:
            with np.errstate(all="ignore"):
                return np.where(anchor > x, -logit(ANCHOR * x / anchor), -np.inf)

        return Floor(Quantile(ANCHOR, at=self.at, sample=self.sample), floor)


@dataclass(frozen=True, eq=False)
class Quantile(Question):
    """The value by which a share p of the units have failed."""

    p: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", check_number("p", self.p, 0, 1))

    @property
    def name(self) -> str:
        return f"B{100 * self.p:g}"

    def rests_on_upper(self, side: str) -> bool:
        return self.p > 0.5

    def target(self, core: "Core") -> Target:
        variable, link = self.variable(core), PLAIN if core.families[self.side_in(core.data)].real else LOG
        return Target(self.name, link, lambda theta: link.working(variable.law(theta).ppf(self.p)))

    def floor(self, data: Data) -> Floor | None:
        return (
            Floor(replace(self, p=ANCHOR), lambda anchor: self.p / ANCHOR * anchor)
            if self.p < ANCHOR
            else None
        )

    def held(self, core: "Core") -> Target:
        plain, floor = self.target(core), self.floor(core.data)
        if not (core.positive and plain.link is PLAIN):
            return plain
        anchor = floor and floor.anchor.target(core)

        def value(theta: Array) -> Array:
            least = floor.of(anchor.value(theta)) if floor and anchor else 0.0
            return np.maximum(plain.value(theta), np.maximum(least, 0))

        return replace(plain, value=value)


@dataclass(frozen=True, eq=False)
class CentralQuantile(Quantile):
    """That at the mean of any covariates, for draws that must hold some answer before one is asked for."""

    def variable(self, core: "Core") -> Variable:
        block = core.blocks[self.side_in(core.data)]
        return Variable(block, block.centre)

    def extrapolation(self, data: Data) -> list[Note]:
        return []

    def target(self, core: "Core") -> Target:
        target = super().target(core)
        return replace(target, name=target.name + " at the mean covariates" * bool(self.variable(core).at))


@dataclass(frozen=True, eq=False)
class Survival(Question):
    """The chance of outlasting x."""

    x: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "x", check_number("x", self.x))

    def target(self, core: "Core") -> Target:
        target = survival_target(self.variable(core), self.x)
        sure = replace(target, value=lambda theta: np.full(theta.shape[1:], np.inf))
        return sure if core.positive and self.x <= 0 else target

    def floor(self, data: Data) -> Floor | None:
        return self._outlasting(self.x) if self.x > 0 else None


def survival_target(variable: Variable, x: float) -> Target:
    def value(theta: Array) -> Array:
        law = variable.law(theta)
        return law.logsf(x) - law.logcdf(x)

    return Target(f"S({x:g})", LOG_ODDS, value)


@dataclass(frozen=True, eq=False)
class OfParameters(Question):
    """One parameter by name, or a user's function of them."""

    of: str | Callable[..., float]
    theta: Array
    """Where a function is first tried."""
    common: ClassVar[bool] = False

    def target(self, core: "Core") -> Target:
        if callable(self.of):
            return function_target(core.problem.space.names, self.of, self.theta)
        return parameter_target(core.problem.slots, find_slot(core.problem.slots, self.of))

    def scope(self, core: "Core") -> "Core":
        return core

    def extrapolation(self, data: Data) -> list[Note]:
        return []


@dataclass(frozen=True, eq=False, kw_only=True)
class Reliability(Question):
    """R in `service`. The stress is `known`, or that of the model `other`, or else this model's own.

    For a model with one sample, its own stress is its law at the covariates `stress_at`.
    """

    service: Service = field(default_factory=Service)
    known: Side | None = None
    other: "Core | None" = None
    stress_at: Covariates = None

    @property
    def measured(self) -> "Core | None":
        return self.other

    @property
    def replaces_stress(self) -> bool:
        return self.known is not None or self.other is not None

    def anywhere(self, data: Data) -> Self:
        return replace(self, at=None, stress_at=None) if data.designs else self

    def is_own(self, data: Data) -> bool:
        asked = self.replaces_stress or self.at is not None or self.stress_at is not None
        return data.two_sided and not asked and self.service == data.service

    def times(self, factor: float) -> Self:
        """Under that many times the stress."""
        return replace(self, service=self.service.changed(factor=factor * self.service.factor))

    def scope(self, core: "Core") -> "Core":
        core = super().scope(core) if self.replaces_stress else core
        return core.beside(self.other) if self.other else core

    def variables(self, core: "Core") -> tuple[Variable, Variable]:
        """The strength, and one load."""
        data, side = core.data, self._stress_side(core.data)
        strength = (
            Variable(None, (), data.known["strength"]) if "strength" in data.known else self.variable(core)
        )
        if side is None:
            return strength, Variable(None, (), data.known["stress"] if self.known is None else self.known)
        return strength, Variable(core.blocks[side], data.setting(side, self.stress_at))

    def _stress_side(self, data: Data) -> str | None:
        """The sample that the stress's law is fitted to, if it is not known."""
        if self.known is not None or "stress" in data.known:
            return None
        return "stress" if "stress" in data.samples else self.side_in(data)

    def in_service(self, core: "Core") -> Callable[[Array], tuple[Any, Any]]:
        """From theta to the strength, and the stress that it must outlast."""
        strength, stress = self.variables(core)
        return lambda theta: (strength.law(theta), self.service.stress(stress.law(theta)))

    def target(self, core: "Core") -> Target:
        if not self.replaces_stress and (joint := core.data.dependent_target(core.problem, self.service)):
            return joint
        variables, tied = self.variables(core), _tied(core) if not self.replaces_stress else frozenset()

        def value(theta: Array, **accuracy: Any) -> Array:
            return self.service.log_odds(*(x.law(theta) for x in variables), **accuracy).value

        def with_gradient(theta: Array, rough: bool) -> tuple[Array, Array]:
            accuracy: dict[str, Any] = {"tolerance": ROUGH} if rough else {}
            laws = (x.law(theta) for x in variables)
            odds, *slopes = self.service.log_odds(*laws, gradient=True, tied=tied, **accuracy)
            gradient = np.zeros(theta.shape)
            for (block, at, _), slope in zip(variables, slopes, strict=True):
                for slot, part in (
                    zip(block.slots, block.pull(theta, at, slope), strict=True) if block else ()
                ):
                    gradient[slot] += part
            return odds, gradient

        return Target("R", LOG_ODDS, value, with_gradient, rough=partial(value, tolerance=ROUGH))

    def floor(self, data: Data) -> Floor | None:
        load = data.known.get("stress") if self.known is None else self.known
        if isinstance(load, float) and load > 0 and not self.service.system:
            return self._outlasting(self.service.factor * load)
        return None

    def extrapolation(self, data: Data) -> list[Note]:
        side = next(iter(self.other.data.samples)) if self.other else self._stress_side(data)
        design = (self.other.data if self.other else data).designs.get(side or "")
        return list(
            dict.fromkeys(
                [*super().extrapolation(data), *(design.extrapolation(self.stress_at) if design else ())]
            )
        )

    def cautions(self, core: "Core", theta: Array) -> list[Note]:
        if not self.replaces_stress and core.data.dependent_target(core.problem, self.service):
            return []
        variables = dict(zip(("strength", "stress"), self.variables(core), strict=True))
        blocks = {role: x.block for role, x in variables.items() if x.block}
        samples = {
            role: moved_to(core.data.samples[block.name], block, theta, variables[role].at)
            for role, block in blocks.items()
        }
        return [
            *taken_as_known({role: x.known for role, x in variables.items()}),
            *arrangement_notes(blocks, self.service),
            *beyond_the_data(*self.in_service(core)(theta), samples),
            *self.extrapolation(core.data),
        ]


def _tied(core: "Core") -> frozenset[str]:
    """Parameters that are equal on the two sides whatever the data."""
    slots, blocks = core.problem.slots, core.problem.samples
    if len(blocks) < 2 or any(block.link for block in blocks):
        return frozenset()
    first, second = (
        {
            slots[i].parameter.name: slots[i].name if slots[i].fixed is None else slots[i].fixed
            for i in block.slots
        }
        for block in blocks
    )
    return frozenset(name for name, source in first.items() if second.get(name) == source)
