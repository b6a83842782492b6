"""Log densities of the priors that are built without PyMC. The last argument is the variable."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

LOG_ROOT_TAU = float(np.log(2 * np.pi) / 2)


def uniform(low: Any, high: Any, x: Any) -> Any:
    return pt.zeros_like(x) - pt.log(high - low)


def normal(mu: Any, sd: Any, x: Any) -> Any:
    z = (x - mu) / sd
    return -z * z / 2 - pt.log(sd) - LOG_ROOT_TAU


def lognormal(low: Any, mu: Any, sd: Any, x: Any) -> Any:
    return normal(mu, sd, pt.log(x - low)) - pt.log(x - low)


def gamma(shape: Any, rate: Any, x: Any) -> Any:
    return shape * pt.log(rate * x) - pt.log(x) - rate * x - pt.gammaln(shape)


def lomax(low: Any, alpha: Any, scale: Any, x: Any) -> Any:
    return pt.log(alpha / scale) - (alpha + 1) * pt.log1p((x - low) / scale)


def logit_normal(low: Any, high: Any, mu: Any, sd: Any, x: Any) -> Any:
    below, above = pt.log(x - low), pt.log(high - x)
    return normal(mu, sd, below - above) + pt.log(high - low) - below - above
