"""Fréchet: F(x) = exp(−(x/scale)^−shape) for x > 0. SciPy's `invweibull(shape, scale=scale)`."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_ss.families import weibull
from bayes_ss.families.family import Family, Formulas, LocationScale, Parameter, Proportional, Summary


def logpdf(x: Any, shape: Any, scale: Any) -> Any:
    z = shape * (pt.log(scale) - pt.log(x))
    return pt.log(shape) - pt.log(x) + z - pt.exp(z)


def logcdf(x: Any, shape: Any, scale: Any) -> Any:
    return weibull.logsf(x, -shape, scale)


def logsf(x: Any, shape: Any, scale: Any) -> Any:
    return weibull.logcdf(x, -shape, scale)


def quantile(logp: Any, logq: Any, shape: Any, scale: Any) -> Any:
    return weibull.quantile(logq, logp, -shape, scale)


def start(data: Summary) -> list[tuple[Any, ...]]:
    shape = np.pi / np.sqrt(6) / data.log_sd
    return [(shape, np.exp(data.log_mean - np.euler_gamma / shape))]


FRECHET = Family(
    "frechet",
    (Parameter("shape"), Parameter("scale", "scale")),
    Formulas(logpdf, logcdf, logsf),
    start,
    quantile,
    proportional=Proportional("scale", lambda shape, scale: shape, "cdf"),
    location_scale=LocationScale("gumbel", "scale", "shape", log=True, power=-1),
    concave="censored",
)
