"""The exponential laws compounded with one count, which the GEP paper takes as rivals.

With S = exp(−lam·x) for x > 0:

- exponential-geometric, the least of a geometric number: survival (1 − eta)·S/(1 − eta·S). GEP at theta = 0.
- Poisson-exponential, the greatest of a Poisson number: cdf (e^(−theta·S) − e^−theta)/(1 − e^−theta).
  GEP at eta = 0.
- Kuş's exponential-Poisson, the least of a Poisson number: survival (e^(theta·S) − 1)/(e^theta − 1).
"""

from collections.abc import Callable
from typing import Any

import pytensor.tensor as pt

from bayes_ss.families import gep
from bayes_ss.families.exponential import EXPONENTIAL
from bayes_ss.families.family import Family, Formulas
from bayes_ss.families.starts import centred
from bayes_ss.symbolic.kernel import Formula

(LAM,) = EXPONENTIAL.params


def _zero_at(position: int) -> Callable[[Formula], Formula]:
    """Puts 0 among the arguments of a formula, with `position` of them after it."""

    def restrict(formula: Formula) -> Formula:
        def restricted(*point: Any) -> Any:
            cut = len(point) - position
            return formula(*point[:cut], pt.constant(0.0, dtype="float64"), *point[cut:])

        return restricted

    return restrict


_no_theta, _no_eta = _zero_at(2), _zero_at(0)


def _least_quantile(logp: Any, logq: Any, theta: Any, lam: Any) -> Any:
    return -_no_eta(gep.baseline_tails)(logq, logp, theta)[0] / lam


EXPONENTIAL_GEOMETRIC: Family = Family(
    "exponential_geometric",
    (LAM, gep.ETA),
    Formulas(*map(_no_theta, gep.GEP.inside)),
    lambda data: [centred(EXPONENTIAL_GEOMETRIC, (1 / data.mean, eta), data) for eta in (0.4, 0.95)],
    _no_theta(gep.quantile),
)
POISSON_EXPONENTIAL: Family = Family(
    "poisson_exponential",
    (gep.THETA, LAM),
    Formulas(*map(_no_eta, gep.GEP.inside)),
    lambda data: [centred(POISSON_EXPONENTIAL, (gep.peaked_theta(data), 1 / data.mean), data)],
    _no_eta(gep.quantile),
)
EXPONENTIAL_POISSON: Family = Family(
    "exponential_poisson",
    (gep.THETA, LAM),
    Formulas(*map(_no_eta, gep.formulas(EXPONENTIAL.inside.mirrored(), by_cdf=True))).mirrored(),
    lambda data: [centred(EXPONENTIAL_POISSON, (theta, 1 / data.mean), data) for theta in (1.0, 5.0)],
    _least_quantile,
)
