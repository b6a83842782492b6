"""The failure probability and its bound as the stress is scaled."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from bayes_ss.analyses.core.fitted import Fitted
from bayes_ss.analyses.core.questions import Reliability
from bayes_ss.errors import DataError, FitError
from bayes_ss.inference.intervals.confidence import Request
from bayes_ss.symbolic.kernel import Array


class LoadCurve(NamedTuple):
    """`estimates` at each of `factors`, and `bounds` by factor. Those are few, since each is slow."""

    factors: Array
    estimates: Array
    bounds: dict[float, float]


def load_curve(fitted: Fitted, question: Reliability, allowable: float, request: Request) -> LoadCurve:
    """From a little below to a little above both the `allowable` factor and 1."""
    low, high = sorted((allowable, 1.0))
    room = max((high / low) ** 0.3, 1.08)
    factors = np.geomspace(low / room, high * room, 41)
    fitted = fitted.scoped(question)
    if tail := fitted.tail_for(question):
        estimates = expit([-tail.estimate(question.times(x)) for x in factors])
    else:
        estimates = expit(
            [-question.times(x).target(fitted.core).value(fitted.maximum.theta)[0] for x in factors]
        )
    bounds = {}
    for x in sorted({*factors[::10].tolist(), allowable, 1.0}):
        with suppress(DataError, FitError):
            bounds[x] = fitted.limits(question.times(x), request).failure_high or np.nan
    return LoadCurve(factors, estimates, bounds)
