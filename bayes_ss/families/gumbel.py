"""Gumbel, for largest values: F(x) = exp(−exp(−(x − mu)/sigma)). SciPy's `gumbel_r(mu, sigma)`."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_ss.families.family import Family, Formulas, LocationScale, Parameter, Summary
from bayes_ss.symbolic.special import (
    log_complement,
    log_hazard,
)


def logpdf(x: Any, mu: Any, sigma: Any) -> Any:
    z = (mu - x) / sigma
    return z - pt.exp(z) - pt.log(sigma)


def logcdf(x: Any, mu: Any, sigma: Any) -> Any:
    return -pt.exp((mu - x) / sigma)


def logsf(x: Any, mu: Any, sigma: Any) -> Any:
    return log_complement((mu - x) / sigma)


def quantile(logp: Any, logq: Any, mu: Any, sigma: Any) -> Any:
    return mu - sigma * log_hazard(logq, logp)


def start(data: Summary) -> list[tuple[Any, ...]]:
    sigma = data.sd * np.sqrt(6) / np.pi
    return [(data.mean - np.euler_gamma * sigma, sigma)]


GUMBEL = Family(
    "gumbel",
    (Parameter("mu", "location", low=-np.inf), Parameter("sigma", "scale")),
    Formulas(logpdf, logcdf, logsf),
    start,
    quantile,
    real=True,
    location_scale=LocationScale("gumbel", "mu", "sigma"),
    concave="censored",
)
