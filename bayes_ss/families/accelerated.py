"""A family rewritten so that its first parameter is a regression's linear predictor.

For a positive family the predictor is the log of the scale: of `scale`, of 1/`lam`, or a lognormal's `mu`
itself. Any other parameter with a unit is measured in that scale, so that covariates stretch the whole law.
For a family on the whole line the predictor is the location.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_ss.errors import DataError
from bayes_ss.families.family import RECIPES, Family, Formulas, Parameter, Summary
from bayes_ss.symbolic.kernel import Formula


def anchor(family: Family) -> int:
    """The position of the parameter that the predictor replaces."""
    for i, parameter in enumerate(family.params):
        whole = parameter.high == np.inf and not parameter.closed
        units = {-np.inf: ("location",)} if family.real else {0.0: ("scale", "rate"), -np.inf: ("log",)}
        if whole and parameter.unit in units.get(parameter.low, ()):
            return i
    raise DataError(
        f"{family.name} has no {'location' if family.real else 'scale'} parameter for covariates to act on "
        f"(it has {', '.join(family.names)}). Use a family with one, such as weibull, lognormal or gep."
    )


def natural(family: Family, values: Sequence[Any], exp: Callable[[Any], Any] = np.exp) -> tuple[Any, ...]:
    """The family's own parameters, from the predictor and the others."""
    predictor, *others = values
    first = anchor(family)
    others.insert(first, 1.0 if family.params[first].unit in ("scale", "rate") else 0.0)
    if family.real:
        return (*others[:first], predictor, *others[first + 1 :])
    return tuple(_moved(p, value, predictor, exp) for p, value in zip(family.params, others, strict=True))


def from_natural(family: Family, values: Sequence[Any]) -> list[Any]:
    """The predictor and the other parameters, from the family's own."""
    first = anchor(family)
    predictor, unit = values[first], family.params[first].unit
    if unit in ("scale", "rate"):
        predictor = np.log(predictor) * (1 if unit == "scale" else -1)
    if not family.real:
        values = [_moved(p, x, -predictor, np.exp) for p, x in zip(family.params, values, strict=True)]
    return [predictor, *values[:first], *values[first + 1 :]]


def _moved(parameter: Parameter, value: Any, log_factor: Any, exp: Callable[[Any], Any]) -> Any:
    if parameter.unit == "none":
        return value
    if parameter.unit == "log":
        return value + log_factor
    return value * exp(-log_factor if parameter.unit == "rate" else log_factor)


def _solve(family: Family, solver: Callable[..., Any], logp: Any, logq: Any, *values: Any) -> Any:
    return solver(logp, logq, *natural(family, values))


@cache
def accelerated(family: Family) -> Family:
    """The same laws, as a family of the predictor and the other parameters."""
    first = anchor(family)

    def rewritten(formula: Formula, data: int) -> Formula:
        return lambda *point: formula(*point[:data], *natural(family, point[data:], pt.exp))

    def start(data: Summary) -> list[list[Any]]:
        return [from_natural(family, guess) for guess in family.start(data)]

    others = (
        p if family.real or p.unit == "none" else replace(p, name=f"relative_{p.name}", unit="none")
        for i, p in enumerate(family.params)
        if i != first
    )
    result = Family(
        family.name,
        (Parameter("predictor", "location" if family.real else "log", low=-np.inf), *others),
        Formulas(*(rewritten(formula, 1) for formula in family.inside)),
        start,
        quantile=family.quantile and rewritten(family.quantile, 2),
        rough_quantile=family.rough_quantile and rewritten(family.rough_quantile, 2),
        real=family.real,
        end=family.end and replace(family.end, at=rewritten(family.end.at, 0)),
        location_scale=family.location_scale and replace(family.location_scale, shift="predictor"),
        solver=family.solver and partial(_solve, family, family.solver),
        concave=family.concave if family.location_scale else None,
        vanishing_ends=family.vanishing_ends and rewritten(family.vanishing_ends, 0),
    )
    RECIPES[result] = (accelerated, (family,))
    return result
