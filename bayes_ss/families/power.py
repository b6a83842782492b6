"""Power: F(x) = (x/theta)^alpha on (0, theta]. SciPy's `powerlaw(alpha, scale=theta)`.

Its stress-strength model is that of Chaudhary, Gupta and Kumar (2024).
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_ss.families.family import End, Family, Formulas, Parameter, Proportional, Summary
from bayes_ss.symbolic.special import (
    log1mexp,
)


def logpdf(x: Any, alpha: Any, theta: Any) -> Any:
    return (alpha - 1) * pt.log(x) + (pt.log(alpha) - alpha * pt.log(theta))


def logcdf(x: Any, alpha: Any, theta: Any) -> Any:
    # Near theta the difference is exact where the ratio is rounded.
    near = x > theta / 2
    gap = pt.switch(near, x - theta, 0.0)
    return alpha * pt.switch(near, pt.log1p(gap / theta), pt.log(x) - pt.log(theta))


def logsf(x: Any, alpha: Any, theta: Any) -> Any:
    return log1mexp(logcdf(x, alpha, theta))


def quantile(logp: Any, logq: Any, alpha: Any, theta: Any) -> Any:
    return theta * pt.exp(logp / alpha)


def start(data: Summary) -> list[tuple[Any, ...]]:
    theta = data.largest * np.exp(0.05 * data.log_sd)
    return [(1 / (np.log(theta) - data.log_mean), theta)]


POWER = Family(
    "power",
    (Parameter("alpha"), Parameter("theta", "scale")),
    Formulas(logpdf, logcdf, logsf),
    start,
    quantile,
    end=End("upper", lambda alpha, theta: theta, "theta", lambda x, alpha, theta: x, "above"),
    proportional=Proportional("alpha", tail="cdf"),
)
