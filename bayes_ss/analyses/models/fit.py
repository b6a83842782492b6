"""What every fit offers: its parameters, and R, a quantile or a survival at any covariates."""

import warnings
from collections.abc import Callable
from dataclasses import FrozenInstanceError, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from scipy.special import expit

from bayes_ss.analyses.checks.goodness import GoodnessOfFit, goodness_of_fit
from bayes_ss.analyses.checks.sparse_fits import check_law, reported_covariance, reported_theta
from bayes_ss.analyses.core.batches import Batches, batches_of
from bayes_ss.analyses.core.candidate_table import candidate_table
from bayes_ss.analyses.core.core import Core
from bayes_ss.analyses.core.data import Data
from bayes_ss.analyses.core.design import Covariates
from bayes_ss.analyses.core.fitted import Fitted
from bayes_ss.analyses.core.questions import OfParameters, Quantile, Question, Reliability, Survival
from bayes_ss.analyses.core.sides import SampleOrKnown
from bayes_ss.analyses.models.pickling import Picklable
from bayes_ss.errors import DataError, ExtrapolationWarning
from bayes_ss.formatting import number, probability, table, with_notes
from bayes_ss.inference.intervals.confidence import Request
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.laws.conditions import ServiceOptions
from bayes_ss.laws.law import Law, as_estimate, as_side, is_known
from bayes_ss.notes import Note
from bayes_ss.samples.columns import refuse_rows
from bayes_ss.samples.sample import as_sample

if TYPE_CHECKING:
    import pandas as pd

Quantity = str | Callable[..., float] | None
type Stress = SampleOrKnown | Fit | None
type System = tuple[int, int] | None


