"""A quantile of a sample's law as a stand-in for its scale, its location or a regression's intercept."""

from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np
import pytensor.tensor as pt

from bayes_ss.errors import DataError
from bayes_ss.families.accelerated import Accelerated, anchor
from bayes_ss.families.family import Family, Parameter
from bayes_ss.families.inverse import inverse
from bayes_ss.inference.likelihood.block import Block, Setting, law_formulas
from bayes_ss.inference.likelihood.space import Slot
from bayes_ss.laws.new_batch_quantile import new_batch_quantile
from bayes_ss.symbolic.kernel import Array, Formula, kernel


@dataclass(frozen=True)
class Quantile:
    """The value by which a share `p` has failed, under the law of a block whose parameters sit in `slots`.

    It takes the place of the one at `position` among those. In a regression, the `rows` of a matrix carry
    them to the arguments of the `link`'s `law_formulas`.
    """

    name: str
    p: float
    family: Family
    slots: tuple[int, ...]
    position: int
    batched: bool = False
    link: Accelerated | None = None
    rows: tuple[tuple[float, ...], ...] = ()

    @classmethod
    def of(cls, name: str, p: float, block: Block, at: Setting = ()) -> Self:
        """In a regression it replaces the first free coefficient that acts at those covariates."""
        if block.link is None:
            return cls(name, p, block.base, block.slots, anchor(block.base), block.batched)
        rows = tuple(tuple(row.tolist()) for row in block.inputs(np.eye(len(block.slots)), at))
        position = int(np.argmax((at[0] != 0) & block.predictors[0].free)) if at else 0
        return cls(name, p, block.base, block.slots, position, block.batched, block.link, rows)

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
        """From the block's parameters to the quantile."""
        return _forward(self)

    @property
    def solution(self) -> Formula:
        """From the block's parameters, with the quantile in the replaced one's place, to that one."""
        return _backward(self)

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
def _forward(quantile: Quantile) -> Formula:
    family, p = quantile.family, quantile.p
    tails = [pt.constant(x, dtype="float64") for x in (np.log(p), np.log1p(-p))]

    def formula(*params: Any) -> Any:
        if quantile.link:
            inputs = [
                sum(np.float64(c) * x for c, x in zip(row, params, strict=True) if c) for row in quantile.rows
            ]
            inputs = [pt.as_tensor_variable(x).astype("float64") for x in inputs]
            params = tuple(x(*inputs) for x in law_formulas(quantile.link, quantile.batched))
        return (
            new_batch_quantile(family, p)(*params) if quantile.batched else inverse(family)(*tails, *params)
        )

    return formula


@cache
def _backward(quantile: Quantile) -> Formula:
    position, p = quantile.position, quantile.p
    family = quantile.link.family if quantile.link else quantile.family
    unit = family.params[anchor(family)].unit

    def solution(*params: Any) -> Any:
        q, plain = params[position], list(params)
        plain[position] = pt.constant(float(unit in ("scale", "rate")), dtype="float64")
        if _moves_whole_law(family):
            base = quantile.formula(*plain)
            moved = {"location": q - base, "scale": q / base, "rate": base / q, "log": pt.log(q / base)}[unit]
            return moved / np.float64(quantile.rows[0][position]) if quantile.link else moved
        # One log tail is −rate·H(q), and H(q) is that tail at a rate of 1.
        rule = family.proportional
        assert rule is not None
        tail, wanted = (
            (family.inside.logsf, np.log1p(-p)) if rule.tail == "sf" else (family.inside.logcdf, np.log(p))
        )
        return (wanted / tail(q, *plain)) ** (1 / rule.power(*plain))

    return solution
