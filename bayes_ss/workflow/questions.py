"""The quantity that each kind of fit is asked about: R, or a life."""

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from bayes_ss.analyses.models.fit import ReliabilityFit
from bayes_ss.analyses.models.lifetime import LifetimeFit
from bayes_ss.analyses.models.regression import ExtrapolationWarning, RegressionFit
from bayes_ss.errors import DataError
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.validation import unknown

B10 = 0.1


class Question(NamedTuple):
    """`interval` takes the arguments of `fit.interval`. Only R has a `failure_probability`."""

    name: str
    estimate: float
    interval: Callable[..., Interval]
    failure_probability: float | None = None


def life_name(quantile: float) -> str:
    return f"B{100 * quantile:g}"


def question_of(fit: Any, quantile: float | None, conditions: Mapping[str, Any]) -> Question | None:
    """`conditions` are a regression's `at`, `stress` and `system`. Without them it has no question."""
    if quantile is not None and (isinstance(fit, ReliabilityFit) or "stress" in conditions):
        raise DataError(
            "`quantile` asks for a life, but with a stress the answer is R. Leave one of them out."
        )
    quantile = quantile or B10
    life = life_name(quantile)
    if conditions and not isinstance(fit, RegressionFit):
        raise DataError(f"`{next(iter(conditions))}` is for a regression, and this model has no formula.")
    if isinstance(fit, ReliabilityFit):
        return Question("R", fit.reliability, fit.interval, fit.failure_probability)
    if isinstance(fit, LifetimeFit):
        return Question(life, fit.quantile(quantile), partial(fit.quantile_interval, quantile))
    if not conditions:
        return None
    covariates = fit.model.design.formula.covariates
    if strays := [name for name in conditions.get("at", ()) if name not in covariates]:
        raise unknown("covariate", strays[0], covariates)
    # The intervals carry the same warning as a note.
    with warnings.catch_warnings(action="ignore", category=ExtrapolationWarning):
        if "stress" in conditions:
            interval, failure = partial(fit.interval, **conditions), fit.failure_probability(**conditions)
            return Question("R", fit.reliability(**conditions), interval, failure)
        if "system" in conditions:
            raise DataError("A system's R needs a stress. Give a fixed load or a known law.")
        at = conditions["at"]
        return Question(
            life, float(fit.law(at).ppf(quantile)), partial(fit.quantile_interval, quantile, at=at)
        )