class Fit(Picklable):
    """A model at its maximum likelihood or, if it came from `map()`, at its posterior mode.

    With no one family named, its parameters, laws and tests of fit are those of the best of the `candidates`.
    R, quantiles and survival, with their intervals, are then the tail model's; or with a list of families,
    the best one's, with intervals that hold over them all.
    """

    model: Any
    _fitted: Fitted

    def __init__(self, model: Any, fitted: Fitted) -> None:
        vars(self).update(model=model, _fitted=fitted)

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"A fit cannot be changed; build another model in place of setting {name}.")

    @cached_property
    def candidates(self) -> "pd.DataFrame":
        """One row a candidate family, lowest AIC first; a single row if the family was named."""
        return candidate_table(self._fitted.core, self._fitted.maximum, self.loglik, self.aic)

    @property
    def theta(self) -> np.ndarray:
        """The values of `params`, as an array."""
        return self._fitted.maximum.theta[:, 0]

    @property
    def free_names(self) -> list[str]:
        """The parameters that were fitted."""
        return [slot.name for slot in self._fitted.maximum.problem.slots if slot.fixed is None]

    @property
    def params(self) -> dict[str, float]:
        """Every parameter by name, fixed ones too."""
        return dict(
            zip(
                self._fitted.maximum.problem.space.names,
                reported_theta(self._fitted.maximum).tolist(),
                strict=True,
            )
        )

    @property
    def standard_errors(self) -> dict[str, float]:
        """Of the free parameters, from the observed information; NaN on a boundary or a flat ridge."""
        return dict(
            zip(
                self.free_names,
                np.sqrt(np.diag(reported_covariance(self._fitted.maximum))).tolist(),
                strict=True,
            )
        )

    @property
    def covariance(self) -> "pd.DataFrame":
        """The inverse of the observed information, labelled by parameter."""
        import pandas as pd

        return pd.DataFrame(
            reported_covariance(self._fitted.maximum), index=self.free_names, columns=self.free_names
        )

    @cached_property
    def loglik(self) -> float:
        """On the scale of the data, without combinatorial constants or priors."""
        return float(
            self._fitted.maximum.problem.loglik(self._fitted.maximum.theta, self._fitted.maximum.which).value[
                0
            ]
        )

    @property
    def n(self) -> int:
        """The number of units observed, censored ones included."""
        return int(sum(block.counts.sum() for block in self._fitted.maximum.problem.blocks))

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2k − 2·loglik for k free parameters."""
        return 2 * len(self.free_names) - 2 * self.loglik

    @property
    def aicc(self) -> float:
        """AIC with the small-sample correction; infinite if there are too few units for it."""
        k = len(self.free_names)
        return self.aic + 2 * k * (k + 1) / (self.n - k - 1) if self.n > k + 1 else np.inf

    @property
    def bic(self) -> float:
        """Schwarz's criterion, k·log(n) − 2·loglik."""
        return float(len(self.free_names) * np.log(self.n) - 2 * self.loglik)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Sentences on whatever is unusual or doubtful about this fit."""
        return tuple(self._fitted.notes)

    @cached_property
    def batches(self) -> dict[str, Batches]:
        """For each sample that has batch labels, how much its batches differ."""
        return batches_of(self._fitted.core.data.samples, self._fitted.maximum)

    def goodness_of_fit(self, resamples: int = 1000, seed: int | None = None) -> GoodnessOfFit:
        """Kolmogorov-Smirnov and Anderson-Darling tests of each sample against its fitted law.

        Their p-values come from refitted resamples, so they allow for estimated parameters, censoring and
        truncation.

        Parameters
        ----------
        resamples : int, default 1000
            How many data sets are simulated and refitted.
        seed : int, optional
            Repeats them.

        Returns
        -------
        GoodnessOfFit
            The statistics and p-values of each sample, under its name.
        """
        return goodness_of_fit(self._fitted.maximum, resamples, seed)

    def interval(
        self,
        method: str | None = None,
        level: float = 0.95,
        side: str = "two-sided",
        resamples: int = 2000,
        seed: int | None = None,
        *,
        of: Quantity = None,
        at: Covariates = None,
        stress: Stress = None,
        stress_at: Covariates = None,
        system: System = None,
        factor: float = 1.0,
        **service: Unpack[ServiceOptions],
    ) -> Interval:
        """A confidence interval for R, for a parameter, or for a function of the parameters.

        Parameters
        ----------
        method : str, optional
            "exact", "rstar", "profile", "boot-t", "bca", "boot-p", "logit" or "wald"; "batch" for batches.
            By default, the most accurate that applies, or "tail" if the family is unknown.
        level : float, default 0.95
            Of confidence.
        side : {"two-sided", "lower", "upper"}, default "two-sided"
            A one-sided bound leaves the other end open.
        resamples : int, default 2000
            For a bootstrap.
        seed : int, optional
            Repeats the resamples.
        of : str or callable, optional
            In place of R: a parameter's name, or a function that takes a dict of the parameters, or some of
            them by name. With an unknown family, this takes the best candidate as given.
        at : dict, optional
            For a regression, a value for each covariate, such as ``{"voltage_kv": 55}``.
        stress : float, Law, Sample, array_like or Fit, optional
            What the unit must outlast, if not the model's own stress. A number or a law is taken as known.
            Measurements, or their fit, bring their uncertainty; measurements take this model's `family`.
        stress_at : dict, optional
            The covariates of the stress: in the fit given as `stress`, or else in this regression.
        system : (int, int), optional
            With (s, k), at least s of k such units must outlast one stress.
        factor : float, default 1
            Multiplies the stress, to show how R would stand under a heavier or a lighter load.
        **service
            `loads` and `stress_limit`, as in `StressStrength`. Like `system`, they replace the model's own.

        Returns
        -------
        Interval
            The limits, the method that gave them, and any notes. With a list of families it holds over
            them all, and its `family` set the limit.

        Raises
        ------
        DataError
            If the method does not apply, or the data give no limit.
        """
        asked = {"at": at, "stress": stress, "stress_at": stress_at, "system": system, **service}
        question = question_of(self, of, **asked, factor=None if factor == 1 else factor)
        return self._fitted.interval(question, Request(method, level, side, resamples, seed))

    def allowable(
        self,
        reliability: float = 0.999,
        level: float = 0.95,
        *,
        method: str | None = None,
        resamples: int = 2000,
        seed: int | None = None,
        at: Covariates = None,
        stress: Stress = None,
        stress_at: Covariates = None,
        system: System = None,
        **service: Unpack[ServiceOptions],
    ) -> float:
        """The largest factor on the stress at which the lower bound on R still meets a target.

        Parameters
        ----------
        reliability : float, default 0.999
            The R to be shown.
        level : float, default 0.95
            Of confidence, one-sided.
        method, resamples, seed, at, stress, stress_at, system, **service
            Of the bound, as in `interval`.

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
        question = reliability_of(self._fitted.core, at, stress, stress_at, system=system, **service)
        factor = self._fitted.allowable(
            question, reliability, Request(method, level, "lower", resamples, seed)
        )
        self._warn(question)
        return factor

    def quantile(self, p: float, *, at: Covariates = None, sample: str | None = None) -> float:
        """The value by which a share of the units have failed.

        Parameters
        ----------
        p : float
            That share; 0.1 gives the B10 life.
        at : dict, optional
            As in `interval`.
        sample : {"strength", "stress"}, optional
            For a model with two samples; the strength by default.

        Returns
        -------
        float
            The fitted law's quantile, or the tail model's posterior median of it.
        """
        return self._estimate(Quantile(p, at=at, sample=sample))

    def quantile_interval(
        self,
        p: float,
        method: str | None = None,
        level: float = 0.95,
        side: str = "two-sided",
        resamples: int = 2000,
        seed: int | None = None,
        *,
        at: Covariates = None,
        sample: str | None = None,
    ) -> Interval:
        """A confidence interval for the value by which a share of the units have failed.

        Parameters
        ----------
        p, at, sample
            As in `quantile`.
        method, level, side, resamples, seed
            As in `interval`.

        Returns
        -------
        Interval
        """
        return self._fitted.interval(
            Quantile(p, at=at, sample=sample), Request(method, level, side, resamples, seed)
        )

    def survival(self, x: float, *, at: Covariates = None, sample: str | None = None) -> float:
        """The chance of outlasting a time or a load.

        Parameters
        ----------
        x : float
            That time or load.
        at, sample
            As in `quantile`.

        Returns
        -------
        float
        """
        return float(expit(self._estimate(Survival(x, at=at, sample=sample))))

    def survival_interval(
        self,
        x: float,
        method: str | None = None,
        level: float = 0.95,
        side: str = "two-sided",
        resamples: int = 2000,
        seed: int | None = None,
        *,
        at: Covariates = None,
        sample: str | None = None,
    ) -> Interval:
        """A confidence interval for the chance of outlasting a time or a load.

        Parameters
        ----------
        x, at, sample
            As in `survival`.
        method, level, side, resamples, seed
            As in `interval`.

        Returns
        -------
        Interval
        """
        return self._fitted.interval(
            Survival(x, at=at, sample=sample), Request(method, level, side, resamples, seed)
        )

    def _estimate(self, question: Question) -> float:
        value = self._fitted.working(question)
        self._warn(question)
        return value

    def _warn(self, question: Question) -> None:
        """A plain number has no notes, so it warns."""
        for note in question.extrapolation(self._fitted.core.data):
            warnings.warn(note, ExtrapolationWarning, skip_file_prefixes=(str(Path(__file__).parent),))

    def _law(self, side: str, at: Covariates = None) -> Any:
        """A side's fitted law, marked as that; a known one comes back as it was given."""
        core = self._fitted.core
        if side in core.data.known:
            return core.data.known[side]
        check_law(self._fitted.maximum, side)
        law = core.blocks[side].law(self.theta, core.data.setting(side, at))
        self._warn(Quantile(0.5, at=at, sample=side))
        return as_estimate(law if at is None else as_side(law))

    def _headline(self) -> list[str]:
        return []

    def __repr__(self) -> str:
        errors = self.standard_errors
        rows = [
            (name, number(x), number(errors[name], 4) if name in errors else "fixed")
            for name, x in self.params.items()
        ]
        how = "posterior mode" if self._fitted.maximum.problem.priors else "maximum likelihood"
        title, *samples = self._fitted.core.describe()
        lines = [
            f"{title}, by {how}",
            *samples,
            *self._headline(),
            table([("parameter", "estimate", "std. error"), *rows]),
            f"  log-likelihood {self.loglik:.4f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}",
        ]
        return with_notes("\n".join(lines), self.notes)


