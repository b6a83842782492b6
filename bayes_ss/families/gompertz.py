"""Gompertz: S(x) = exp(−lam·(e^(cx) − 1)/c) for x > 0, which at c = 0 is the exponential law.

SciPy's `gompertz(lam/c, scale=1/c)`. Its stress-strength model is that of Alam et al.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_ss.families.family import Family, Formulas, Parameter, Proportional, Summary
from bayes_ss.symbolic.special import (
    NEGLIGIBLE,
    log_complement,
    log_hazard,
    log_mean_decay,
)


def _log_cumulative_hazard(x: Any, lam: Any, c: Any) -> Any:
    growth = c * x
    return pt.log(lam) + pt.log(x) + growth + log_mean_decay(growth)


def logpdf(x: Any, lam: Any, c: Any) -> Any:
    return pt.log(lam) + c * x + logsf(x, lam, c)


def logcdf(x: Any, lam: Any, c: Any) -> Any:
    return log_complement(_log_cumulative_hazard(x, lam, c))


def logsf(x: Any, lam: Any, c: Any) -> Any:
    return -pt.exp(_log_cumulative_hazard(x, lam, c))


def quantile(logp: Any, logq: Any, lam: Any, c: Any) -> Any:
    z = log_hazard(logp, logq) - pt.log(lam)
    flat = z + pt.log(c) < NEGLIGIBLE
    return pt.switch(flat, pt.exp(z), pt.softplus(z + pt.log(c)) / c)


def start(data: Summary) -> list[tuple[Any, ...]]:
    # A narrow sample is nearly a smallest-value Gumbel law, and one as wide as its mean is exponential.
    spread = np.minimum(data.sd / data.mean, 0.95)
    growth = np.minimum(np.pi / np.sqrt(6) * (1 - spread) / spread, 600)
    c = growth / data.mean
    return [(c / np.expm1(growth) * np.exp(-np.euler_gamma * (1 - spread)), c)]


GOMPERTZ = Family(
    "gompertz",
    (Parameter("lam", "rate"), Parameter("c", "rate", closed=True)),
    Formulas(logpdf, logcdf, logsf),
    start,
    quantile,
    proportional=Proportional("lam"),
)
