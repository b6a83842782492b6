"""Burr XII: S(x) = (1 + (x/scale)^c)^−k for x > 0. SciPy's `burr12(c, k, scale=scale)`."""

from typing import Any

import pytensor.tensor as pt

from bayes_ss.families.family import Family, Formulas, Parameter, Proportional, Summary
from bayes_ss.families.starts import centred
from bayes_ss.symbolic.special import (
    log_complement,
    log_complement_of_power,
    log_softplus,
)


def _standard(x: Any, c: Any, scale: Any) -> Any:
    return c * (pt.log(x) - pt.log(scale))


def logpdf(x: Any, c: Any, k: Any, scale: Any) -> Any:
    z = _standard(x, c, scale)
    # z − (k + 1)·softplus(z), without the cancellation at a large c and a small k.
    return pt.log(c) + pt.log(k) - pt.log(x) - pt.softplus(-z) - k * pt.softplus(z)


def logcdf(x: Any, c: Any, k: Any, scale: Any) -> Any:
    return log_complement(pt.log(k) + log_softplus(_standard(x, c, scale)))


def logsf(x: Any, c: Any, k: Any, scale: Any) -> Any:
    return -k * pt.softplus(_standard(x, c, scale))


def quantile(logp: Any, logq: Any, c: Any, k: Any, scale: Any) -> Any:
    return scale * pt.exp((log_complement_of_power(1 / k, logp, logq) - logq / k) / c)


def start(data: Summary) -> list[tuple[Any, ...]]:
    shapes = [(1.8, 1.0), (1.4, 5.0), (3.5, 0.3)]
    return [centred(BURR12, (c / data.log_sd, k, data.mean), data) for c, k in shapes]


BURR12 = Family(
    "burr12",
    (Parameter("c"), Parameter("k"), Parameter("scale", "scale")),
    Formulas(logpdf, logcdf, logsf),
    start,
    quantile,
    proportional=Proportional("k"),
)
