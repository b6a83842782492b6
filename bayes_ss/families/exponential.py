"""Exponential: S(x) = exp(−lam·x) for x > 0. SciPy's `expon(scale=1/lam)`."""

from typing import Any

import pytensor.tensor as pt

from bayes_ss.families.family import Family, Formulas, LocationScale, Parameter, Proportional, Summary
from bayes_ss.symbolic.special import (
    log_complement,
)


def logpdf(x: Any, lam: Any) -> Any:
    return pt.log(lam) - lam * x


def logcdf(x: Any, lam: Any) -> Any:
    return log_complement(pt.log(lam) + pt.log(x))


def logsf(x: Any, lam: Any) -> Any:
    return -lam * x


def quantile(logp: Any, logq: Any, lam: Any) -> Any:
    return -logq / lam


def start(data: Summary) -> list[tuple[Any, ...]]:
    return [(1 / data.mean,)]


EXPONENTIAL = Family(
    "exponential",
    (Parameter("lam", "rate"),),
    Formulas(logpdf, logcdf, logsf),
    start,
    quantile,
    proportional=Proportional("lam"),
    location_scale=LocationScale("gumbel_min", "lam", None, log=True),
    concave="censored",
)
