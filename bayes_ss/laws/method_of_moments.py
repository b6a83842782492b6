"""Estimates that give a law the moments of a sample."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayes_ss.errors import DataError, FitError
from bayes_ss.families.family import Family, Parameter, Summary
from bayes_ss.families.registry import find_family
from bayes_ss.laws import moments
from bayes_ss.laws.law import Law
from bayes_ss.symbolic.kernel import Array
from bayes_ss.validation import unknown

_MATCHED = 1e-8
_NO_MOMENT = 1e6


def match_moments(
    family: str | Family,
    values: ArrayLike,
    counts: ArrayLike | None = None,
    fixed: Mapping[str, float] | None = None,
) -> Law:
    """The law whose first moments, one for each free parameter, are those of exact values (divisor n).

    A moment that no free parameter affects gives its place to the next. Raises `FitError` if there is none.
    """
    from scipy.optimize import least_squares

    family, fixed = find_family(family), dict(fixed or {})
    x, weights = _checked(family, values, counts, fixed)
    summary = _summary(x, weights)
    if len(fixed) == len(family.params):
        return Law(family, tuple(float(fixed[name]) for name in family.names))
    for start in _starts(family, summary, fixed):
        equations = _Equations(start, tuple(fixed), x, weights, summary)
        if not (orders := equations.informative_orders()):
            continue
        found = least_squares(
            equations.misses,
            np.zeros(len(orders)),
            args=(orders,),
            xtol=1e-12,
            ftol=1e-3,
            gtol=None,
            max_nfev=60,
        )
        if np.abs(found.fun).max() < _MATCHED:
            return equations.law(found.x)
    raise FitError(
        f"Found no {family.name} law with the moments of these data (mean {summary.mean[0]:g}, standard "
        f"deviation {summary.sd[0]:g}). Use maximum likelihood, or another family."
    )


def _checked(
    family: Family, values: ArrayLike, counts: ArrayLike | None, fixed: Mapping[str, float]
) -> tuple[Array, Array]:
    for name, value in fixed.items():
        if name not in family.names:
            raise unknown(f"{family.name} parameter", name, family.names)
        if not (parameter := family.params[family.names.index(name)]).allows(value):
            raise DataError(f"The fixed value of {name} must lie in {parameter.domain}; got {value}.")
    x = np.asarray(values, dtype=float).ravel()
    weights = np.ones(x.shape) if counts is None else np.asarray(counts, dtype=float).ravel()
    if weights.shape != x.shape or not np.all((weights >= 0) & (weights < np.inf)):
        raise DataError("Give one count for each value, none of them negative.")
    if (bad := np.flatnonzero((weights > 0) & ~(np.isfinite(x) & (family.real | (x > 0))))).size:
        kind = "finite" if family.real else "positive and finite"
        raise DataError(f"{family.name} needs {kind} values; got {x[bad[0]]:g} in row {bad[0] + 1}.")
    x, weights = x[weights > 0], weights[weights > 0]
    if len(np.unique(x)) < 2:
        raise DataError("The method of moments needs at least two different values.")
    return x, weights / weights.sum()


def _summary(x: Array, weights: Array) -> Summary:
    def spread(v: Array, weights: Array) -> tuple[float, float]:
        centre = np.average(v, weights=weights)
        return centre, np.sqrt(np.average((v - centre) ** 2, weights=weights))

    logs = spread(np.log(x[x > 0]), weights[x > 0]) if (x > 0).any() else (0.0, 1.0)
    return Summary(*np.array([*spread(x, weights), *logs, x.min(), x.max()])[:, None])


def _starts(family: Family, summary: Summary, fixed: Mapping[str, float]) -> Iterator[Law]:
    """The family's own guesses, then with larger shapes, which give a heavy tail its moments."""
    with np.errstate(all="ignore"):
        guesses = family.start(summary)
    for stretch in (0.0, 2.0):
        for guess in guesses:
            values = []
            for parameter, value in zip(family.params, guess, strict=True):
                value = float(np.ravel(value)[0])
                if value == parameter.low:
                    value += parameter.rescaled(0.01, summary.sd[0])
                value = _moved(parameter, value, stretch * (parameter.unit == "none"), summary.sd[0])
                values.append(float(fixed.get(parameter.name, value)))
            yield Law(family, tuple(values))


@np.errstate(all="ignore")
def _moved(parameter: Parameter, value: float, step: float, sd: float) -> float:
    """The value after a step on a scale that has no unit and no bounds."""
    low, high = parameter.low, parameter.high
    if np.isfinite(low) and np.isfinite(high):
        return low + (high - low) * special.expit(special.logit((value - low) / (high - low)) + step)
    if np.isfinite(end := low if np.isfinite(low) else high):
        return end + (value - end) * np.exp(step)
    return value + step * (1.0 if parameter.unit == "log" else parameter.rescaled(1.0, sd))


@dataclass(frozen=True)
class _Equations:
    """The law's mean, variance and standardised moments against the sample's, in steps from a start."""

    start: Law
    fixed: tuple[str, ...]
    x: Array
    weights: Array
    summary: Summary

    def law(self, steps: Array) -> Law:
        remaining, sd = iter(steps), self.summary.sd[0]
        values = (
            value if parameter.name in self.fixed else float(_moved(parameter, value, next(remaining), sd))
            for parameter, value in zip(self.start.family.params, self.start.values, strict=True)
        )
        return Law(self.start.family, tuple(values))

    def misses(self, steps: Array, orders: list[int]) -> Array:
        law, misses = self.law(steps), np.full(len(orders), np.nan)
        if law.allowed():
            with np.errstate(all="ignore"), suppress(DataError):
                misses = self._misses(law, orders)
        return np.where(np.isfinite(misses), np.arcsinh(misses), _NO_MOMENT)

    def informative_orders(self) -> list[int]:
        """The lowest orders that move with the free parameters; none if the start lacks such a moment."""
        free, orders = len(self.start.values) - len(self.fixed), []
        for order in range(1, len(self.start.values) + 2):
            here, *moved = (self.misses(steps, [order])[0] for steps in (np.zeros(free), *0.1 * np.eye(free)))
            if here == _NO_MOMENT:
                break
            if np.abs(np.subtract(moved, here)).max() > _MATCHED:
                orders.append(order)
            if len(orders) == free:
                return orders
        return []

    def _misses(self, law: Law, orders: list[int]) -> Array:
        mean, sd = self.summary.mean[0], self.summary.sd[0]
        if orders == [1]:
            return np.array([(law.mean() - mean) / sd])
        higher = range(3, orders[-1] + 1)
        centre, spread, ratios = moments.standardised(law, higher, "moments")
        observed = [self.weights @ ((self.x - mean) / sd) ** n for n in higher]
        misses = np.array([(centre - mean) / sd, np.log(spread / sd), *np.subtract(ratios, observed)])
        return misses[np.subtract(orders, 1)]
