"""The log odds of R as a PyTensor expression of the laws' parameters.

It is one operation, which calls `log_odds` for its value and its gradient. So a model gets the adaptive rules
and their error control, which no fixed graph has, and has next to nothing to compile.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors
from pytensor.tensor.random.op import RandomVariable

from bayes_ss.errors import DataError
from bayes_ss.families.family import Family
from bayes_ss.laws.base import BaseLaw
from bayes_ss.laws.conditions import Service
from bayes_ss.laws.law import Law, Side, as_side
from bayes_ss.laws.odds import Role
from bayes_ss.laws.order_statistic import OrderStatistic
from bayes_ss.laws.pymc_law import read
from bayes_ss.symbolic.kernel import Array
from bayes_ss.symbolic.numerical import Numerical

TOLERANCE = 1e-7
_RESOLVED = 1e-8
"""From this probability up, the rounding in a tail that was found by subtraction does no harm."""


class _Side(NamedTuple):
    """How to make a side from so many `inputs`. With no maker, the one input is a fixed strength or load."""

    maker: Family | Callable[..., BaseLaw] | None
    inputs: int
    known: BaseLaw | None = None

    @property
    def subtracts(self) -> bool:
        """Whether it is one of PyMC's, whose far tails cost much more than its `plain` ones."""
        return callable(self.maker)

    def at(self, values: Sequence[Array], plain: bool) -> Any:
        if isinstance(self.maker, Family):
            return Law(self.maker, tuple(values))
        return self.maker(tuple(values), plain) if self.maker else self.known or values[0]


class OddsTemplate(NamedTuple):
    """Everything about R but the values of the parameters."""

    strength: _Side
    stress: _Side
    service: Service

    @property
    def dear(self) -> Role | None:
        """The side that is PyMC's, if only one is. Its quantiles take a search."""
        if self.strength.subtracts == self.stress.subtracts:
            return None
        return "strength" if self.strength.subtracts else "stress"


class LogOdds(Numerical):
    """The inputs of both sides → the log odds of R; or its derivative in each input, if `gradient`."""

    __props__ = ("template", "gradient")

    def __init__(self, template: OddsTemplate, gradient: bool = False) -> None:
        self.template, self.gradient = template, gradient
        self.results = template.strength.inputs + template.stress.inputs if gradient else 1

    def __str__(self) -> str:
        return "LogOddsOfR" + "Gradient" * self.gradient

    @np.errstate(all="ignore")
    def compute(self, *arrays: Array) -> Sequence[Array]:
        value, slopes = _odds(self.template, [array.ravel() for array in arrays], self.gradient)
        rows = np.where(np.isinf(value), 0.0, slopes) if self.gradient else [value]
        return [row.reshape(arrays[0].shape) for row in rows]

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        if self.gradient:
            raise NotImplementedError("R has first derivatives only. Take differences of its gradient.")
        slopes = LogOdds(self.template, gradient=True)(*inputs, return_list=True)
        return [cotangents[0] * slope for slope in slopes]


def _odds(template: OddsTemplate, values: list[Array], gradient: bool) -> tuple[Array, Array]:
    """The log odds (B,) and its gradient (P, B), from P inputs of shape (B,)."""
    first, second, service = template
    if (first.subtracts or second.subtracts) and service.stress_limit is None:
        odds, slopes = _odds_from_tails(template, values, gradient, plain=True)
        if np.all(np.abs(odds) < -np.log(_RESOLVED * service.loads * (service.system or (1, 1))[1])):
            return odds, slopes
    return _odds_from_tails(template, values, gradient, plain=False)


def _odds_from_tails(
    template: OddsTemplate, values: list[Array], gradient: bool, plain: bool
) -> tuple[Array, Array]:
    first, second, service = template
    strength, stress = first.at(values[: first.inputs], plain), second.at(values[first.inputs :], plain)
    if isinstance(strength, BaseLaw) and isinstance(stress, BaseLaw):
        odds = service.log_odds(strength, stress, gradient=gradient, tolerance=TOLERANCE, dear=template.dear)
        return odds.value, np.concatenate([odds[1][: first.inputs], odds[2][: second.inputs]])
    if isinstance(stress, BaseLaw):
        value, in_law, in_x = _against(service.stress(stress), strength, gradient)
        return -value, -np.concatenate([in_x, in_law[: second.inputs]])
    if system := service.system:
        strength = OrderStatistic(strength, system[1] - system[0] + 1, system[1])
    value, in_law, in_x = _against(strength, stress, gradient)
    value = value if service.stress_limit is None else np.where(stress > service.stress_limit, np.nan, value)
    return value, np.concatenate([in_law[: first.inputs], in_x])


