"""Two independent samples, and R = P(stress < strength) between their laws."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from bayes_ss.analyses.checks.cautions import beyond_the_data
from bayes_ss.analyses.checks.sparse_fits import check_law
from bayes_ss.analyses.models.allowable import allowable_factor, allowable_over
from bayes_ss.analyses.models.batches import arrangement_notes, check_batches
from bayes_ss.analyses.models.fit import Quantity, ReliabilityFit
from bayes_ss.analyses.models.parameters import Constraints, GivenPriors, History
from bayes_ss.analyses.models.questions import outlasting
from bayes_ss.analyses.models.sampled import SampledFit, SampledModel
from bayes_ss.analyses.models.sides import SIDES, FamilyBySide, SampleOrKnown
from bayes_ss.analyses.models.umvue import unbiased_estimate, unbiased_reliability
from bayes_ss.analyses.models.unknown_family.envelope import Question
from bayes_ss.errors import DataError
from bayes_ss.families.family import Family
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.inference.likelihood.targets import LOG_ODDS, Target
from bayes_ss.laws.law import Law, as_side, is_known
from bayes_ss.laws.odds import check_system, log_odds
from bayes_ss.laws.service import check_limit, check_service, in_service
from bayes_ss.notes import Note
from bayes_ss.samples.columns import refuse_rows
from bayes_ss.samples.sample import as_sample
from bayes_ss.symbolic.kernel import Array
from bayes_ss.validation import check_level, check_number, unknown

ROUGH = 1e-4


class StressStrengthFit(SampledFit, ReliabilityFit):
    """A fitted `StressStrength` model."""

    model: "StressStrength"

    @property
    def strength(self) -> Law:
        """The fitted law of the strength; a known one comes back as it was given."""
        check_law(self.maximum, "strength")
        return cast(Law, self.model.laws(self.theta)[0])

    @property
    def stress(self) -> Law:
        """The fitted law of one load, before `loads` and `stress_limit`; a known one or a number as given."""
        check_law(self.maximum, "stress")
        return cast(Law, self.model.laws(self.theta)[1])

    def interval(
        self,
        method: str | None = None,
        level: float = 0.95,
        side: str = "two-sided",
        resamples: int = 2000,
        seed: int | None = None,
        *,
        of: Quantity = None,
        factor: float = 1.0,
    ) -> Interval:
        """A confidence interval for R. With an unknown family, it holds over the candidates.

        Parameters
        ----------
        method, level, side, resamples, seed, of
            As in `Fit.interval`.
        factor : float, default 1
            Multiplies the stress, to show how R would stand under a heavier or a lighter load.

        Returns
        -------
        Interval
            The limits, with the candidate that set them in `family`.
        """
        if check_number("factor", factor, 0) == 1:
            return super().interval(method, level, side, resamples, seed, of=of)
        if self.target_of(of) is not self.model.target:
            raise DataError("`factor` multiplies the stress in R, and changes no parameter. Leave it out.")
        return self._answer(self.model.question(factor), method, level, side, resamples, seed)

    def allowable(
        self,
        reliability: float = 0.999,
        level: float = 0.95,
        *,
        method: str | None = None,
        resamples: int = 2000,
        seed: int | None = None,
    ) -> float:
        """The largest factor on the stress at which the lower bound on R still meets a target.

        Parameters
        ----------
        reliability : float, default 0.999
            The R to be shown.
        level : float, default 0.95
            Of confidence, one-sided.
        method, resamples, seed
            Of the bound, as in `Fit.interval`.

        Returns
        -------
        float
            At least 1 if the data show the target under the stress as it is. Against a fixed load, the
            allowable load is this times the load.

        Raises
        ------
        DataError
            If no factor is small enough, or the stress is not positive.

        Examples
        --------
        >>> import bayes_ss as ss
        >>> strengths = [512, 498, 530, 505, 487, 521, 509, 494]
        >>> fit = ss.StressStrength(strength=strengths, stress=400, family="normal").fit()
        >>> round(400 * fit.allowable(0.99))
        445
        """
        reliability, level = check_number("reliability", reliability, 0, 1), check_level(level)
        stress = self.model.in_service(self.theta)[1]
        if not (stress if isinstance(stress, float) else stress.median()) > 0:
            raise DataError("A factor makes a stress worse only if it is positive. Measure it from zero.")
        # One set of resamples must serve every factor.
        seed = int(np.random.default_rng().integers(2**31)) if seed is None else seed
        if (candidates := self._candidates) is not None and not isinstance(stress, float):
            options: dict[str, Any] = {"method": method, "resamples": resamples, "seed": seed}
            return allowable_over(
                candidates,
                level,
                lambda fit, own: fit.allowable(reliability, own, **options),
                lambda factor: self.interval(level=level, side="lower", factor=factor, **options),
                reliability,
            )
        return allowable_factor(
            lambda factor: float(self.model.target_at(factor).value(self.maximum.theta)[0]),
            lambda factor: self.interval(method, level, "lower", resamples, seed, factor=factor),
            reliability,
            level,
        )

    def _notes(self) -> list[str]:
        strength, stress = self.model.in_service(self.theta)
        arranged = arrangement_notes(self.model.samples, self.model.system, self.model.loads)
        return [*super()._notes(), *arranged, *beyond_the_data(strength, stress, self.model.samples)]


class StressStrength(SampledModel[StressStrengthFit]):
    """R = P(stress < strength), from a sample of strengths and an independent sample of stresses.

    Parameters
    ----------
    strength, stress : Sample, array_like, Law or float
        The measurements. One of the two may instead be a known law, ours or SciPy's, or a number.
    family : str, Family, list or dict, optional
        One family, or a list of candidates, for both sides; or either of those for each side, as
        ``{"strength": ..., "stress": ...}``. None or "unknown" is the standard list. With candidates, each
        side is chosen apart, the estimates are those of the best fit, and intervals hold over them all.
    shared : list of str, optional
        Parameters that the two sides have in common.
    fixed : dict, optional
        Known parameters. A bare name such as "shape" serves both sides, and "stress_shape" one.
    priors : dict or "flat", optional
        Priors by name, as for `fixed`, or on a quantile such as "strength_B10". Other parameters get weak
        ones that follow the data's unit.
    system : (int, int), optional
        With (s, k), R is the chance that at least s of k components outlast one stress.
    loads : int, default 1
        R is the chance of outlasting all of this many independent loads.
    stress_limit : float, optional
        The stress law is cut here and renormalised, in R. The fit to the data is as without it.
    history : dict, Sample or array_like, optional
        An earlier test, by side, whose likelihood joins the prior. It has no part in `fit()`.
    history_weight : float, default 1
        The power to which that likelihood is raised: 1 pools the two tests, and 0 ignores the earlier one.

    Examples
    --------
    >>> import bayes_ss as ss
    >>> jute = ss.datasets.load("jute")
    >>> x, y = (jute.strength[jute.gauge_mm == mm] for mm in (5, 15))
    >>> fit = ss.StressStrength(strength=x, stress=y, family="weibull").fit()
    >>> round(fit.reliability, 4), round(fit.interval(side="lower").low, 2)
    (0.5692, 0.45)
    """

    _fit_type = StressStrengthFit

    def __init__(
        self,
        *,
        strength: SampleOrKnown,
        stress: SampleOrKnown,
        family: FamilyBySide = None,
        shared: Iterable[str] | None = None,
        fixed: Mapping[str, float] | None = None,
        priors: GivenPriors = None,
        system: tuple[int, int] | None = None,
        loads: float = 1,
        stress_limit: float | None = None,
        history: History = None,
        history_weight: float | None = None,
    ) -> None:
        given = {"strength": strength, "stress": stress}
        self.known = {side: as_side(x) for side, x in given.items() if is_known(x)}
        samples = {side: as_sample(x, side) for side, x in given.items() if not is_known(x)}
        if not samples:
            raise DataError("Both sides are known, so there is nothing to fit. Use ss.reliability for R.")
        self.system = check_system(system)
        self.loads, self.stress_limit = check_service(loads, stress_limit)
        check_batches(samples)
        if "stress" in self.known:
            check_limit(self.known["stress"], self.stress_limit)
        elif self.stress_limit is not None:
            advice = "A load that was measured can happen: raise {}, or check that both are in one unit."
            refuse_rows(
                (samples["stress"].lower > self.stress_limit) & (samples["stress"].counts > 0),
                f"The stress is limited to {self.stress_limit:g}, yet there is {{:g}}",
                Note(advice.format("stress_limit"), "stress-above-limit", advice.format("--stress-limit")),
                samples["stress"].lower,
                side="stress",
            )
        super().__init__(samples, family, shared, fixed, priors, history, history_weight)

    def _named(self, families: Mapping[str, Family], constraints: Constraints) -> Self:
        given: dict[str, Any] = {**self.samples, **self.known, **vars(constraints), **self._past}
        return type(self)(
            **given, family=families, system=self.system, loads=self.loads, stress_limit=self.stress_limit
        )

    def umvue(
        self, of: str = "R", *, sample: str | None = None, at: ArrayLike | None = None, power: float = 1.0
    ) -> Any:
        """The unbiased estimate of least variance, where each cumulative hazard is known up to a rate.

        Parameters
        ----------
        of : {"R", "rate", "pdf", "sf"}, default "R"
            What to estimate.
        sample : {"strength", "stress"}, optional
            Whose rate, density or survival function.
        at : array_like, optional
            The points, for "pdf" and "sf".
        power : float, default 1
            To which the rate is raised.

        Returns
        -------
        float or numpy.ndarray
            The estimate, with the shape of `at`.
        """
        self._needs_one_family("The UMVUE")
        if of not in ("R", "reliability"):
            if sample not in self.blocks:
                raise unknown("sample", sample, self.blocks)
            return unbiased_estimate(self.maximum, self.blocks[sample], of, at, power)
        if self.system:
            raise DataError("There is no UMVUE here for a system of components. Use fit().")
        if self.loads > 1 or self.stress_limit is not None:
            raise DataError("There is no UMVUE here with `loads` or `stress_limit`. Use fit().")
        return float(unbiased_reliability(self.maximum, self.known)[0])

    def laws(self, theta: Array) -> list[Any]:
        """The strength, and one load.

        :meta private:
        """
        return [self.known[side] if side in self.known else self.blocks[side].law(theta) for side in SIDES]

    def in_service(self, theta: Array, factor: float = 1.0) -> tuple[Any, Any]:
        """The strength, and the stress that it must outlast.

        :meta private:
        """
        strength, stress = self.laws(theta)
        return strength, in_service(stress, self.loads, self.stress_limit, factor)

    @property
    def plain_sides(self) -> Callable[[Array], tuple[Any, Any]] | None:
        """:meta private:"""
        return None if self.system else self.in_service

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
        """:meta private:"""
        return self.target_at(1.0)

    def question(self, factor: float = 1.0) -> Question:
        """R under each candidate.

        :meta private:
        """

        def target(model: Self, maximum: object) -> Target:
            return model.target if factor == 1 else model.target_at(factor)

        load, positive = self.known.get("stress"), self.candidates is not None and self.candidates.positive
        if positive and isinstance(load, float) and load > 0 and not self.system:
            return outlasting(target, factor * load)
        return target

    def target_at(self, factor: float) -> Target:
        """R against `factor` times the stress.

        :meta private:
        """

        def value(theta: Array, **accuracy: Any) -> Array:
            return log_odds(*self.in_service(theta, factor), system=self.system, **accuracy).value

        def with_gradient(theta: Array, rough: bool) -> tuple[Array, Array]:
            accuracy: dict[str, Any] = {"tolerance": ROUGH} if rough else {}
            sides = self.in_service(theta, factor)
            odds = log_odds(*sides, system=self.system, gradient=True, tied=self._tied, **accuracy)
            gradient = np.zeros(theta.shape)
            for side, block in self.blocks.items():
                gradient[list(block.slots)] += getattr(odds, f"{side}_gradient")
            return odds.value, gradient

        return Target("R", LOG_ODDS, value, with_gradient, rough=partial(value, tolerance=ROUGH))

    def describe(self) -> list[str]:
        """:meta private:"""
        title = "Stress-strength model"
        title += " for {}-out-of-{} components".format(*self.system) if self.system else ""
        title += f", against the worst of {self.loads:,} loads" * (self.loads > 1)
        title += "" if self.stress_limit is None else f", with the stress cut at {self.stress_limit:g}"
        sides = {side: f"known, {law!r}" for side, law in self.known.items()}
        sides |= {side: self._side_in_words(side) for side in self.samples}
        return [title, *(f"  {side + ':':9} {sides[side]}" for side in SIDES)]