class OneSampleFit(Fit):
    """The fit of a model with no stress of its own."""

    def reliability(
        self,
        *,
        at: Covariates = None,
        stress: Stress = None,
        stress_at: Covariates = None,
        system: System = None,
        **service: Unpack[ServiceOptions],
    ) -> float:
        """The chance that a unit outlasts a stress.

        Parameters
        ----------
        at, stress, stress_at, system, **service
            As in `interval`.

        Returns
        -------
        float
        """
        question = reliability_of(self._fitted.core, at, stress, stress_at, system=system, **service)
        return float(expit(self._estimate(question)))

    def failure_probability(
        self,
        *,
        at: Covariates = None,
        stress: Stress = None,
        stress_at: Covariates = None,
        system: System = None,
        **service: Unpack[ServiceOptions],
    ) -> float:
        """1 − `reliability`, with all its digits however small it is.

        Parameters
        ----------
        at, stress, stress_at, system, **service
            As in `interval`.

        Returns
        -------
        float
        """
        question = reliability_of(self._fitted.core, at, stress, stress_at, system=system, **service)
        return float(expit(-self._estimate(question)))


class ReliabilityFit(Fit):
    """The fit of a model with a strength and a stress."""

    @cached_property
    def _log_odds(self) -> float:
        return self._fitted.working(self._fitted.core.question)

    @property
    def reliability(self) -> float:
        """R = P(stress < strength)."""
        return float(expit(self._log_odds))

    @property
    def failure_probability(self) -> float:
        """1 − R, with all its digits however small it is."""
        return float(expit(-self._log_odds))

    @property
    def strength(self) -> Law:
        """The fitted law of the strength; a known one comes back as it was given."""
        return self._law("strength")

    @property
    def stress(self) -> Law:
        """The fitted law of one load, before the conditions of service; a known one or a number as given."""
        return self._law("stress")

    def _headline(self) -> list[str]:
        holds, fails = self.reliability, self.failure_probability
        return [f"  R = {probability(holds, fails)}, failure probability {probability(fails, holds)}"]


