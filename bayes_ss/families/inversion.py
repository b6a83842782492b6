"""Quantiles of a family that has no formula for them, by Newton's method within a bracket."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayes_ss.families.family import Family
from bayes_ss.roots import increasing_root
from bayes_ss.symbolic.kernel import Array, kernel

REACH = 1500.0
"""Further than the log of the ratio of any two floating-point numbers."""


class Searched(NamedTuple):
    """A law as the search sees it: `at(function, x, *params)`, its ends, a point within it and a length."""

    at: Callable[..., Array]
    low: Array
    high: Array
    centre: Array
    size: Array


def invert(
    family: Family, low: Array, high: Array, logp: ArrayLike, logq: ArrayLike, *params: ArrayLike
) -> Array:
    """The x between `low` and `high` with these log tails, solved in the smaller; NaN at 0 and 1."""
    count = len(params)
    size = kernel(family.size, 0, count)(*params)
    centre = guess = kernel(family.interior, 0, count)(*params)
    if family.rough_quantile:
        guess = kernel(family.rough_quantile, 2, count)(logp, logq, *params)

    def at(function: str, x: Array, *params: Array) -> Array:
        return kernel(getattr(family.everywhere, function), 1, count)(x, *params)

    return search(Searched(at, low, high, centre, size), guess, logp, logq, *params)


def search(law: Searched, guess: Array, logp: ArrayLike, logq: ArrayLike, *params: ArrayLike) -> Array:
    """As `invert`, for any law."""
    at, low, high, centre, size = law
    line = bool(np.all(low == -np.inf))
    arrays = np.broadcast_arrays(logp, logq, guess, high, centre if line else low, size, *params)
    logp, logq, *columns = (np.asarray(array, dtype=float).ravel() for array in arrays)
    x = np.full(logp.size, np.nan)
    with np.errstate(all="ignore"):
        for lower, target, side in ((True, logp, logp < logq), (False, logq, logp >= logq)):
            if (rows := np.flatnonzero(side & np.isfinite(target))).size:
                x[rows] = _solve(at, lower, line, target[rows], *(column[rows] for column in columns))
    return x.reshape(arrays[0].shape)


def _solve(
    at: Callable[..., Array], lower: bool, line: bool, target: Array, guess: Array, high: Array, *rest: Array
) -> Array:
    # In u, the log of the distance from the origin (asinh on the whole line), the log cdf and the
    # log of minus the log survival are nearly straight for most laws.
    stretch, slope, shrink = (np.sinh, np.cosh, np.arcsinh) if line else (np.exp, np.exp, np.log)
    columns = target, *rest

    def residual(u: Array, live: NDArray[np.intp]) -> tuple[Array, Array]:
        target, origin, size, *params = columns if len(live) == len(guess) else (x[live] for x in columns)
        x = origin + size * stretch(u)
        tail = at("logcdf" if lower else "logsf", x, *params)
        rate = np.exp(at("logpdf", x, *params) - tail + np.log(size * slope(u)))
        if not lower:
            return np.log(tail / target), -rate / tail
        span = np.maximum(1, -1e-4 * target)
        return (tail - target) / span, rate / span

    origin, size = rest[:2]
    ceiling = np.minimum(shrink((high - origin) / size), REACH)
    start = shrink((guess - origin) / size).clip(-700, 700)
    return origin + size * stretch(increasing_root(residual, start, 0.75, -REACH, ceiling, tolerance=1e-16))
