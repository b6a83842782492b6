"""Three-parameter Weibull: x − location is Weibull(shape, scale), with a location that is not negative.

SciPy's `weibull_min(shape, location, scale)`.
"""

from typing import Any

import numpy as np

from bayes_ss.families import weibull
from bayes_ss.families.family import End, Family, Formulas, Parameter, Proportional, Summary
from bayes_ss.families.weibull import WEIBULL
from bayes_ss.symbolic.kernel import Formula


def _shifted(formula: Formula) -> Formula:
    return lambda x, shape, scale, location: formula(x - location, shape, scale)


def quantile(logp: Any, logq: Any, shape: Any, scale: Any, location: Any) -> Any:
    return location + weibull.quantile(logp, logq, shape, scale)


def start(data: Summary) -> list[tuple[Any, ...]]:
    def guess(gap: float) -> tuple[Any, ...]:
        location = np.maximum(data.smallest - gap * data.sd, data.smallest / (2 + 8 * gap))
        mean = np.maximum(data.mean - location, data.sd / 2)
        return (mean / data.sd) ** 1.086, 1.1 * mean, location

    return [guess(gap) for gap in (0.5, 3.0, 0.1)]


WEIBULL3 = Family(
    "weibull3",
    (*WEIBULL.params, Parameter("location", "location", closed=True)),
    Formulas(*map(_shifted, WEIBULL.inside)),
    start,
    quantile,
    end=End("lower", lambda shape, scale, location: location, "location", lambda x, *params: x, "below"),
    proportional=Proportional("scale", lambda shape, scale, location: -shape),
)
