"""The log odds that stress < strength within a pair, and its gradient, for a stack of bivariate laws.

The rarer event's chance given one coordinate is averaged over that coordinate's normal score. The integrand
is smooth and below the normal density, so the trapezoid rule converges fast and its range has a sure bound.
"""

from functools import cache
from typing import Any

import numpy as np
from scipy.special import logsumexp

from bayes_ss.families.bivariate import Bivariate, Kind, log_conditional
from bayes_ss.laws.law import Law
from bayes_ss.symbolic.kernel import Array, Formula, kernel
from bayes_ss.symbolic.special import UNDERFLOW

_ELEMENTS = 2**15
_FEWEST_STEPS, _MOST_STEPS = 32, 2**13
_FARTHEST = 38.0
_PILOT = np.array([[-2.0], [0.0], [2.0]])


def margin_law(family: Bivariate, side: int, values: Any) -> Law:
    """One coordinate's law, or a stack of them."""
    margin, positions = family.margin(side)
    return Law(margin, tuple(values[i] for i in positions))


@np.errstate(all="ignore")
def paired_log_odds(
    family: Bivariate, values: Array, gradient: bool = False, tolerance: float = 1e-9, factor: float = 1.0
) -> tuple[Array, Array]:
    """For (parameter, stack) values; NaN where the quadrature fails. The strength is the first coordinate.

    `tolerance` is relative, in the smaller of R and 1 − R. The stress is multiplied by `factor`.
    """
    size = values.shape[1]
    odds, slopes = np.full(size, np.nan), np.full((len(values) * gradient, size), np.nan)
    failure, over = _survey(family, values, factor)
    for rarer_is_failure in (True, False):
        for side in (0, 1):
            if len(rows := np.flatnonzero((failure == rarer_is_failure) & (over == side))):
                # Given the strength, a failure is a stress above it; given the stress, a strength below it.
                kind: Kind = "right" if rarer_is_failure == (side == 0) else "left"
                value, slope = _integrate(family, side, kind, values[:, rows], gradient, tolerance, factor)
                sign = -1.0 if rarer_is_failure else 1.0
                odds[rows] = sign * (value - np.log(-np.expm1(value)))
                slopes[:, rows] = -sign * slope / np.expm1(value)
    return odds, slopes


def _survey(family: Bivariate, values: Array, factor: float) -> tuple[Any, Any]:
    """Whether failure looks the rarer event, and the side over which the integrand is the smoother."""
    laws = [margin_law(family, side, values) for side in (0, 1)]
    x, y = laws[0].at_score(_PILOT), factor * laws[1].at_score(_PILOT)
    safe, positive = x[1] >= y[1], (x[0] > 0) & (y[0] > 0)
    x, y = np.where(positive, np.log(x), x), np.where(positive, np.log(y), y)
    over_stress = np.where(safe, x[1] - x[0] > y[2] - y[1], x[2] - x[1] > y[1] - y[0])
    # An end of one support within the other would put a kink in the integrand.
    (low_x, high_x), (low_y, high_y) = (law.support() for law in laws)
    low_y, high_y = factor * low_y, factor * high_y
    x_within, y_within = (low_x >= low_y) & (high_x <= high_y), (low_y >= low_x) & (high_y <= high_x)
    return safe, np.where(x_within == y_within, over_stress, y_within)


def _integrate(
    family: Bivariate, side: int, kind: Kind, values: Array, gradient: bool, tolerance: float, factor: float
) -> tuple[Array, Array]:
    size = values.shape[1]
    result, slopes = np.full(size, np.nan), np.full((len(values) * gradient, size), np.nan)
    reach, pending = np.full(size, _reach(-5.0, tolerance)), np.arange(size)
    steps = _FEWEST_STEPS * (1 + (tolerance < 1e-6))
    while len(pending) and steps <= _MOST_STEPS:
        # Halving the step about squares the error, unless the integrand has a kink.
        allowed = tolerance**0.6 if steps < _MOST_STEPS else max(tolerance**0.6, 1e-4)
        for rows in np.array_split(pending, -(-len(pending) * steps // _ELEMENTS)):
            z = np.linspace(-1, 1, steps + 1)[:, None] * reach[rows]
            chances, moves = _chances(family, side, kind, z, values[:, rows], gradient, factor)
            terms = chances - z * z / 2 + np.log((z[1] - z[0]) / np.sqrt(2 * np.pi))
            total, coarse = logsumexp(terms, axis=0), logsumexp(terms[::2], axis=0) + np.log(2)
            needed = _reach(total, tolerance)
            settled = (np.abs(total - coarse) < allowed) | (total < UNDERFLOW)
            done = settled & (needed <= reach[rows])
            result[rows[done]] = np.where(total < UNDERFLOW, -np.inf, total)[done]
            weights = np.exp(terms - total)
            slopes[:, rows] = np.where(weights > 1e-13, weights * moves, 0.0).sum(axis=1)
            reach[rows] = np.where(needed > reach[rows], np.minimum(needed + 0.5, _FARTHEST), reach[rows])
        pending, steps = pending[np.isnan(result[pending])], 2 * steps
    return result, slopes


def _reach(log_total: Any, tolerance: float) -> Any:
    """The score beyond which the normal law holds less than `tolerance` of the total."""
    return np.minimum(np.sqrt(-2 * (log_total + np.log(tolerance))), _FARTHEST)


@cache
def _on_diagonal(family: Bivariate, side: int, kind: Kind) -> Formula:
    chance = log_conditional(family, 1 - side, kind, masked=True)
    return lambda ratio, x, *params: chance(ratio * x, x, *params)


@cache
def _log_odds(family: Bivariate, side: int) -> Formula:
    margin, positions = family.margin(side)
    _, logcdf, logsf = margin.inside
    return lambda x, *p: logcdf(x, *(p[i] for i in positions)) - logsf(x, *(p[i] for i in positions))


def _chances(
    family: Bivariate, side: int, kind: Kind, z: Array, values: Array, gradient: bool, factor: float
) -> tuple[Array, Array]:
    """The log chance of the event given each score, and its gradient with the score held still."""
    law, count = margin_law(family, side, values), len(values) + 1
    x, (low, high) = law.at_score(z), law.support()
    x = np.clip(x, np.maximum(np.nextafter(low, np.inf), low + 1e-300), np.nextafter(high, -np.inf))
    ratio = factor if side else 1 / factor
    jet = kernel(_on_diagonal(family, side, kind), 1, count).rows(ratio, x, *values, order=int(gradient))
    low, high = (end / ratio for end in margin_law(family, 1 - side, values).support())
    never, always = (x >= high, x <= low) if kind == "right" else (x <= low, x >= high)
    value = np.where(never, -np.inf, np.where(always, 0.0, jet.value))
    if not gradient:
        return value, jet.gradient
    place = kernel(_log_odds(family, side), 0, count).rows(x, *values, order=1).gradient
    return value, np.where(never | always, 0.0, jet.gradient[1:] - jet.gradient[0] / place[0] * place[1:])
