"""Weibull: S(x) = exp(−(x/scale)^shape) for x > 0. SciPy's `weibull_min(shape, scale=scale)`."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_ss.families.family import Family, Formulas, LocationScale, Parameter, Proportional, Summary
from bayes_ss.symbolic.special import log_complement, log_hazard


def _standard(x: Any, shape: Any, scale: Any) -> Any:
    return shape * (pt.log(x) - pt.log(scale))


def logpdf(x: Any, shape: Any, scale: Any) -> Any:
    z = _standard(x, shape, scale)
    return pt.log(shape) - pt.log(x) + z - pt.exp(z)


def logsf(x: Any, shape: Any, scale: Any) -> Any:
    return -pt.exp(_standard(x, shape, scale))


def logcdf(x: Any, shape: Any, scale: Any) -> Any:
    return log_complement(_standard(x, shape, scale))


def quantile(logp: Any, logq: Any, shape: Any, scale: Any) -> Any:
    return scale * pt.exp(log_hazard(logp, logq) / shape)


def start(data: Summary) -> list[tuple[Any, ...]]:
    shape = np.pi / np.sqrt(6) / data.log_sd
    return [(shape, np.exp(data.log_mean + np.euler_gamma / shape))]


WEIBULL = Family(
    "weibull",
    (Parameter("shape"), Parameter("scale", "scale")),
    Formulas(logpdf, logcdf, logsf),
    start,
    quantile,
    proportional=Proportional("scale", lambda shape, scale: -shape),
    location_scale=LocationScale("gumbel_min", "scale", "shape", log=True, power=-1),
    concave="censored",
)
