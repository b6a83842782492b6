"""Quantiles of a costly function over weighted draws, from its values at few of them.

A quantile depends only on which side of it each draw lies, and on the values nearest to it. So a local
quadratic regression sorts the draws, and the function is evaluated at those that seem nearest, until a round
of them brings no surprise.
"""

from collections.abc import Callable

import numpy as np

from bayes_ss.inference.optimise.linalg import Index
from bayes_ss.symbolic.kernel import Array

_MOST_ROUNDS = 12


@np.errstate(all="ignore")
def screened_quantiles(
    function: Callable[[Index, Index], Array], scores: Array, weights: Array, probabilities: Array
) -> Array:
    """The quantile at one probability for each data set. A value that is NaN counts as lying beyond it.

    `function(data sets, draws)` gives the values. It should be smooth in `scores` (coordinate, data set,
    draw).
    """
    size, count = weights.shape
    width, lower = max(count // 48, 2 * len(scores)), probabilities[:, None] <= 0.5
    linear = np.concatenate([np.ones((1, size, count)), scores])
    pairs = np.triu_indices(len(scores))
    features = np.moveaxis(np.concatenate([linear, scores[pairs[0]] * scores[pairs[1]]]), 0, -1)
    values, known = np.zeros((size, count)), ~(weights > 0)
    fitted, quantiles, live = np.zeros((size, count), bool), np.full(size, np.nan), np.arange(size)
    chosen = np.argsort(known, axis=1, kind="stable")[:, : 2 * width]
    for turn in range(_MOST_ROUNDS):
        rows, level = live[:, None], quantiles[live, None]
        found = function(np.repeat(live, chosen.shape[1]), chosen.ravel()).reshape(chosen.shape)
        found = np.where(np.isnan(found), np.where(lower[live], -np.inf, np.inf), found)
        forecast = values[rows, chosen]
        # The regression suffices once it errs by well under the distance of the draws still to place.
        errors = np.nan_to_num(np.abs(found - forecast), nan=np.inf)
        sure = 3 * errors.max(axis=1) < np.abs(forecast - level).max(axis=1)
        values[rows, chosen], known[rows, chosen], fitted[rows, chosen] = found, True, np.isfinite(found)
        if not turn:
            quantiles[live] = _quantiles(found, weights[rows, chosen], probabilities[live])
        forecasts = _regress(features[live], values[live], fitted[live], quantiles[live], len(linear))
        values[live] = np.where(known[live], values[live], forecasts)
        quantiles[live] = _quantiles(values[live], weights[live], probabilities[live])
        if not len(live := live[~(sure & (turn > 0))]):
            break
        distance = np.where(known[live], np.inf, np.nan_to_num(np.abs(values - quantiles[:, None])[live]))
        chosen = np.argpartition(distance, width, axis=1)[:, :width]
    return quantiles


def _regress(features: Array, values: Array, fitted: Array, level: Array, linear: int) -> Array:
    """Forecasts for every draw, from the `fitted` ones, of which those nearest to `level` count most."""
    rows = np.argsort(~fitted, axis=1, kind="stable")[:, : max(fitted.sum(axis=1).max(), 1)]
    x, y, used = (
        np.take_along_axis(features, rows[..., None], 1),
        *(np.take_along_axis(a, rows, 1) for a in (values, fitted)),
    )
    y, level = np.where(used, y, 0.0), np.where(np.isfinite(level), level, 0.0)[:, None]
    gaps = np.where(used, np.abs(y - level), np.inf)
    near = np.nan_to_num(np.sort(gaps, axis=1)[:, [min(2 * linear, gaps.shape[1] - 1)]], posinf=1.0) + 1e-300
    weighted = x / (1 + (gaps / near) ** 2)[..., None] ** 2
    ridge = np.diag(np.where(np.arange(x.shape[2]) < linear, 1e-9, 0.03))
    slopes = np.linalg.solve(
        weighted.swapaxes(1, 2) @ x + ridge, weighted.swapaxes(1, 2) @ (y - level)[..., None]
    )
    return level + (features @ slopes)[..., 0]


def _quantiles(values: Array, weights: Array, probabilities: Array) -> Array:
    """Of each row, with a value's weight taken to lie half on either side of it."""
    order = np.argsort(np.where(weights > 0, values, np.nan), axis=1)
    values, weights = (np.take_along_axis(x, order, axis=1) for x in (values, weights))
    middles = (weights.cumsum(axis=1) - weights / 2) / weights.sum(axis=1, keepdims=True)
    right = np.minimum((middles < probabilities[:, None]).sum(axis=1), (weights > 0).sum(axis=1) - 1)
    rows, left = np.arange(len(values)), np.maximum(right - 1, 0)
    low, high = values[rows, left], values[rows, right]
    share = np.clip(
        (probabilities - middles[rows, left]) / (middles[rows, right] - middles[rows, left]), 0, 1
    )
    return np.where(np.isinf(low) | (low == high), low, low + share * (high - low))
