"""A sample as points in order, with its ties and intervals spread evenly over their ranges."""

from typing import Any, NamedTuple

import numpy as np

from bayes_ss.inference.optimise.linalg import Mask
from bayes_ss.samples.sample import Sample
from bayes_ss.symbolic.kernel import Array

NARROW = 0.3
"""Intervals up to so many standard deviations wide are taken as rounded values."""
MOST_PIECES = 200


class Points(NamedTuple):
    """Failures and right-censored values in order, with their counts."""

    values: Array
    counts: Array
    failed: Mask

    def where(self, keep: Any) -> "Points":
        return Points(*(x[keep] for x in self))


def spread(sample: Sample, positive: bool) -> tuple[Sample, Points, Array, float]:
    """The sample with its ties spread over their rounding step, its points, the values recorded, and that
    step."""
    lower, upper, counts = (x[sample.counts > 0] for x in (sample.lower, sample.upper, sample.counts))
    exact, open_above, floor = lower == upper, upper == np.inf, 0 if positive else -np.inf
    distinct, owners = np.unique(lower[exact], return_inverse=True)
    ties = np.bincount(owners, counts[exact]).astype(float)
    half = np.where(ties > 1, _rounding_step(distinct) / 2, 0.0) if (ties > 1).any() else np.zeros(len(ties))
    half = np.minimum(half, distinct / 2) if positive else half
    x, weights = _evenly(distinct - half, distinct + half, ties)
    kept, changed = ~exact, half.any() or sample.batch is not None
    values, repeats, step = x, weights, 2 * float(half.max(initial=0))
    if (wide := ~exact & ~open_above).any():
        (low, high), owners = np.unique([lower[wide], upper[wide]], axis=1, return_inverse=True)
        distinct = np.union1d(distinct, (low / 2 + high / 2)[low > floor])
        reach = high / 2 if positive else high - np.ptp(distinct) / 4
        more = _evenly(np.where(low > floor, low, reach), high, np.bincount(owners.ravel(), counts[wide]))
        x, owners = np.unique(np.r_[x, more[0]], return_inverse=True)
        weights = np.bincount(owners, np.r_[weights, more[1]]).astype(float)
        if (low > floor).all() and (high - low).max() <= NARROW * np.sqrt(np.cov(x, aweights=weights)):
            kept, changed, values, repeats = open_above, True, x, weights
            step = max(step, float((high - low).max()))
    if changed:
        sample = Sample.intervals(
            np.r_[values, lower[kept]], np.r_[values, upper[kept]], np.r_[repeats, counts[kept]]
        )
    kept = open_above & (lower > floor)
    points = Points(
        np.r_[x, lower[kept]], np.r_[weights, counts[kept]], np.arange(len(x) + kept.sum()) < len(x)
    )
    return sample, points.where(np.argsort(points.values, kind="stable")), distinct, step


def _rounding_step(distinct: Array) -> float:
    """The largest step of which every gap is a multiple; or the least gap, if there is none near that."""
    gaps = np.diff(distinct)
    if not len(gaps):
        return 0.0
    multiples = np.arange(1, 21)[:, None] * (np.sort(gaps)[:200] / gaps.min())
    return float(gaps.min() / (1 + (np.abs(multiples - multiples.round()) < 1e-4).all(axis=1).argmax()))


def _evenly(low: Array, high: Array, counts: Array) -> tuple[Array, Array]:
    """Each count spread over its range, as values with whole counts. Those near the ends are single units."""
    pieces = np.where(low < high, np.minimum(counts, MOST_PIECES), 1).astype(int)
    owners = np.repeat(np.arange(len(low)), pieces)
    place = np.arange(len(owners)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    total, parts = counts[owners], pieces[owners]
    before, after = (
        j + np.round((total - parts) * j**6.0 / (j**6.0 + (parts - j) ** 6.0)) for j in (place, place + 1)
    )
    return low[owners] + (high - low)[owners] * (before + after) / (2 * total), after - before
