"""Two independent samples, and R = P(stress < strength) between their laws."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from bayes_ss.analyses.checks.cautions import beyond_the_data
from bayes_ss.analyses.models.fit import ReliabilityFit
from bayes_ss.analyses.models.parameters import Constraints
from bayes_ss.analyses.models.sampled import SampledModel
from bayes_ss.analyses.models.sides import SIDES, FamilyBySide
from bayes_ss.analyses.models.umvue import unbiased_estimate, unbiased_reliability
from bayes_ss.errors import DataError
from bayes_ss.families.family import Family
from bayes_ss.inference.likelihood.targets import LOG_ODDS, Target
from bayes_ss.laws.law import as_side, is_known
from bayes_ss.laws.odds import check_system, log_odds
from bayes_ss.samples.sample import as_sample
from bayes_ss.symbolic.kernel import Array
from bayes_ss.validation import unknown

ROUGH = 1e-4


class StressStrengthFit(ReliabilityFit):
    """A fitted `StressStrength` model."""

    @property
    def strength(self) -> Any:
        """The fitted law of the strength, or the known one."""
        return self.model.laws(self.theta)[0]

    @property
    def stress(self) -> Any:
        """The fitted law of the stress, or the known law or number."""
        return self.model.laws(self.theta)[1]

    def _notes(self) -> list[str]:
        return [*super()._notes(), *beyond_the_data(self.strength, self.stress, self.model.samples)]


class StressStrength(SampledModel[StressStrengthFit]):
    """R from a sample of strengths and a sample of stresses.

    Either side may instead be a known law, and the stress may be a number. `family` is one name, or
    {"strength": ..., "stress": ...}. Parameters in `shared` are common to both. In `fixed` and `priors`,
    a bare name such as "shape" serves both sides and "stress_shape" one. With `system=(s, k)`, R is the
    chance that at least s of k components outlast one stress.
    """

    _fit_type = StressStrengthFit

    def __init__(
        self,
        *,
        strength: Any,
        stress: Any,
        family: FamilyBySide = None,
        shared: Iterable[str] | None = None,
        fixed: Mapping[str, float] | None = None,
        priors: Mapping[str, Any] | str | None = None,
        system: tuple[int, int] | None = None,
    ) -> None:
        given = {"strength": strength, "stress": stress}
        self.known = {side: as_side(x) for side, x in given.items() if is_known(x)}
        samples = {side: as_sample(x, side) for side, x in given.items() if not is_known(x)}
        if not samples:
            raise DataError("Both sides are known, so there is nothing to fit. Use ss.reliability for R.")
        self.system = check_system(system)
        super().__init__(samples, family, shared, fixed, priors)

    def _named(self, families: Mapping[str, Family], constraints: Constraints) -> Self:
        sides: dict[str, Any] = {**self.samples, **self.known, **vars(constraints)}
        return type(self)(**sides, family=families, system=self.system)

    def umvue(self, of: str = "R", *, sample: str | None = None, at: Any = None, power: float = 1.0) -> Any:
        """The unbiased estimate of least variance, where each cumulative hazard is known up to a rate.

        Besides R, `of` may be "rate" (raised to `power`), or "pdf" or "sf" (at the points `at`), for the
        `sample` "strength" or "stress".
        """
        self._needs_one_family("The UMVUE")
        if of not in ("R", "reliability"):
            if sample not in self.blocks:
                raise unknown("sample", sample, self.blocks)
            return unbiased_estimate(self.maximum, self.blocks[sample], of, at, power)
        if self.system:
            raise DataError("There is no UMVUE here for a system of components. Use fit().")
        return float(unbiased_reliability(self.maximum, self.known)[0])

    def laws(self, theta: Array) -> list[Any]:
        return [self.known[side] if side in self.known else self.blocks[side].law(theta) for side in SIDES]

    @cached_property
    def _tied(self) -> frozenset[str]:
        """Parameters that are equal on the two sides whatever the data."""
        slots = self.problem.slots
        sources = [
            {
                slots[i].parameter.name: slots[i].name if slots[i].fixed is None else slots[i].fixed
                for i in block.slots
            }
            for block in self.blocks.values()
        ]
        return frozenset(
            name
            for name, source in sources[0].items()
            if len(sources) == 2 and sources[1].get(name) == source
        )

    @cached_property
    def target(self) -> Target:
        def value(theta: Array) -> Array:
            return log_odds(*self.laws(theta), system=self.system).value

        def with_gradient(theta: Array, rough: bool) -> tuple[Array, Array]:
            accuracy: dict[str, Any] = {"tolerance": ROUGH} if rough else {}
            odds = log_odds(*self.laws(theta), system=self.system, gradient=True, tied=self._tied, **accuracy)
            gradient = np.zeros(theta.shape)
            for side, block in self.blocks.items():
                gradient[list(block.slots)] += getattr(odds, f"{side}_gradient")
            return odds.value, gradient

        return Target("R", LOG_ODDS, value, with_gradient)

    def describe(self) -> list[str]:
        system = " for {}-out-of-{} components".format(*self.system) if self.system else ""
        sides = {side: f"known, {law!r}" for side, law in self.known.items()}
        sides |= {side: self._side_in_words(side) for side in self.samples}
        return [f"Stress-strength model{system}", *(f"  {side + ':':9} {sides[side]}" for side in SIDES)]
