"""R for laws whose densities jump, to which the rules for smooth ones would converge too slowly.

Quantiles of both laws are merged into one grid, so that it is fine wherever either has probability. Between
two points the one's log tail is taken as straight in the other's, which is exact for exponential tails.
"""

from typing import Any

import numpy as np
from scipy.special import log_ndtr

from bayes_ss.laws.base import BaseLaw
from bayes_ss.laws.law import Law
from bayes_ss.symbolic.kernel import Array

_SCORES = np.r_[-30, -20, -13, -9.5, -7.5, -6.3, -5.4, -4.7, -4.1, np.linspace(-3.6, 1.2, 15), 1.7, 2.4, 3.4]
_TAILS = log_ndtr(_SCORES)[:, None], log_ndtr(-_SCORES)[:, None]
_FLOOR, _CHUNK = -600.0, 512


def is_kinked(law: Any) -> bool:
    """Whether its family, or that of the law from which it is made, says that its density jumps."""
    return law.family.kinked if isinstance(law, Law) else hasattr(law, "parent") and is_kinked(law.parent)


def merged_log_odds(strength: BaseLaw, stress: BaseLaw, rows: Any) -> Array:
    """For some rows of two stacks, to about 1% of the smaller of R and 1 − R."""
    odds = np.empty(len(rows))
    for start in range(0, len(rows), _CHUNK):
        some = rows[start : start + _CHUNK]
        failure = _below(strength.take(some), stress.take(some), len(some))
        success = 1 - failure
        if (likely := np.flatnonzero(failure > 0.3)).size:
            # The two ways err alike, so their ratio is better than either. The weight joins them smoothly.
            direct = _below(stress.take(some[likely]), strength.take(some[likely]), len(likely))
            weight = np.minimum((failure[likely] - 0.3) / 0.1, 1)
            success[likely] = weight * direct + (1 - weight) * success[likely]
        odds[start : start + _CHUNK] = np.log(success) - np.log(failure)
    return odds


def _below(lower: BaseLaw, upper: BaseLaw, size: int) -> Array:
    """P(lower < upper), as the mean of the first's cdf over the second."""
    a, b = np.empty((2, size, 2 * len(_SCORES)))
    own, other = slice(len(_SCORES)), slice(len(_SCORES), None)
    a[:, own], b[:, own] = _TAILS[0].T, upper.logsf(lower.quantile(*_TAILS)).T
    b[:, other], a[:, other] = _TAILS[0].T, lower.logcdf(upper.quantile(*_TAILS[::-1])).T
    if (lost := np.isnan(a + b)).any():
        a[lost], b[lost] = _FLOOR, 0.0
    # The cdf rises along the grid and the survival falls, so each can be put in order by itself.
    a, b = np.sort(np.maximum(a, _FLOOR)), np.sort(-np.maximum(b, _FLOOR))
    heights, rise = np.exp(logs := a - b), np.diff(logs)
    level = np.abs(rise) < 1e-7
    means = np.where(level, heights[:, 1:], np.diff(heights) / np.where(level, 1.0, rise))
    return np.einsum("ij,ij->i", means, np.diff(b)) + heights[:, -1]
