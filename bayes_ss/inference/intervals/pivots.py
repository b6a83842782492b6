"""Exact intervals, where a sample's cumulative hazard is known up to a rate.

Under complete, Type II or progressive sampling with r failures, rate·ΣH is then a gamma(r) variable.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import betaincinv, gammaincinv

from bayes_ss.errors import DataError
from bayes_ss.families.family import Proportional
from bayes_ss.families.numeric import evaluate
from bayes_ss.inference.likelihood.block import Block
from bayes_ss.inference.likelihood.censoring import stopped_at_failures, windows
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.inference.optimise.linalg import Index
from bayes_ss.symbolic.kernel import Array


@dataclass(frozen=True)
class Pivot:
    """One sample's sufficient statistic. `total` is at the fitted rate.

    The rate is theta[slot] ** power, or exp(power · theta[slot]) if that is a regression's intercept.
    """

    block: Block
    proportional: Proportional
    slot: int
    power: Array
    failures: Array
    total: Array

    def take(self, which: Index) -> "Pivot":
        """For some of the data sets."""
        power, failures, total = (
            x[which] for x in np.broadcast_arrays(self.power, self.failures, self.total)
        )
        return replace(self, power=power, failures=failures, total=total)


def pivot_of(estimate: Maximum, block: Any) -> Pivot:
    """The block's pivot, or a DataError whose message is a clause saying why it has none."""
    if block not in estimate.problem.plain or not (proportional := block.family.proportional):
        raise DataError(f"the cumulative hazard of {block.name} is not a rate times a known function")
    slots, slot = estimate.problem.slots, block.slots[block.family.names.index(proportional.parameter)]
    if others := [slots[i].name for i in block.slots if i != slot and slots[i].fixed is None]:
        raise DataError(f"it needs {', '.join(others)} to be known (see `fixed`)")
    if slots[slot].fixed is not None:
        raise DataError(f"{slots[slot].name} is fixed; give {block.name} as a known law")
    lower, upper, *_ = windows(block.family, block.stack)
    failed, censored = (lower == upper) * block.counts, (lower < upper) & (block.counts > 0)
    if not stopped_at_failures(block.family, block.stack).all():
        raise DataError(f"{block.name} is not a complete, Type II or progressive sample")
    if proportional.tail == "cdf" and censored.any():
        raise DataError(f"under {block.family.name} it needs {block.name} to be a complete sample")
    params = estimate.theta[list(block.slots)]
    hazards = -evaluate(
        block.family, "logsf" if proportional.tail == "sf" else "logcdf", lower, *params
    ).value
    total = (np.where(block.counts > 0, hazards, 0.0) * block.counts).sum(axis=0)
    return Pivot(block, proportional, slot, proportional.power(*params), failed.sum(axis=0), total)


def exact_limits(estimate: Maximum, target: Target, probabilities: Array, which: Index) -> Array:
    """The target's confidence quantiles (probability, data set), or a DataError as from `pivot_of`."""
    pivots = [pivot_of(estimate, block).take(which) for block in estimate.problem.blocks]
    if len({pivot.slot for pivot in pivots}) < len(pivots):
        raise DataError("the two samples share their rate")

    def value(*factors: tuple[Pivot, Array | float]) -> Array:
        theta = estimate.theta[:, which]
        for pivot, factor in factors:
            least = estimate.problem.slots[pivot.slot].parameter.low
            step, now = np.log(factor) / pivot.power, theta[pivot.slot]
            theta[pivot.slot] = now + step if least == -np.inf else np.maximum(now * np.exp(step), least)
        return target.value(theta)

    def ignores(*together: Pivot) -> bool:
        moved, slack = value(*((pivot, 7.0) for pivot in together)), 1e-7 * (target.link.kind != "plain")
        return bool(np.allclose(moved, value(), rtol=1e-7, atol=slack, equal_nan=True))

    def at(p: Array | float) -> Array:
        """The target where the pivot is at its quantile p."""
        first, second = involved[0], involved[-1]
        if first is second:
            return value((first, gammaincinv(first.failures, p) / first.total))
        # The ratio of two gamma variables, whose quantiles are those of an F variable.
        r, s = first.failures, second.failures
        ratio = betaincinv(r, s, p) / betaincinv(s, r, 1 - p) * second.total / first.total
        # Rates only rise, since one may have a lower bound.
        return value((first, np.maximum(ratio, 1)), (second, np.maximum(1 / ratio, 1)))

    involved = [pivot for pivot in pivots if not ignores(pivot)] or pivots[:1]
    if len(involved) > 1 and not ignores(*involved):
        raise DataError(f"{target.name} is not a function of one rate, or of the ratio of the two")
    with np.errstate(all="ignore"):
        trend = np.diff([at(p) for p in (0.001, 0.1, 0.5, 0.9, 0.999)], axis=0)
        rising, falling = (trend > 0).any(axis=0), (trend < 0).any(axis=0)
        if (rising & falling).any():
            raise DataError(f"{target.name} is not monotone in the rate")
        return np.array([at(np.where(rising, p, 1 - p)) for p in probabilities])