def _against(law: Any, x: Array, gradient: bool) -> tuple[Array, Array, Array]:
    """The log odds that a law exceeds x, and the gradients in the law's values and in x."""
    above, below = (law.evaluate(tail, x, int(gradient)) for tail in ("logsf", "logcdf"))
    along = -np.exp(law.logpdf(x) - above.value - below.value)[None] if gradient else np.empty((0, len(x)))
    return np.where(law.allowed(), above.value - below.value, np.nan), above.gradient - below.gradient, along


def _is_random(variable: Any) -> bool:
    return bool(variable.owner) and isinstance(variable.owner.op, RandomVariable | SymbolicRandomVariable)


def _side(role: str, given: Any) -> tuple[_Side, list[Any]]:
    if not isinstance(given, Variable):
        known: Side = as_side(given)
        return (_Side(None, 0, known), []) if isinstance(known, BaseLaw) else (_Side(None, 1), [known])
    model = pm.Model.get_context(error_if_none=False)
    named = set(model.basic_RVs) if model else {x for x in ancestors([given]) if x.name}
    if _is_random(given) and given not in named:
        maker, params = read(given)
        return _Side(maker, len(params)), params
    if model and given in model.observed_RVs:
        raise DataError(
            f"The {role} is the observed variable {given.name!r}, which stands for its data. Pass its law "
            "with no name, as in pm.Weibull.dist(alpha, beta)."
        )
    if any(_is_random(x) and x not in named for x in ancestors([given], blockers=named)):
        raise DataError(
            f"The {role} is an expression of an unnamed distribution, whose law is not known. Pass the "
            "distribution itself, with any shift or factor in its parameters."
        )
    return _Side(None, 1), [given]


def tensor_log_odds(strength: Any, stress: Any, service: Service) -> Any:
    """Each side is an unnamed distribution, a tensor of fixed values, or whatever `as_side` takes."""
    (first, x), (second, y) = _side("strength", strength), _side("stress", stress)
    if not (first.maker or first.known or second.maker or second.known):
        raise DataError(
            "Neither the strength nor the stress is a law: a named variable of a model stands for one value. "
            "Pass a distribution with no name, as in pm.Weibull.dist(alpha, beta)."
        )
    if not isinstance(stress, Variable):
        service.check(as_side(stress))
    template = OddsTemplate(first, second, service)
    # The worst of many fixed loads is that load.
    if isinstance(first.maker, Family) and second == _Side(None, 1) and set(service.arguments) <= {"loads"}:
        odds = _against_load(first.maker, *(pt.as_tensor_variable(v).astype("float64") for v in (*y, *x)))
    elif x or y:
        odds = LogOdds(template)(*x, *y)
    else:
        odds = pt.constant(_odds(template, [], False)[0][0])
    # A distribution's `size` may be larger than its parameters.
    for side, given in ((first, strength), (second, stress)):
        if side.maker and given.type.broadcastable != odds.type.broadcastable:
            odds = pt.broadcast_arrays(odds, pt.zeros(_shape(given)))[0]
    return odds


def _shape(dist: Any) -> list[Any]:
    """Without the distribution itself, which PyMC allows in no log density."""
    return list(pm.pytensorf.constant_fold(tuple(dist.shape), raise_not_constant=False))


def _against_load(family: Family, load: Any, *params: Any) -> Any:
    """The commonest question needs no integral, and so compiles to a plain graph."""
    odds = family.everywhere.logsf(load, *params) - family.everywhere.logcdf(load, *params)
    for parameter, value in zip(family.params, params, strict=True):
        odds = pt.switch(parameter.allows(value), odds, np.nan)
    return odds
