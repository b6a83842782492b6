"""The candidates of one data set as a DataFrame."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import expit

from bayes_ss.analyses.core.core import Core
from bayes_ss.analyses.core.sides import name_of
from bayes_ss.analyses.core.unknown_family.account import status_of
from bayes_ss.analyses.core.unknown_family.candidates import Candidates
from bayes_ss.analyses.core.unknown_family.rule import PLAUSIBLE
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.notes import Note

if TYPE_CHECKING:
    import pandas as pd


def candidate_table(core: Core, maximum: Maximum, loglik: float, aic: float) -> "pd.DataFrame":
    """With a named family, the one row is that of the fit at `maximum`. R is NaN for one sample."""
    import pandas as pd

    if (candidates := core.candidates) is None:
        own = core.target.value(maximum.theta)[0] if core.data.two_sided else np.nan
        names, rows, statuses = [name_of(core.families)], [(loglik, aic, 0.0, own)], [Note("ok", "ok")]
    else:
        order = np.argsort(candidates.aic[:, 0], kind="stable").tolist()
        names, statuses = [candidates.names[i] for i in order], [status_of(candidates, i) for i in order]
        rows = [_row(candidates, i, core.data.two_sided) for i in order]
    logliks, aics, delta_aic, odds = np.array(rows).T
    index = pd.Index(names, name="family")
    columns = {"loglik": logliks, "aic": aics, "delta_aic": delta_aic}
    columns |= {
        "reliability": expit(odds),
        "failure_probability": expit(-odds),
        "plausible": delta_aic <= PLAUSIBLE,
    }
    return pd.DataFrame(columns, index).assign(status=pd.Series(statuses, index, dtype=object))


def _row(candidates: Candidates, index: int, two_sided: bool) -> tuple[float, float, float, float]:
    if np.isinf(aic := candidates.aic[index, 0]):
        return (np.nan,) * 4
    maximum = candidates.maximum(index)
    odds = candidates.core(index).target.value(maximum.theta)[0] if two_sided else np.nan
    return maximum.iterate.value[0], aic, candidates.delta_aic[index, 0], odds
