"""Lindley: S(x) = (1 + theta·x/(1 + theta))·exp(−theta·x) for x > 0.

It mixes an exponential and a gamma law with weights that depend on theta, so it has no scale: a fit depends
on the unit of the data.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_ss.families.family import Family, Formulas, Parameter, Summary
from bayes_ss.symbolic.special import (
    log_complement,
)


def _log_cumulative_hazard(x: Any, theta: Any) -> Any:
    """The hazard is u·(theta + 1 − log(1 + u)/u), whose last two terms cancel at a small u."""
    u = x * (theta / (1 + theta))
    small = u < 3e-3
    near, far = pt.switch(small, u, 0.0), pt.switch(small, 1.0, u)
    series = near * (1 / 2 - near * (1 / 3 - near * (1 / 4 - near * (1 / 5 - near / 6))))
    return (
        pt.log(x)
        + pt.log(theta)
        - pt.log1p(theta)
        + pt.log(theta + pt.switch(small, series, 1 - pt.log1p(far) / far))
    )


def logpdf(x: Any, theta: Any) -> Any:
    return 2 * pt.log(theta) - pt.log1p(theta) + pt.log1p(x) - theta * x


def logcdf(x: Any, theta: Any) -> Any:
    return log_complement(_log_cumulative_hazard(x, theta))


def logsf(x: Any, theta: Any) -> Any:
    return -pt.exp(_log_cumulative_hazard(x, theta))


def rough_quantile(logp: Any, logq: Any, theta: Any) -> Any:
    return -logq * (2 + theta) / (theta * (1 + theta))


def start(data: Summary) -> list[tuple[Any, ...]]:
    return [(4 / (data.mean - 1 + np.sqrt((data.mean - 1) ** 2 + 8 * data.mean)),)]


LINDLEY = Family(
    "lindley", (Parameter("theta"),), Formulas(logpdf, logcdf, logsf), start, rough_quantile=rough_quantile
)
