"""Generalised extreme value: F(x) = exp(−(1 + shape·z)^(−1/shape)), z = (x − mu)/sigma.

SciPy's `genextreme(-shape, mu, sigma)`. A positive shape gives a heavy upper tail and a lower end, a negative
one an upper end, and 0 is Gumbel's law. From −1 down the density does not vanish at that end, and a
likelihood has no maximum there, so the shape stays above −1.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_ss.families import gumbel
from bayes_ss.families.family import Family, Formulas, Parameter, Summary
from bayes_ss.symbolic.kernel import Formula
from bayes_ss.symbolic.special import log_complement, log_hazard

_LOG1P, _EXPM1 = [(-1) ** n / (n + 1) for n in range(8)], 1 / np.cumprod(np.arange(1.0, 8))
"""The power series of log(1 + u)/u and of (e^u − 1)/u."""


def _over_shape(function: Formula, series: Any, shape: Any, z: Any) -> Any:
    """function(shape·z)/shape, smooth through a shape of 0."""
    near = (abs(shape * z) < 0.01) | pt.eq(shape, 0)
    small, other = shape * pt.switch(near, z, 0.0), pt.switch(near, 1.0, shape)
    total = np.float64(series[-1])
    for coefficient in series[-2::-1]:
        total = np.float64(coefficient) + small * total
    return pt.switch(near, z * total, function(other * pt.switch(near, 0.0, z)) / other)


def _variate(gap: Any, sigma: Any, shape: Any) -> Any:
    """log(1 + shape·z)/shape, which has Gumbel's standard law. Far out, z² would overflow a derivative."""
    far = shape * gap > 1e100 * sigma
    power, distance = pt.switch(far, shape, 1.0), pt.switch(far, gap, 1.0)
    in_logs = (pt.log(abs(power)) + pt.log(abs(distance)) - pt.log(sigma)) / power
    return pt.switch(far, in_logs, _over_shape(pt.log1p, _LOG1P, shape, pt.switch(far, 0.0, gap) / sigma))


def _of_gumbel_variate(formula: Formula, below: float, above: float) -> Formula:
    """Right beyond the ends too, since a search that moves them may carry them across the data."""

    def whole(x: Any, mu: Any, sigma: Any, shape: Any) -> Any:
        outside = shape * ((x - mu) / sigma) <= -1
        value = formula(_variate(pt.switch(outside, 0.0, x - mu), sigma, shape), sigma, shape)
        return pt.switch(outside, pt.switch(shape > 0, below, above), value)

    return whole


def quantile(logp: Any, logq: Any, mu: Any, sigma: Any, shape: Any) -> Any:
    return mu + sigma * _over_shape(pt.expm1, _EXPM1, shape, -log_hazard(logq, logp))


def ends(mu: Any, sigma: Any, shape: Any) -> tuple[Any, Any]:
    end = mu - sigma / pt.switch(pt.eq(shape, 0), 1.0, shape)
    return pt.switch(shape > 0, end, -np.inf), pt.switch(shape < 0, end, np.inf)


def start(data: Summary) -> list[tuple[Any, ...]]:
    ((mu, sigma),), ones = gumbel.start(data), np.ones_like(data.mean)
    # The mean and sd say little of a heavy tail, so the last guess goes by the logs where there are any.
    bulk = np.maximum(np.fmin(np.exp(data.log_mean), data.mean), data.smallest)
    gap = np.maximum(bulk - data.smallest, 1e-6 * data.sd)
    return [
        (mu, sigma, 0 * ones),
        (data.mean - 0.35 * data.sd, np.maximum(data.sd, 0.4 * (data.largest - mu)), -0.3 * ones),
        (bulk - gap / 2, gap, ones),
    ]


GEV = Family(
    "gev",
    (*gumbel.GUMBEL.params, Parameter("shape", low=-1.0)),
    Formulas(
        _of_gumbel_variate(lambda y, sigma, k: -(1 + k) * y - pt.exp(-y) - pt.log(sigma), -np.inf, -np.inf),
        _of_gumbel_variate(lambda y, *_: -pt.exp(-y), -np.inf, 0.0),
        _of_gumbel_variate(lambda y, *_: log_complement(-y), 0.0, -np.inf),
    ),
    start,
    quantile,
    real=True,
    vanishing_ends=ends,
)
