"""Logistic: S(x) = 1/(1 + exp((x − mu)/sigma)). SciPy's `logistic(mu, sigma)`."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_ss.families.family import Family, Formulas, LocationScale, Parameter, Summary


def logpdf(x: Any, mu: Any, sigma: Any) -> Any:
    z = (x - mu) / sigma
    return z - 2 * pt.softplus(z) - pt.log(sigma)


def logcdf(x: Any, mu: Any, sigma: Any) -> Any:
    return -pt.softplus((mu - x) / sigma)


def logsf(x: Any, mu: Any, sigma: Any) -> Any:
    return -pt.softplus((x - mu) / sigma)


def quantile(logp: Any, logq: Any, mu: Any, sigma: Any) -> Any:
    return mu + sigma * (logp - logq)


def start(data: Summary) -> list[tuple[Any, ...]]:
    return [(data.mean, data.sd * np.sqrt(3) / np.pi)]


LOGISTIC = Family(
    "logistic",
    (Parameter("mu", "location", low=-np.inf), Parameter("sigma", "scale")),
    Formulas(logpdf, logcdf, logsf),
    start,
    quantile,
    real=True,
    location_scale=LocationScale("logistic", "mu", "sigma"),
    concave="censored",
)
