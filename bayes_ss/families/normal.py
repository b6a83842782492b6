"""Normal, with mean mu and standard deviation sigma. SciPy's `norm(mu, sigma)`."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_ss.families.family import Family, Formulas, LocationScale, Parameter, Summary
from bayes_ss.symbolic.special import (
    log_ndtr,
    ndtri,
)


def logpdf(x: Any, mu: Any, sigma: Any) -> Any:
    gap, rate = x - mu, pt.reciprocal(sigma)
    return -0.5 * (rate * rate) * (gap * gap) - pt.log(sigma * np.sqrt(2 * np.pi))


def logcdf(x: Any, mu: Any, sigma: Any) -> Any:
    return log_ndtr((x - mu) / sigma)


def logsf(x: Any, mu: Any, sigma: Any) -> Any:
    return log_ndtr((mu - x) / sigma)


def quantile(logp: Any, logq: Any, mu: Any, sigma: Any) -> Any:
    return mu + sigma * ndtri(logp, logq)


def start(data: Summary) -> list[tuple[Any, ...]]:
    return [(data.mean, data.sd)]


NORMAL = Family(
    "normal",
    (Parameter("mu", "location", low=-np.inf), Parameter("sigma", "scale")),
    Formulas(logpdf, logcdf, logsf),
    start,
    quantile,
    real=True,
    location_scale=LocationScale("normal", "mu", "sigma"),
    concave="censored",
)
