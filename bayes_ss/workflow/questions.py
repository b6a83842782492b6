"""The question that an analysis answers: R, or a life."""

from collections.abc import Mapping
from typing import Any

from bayes_ss.analyses.core.core import Core
from bayes_ss.analyses.core.questions import Quantile, Question
from bayes_ss.analyses.models.fit import reliability_of
from bayes_ss.errors import DataError
from bayes_ss.validation import unknown

B10 = 0.1


def question_of(core: Core, quantile: float | None, conditions: Mapping[str, Any]) -> Question | None:
    """`conditions` are the arguments of `Fit.interval` that say what is asked of a model with one sample.

    A regression that is given no covariates has no question.
    """
    data, against = core.data, "stress" in conditions or "stress_at" in conditions
    if quantile is not None and (data.two_sided or against):
        raise DataError(
            "`quantile` asks for a life, but with a stress the answer is R. Leave one of them out."
        )
    if data.two_sided:
        if conditions:
            raise DataError(
                f"`{next(iter(conditions))}` is for a model with one sample; this has its own stress."
            )
        return core.question
    covariates = data.designs["sample"].covariates if data.designs else []
    if data.designs and (strays := [name for name in conditions.get("at", ()) if name not in covariates]):
        raise unknown("covariate", strays[0], covariates)
    if against:
        return reliability_of(core, **conditions)
    if others := [name for name in conditions if name != "at"]:
        raise DataError(f"`{others[0]}` is for R, which needs a stress. Give a fixed load or a known law.")
    if covariates and not conditions:
        if quantile is not None:
            raise DataError("A regression's `quantile` is that at some covariates. Give them as `at`.")
        return None
    return Quantile(quantile or B10, at=conditions.get("at"))