def fitted_of(fit: Fit) -> Fitted:
    """What lies behind a fit, for the rest of the package."""
    return fit._fitted


def question_of(fit: Fit, of: Quantity, **asked: Any) -> Question:
    """From the arguments of `Fit.interval` that say what it is for."""
    core, given = fit._fitted.core, [name for name, x in asked.items() if x is not None]
    if of is None or of in ("R", "reliability"):
        return reliability_of(core, **asked)
    if given:
        text = f"`{given[0]}` is for R, and changes no parameter. Give either that or `of`."
        raise DataError(Note(text, "bad-argument"))
    return OfParameters(of, fit.theta)


def target_of(fit: Fit, of: Quantity) -> Target:
    """The model's own R, or a function of its parameters."""
    return question_of(fit, of).target(fit._fitted.core)


def reliability_of(
    core: Core, at: Covariates = None, stress: Stress = None, stress_at: Covariates = None, **conditions: Any
) -> Reliability:
    """From the arguments of `Fit.interval` that say which R is meant."""
    data = core.data
    question = Reliability(at=at, stress_at=stress_at, service=data.service.changed(**conditions))
    if isinstance(stress, Fit) and stress._fitted.core is core:
        stress = None
    if stress is None and not data.two_sided and stress_at is None:
        text = (
            f"Say what this is for. Give {'at= and ' * bool(data.designs)}stress=, for R, or else a "
            f"parameter, such as of={core.problem.space.names[0]!r}."
        )
        raise DataError(Note(text, "bad-argument"))
    if stress is not None and "strength" in data.known:
        raise DataError("The strength is known, so only this model's own stress can be asked about.")
    if is_known(stress):
        if stress_at is not None:
            raise DataError(
                Note("A known stress has no covariates. Give `stress` or `stress_at`.", "bad-argument")
            )
        question = replace(question, known=as_side(stress))
    elif isinstance(stress, Fit):
        if stress._fitted.is_mode or stress._fitted.core.data.two_sided:
            text = (
                "A stress's fit must be the fit() of a Lifetime or a Regression, which carries its "
                "uncertainty."
            )
            raise DataError(Note(text, "bad-argument"))
        question = replace(question, other=stress._fitted.core)
    elif stress is not None:
        measured = Data({"stress": as_sample(stress, "stress")})
        question = replace(question, other=Core.of(measured, next(iter(core.listed.values()))))
    if stress_at is not None and not (question.other or core).data.designs:
        raise DataError(
            Note("`stress_at` gives a regression's covariates, and this stress has none.", "bad-argument")
        )
    check_stress(question, data)
    return question


def check_stress(question: Reliability, data: Data) -> None:
    """Refuse a limit on the stress that a known law leaves nothing below, or that a measurement passes."""
    service, source = question.service, question.other.data if question.other else data
    if (known := data.known.get("stress") if not question.replaces_stress else question.known) is not None:
        service.check(known)
    elif service.stress_limit is not None and not source.designs:
        sample = source.samples.get("stress") or next(iter(source.samples.values()))
        advice = "A load that was measured can happen: raise {}, or check that both are in one unit."
        refuse_rows(
            (sample.lower > service.stress_limit) & (sample.counts > 0),
            f"The stress is limited to {service.stress_limit:g}, yet there is {{:g}}",
            Note(advice.format("stress_limit"), "stress-above-limit", advice.format("--stress-limit")),
            sample.lower,
            side="stress",
        )
