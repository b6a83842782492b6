"""Strengths and stresses that come in pairs, under the bivariate GEP model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from bayes_ss.analyses.checks.samples import check_sample, check_support
from bayes_ss.analyses.core.data import Data
from bayes_ss.analyses.core.parameters import Constraints, fix, lay_out
from bayes_ss.analyses.core.questions import ROUGH
from bayes_ss.analyses.core.sides import SIDES
from bayes_ss.errors import DataError
from bayes_ss.families.bivariate import Bivariate, eta_bound
from bayes_ss.families.family import Family
from bayes_ss.inference.bayes.priors.history import bad_history
from bayes_ss.inference.likelihood.base_block import BaseBlock
from bayes_ss.inference.likelihood.pair_block import PairBlock
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.space import Slot
from bayes_ss.inference.likelihood.targets import LOG_ODDS, Target
from bayes_ss.laws.bivariate import check_eta
from bayes_ss.laws.conditions import Service
from bayes_ss.laws.paired_odds import paired_log_odds
from bayes_ss.notes import Note
from bayes_ss.samples.columns import refuse_rows
from bayes_ss.samples.sample import Sample
from bayes_ss.samples.stack import Stack
from bayes_ss.symbolic.kernel import Array

_THETA_AT_PEAK = 1.7932821329007609
"""Where the bound on η is highest: the root of e^θ = 1 + θ + θ²."""


@dataclass(frozen=True, eq=False)
class Pairs(Data):
    """Row i of the strength goes with row i of the stress. `assumed` is true if no family was named."""

    clayton: bool = False
    assumed: bool = False

    def __post_init__(self) -> None:
        _check_pairs(self.samples)
        if len(self.history) == 1:
            raise bad_history(
                "An earlier test of pairs needs both sides, since each informs their dependence."
            )
        if self.history:
            _check_pairs({side: self.history[side] for side in SIDES})

    @property
    def notes(self) -> list[Note]:
        text = (
            "No family was named, so exponential margins were assumed for the baseline, and the bounds take "
            "them as given. Name one, or 'unknown' to allow for the standard list."
        )
        return [Note(text, "family-assumed")] * self.assumed

    def together(self, constraints: Constraints) -> bool:
        return True

    def laid_out(self, side: str, family: Family) -> Family:
        common = Bivariate((family, family), self.clayton).common
        return replace(family, params=(*common, *_renamed(family, [x.name for x in common]).params))

    def problem(self, families: Mapping[str, Family], constraints: Constraints, informed: bool) -> Problem:
        joint = Bivariate((families["strength"], families["stress"]), self.clayton)
        common = [Slot(parameter.name, parameter) for parameter in joint.common]
        renamed = {side: _renamed(families[side], [slot.name for slot in common]) for side in SIDES}
        marginal, places = lay_out(renamed, constraints.shared)
        slots = _within_bound(fix([*common, *marginal], constraints.fixed))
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
        strength, stress = (Stack.of(self.samples[side]) for side in SIDES)
        return Problem(
            slots, (PairBlock("pairs", tuple(range(len(slots))), tuple(positions), joint, strength, stress),)
        )

    def earlier(self, problem: Problem) -> tuple[BaseBlock, ...]:
        if not (self.history and self.history_weight > 0):
            return ()
        for side in (block := pair_block(problem)).sides:
            check_support(self.history[side.name], side.family, f"history of the {side.name}")
        stacks = {side: Stack.of(sample) for side, sample in self.history.items()}
        return (replace(block.on(stacks), weight=self.history_weight),)

    def dependent_target(self, problem: Problem, service: Service) -> Target:
        reason = "A pair is one strength and one stress, and says nothing of how further ones depend on them."
        service.refuse(f"{reason} Leave out {{}}.", but=("factor",))
        family, positions = pair_block(problem).family, list(pair_block(problem).positions)
        first, second = ([positions[i] for i in family.own(side)] for side in (0, 1))
        if family.baselines[0] is family.baselines[1] and first == second and service.factor == 1:
            # The two coordinates are exchangeable, and rounding must not lend one half a standard error.
            return Target("R", LOG_ODDS, lambda theta: np.zeros(theta.shape[1]))

        def value(theta: Array) -> Array:
            return paired_log_odds(family, theta[positions], factor=service.factor)[0]

        def with_gradient(theta: Array, rough: bool) -> tuple[Array, Array]:
            accuracy = {"tolerance": ROUGH} if rough else {}
            odds, slopes = paired_log_odds(family, theta[positions], True, factor=service.factor, **accuracy)
            gradient = np.zeros(theta.shape)
            np.add.at(gradient, positions, slopes)
            return odds, gradient

        return Target("R", LOG_ODDS, value, with_gradient)

    def _title(self) -> str:
        return (
            f"Paired model: bivariate GEP over {'a Clayton' if self.clayton else 'an independent'} baseline"
        )


def pair_block(problem: Problem) -> PairBlock:
    (block,) = problem.blocks
    assert isinstance(block, PairBlock)
    return block


def _check_pairs(samples: Mapping[str, Sample]) -> None:
    strength, stress = samples.values()
    if len(strength.lower) != len(stress.lower):
        raise DataError(
            f"There are {len(strength.lower):,} strengths but {len(stress.lower):,} stresses. Give one "
            "of each for every pair, in the same order; for unpaired samples use StressStrength."
        )
    for side, sample in samples.items():
        if sample.batch is not None:
            text = (
                f"{side}: in pairs, what the two members have in common is already their dependence, and the "
                "model cannot tell a batch's effect from that. Leave out the labels, or use StressStrength."
            )
            raise DataError(Note(text, "batches-not-built", side=side, combination="pairs"))
        if sample.scheme is not None:
            raise DataError(
                f"{side}: a sample with a censoring scheme does not say which unit each survivor was. "
                "Give every pair a row, with Sample(values, event=...)."
            )
        refuse_rows(
            sample.truncated,
            "there is truncation",
            "A window on one member also selects the other: use StressStrength.",
            side=side,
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


def _renamed(family: Family, taken: list[str]) -> Family:
    """With names such as `baseline_theta` for parameters whose own names the generator has taken."""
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
