"""Lognormal: log x is normal(mu, sigma). SciPy's `lognorm(sigma, scale=exp(mu))`."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_ss.families import normal
from bayes_ss.families.family import Family, Formulas, LocationScale, Parameter, Summary


def logpdf(x: Any, mu: Any, sigma: Any) -> Any:
    return normal.logpdf(pt.log(x), mu, sigma) - pt.log(x)


def logcdf(x: Any, mu: Any, sigma: Any) -> Any:
    return normal.logcdf(pt.log(x), mu, sigma)


def logsf(x: Any, mu: Any, sigma: Any) -> Any:
    return normal.logsf(pt.log(x), mu, sigma)


def quantile(logp: Any, logq: Any, mu: Any, sigma: Any) -> Any:
    return pt.exp(normal.quantile(logp, logq, mu, sigma))


def start(data: Summary) -> list[tuple[Any, ...]]:
    return [(data.log_mean, data.log_sd)]


LOGNORMAL = Family(
    "lognormal",
    (Parameter("mu", "log", low=-np.inf), Parameter("sigma")),
    Formulas(logpdf, logcdf, logsf),
    start,
    quantile,
    location_scale=LocationScale("normal", "mu", "sigma", log=True),
    concave="censored",
)
