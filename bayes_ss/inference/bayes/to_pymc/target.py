"""Any target of the engine as a differentiable tensor, so that a PyMC model has the very R of `sample()`."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from bayes_ss.families.family import Family
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.laws.law import Law
from bayes_ss.laws.trapezoid import Rule, grid, value_converged
from bayes_ss.symbolic.kernel import Array, kernel
from bayes_ss.symbolic.numerical import Numerical

type Sides = Callable[[Array], tuple[Any, Any]]
"""From theta to the strength and the stress, if the target is their plain R."""
_RULE = Rule(1e-8, 3, 20)


class TargetOp(Numerical):
    """An input for each slot → the target's working value; or its derivative in each of `slopes` slots."""

    def __init__(self, target: Target, sides: Sides | None = None, slopes: int = 0) -> None:
        self.target, self.sides, self.slopes, self.results = target, sides, slopes, slopes or 1

    def __str__(self) -> str:
        return f"LogOddsOf{self.target.name}" + "Gradient" * bool(self.slopes)

    @np.errstate(all="ignore")
    def compute(self, *arrays: Array) -> Sequence[Array]:
        theta = np.reshape(arrays, (len(arrays), -1))
        if self.slopes and self.target.with_gradient:
            return list(self.target.with_gradient(theta, False)[1].reshape(np.shape(arrays)))
        if self.sides and theta.shape[1] == 1 and (odds := _one_draw(*self.sides(theta[:, 0]))) is not None:
            return [np.full(arrays[0].shape, odds)]
        return [self.target.value(theta).reshape(arrays[0].shape)]

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        if self.slopes or not self.target.with_gradient:
            raise NotImplementedError(f"{self} has no derivative.")
        return [
            cotangents[0] * x for x in TargetOp(self.target, slopes=len(inputs))(*inputs, return_list=True)
        ]


def _one_draw(strength: Any, stress: Any) -> float | None:
    """The log odds of R by one fine trapezoid rule, if that converges.

    A sampler asks for one draw at a time, and the engine takes longer to choose a rule than this to run one.
    """
    if not all(
        type(x) is Law and not (x.family.support_moves or x.family.kinked) and x.allowed()
        for x in (strength, stress)
    ):
        return None
    for over, other, upper in ((stress, strength, False), (strength, stress, True)):
        if over.family.quantile and (over.family.real, other.family.real) != (True, False):
            found = _rule(over.family, other.family, upper)(*over.values, *other.values)
            if found is not None:
                return np.log1p(-found) - np.log(found)
    return None


@cache
def _rule(over: Family, other: Family, upper: bool) -> Callable[..., float | None]:
    """From both laws' parameters to the mean of the other's tail over the normal scores of the first."""
    z, log_weights, sums = grid(_RULE)
    tails = log_ndtr(z[:, 0]), log_ndtr(-z[:, 0])
    nodes, sums, count = tails[::-1] if upper else tails, sums * np.exp(log_weights.T), len(over.params)

    def formula(logp: Any, logq: Any, *params: Any) -> Any:
        assert over.quantile is not None
        tail = other.inside.logsf if upper else other.inside.logcdf
        return tail(over.quantile(logp, logq, *params[:count]), *params[count:])

    log_tail, beyond = kernel(formula, 2, count + len(other.params)), np.exp(tails[1][-1])

    def failure(*params: float) -> float | None:
        summed = sums @ np.exp(log_tail(*nodes, *params))
        good = 0 < summed[0] < 0.9 and value_converged(
            summed[:, None], 1 / summed[0], beyond, _RULE.tolerance
        )
        return summed[0] if good else None

    return failure
