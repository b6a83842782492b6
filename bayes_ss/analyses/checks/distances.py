"""How far data lie from a law, on the probability scale, for a stack of data sets at once.

Each row becomes the probability u of its value given its truncation window, which is uniform if the law is
right. A censored row is spread evenly over the probabilities that it may have. The distribution of u then
needs no iteration under any censoring, and for complete data it is the empirical one.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from bayes_ss.inference.likelihood.base_block import Margin
from bayes_ss.inference.likelihood.censoring import counts_of
from bayes_ss.symbolic.kernel import Array

FARTHEST = 700.0
NARROW = 1e-5
"""A range of probability below this is taken as a point, since its slope would swamp the sums."""
AT_END = 25.0
"""Log odds beyond which an observation lies on a fitted end of the support."""


class Residuals(NamedTuple):
    """The log odds of the least and the greatest u of each row, and its count, as (rows, data sets)."""

    low: Array
    high: Array
    counts: Array


def residuals(margin: Margin) -> Residuals:
    """The rows of a margin on the probability scale."""
    law, stack = margin.law, margin.stack
    below, above = stack.truncated_below.T, stack.truncated_above.T
    windowed = np.isfinite(below).any() or np.isfinite(above).any()

    def log_odds(x: Array) -> Array:
        here = law.logcdf(x), law.logsf(x)
        if windowed:
            first, last = ((law.logcdf(end), law.logsf(end)) for end in (below, above))
            here = _log_between(first, here), _log_between(here, last)
        return np.clip(np.nan_to_num(here[0] - here[1]), -FARTHEST, FARTHEST)

    with np.errstate(all="ignore"):
        low = log_odds(stack.lower.T)
        high = low if np.array_equal(stack.lower, stack.upper) else log_odds(stack.upper.T)
    return Residuals(*np.broadcast_arrays(low, high, counts_of(stack)))


def _log_between(first: tuple[Array, Array], last: tuple[Array, Array]) -> Array:
    """The log probability between two points, each given by its log cdf and log survival."""
    upper_tail = first[1] < -np.log(2)
    whole, cut = np.where(upper_tail, first[1], last[0]), np.where(upper_tail, last[1], first[0])
    return np.where(cut < whole, whole + np.log(-np.expm1(cut - whole)), -np.inf)


class Departure(NamedTuple):
    """The data's distribution of u, less the uniform, just `before` and just `after` each knot.

    It is straight between knots, and rises at `density` − 1 after each.
    """

    log_odds: Array
    before: Array
    after: Array
    density: Array
    n: Array

    def kolmogorov_smirnov(self) -> Array:
        return np.maximum(np.abs(self.before), np.abs(self.after)).max(axis=0)

    def anderson_darling(self) -> Array:
        """n ∫ departure² / (u(1 − u)) du, a straight piece at a time."""
        u, slope = expit(self.log_odds), self.density[:-1] - 1
        at_zero = self.after[:-1] - slope * u[:-1]
        pieces = (
            at_zero**2 * np.diff(log_expit(self.log_odds), axis=0)
            - (at_zero + slope) ** 2 * np.diff(log_expit(-self.log_odds), axis=0)
            - slope**2 * np.diff(u, axis=0)
        )
        return self.n * pieces.sum(axis=0)


def departure(rows: Residuals) -> Departure:
    """The departure of each data set."""
    n = rows.counts.sum(axis=0)
    knots, jumps, bends = _knots(rows, rows.counts / n)
    order = np.argsort(knots, axis=0)
    knots, jumps, bends = (np.take_along_axis(x, order, axis=0) for x in (knots, jumps, bends))
    u, density = expit(knots), np.cumsum(bends, axis=0)
    after = np.cumsum(jumps, axis=0) - u
    after[1:] += np.cumsum(density[:-1] * np.diff(u, axis=0), axis=0)
    return Departure(knots, after - jumps, after, density, n)


def _knots(rows: Residuals, shares: Array) -> tuple[Array, Array, Array]:
    """Where the distribution of u jumps or bends, and by how much, with a knot at each end of the scale."""
    low, high, _ = rows
    ends = np.broadcast_to([[-FARTHEST], [FARTHEST]], (2, low.shape[1]))
    nothing = np.zeros(ends.shape)
    if np.array_equal(low, high):
        jumps = np.vstack([shares, nothing])
        return np.vstack([low, ends]), jumps, np.zeros(jumps.shape)
    width = expit(high) - expit(low)
    narrow = width < NARROW
    middle = np.log(expit(low) + expit(high)) - np.log(expit(-low) + expit(-high))
    bends = np.where(narrow, 0.0, shares / np.maximum(width, NARROW))
    return (
        np.vstack([np.where(narrow, middle, low), high, ends]),
        np.vstack([shares * narrow, np.zeros(shares.shape), nothing]),
        np.vstack([bends, -bends, nothing]),
    )


def distances(margin: Margin) -> Array:
    """The Kolmogorov-Smirnov and the Anderson-Darling statistic, as (2, data sets).

    An observation on an end of the support would make the second infinite. Given that end the other
    observations are still uniform, so it is computed from them.
    """
    rows = residuals(margin)
    whole = within = departure(rows)
    family = getattr(margin.law, "family", None)
    on_end = (rows.low == rows.high) & (np.abs(rows.low) > AT_END)
    if family and family.end and (on_end := on_end & ((rows.low > 0) == (family.end.side == "upper"))).any():
        with np.errstate(invalid="ignore"):
            within = departure(rows._replace(counts=np.where(on_end, 0.0, rows.counts)))
    return np.stack([whole.kolmogorov_smirnov(), within.anderson_darling()])
