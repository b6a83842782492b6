"""The fit of a saved result, which holds data and names but no live model."""

from contextlib import suppress
from typing import Any

import numpy as np

from bayes_ss.analyses.core.sides import SIDES, UNKNOWN, Leading
from bayes_ss.analyses.models.lifetime import Lifetime
from bayes_ss.analyses.models.regression import Rows, regression_of
from bayes_ss.analyses.models.stress_strength import StressStrength
from bayes_ss.errors import DataError, FitError
from bayes_ss.laws.conditions import CONDITIONS
from bayes_ss.laws.law import law
from bayes_ss.reporting.result import Result


def refitted(result: Result) -> Any:
    """None unless the result's data and names rebuild the model, and lead to the same likelihood."""
    with suppress(DataError, FitError):
        model = _model(result) if result.loglik is not None else None
        if model is not None and np.isclose((fit := model.fit()).loglik, result.loglik or 0, rtol=1e-9):
            return fit
    return None


def _model(result: Result) -> Any:
    record = result.model
    tails = record.get("tail", {})
    family = {**record.get("candidates", record["family"]), **dict.fromkeys(tails, UNKNOWN)}
    priors = {
        f"{side}_{name}".removeprefix("sample_"): x["priors"][name]
        for side, x in tails.items()
        for name in x["given"]
    }
    fixed = {name: x for name, x in result.parameters.items() if name not in result.standard_errors}
    if record["type"] == "Lifetime":
        return Lifetime(result.samples["sample"], family["sample"], fixed=fixed, priors=priors or None)
    if record.get("formula") and result.frame is not None:
        listed = Leading([record["family"]["sample"], *record.get("candidates", {}).get("sample", ())])
        rows = Rows(result.frame, result.samples["sample"])
        return regression_of(
            record["formula"],
            record["spread"],
            rows,
            UNKNOWN if tails else listed,
            fixed=fixed,
            priors=priors or None,
        )
    laws = record.get("laws", {})
    if record["type"] != "StressStrength" or laws.keys() != record["known"].keys():
        return None
    sides: dict[str, Any] = {**result.samples, **{side: _known(x) for side, x in laws.items()}}
    sides |= {name: record[name] for name in CONDITIONS if record.get(name) is not None}
    shared = [name for name in result.parameters if name.partition("_")[0] not in SIDES and not laws]
    return StressStrength(**sides, family=family, shared=shared, fixed=fixed, priors=priors or None)


def _known(record: Any) -> Any:
    if isinstance(record, float | int):
        return record
    return law(record["family"], **{name: x for name, x in record.items() if name != "family"})
