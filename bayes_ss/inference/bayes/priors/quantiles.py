"""A quantile of a sample's law as a stand-in for its scale or location."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_ss.errors import DataError
from bayes_ss.families.accelerated import anchor
from bayes_ss.families.family import Family, Parameter
from bayes_ss.families.inverse import inverse
from bayes_ss.inference.likelihood.space import Slot
from bayes_ss.symbolic.kernel import Array, Formula, kernel


@dataclass(frozen=True)
class Quantile:
    """The value by which a share `p` has failed, under the law whose parameters sit in `slots`."""

    name: str
    p: float
    family: Family
    slots: tuple[int, ...]

    @property
    def position(self) -> int:
        """Among the family's parameters, that of the one replaced."""
        return anchor(self.family)

    @property
    def slot(self) -> int:
        return self.slots[self.position]

    @property
    def subject(self) -> Slot:
        real = self.family.real
        return Slot(
            self.name, Parameter(self.name, "location" if real else "scale", -np.inf if real else 0.0)
        )

    @property
    def formula(self) -> Formula:
        """From the family's parameters to the quantile."""
        return _forward(self.family, self.p)

    @property
    def solution(self) -> Formula:
        """From the family's parameters, with the quantile in the replaced one's place, to that one."""
        return _backward(self.family, self.p)

    def value(self, theta: Array) -> Array:
        return kernel(self.formula, 0, len(self.slots))(*(theta[i] for i in self.slots))

    def solve(self, theta: Array) -> Array:
        return kernel(self.solution, 0, len(self.slots))(*(theta[i] for i in self.slots))


def can_replace(family: Family) -> bool:
    """Whether the family has a scale or location that a quantile and its other parameters determine."""
    try:
        name = family.names[anchor(family)]
    except DataError:
        return False
    return _moves_whole_law(family) or bool(family.proportional and family.proportional.parameter == name)


def _moves_whole_law(family: Family) -> bool:
    others = (x.unit for i, x in enumerate(family.params) if i != anchor(family))
    return all(unit != "location" if family.real else unit == "none" for unit in others)


@cache
def _forward(family: Family, p: float) -> Formula:
    tails = [pt.constant(x, dtype="float64") for x in (np.log(p), np.log1p(-p))]
    return lambda *params: inverse(family)(*tails, *params)


@cache
def _backward(family: Family, p: float) -> Formula:
    position = anchor(family)
    unit = family.params[position].unit

    def solution(*params: Any) -> Any:
        q, plain = params[position], list(params)
        plain[position] = pt.constant(float(unit in ("scale", "rate")), dtype="float64")
        if _moves_whole_law(family):
            base = _forward(family, p)(*plain)
            return {"location": q - base, "scale": q / base, "rate": base / q, "log": pt.log(q / base)}[unit]
        # One log tail is −rate·H(q), and H(q) is that tail at a rate of 1.
        rule = family.proportional
        assert rule is not None
        tail, wanted = (
            (family.inside.logsf, np.log1p(-p)) if rule.tail == "sf" else (family.inside.logcdf, np.log(p))
        )
        return (wanted / tail(q, *plain)) ** (1 / rule.power(*plain))

    return solution
