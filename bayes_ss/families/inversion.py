"""Quantiles of a family that has no formula for them, by Newton's method within a bracket."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayes_ss.families.family import Family
from bayes_ss.symbolic.kernel import Array, kernel

MOST_STEPS = 200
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

    def residual(u: Array, target: Array, origin: Array, size: Array, *params: Array) -> tuple[Array, Array]:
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
    return origin + size * stretch(_newton(residual, start, ceiling, [target, *rest]))


def _newton(
    residual: Callable[..., tuple[Array, Array]], u: Array, high: Array, columns: list[Array]
) -> Array:
    """The roots of increasing functions. A step that leaves the bracket, or gains too little, bisects."""
    roots, rows = np.full(u.size, np.nan), np.arange(u.size)
    low, last = np.full(u.size, -REACH), np.full(u.size, np.inf)
    for count in range(MOST_STEPS):
        miss, rate = residual(u, *columns)
        low, high = np.where(miss < 0, u, low), np.where(miss > 0, u, high)
        step = np.where(miss == 0, 0.0, -miss / rate)
        trusted = (u + step >= low) & (u + step <= high) & (rate < np.inf)
        close = np.abs(miss) < 1e-8
        if count > 3:
            trusted &= close | (np.abs(step) < 0.75 * last)
        reach = 3.0 * 2 ** min(count, 10)
        step = np.where(trusted, step, np.where(close, 0.0, (low + high) / 2 - u)).clip(-reach, reach)
        u, last = u + step, np.abs(step)
        done = close | (high - low <= 4e-16 * np.maximum(np.abs(u), 0.25))
        roots[rows[done]] = u[done]
        if not (going := np.flatnonzero(~done & ~np.isnan(miss))).size:
            break
        if going.size < u.size:
            rows, u, low, high, last, *columns = (a[going] for a in (rows, u, low, high, last, *columns))
    return roots
