"""Strengths and stresses that come in pairs, under the bivariate GEP model."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from bayes_ss.analyses.checks.samples import check_sample
from bayes_ss.analyses.models.fit import ReliabilityFit
from bayes_ss.analyses.models.model import Model
from bayes_ss.analyses.models.parameters import fix, lay_out
from bayes_ss.analyses.models.sides import SIDES, families_by_side
from bayes_ss.analyses.models.stress_strength import ROUGH
from bayes_ss.errors import DataError
from bayes_ss.families.bivariate import Bivariate, eta_bound
from bayes_ss.families.family import Family
from bayes_ss.inference.likelihood.pair_block import PairBlock
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.space import Slot
from bayes_ss.inference.likelihood.targets import LOG_ODDS, Target
from bayes_ss.laws.bivariate import BivariateLaw, check_eta, paired_law
from bayes_ss.laws.law import Law, is_known
from bayes_ss.laws.paired_odds import paired_log_odds
from bayes_ss.samples.columns import refuse_rows
from bayes_ss.samples.sample import Sample, as_sample
from bayes_ss.samples.stack import Stack
from bayes_ss.symbolic.kernel import Array
from bayes_ss.validation import unknown

BASELINES = ("independent", "clayton")
_THETA_AT_PEAK = 1.7932821329007609
"""Where the bound on η is highest: the root of e^θ = 1 + θ + θ²."""


class PairedFit(ReliabilityFit):
    """A fitted `Paired` model."""

    @property
    def law(self) -> BivariateLaw:
        """The fitted joint law."""
        return self.model.block.law(self.theta)

    @property
    def strength(self) -> Law:
        """The marginal law of the strength."""
        return self.law.strength

    @property
    def stress(self) -> Law:
        """The marginal law of the stress."""
        return self.law.stress


class Paired(Model[PairedFit]):
    """R within pairs, where row i of `strength` goes with row i of `stress`.

    The joint cdf is the GEP generator, with parameters theta and eta, of a `baseline` joint cdf: two laws of
    `family` that are "independent", or joined by the "clayton" copula with the parameter `dependence`.
    `family`, `shared`, `fixed` and `priors` are as in `StressStrength`.
    """

    _fit_type = PairedFit
    law = staticmethod(paired_law)

    def __init__(
        self,
        *,
        strength: Any,
        stress: Any,
        family: str | Family | Mapping[str, str | Family] = "exponential",
        baseline: str = "independent",
        shared: Iterable[str] | None = None,
        fixed: Mapping[str, float] | None = None,
        priors: Mapping[str, Any] | str | None = None,
    ) -> None:
        if baseline not in BASELINES:
            raise unknown("baseline", baseline, BASELINES)
        if is_known(strength) or is_known(stress):
            raise DataError("Pairs need both sides measured. For a known law or load, use StressStrength.")
        self.samples = {"strength": as_sample(strength, "strength"), "stress": as_sample(stress, "stress")}
        _check_pairs(self.samples)
        self.families = families = families_by_side(family, SIDES)
        joint = Bivariate((families["strength"], families["stress"]), baseline == "clayton")
        common = [Slot(parameter.name, parameter) for parameter in joint.common]
        own, places = lay_out({side: _renamed(families[side], common) for side in SIDES}, shared)
        slots = _within_bound(fix([*common, *own], fixed))
        positions = list(range(len(common)))
        for side, sample in self.samples.items():
            positions += (here := [len(common) + i for i in places[side]])
            check_sample(sample, families[side], [slots[i] for i in here], side)
            refuse_rows(
                sample.right_censored & (sample.lower <= 0) & (not families[side].real),
                "a value is censored at 0, which says nothing,",
                "Leave out such pairs.",
                side=side,
            )
        stacks = map(Stack.of, self.samples.values())
        self.block = PairBlock("pairs", tuple(range(len(slots))), tuple(positions), joint, *stacks)
        super().__init__(Problem(slots, (self.block,)), priors)

    @cached_property
    def target(self) -> Target:
        family, positions = self.block.family, list(self.block.positions)
        first, second = ([positions[i] for i in family.own(side)] for side in (0, 1))
        if family.baselines[0] is family.baselines[1] and first == second:
            # The two coordinates are exchangeable, and rounding must not lend one half a standard error.
            return Target("R", LOG_ODDS, lambda theta: np.zeros(theta.shape[1]))

        def with_gradient(theta: Array, rough: bool) -> tuple[Array, Array]:
            accuracy = {"tolerance": ROUGH} if rough else {}
            odds, slopes = paired_log_odds(family, theta[positions], True, **accuracy)
            gradient = np.zeros(theta.shape)
            np.add.at(gradient, positions, slopes)
            return odds, gradient

        return Target(
            "R", LOG_ODDS, lambda theta: paired_log_odds(family, theta[positions])[0], with_gradient
        )

    def describe(self) -> list[str]:
        family = self.block.family
        kind = "a Clayton" if family.clayton else "an independent"
        return [
            f"Paired model: bivariate GEP over {kind} baseline",
            *(
                f"  {side + ':':9} {baseline.name}; {self.samples[side].describe()}"
                for side, baseline in zip(SIDES, family.baselines, strict=True)
            ),
        ]


def _check_pairs(samples: Mapping[str, Sample]) -> None:
    strength, stress = samples.values()
    if len(strength.lower) != len(stress.lower):
        raise DataError(
            f"There are {len(strength.lower):,} strengths but {len(stress.lower):,} stresses. Give one "
            "of each for every pair, in the same order; for unpaired samples use StressStrength."
        )
    for side, sample in samples.items():
        if sample.batch is not None:
            raise DataError(
                f"{side}: batches are not built for pairs. Leave them out, or use StressStrength."
            )
        if sample.scheme is not None:
            raise DataError(
                f"{side}: a Type I, Type II or progressive sample does not say which unit each survivor was. "
                "Give every pair a row, with Sample(values, event=...)."
            )
        refuse_rows(
            sample.truncated, "there is truncation", "Pairs cannot have it: use StressStrength.", side=side
        )
    refuse_rows(
        strength.counts != stress.counts,
        "The strength has a count of {:g} but the stress has {:g}",
        "A count is a number of pairs: give both sides the same counts.",
        strength.counts,
        stress.counts,
    )
    if (strength.exact & stress.exact & (strength.lower == stress.lower)).all():
        raise DataError(
            "The strength equals the stress in every pair. Check that they are different columns."
        )


def _renamed(family: Family, common: list[Slot]) -> Family:
    """With names such as `baseline_theta` for parameters whose own names the generator has taken."""
    taken = [slot.name for slot in common]
    params = (replace(p, name=f"baseline_{p.name}") if p.name in taken else p for p in family.params)
    return replace(family, params=tuple(params))


def _within_bound(slots: tuple[Slot, ...]) -> tuple[Slot, ...]:
    """A fixed η above one half leaves θ only a range."""
    theta, eta, *rest = slots
    if eta.fixed is None or eta.fixed <= 0.5:
        return slots
    check_eta(_THETA_AT_PEAK if theta.fixed is None else theta.fixed, eta.fixed)
    if theta.fixed is not None:
        return slots
    from scipy.optimize import brentq

    low, high = (brentq(lambda x: eta_bound(x) - eta.fixed, _THETA_AT_PEAK, end) for end in (0.0, 1e17))
    return (replace(theta, parameter=replace(theta.parameter, low=low, high=high)), eta, *rest)
