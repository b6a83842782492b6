"""The log odds of R where it has a closed form, as PyTensor formulas in (*strength, *stress) parameters."""

from collections.abc import Collection
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_ss.families.family import Family
from bayes_ss.families.registry import find_family
from bayes_ss.laws.law import Law
from bayes_ss.symbolic.incomplete import beta_logit
from bayes_ss.symbolic.kernel import Formula

_NOISY_SHAPE = 1e6
"""Where both shapes are larger, SciPy's incomplete beta function loses digits that quadrature keeps."""


def _normal(mu_x: Any, sigma_x: Any, mu_y: Any, sigma_y: Any) -> Any:
    margin = mu_x - mu_y, pt.sqrt(sigma_x**2 + sigma_y**2)
    normal = find_family("normal").inside
    return normal.logsf(0.0, *margin) - normal.logcdf(0.0, *margin)


def _power(alpha_x: Any, theta_x: Any, alpha_y: Any, theta_y: Any) -> Any:
    gap = pt.log(theta_x / theta_y)
    ahead = gap >= 0
    log_smaller = pt.switch(
        ahead, -alpha_x * gap - pt.log1p(alpha_x / alpha_y), alpha_y * gap - pt.log1p(alpha_y / alpha_x)
    )
    return pt.switch(ahead, 1.0, -1.0) * (pt.log1mexp(log_smaller) - log_smaller)


def _gamma(shape_x: Any, scale_x: Any, shape_y: Any, scale_y: Any) -> Any:
    return beta_logit(shape_y, shape_x, pt.log(scale_x) - pt.log(scale_y))


_ALWAYS = {"gamma": _gamma, "normal": _normal, "lognormal": _normal, "power": _power}


@cache
def _proportional(family: Family) -> Formula:
    """With tails exp(−rate·H) and a common H, the odds are a ratio of the rates."""
    rule, count = family.proportional, len(family.params)
    assert rule is not None
    position = family.names.index(rule.parameter)

    def log_odds(*params: Any) -> Any:
        x, y = (rule.power(*side) * pt.log(side[position]) for side in (params[:count], params[count:]))
        return y - x if rule.tail == "sf" else x - y

    return log_odds


def closed_form(
    strength: Law, stress: Law, gradient: bool, tied: Collection[str]
) -> tuple[Formula, Any] | None:
    """A formula and the rows where it holds, if there is one.

    One that needs parameters to be equal is right in the sum of the two sides' gradients in them, and not
    in each, so with `gradient` they must be `tied`.
    """
    family = strength.family
    if family is not stress.family:
        return None
    if family.name in _ALWAYS and family is find_family(family.name):
        formula = _ALWAYS[family.name]
        return formula, formula is not _gamma or np.minimum(
            strength.values[0], stress.values[0]
        ) < _NOISY_SHAPE
    if family.proportional is None:
        return None
    holds = np.True_
    for name, x, y in zip(family.names, strength.values, stress.values, strict=True):
        if name != family.proportional.parameter and name not in tied:
            if gradient:
                return None
            holds = holds & (x == y)
    return _proportional(family), holds
