"""Starting values for families whose moments have no simple form."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayes_ss.families import numeric
from bayes_ss.families.family import Family, Parameter, Summary
from bayes_ss.symbolic.kernel import Array
from bayes_ss.symbolic.special import LOG_HALF


def centred(family: Family, guess: Sequence[Any], data: Summary) -> tuple[Any, ...]:
    """The guess, rescaled or shifted so that its median is in the middle of the data."""
    values = np.broadcast_arrays(*guess, data.mean)[:-1]
    median = numeric.quantile(family, LOG_HALF, LOG_HALF, *values)
    pairs = zip(family.params, values, strict=True)
    if family.real:
        return tuple(value + (data.mean - median) * (p.unit == "location") for p, value in pairs)
    factor = np.where((median > 0) & (median < np.inf), np.exp(data.log_mean) / median.clip(1e-300), 1.0)
    return tuple(p.rescaled(value, factor) for p, value in pairs)


def respread(family: Family, guess: Sequence[Any], data: Summary) -> Summary:
    """The summary, narrowed by as much as the guess is wider than the data."""
    small, large = np.log([0.16, 0.84])
    low, high = numeric.quantile(family, small, large, *guess), numeric.quantile(family, large, small, *guess)
    with np.errstate(all="ignore"):
        ratio = 2 * data.sd / (high - low) if family.real else 2 * data.log_sd / np.log(high / low)
        ratio = np.nan_to_num(ratio, nan=1.0).clip(0.1, 10)
        log_mean = np.log(data.mean) - (np.log(data.mean) - data.log_mean) * ratio**2
    return data._replace(sd=data.sd * ratio, log_mean=log_mean, log_sd=data.log_sd * ratio)


def placed(parameter: Parameter, t: Any) -> Any:
    """The value at coordinate t, which runs over the whole line."""
    if parameter.low == -np.inf:
        return np.sinh(t)
    if parameter.high == np.inf:
        return parameter.low + np.exp(t)
    return parameter.low + (parameter.high - parameter.low) / (1 + np.exp(-np.clip(t, -30, 30)))


def _coordinates(dimensions: int, count: int, low: float, high: float) -> Array:
    """Evenly spread and the same every time: multiples of the roots of primes, less their whole parts."""
    steps = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19][:dimensions])
    return low + (high - low) * (np.outer(steps, np.arange(1, count + 1)) % 1)


def scattered(params: Sequence[Parameter], count: int, low: float, high: float) -> Array:
    """(parameters, count) values whose logs, or the like, lie between `low` and `high`."""
    rows = _coordinates(len(params), count, low, high)
    return np.array([placed(parameter, t) for parameter, t in zip(params, rows, strict=True)])


def searched(family: Family, data: Summary) -> list[tuple[Any, ...]]:
    """Guesses for a family of which nothing is known but its formula and units.

    Each of many scattered candidates has one parameter moved, over any number of orders of magnitude, until
    its median is the data's. Those that give most density to five points typical of the data are kept.
    """
    count = len(family.params)
    t = _coordinates(count, 24 * count, -2.0, 3.0).reshape(count, -1, *[1] * np.ndim(data.mean))
    free = (np.arange(24 * count) % count == np.arange(count)[:, None]).reshape(t.shape)
    spread = np.multiply.outer([-1, 0, 1], data.sd if family.real else data.log_sd)
    body = data.mean + spread if family.real else np.exp(data.log_mean + spread)
    points = np.array([data.smallest, *body.clip(data.smallest, data.largest), data.largest])

    def values(move: Any) -> list[Any]:
        return [
            _near(family, p, placed(p, t[i] + move * free[i]), data, points[2])
            for i, p in enumerate(family.params)
        ]

    def side(move: Any) -> Array:
        return np.sign(numeric.evaluate(family, "logcdf", points[2], *values(move)).value - LOG_HALF)

    with np.errstate(all="ignore"):
        first = side(0.0)
        inner, outer = np.zeros_like(first), np.zeros_like(first)
        for move in (300, -300, 60, -60, 15, -15, 4, -4):
            outer = np.where(side(move) == -first, move, outer)
        for _ in range(24):
            middle = (inner + outer) / 2
            same = side(middle) == first
            inner, outer = np.where(same, middle, inner), np.where(same, outer, middle)
        candidates = np.array(np.broadcast_arrays(*values(inner)))
        logpdf = numeric.evaluate(family, "logpdf", points[:, None], *candidates).value
        score = np.tensordot([0.04, 0.3, 0.32, 0.3, 0.04], logpdf, 1)
    order = np.argsort(np.where(np.isfinite(score), -score, np.inf), axis=0, kind="stable")
    return [tuple(np.take_along_axis(candidates, order[None, [rank]], 1)[:, 0]) for rank in (0, 1, 3, 6)]


def _near(family: Family, parameter: Parameter, value: Any, data: Summary, middle: Any) -> Any:
    """A value of about one, carried to the data's place and unit."""
    if family.end and family.end.parameter == parameter.name:
        gap = data.sd * np.abs(value - parameter.low if parameter.low > -np.inf else value) / 4
        if family.end.side == "upper":
            return np.maximum(data.largest, parameter.low) + gap
        return np.maximum(data.smallest - gap, parameter.low / 2 + data.smallest / 2)
    if family.real and parameter.unit == "location":
        return data.mean + data.sd * value
    return parameter.rescaled(value, data.sd if family.real else middle)
