"""Strengths and stresses that come in pairs, under the bivariate GEP model."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from bayes_ss.analyses.checks.samples import check_sample
from bayes_ss.analyses.models.fit import ReliabilityFit
from bayes_ss.analyses.models.model import Model
from bayes_ss.analyses.models.parameters import GivenPriors, fix, lay_out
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
from bayes_ss.notes import Note
from bayes_ss.samples.columns import refuse_rows
from bayes_ss.samples.sample import Sample, as_sample
from bayes_ss.samples.stack import Stack
from bayes_ss.symbolic.kernel import Array
from bayes_ss.validation import unknown

BASELINES = ("independent", "clayton")


class _Unnamed(str):
    """A default that can be told from the same name when a user gives it."""


_EXPONENTIAL = _Unnamed("exponential")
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

    def allowable(self, reliability: float = 0.999, level: float = 0.95) -> float:
        """:meta private:"""
        text = "The allowable load is not built for pairs. Use StressStrength, if the sides are independent."
        raise DataError(Note(text, "not-built"))

    def _notes(self) -> list[str]:
        text = (
            "No family was named, so exponential margins were assumed for the baseline, and the bounds take "
            "them as given. Name one, and compare it with others by AIC."
        )
        return [*super()._notes(), *[Note(text, "family-assumed")] * self.model.assumed]


class Paired(Model[PairedFit]):
    """R within pairs, where row i of `strength` goes with row i of `stress`.

    The joint cdf is the GEP generator, with parameters theta and eta, of a `baseline` joint cdf: two laws of
    `family` that are "independent", or joined by the "clayton" copula with the parameter `dependence`.
    The model is that of Nadarajah, Cancho and Ortega (2011).

    Parameters
    ----------
    strength, stress : Sample or array_like
        One row for each pair, in the same order.
    family : str, Family or dict, default "exponential"
        Of the baseline's margins: one for both, or one for each side. The bounds take it as given.
    baseline : {"independent", "clayton"}, default "independent"
        How the baseline joins its margins.
    shared, fixed, priors
        As in `StressStrength`.

    Examples
    --------
    >>> import bayes_ss as ss
    >>> margins = {"strength": ss.law("exponential", lam=1), "stress": ss.law("exponential", lam=2)}
    >>> truth = ss.Paired.law(**margins, theta=2, eta=0.3)
    >>> x, y = truth.rvs(200, seed=1)  # simulated pairs
    >>> bounds = ss.Paired(strength=x, stress=y, family="exponential").fit().interval("logit", 0.999)
    >>> bounds.low < truth.reliability < bounds.high
    True
    """

    _fit_type = PairedFit
    law = staticmethod(paired_law)

    def __init__(
        self,
        *,
        strength: Sample | ArrayLike,
        stress: Sample | ArrayLike,
        family: str | Family | Mapping[str, str | Family] = _EXPONENTIAL,
        baseline: str = "independent",
        shared: Iterable[str] | None = None,
        fixed: Mapping[str, float] | None = None,
        priors: GivenPriors = None,
    ) -> None:
        if baseline not in BASELINES:
            raise unknown("baseline", baseline, BASELINES)
        if is_known(strength) or is_known(stress):
            raise DataError("Pairs need both sides measured. For a known law or load, use StressStrength.")
        self.samples = {"strength": as_sample(strength, "strength"), "stress": as_sample(stress, "stress")}
        _check_pairs(self.samples)
        self.families = families = families_by_side(family, SIDES)
        self.assumed = family is _EXPONENTIAL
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
        """:meta private:"""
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
        """:meta private:"""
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
            text = f"{side}: batches are not built for pairs. Leave them out, or use StressStrength."
            raise DataError(Note(text, "batches-not-built", side=side, combination="pairs"))
        if sample.scheme is not None:
            raise DataError(
                f"{side}: a sample with a censoring scheme does not say which unit each survivor was. "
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
