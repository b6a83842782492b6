"""The failure probability and its bound as the stress is scaled."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from bayes_ss.analyses.models.stress_strength import StressStrengthFit
from bayes_ss.errors import DataError, FitError
from bayes_ss.symbolic.kernel import Array


class LoadCurve(NamedTuple):
    """`estimates` at each of `factors`, and `bounds` by factor. Those are few, since each is slow."""

    factors: Array
    estimates: Array
    bounds: dict[float, float]


def load_curve(
    fit: StressStrengthFit, allowable: float, level: float, resamples: int, seed: int | None
) -> LoadCurve:
    """From a little below to a little above both the `allowable` factor and 1."""
    low, high = sorted((allowable, 1.0))
    room = max((high / low) ** 0.3, 1.08)
    factors = np.geomspace(low / room, high * room, 41)
    estimates = expit([-fit.model.target_at(x).value(fit.maximum.theta)[0] for x in factors])
    bounds = {}
    for x in sorted({*factors[::10].tolist(), allowable, 1.0}):
        with suppress(DataError, FitError):
            bounds[x] = fit.interval(None, level, "lower", resamples, seed, factor=x).failure_high or np.nan
    return LoadCurve(factors, estimates, bounds)
