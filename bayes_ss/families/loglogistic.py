"""Log-logistic: S(x) = 1/(1 + (x/scale)^shape) for x > 0. SciPy's `fisk(shape, scale=scale)`."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_ss.families.family import Family, Formulas, LocationScale, Parameter, Summary


def _logit(x: Any, shape: Any, scale: Any) -> Any:
    return shape * (pt.log(x) - pt.log(scale))


def logpdf(x: Any, shape: Any, scale: Any) -> Any:
    z = _logit(x, shape, scale)
    return pt.log(shape) - pt.log(x) + z - 2 * pt.softplus(z)


def logcdf(x: Any, shape: Any, scale: Any) -> Any:
    return -pt.softplus(-_logit(x, shape, scale))


def logsf(x: Any, shape: Any, scale: Any) -> Any:
    return -pt.softplus(_logit(x, shape, scale))


def quantile(logp: Any, logq: Any, shape: Any, scale: Any) -> Any:
    return scale * pt.exp((logp - logq) / shape)


def start(data: Summary) -> list[tuple[Any, ...]]:
    return [(np.pi / np.sqrt(3) / data.log_sd, np.exp(data.log_mean))]


LOGLOGISTIC = Family(
    "loglogistic",
    (Parameter("shape"), Parameter("scale", "scale")),
    Formulas(logpdf, logcdf, logsf),
    start,
    quantile,
    location_scale=LocationScale("logistic", "scale", "shape", log=True, power=-1),
    concave="censored",
)
