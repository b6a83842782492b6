"""Gamma: f(x) ∝ x^(shape − 1)·exp(−x/scale) for x > 0. SciPy's `gamma(shape, scale=scale)`."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from scipy import special

from bayes_ss.families.family import Family, Formulas, Parameter, Summary
from bayes_ss.symbolic import large_gamma
from bayes_ss.symbolic.incomplete import gamma_front, gamma_logit, mend
from bayes_ss.symbolic.special import ndtri


def _standard(x: Any, shape: Any, scale: Any) -> Any:
    return pt.log(x) - pt.log(shape * scale)


def logpdf(x: Any, shape: Any, scale: Any) -> Any:
    return gamma_front(shape, _standard(x, shape, scale)) - pt.log(x)


def logcdf(x: Any, shape: Any, scale: Any) -> Any:
    return -pt.softplus(-gamma_logit(shape, _standard(x, shape, scale)))


def logsf(x: Any, shape: Any, scale: Any) -> Any:
    return -pt.softplus(gamma_logit(shape, _standard(x, shape, scale)))


def solver(logp: Any, logq: Any, shape: Any, scale: Any) -> Any:
    smaller = np.minimum(logp, logq)
    z = np.copysign(special.ndtri_exp(smaller), logp - logq)
    x = shape * np.exp(large_gamma.at_score(shape, z))
    for inverse, side in ((special.gammaincinv, z < 0), (special.gammainccinv, z >= 0)):
        x = mend(np.isnan(x) & side & (smaller > -200), x, inverse, shape, np.exp(smaller))
    return np.where(x > 1e-290, scale * x, np.nan)


def rough_quantile(logp: Any, logq: Any, shape: Any, scale: Any) -> Any:
    """Wilson and Hilferty's cube, or near zero the first term of the cdf's series."""
    root = 1 - 1 / (9 * shape) + ndtri(logp, logq) / (3 * pt.sqrt(shape))
    return scale * pt.maximum(shape * root * root * root, pt.exp((logp + pt.gammaln(shape + 1)) / shape))


def _polygammas(shape: Any) -> tuple[Any, Any]:
    """ψ and ψ′ to 1e-9, by six steps of their recurrence and then their asymptotic series."""
    steps, u = [1 / (shape + j) for j in range(6)], 1 / (shape + 6)
    v = u * u
    digamma = -pt.log(u) - u / 2 - v * (1 / 12 - v * (1 / 120 - v * (1 / 252 - v / 240)))
    trigamma = u + v / 2 + u * v * (1 / 6 - v * (1 / 30 - v * (1 / 42 - v / 30)))
    return digamma - sum(steps), trigamma + sum(x * x for x in steps)


def moments(shape: Any, scale: Any) -> tuple[Any, Any]:
    digamma, trigamma = _polygammas(shape)
    return digamma + pt.log(scale), pt.sqrt(trigamma)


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
    solver=solver,
    concave="complete",
    moments=moments,
)
