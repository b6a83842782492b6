"""The candidates of one data set as a DataFrame."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import expit

from bayes_ss.analyses.models.sides import name_of
from bayes_ss.analyses.models.unknown_family.account import status_of
from bayes_ss.analyses.models.unknown_family.candidates import Candidates
from bayes_ss.analyses.models.unknown_family.rule import PLAUSIBLE
from bayes_ss.notes import Note

if TYPE_CHECKING:
    import pandas as pd


def candidate_table(fit: Any, candidates: Candidates | None) -> "pd.DataFrame":
    """With no `candidates`, the one row is the fit's own. R is NaN for one sample."""
    import pandas as pd

    if candidates is None:
        families = getattr(fit.model, "families", None) or {"sample": fit.model.family}
        odds = fit.model.target.value(fit.maximum.theta)[0] if fit.model.target.name == "R" else np.nan
        names, rows, statuses = [name_of(families)], [(fit.loglik, fit.aic, 0.0, odds)], [Note("ok", "ok")]
    else:
        order = np.argsort(candidates.aic[:, 0], kind="stable").tolist()
        names, statuses = [candidates.names[i] for i in order], [status_of(candidates, i) for i in order]
        rows = [_row(candidates, i, fit.model.target.name == "R") for i in order]
    loglik, aic, excess, odds = np.array(rows).T
    index = pd.Index(names, name="family")
    columns = {"loglik": loglik, "aic": aic, "delta_aic": excess}
    columns |= {
        "reliability": expit(odds),
        "failure_probability": expit(-odds),
        "plausible": excess <= PLAUSIBLE,
    }
    return pd.DataFrame(columns, index).assign(status=pd.Series(statuses, index, dtype=object))


def _row(candidates: Candidates, index: int, two_sided: bool) -> tuple[float, float, float, float]:
    if np.isinf(aic := candidates.aic[index, 0]):
        return (np.nan,) * 4
    maximum = candidates.maximum(index)
    odds = candidates.model(index).target.value(maximum.theta)[0] if two_sided else np.nan
    return maximum.iterate.value[0], aic, candidates.excess[index, 0], odds
