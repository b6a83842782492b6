"""Lomax, or Pareto II: S(x) = (1 + x/scale)^−shape for x > 0. SciPy's `lomax(shape, scale=scale)`."""

from typing import Any

import pytensor.tensor as pt

from bayes_ss.families import burr12
from bayes_ss.families.family import Family, Formulas, Parameter, Proportional, Summary
from bayes_ss.families.starts import centred


def logpdf(x: Any, shape: Any, scale: Any) -> Any:
    return pt.log(shape) - pt.log(scale) - (shape + 1) * pt.softplus(pt.log(x) - pt.log(scale))


def logcdf(x: Any, shape: Any, scale: Any) -> Any:
    return burr12.logcdf(x, 1.0, shape, scale)


def logsf(x: Any, shape: Any, scale: Any) -> Any:
    return burr12.logsf(x, 1.0, shape, scale)


def quantile(logp: Any, logq: Any, shape: Any, scale: Any) -> Any:
    return scale * pt.expm1(-logq / shape)


def start(data: Summary) -> list[tuple[Any, ...]]:
    return [centred(LOMAX, (shape, data.mean), data) for shape in (3.0, 0.7)]


LOMAX = Family(
    "lomax",
    (Parameter("shape"), Parameter("scale", "scale")),
    Formulas(logpdf, logcdf, logsf),
    start,
    quantile,
    proportional=Proportional("shape"),
)
