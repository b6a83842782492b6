"""Rayleigh: S(x) = exp(−x²/(2·sigma²)) for x > 0. SciPy's `rayleigh(scale=sigma)`."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_ss.families import weibull
from bayes_ss.families.family import Family, Formulas, LocationScale, Parameter, Proportional, Summary
from bayes_ss.symbolic.kernel import Formula


def _as_weibull(formula: Formula) -> Formula:
    return lambda *point: formula(*point[:-1], pt.constant(2.0, dtype="float64"), np.sqrt(2) * point[-1])


def start(data: Summary) -> list[tuple[Any, ...]]:
    return [(np.hypot(data.mean, data.sd) / np.sqrt(2),)]


RAYLEIGH = Family(
    "rayleigh",
    (Parameter("sigma", "scale"),),
    Formulas(*map(_as_weibull, weibull.WEIBULL.inside)),
    start,
    _as_weibull(weibull.quantile),
    proportional=Proportional("sigma", lambda sigma: -2.0),
    location_scale=LocationScale("gumbel_min", "sigma", None, log=True, offset=np.log(2) / 2, factor=0.5),
    concave="censored",
)
