"""The handbook's basis values, beside the fit's own bounds on the same quantiles."""

from contextlib import suppress
from typing import Any

from bayes_ss.analyses.models.fit import fitted_of
from bayes_ss.errors import DataError, FitError
from bayes_ss.inference.intervals.table import DEFAULT
from bayes_ss.notes import Note
from bayes_ss.reporting.result import plain
from bayes_ss.workflow.work import Fields, Work


def basis_values(fit: Any, work: Work) -> Fields:
    """Those of the one sample, or of the strengths, if they are asked for."""
    if not (asked := work.settings.basis):
        return {}
    from bayes_ss.analyses.basis import values
    from bayes_ss.analyses.basis.procedure import basis

    samples, problem = fit.model.samples, fitted_of(fit).core.problem
    sample = samples.get("sample", samples.get("strength"))
    if sample is None or not problem.samples or problem.samples[0].predictors:
        text = "Basis values are for strengths measured at one condition. Give those as one sample"
        raise DataError(Note(f"{text}.", "basis-model", f"{text}, choosing the rows with --where."))
    found = basis(sample, None if asked is True else asked)  # type: ignore[arg-type]
    work.weigh(found.notes, "Basis values: ")
    given, own = work.settings, {}
    for name, p in (("b", values.B), ("a", values.A)) if "sample" in samples else ():
        with suppress(DataError, FitError):
            own[name] = fit.quantile_interval(
                p, DEFAULT, values.LEVEL, "lower", given.resamples, given.seed
            ).low
    return {"basis": plain(found) | {"model_bounds": plain(own)}}
