"""A family rewritten so that its first parameters are a regression's linear predictors.

For a positive family the first predictor is the log of the scale: of `scale`, of 1/`lam`, or a lognormal's
`mu` itself. Any other parameter with a unit is measured in that scale, so that covariates stretch the whole
law. For a family on the whole line it is the location, from which any other location is measured.

A second predictor, if there is one, is the log of the parameter that sets the spread.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_ss.errors import DataError
from bayes_ss.families.family import RECIPES, Constraint, Family, Formulas, Parameter, Proportional, Summary
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Formula, kernel

_POWERS = {"scale": 1, "rate": -1}


def anchor(family: Family) -> int:
    """The position of the parameter that the first predictor replaces."""
    for i, parameter in enumerate(family.params):
        whole = parameter.high == np.inf and not parameter.closed
        units = {-np.inf: ("location",)} if family.real else {0.0: ("scale", "rate"), -np.inf: ("log",)}
        if whole and parameter.unit in units.get(parameter.low, ()):
            return i
    text = (
        f"{family.name} has no {'location' if family.real else 'scale'} parameter for covariates to act on "
        f"(it has {', '.join(family.names)}). Use a family with one, such as weibull, lognormal or gep."
    )
    raise DataError(Note(text, "no-scale"))


def spread_position(family: Family) -> int | None:
    """The position of the one parameter that sets the spread, if the family has such a parameter."""
    form = family.location_scale
    for name in [form.stretch] if form else ["sigma", "shape"]:
        if name in family.names and not family.constraints:
            parameter = family.params[position := family.names.index(name)]
            free = (parameter.low, parameter.high) == (0, np.inf)
            if free and parameter.unit == ("scale" if family.real else "none"):
                return position
    return None


@dataclass(frozen=True, eq=False)
class Accelerated:
    """The laws of `base` as a `family` of the predictors and its other parameters. See `accelerated`."""

    base: Family
    replaced: tuple[int, ...]
    """The position in `base` of the parameter that each predictor replaces."""

    def __reduce__(self) -> tuple[Any, ...]:
        return accelerated, (self.base, self.has_spread)

    @property
    def has_spread(self) -> bool:
        return len(self.replaced) > 1

    @property
    def centred(self) -> bool:
        """Whether the predictor is the mean of the log: a gamma's shape would otherwise move its law too."""
        return self.has_spread and self.base.moments is not None

    @cached_property
    def _order(self) -> list[int]:
        return [*self.replaced, *(i for i in range(len(self.base.params)) if i not in self.replaced)]

    def natural(self, *values: Any) -> list[Any]:
        """The base's own parameters, as graphs of the family's."""
        named = dict(zip(self._order, values, strict=True))
        shift, first = values[0], self.base.params[self.replaced[0]]
        named[self.replaced[0]] = np.float64(first.unit in _POWERS)
        if self.has_spread:
            named[self.replaced[1]] = pt.exp(values[1])
        unmoved = [named[i] for i in sorted(named)]
        if self.centred and self.base.moments:
            shift = shift - self.base.moments(*unmoved)[0]
        return [self._moved(p, x, shift, pt.exp) for p, x in zip(self.base.params, unmoved, strict=True)]

    def from_natural(self, values: Sequence[Any]) -> list[Any]:
        """The family's parameters from the base's own, as arrays."""
        shift, unit = values[self.replaced[0]], self.base.params[self.replaced[0]].unit
        shift = _POWERS[unit] * np.log(shift) if unit in _POWERS else shift
        rest = [self._moved(self.base.params[i], values[i], -shift, np.exp) for i in self._order[1:]]
        if self.centred:
            shift = kernel(self._centre, 0, len(values))(*values)
        return [shift, np.log(rest[0]), *rest[1:]] if self.has_spread else [shift, *rest]

    def _centre(self, *params: Any) -> Any:
        assert self.base.moments is not None
        return self.base.moments(*params)[0]

    def _moved(self, parameter: Parameter, value: Any, shift: Any, exp: Callable[[Any], Any]) -> Any:
        if parameter.unit in (("location",) if self.base.real else ("log",)):
            return value + shift
        if self.base.real or parameter.unit == "none":
            return value
        return value * exp(-shift if parameter.unit == "rate" else shift)

    def _rewritten(self, formula: Formula | None, data: int) -> Any:
        return formula and (lambda *point: formula(*point[:data], *self.natural(*point[data:])))

    @cached_property
    def parameters(self) -> tuple[Formula, ...]:
        """Each of the base's parameters as a formula of the family's."""
        return tuple(lambda *values, i=i: self.natural(*values)[i] for i in range(len(self.base.params)))

    def _solve(self, logp: Any, logq: Any, *values: Any) -> Any:
        assert self.base.solver is not None
        return self.base.solver(logp, logq, *(kernel(x, 0, len(values))(*values) for x in self.parameters))

    def _start(self, data: Summary) -> list[list[Any]]:
        return [self.from_natural(guess) for guess in self.base.start(data)]

    @cached_property
    def _params(self) -> tuple[Parameter, ...]:
        real, others = self.base.real, (self.base.params[i] for i in self._order[len(self.replaced) :])
        predictors = [Parameter("predictor", "location" if real else "log", low=-np.inf)]
        predictors += [Parameter("spread", low=-np.inf)] * self.has_spread
        unchanged, unit = (("none", "scale", "rate"), "scale") if real else (("none",), "none")
        relative = (
            p if p.unit in unchanged else replace(p, name=f"relative_{p.name}", unit=unit)  # type: ignore[arg-type]
            for p in others
        )
        return (*predictors, *relative)

    def _limit(self, name: str, keep: str, edge: Formula, data: int) -> tuple[str, Any, Formula]:
        """A bound on one of the base's parameters, as one on the family's that takes its place."""
        position = self._order.index(index := self.base.names.index(name))
        parameter = self.base.params[index]
        power = _POWERS.get(parameter.unit, 0)

        turned = {"above": "below", "below": "above"}[keep] if (position, power) == (0, -1) else keep

        def moved(*point: Any) -> Any:
            value = edge(*point[:data], *self.natural(*point[data:]))
            if position:
                value = self._moved(parameter, value, -point[data], pt.exp)
            elif power:
                value = power * pt.log(value)
            # Rounding on the way back must not leave the extreme observation outside the support.
            return value + data * (1e-15 if turned == "above" else -1e-15) * (
                pt.abs(value) + int(not position)
            )

        return self._params[position].name, turned, moved

    @cached_property
    def _proportional(self) -> Proportional | None:
        """Where the predictor replaces the rate's parameter, the rate is exp(power · predictor)."""
        if (rule := self.base.proportional) is None or self.has_spread:
            return None
        position = self._order.index(self.base.names.index(rule.parameter))
        others = [self.base.params[i] for i in self._order[1:]]
        if any(parameter.unit != "none" for parameter in others):
            return None
        sign = 1 if position else _POWERS.get(self.base.params[self.replaced[0]].unit, 1)

        def power(*values: Any) -> Any:
            return sign * rule.power(*(values[self._order.index(i)] for i in range(len(values))))

        return Proportional(self._params[position].name, power, rule.tail)

    @cached_property
    def family(self) -> Family:
        base, end = self.base, self.base.end
        if end:
            name, keep, touching = self._limit(end.parameter, end.keep, end.touching, 1)
            end = replace(end, at=self._rewritten(end.at, 0), parameter=name, keep=keep, touching=touching)
        form = None if self.has_spread else base.location_scale
        family = Family(
            base.name,
            self._params,
            Formulas(*(self._rewritten(formula, 1) for formula in base.inside)),
            self._start,
            quantile=self._rewritten(base.quantile, 2),
            rough_quantile=self._rewritten(base.rough_quantile, 2),
            real=base.real,
            end=end,
            proportional=self._proportional,
            location_scale=form and replace(form, shift="predictor"),
            solver=base.solver and self._solve,
            concave=None if self.has_spread else base.concave,
            vanishing_ends=self._rewritten(base.vanishing_ends, 0),
            moments=None if form else self._rewritten(base.line_moments, 0),
            constraints=tuple(
                Constraint(*self._limit(x.parameter, x.keep, x.edge, 0)) for x in base.constraints
            ),
        )
        RECIPES[family] = (getattr, (self, "family"))
        return family


def accelerated(family: Family, spread: bool = False) -> Accelerated:
    """The one rewriting of a family, with a predictor for its `spread` too if asked."""
    return _accelerated(family, spread)


@cache
def _accelerated(family: Family, spread: bool) -> Accelerated:
    if not spread:
        return Accelerated(family, (anchor(family),))
    if (position := spread_position(family)) is None:
        text = (
            f"{family.name} has no one parameter that sets its spread (it has {', '.join(family.names)}), so "
            "covariates cannot act on that. Use a family with a shape or a sigma, such as weibull or normal."
        )
        raise DataError(Note(text, "no-spread-parameter"))
    return Accelerated(family, (anchor(family), position))
