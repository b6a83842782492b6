"""Gumbel, for smallest values: S(x) = exp(−exp((x − mu)/sigma)). SciPy's `gumbel_l(mu, sigma)`."""

from typing import Any

import numpy as np

from bayes_ss.families import gumbel
from bayes_ss.families.family import Family, Formulas, LocationScale, Summary
from bayes_ss.symbolic.kernel import Formula


def _reflected(formula: Formula) -> Formula:
    return lambda x, mu, sigma: formula(mu, x, sigma)


def quantile(logp: Any, logq: Any, mu: Any, sigma: Any) -> Any:
    return -gumbel.quantile(logq, logp, -mu, sigma)


def start(data: Summary) -> list[tuple[Any, ...]]:
    sigma = data.sd * np.sqrt(6) / np.pi
    return [(data.mean + np.euler_gamma * sigma, sigma)]


GUMBEL_MIN = Family(
    "gumbel_min",
    gumbel.GUMBEL.params,
    Formulas(*map(_reflected, gumbel.GUMBEL.inside)).mirrored(),
    start,
    quantile,
    real=True,
    location_scale=LocationScale("gumbel_min", "mu", "sigma"),
    concave="censored",
)
