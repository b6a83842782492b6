"""Gamma: f(x) ∝ x^(shape − 1)·exp(−x/scale) for x > 0. SciPy's `gamma(shape, scale=scale)`."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_ss.families.family import Family, Formulas, Parameter, Summary
from bayes_ss.symbolic.incomplete import log_gammainc, log_gammaincc
from bayes_ss.symbolic.special import (
    ndtri,
)


def logpdf(x: Any, shape: Any, scale: Any) -> Any:
    return (shape - 1) * pt.log(x) - x / scale - (shape * pt.log(scale) + pt.gammaln(shape))


def logcdf(x: Any, shape: Any, scale: Any) -> Any:
    return log_gammainc(shape, pt.log(x) - pt.log(scale))


def logsf(x: Any, shape: Any, scale: Any) -> Any:
    return log_gammaincc(shape, pt.log(x) - pt.log(scale))


def rough_quantile(logp: Any, logq: Any, shape: Any, scale: Any) -> Any:
    """Wilson and Hilferty's cube, or near zero the first term of the cdf's series."""
    root = 1 - 1 / (9 * shape) + ndtri(logp, logq) / (3 * pt.sqrt(shape))
    return scale * pt.maximum(shape * root * root * root, pt.exp((logp + pt.gammaln(shape + 1)) / shape))


def start(data: Summary) -> list[tuple[Any, ...]]:
    # The likelihood equation, log(shape) − ψ(shape) = gap, solved to within 1.5%.
    gap = np.log(data.mean) - data.log_mean
    gap = np.where(gap > 1e-9, gap, data.log_sd**2 / 2)
    shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    return [(shape, data.mean / shape)]


GAMMA = Family(
    "gamma",
    (Parameter("shape"), Parameter("scale", "scale")),
    Formulas(logpdf, logcdf, logsf),
    start,
    rough_quantile=rough_quantile,
    concave="complete",
)
