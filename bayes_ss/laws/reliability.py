"""R = P(stress < strength) for known laws."""

from typing import Any

import numpy as np
from scipy import special

from bayes_ss.errors import DataError
from bayes_ss.laws.law import as_side
from bayes_ss.laws.odds import check_system, log_odds
from bayes_ss.laws.service import check_limit, check_service, in_service


def reliability(
    *,
    strength: Any,
    stress: Any,
    system: tuple[int, int] | None = None,
    loads: float = 1,
    stress_limit: float | None = None,
) -> float:
    """P(stress < strength). Each is a law, a continuous SciPy law or a fixed number.

    With `system=(s, k)`, the probability that at least s of k independent strengths outlast one stress.
    """
    return float(np.exp(special.log_expit(_log_odds(strength, stress, system, loads, stress_limit))))


def failure_probability(
    *,
    strength: Any,
    stress: Any,
    system: tuple[int, int] | None = None,
    loads: float = 1,
    stress_limit: float | None = None,
) -> float:
    """1 − `reliability`, computed directly, so that it keeps its digits however small it is."""
    return float(np.exp(special.log_expit(-_log_odds(strength, stress, system, loads, stress_limit))))


def _log_odds(strength: Any, stress: Any, system: Any, loads: Any, limit: Any) -> float:
    strength, stress = as_side(strength), as_side(stress)
    loads, limit = check_service(loads, limit)
    check_limit(stress, limit)
    stress = in_service(stress, loads, limit)
    (value,) = log_odds(strength, stress, system=check_system(system)).value
    if np.isnan(value):
        raise DataError(
            f"R cannot be computed accurately for strength {strength} and stress {stress}: where they "
            "overlap, floating point or the laws' own functions do not resolve their tails. If the laws "
            "are very narrow or end at the same point, measure both from a nearer origin."
        )
    return value
