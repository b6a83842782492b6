"""Quantiles of a costly function over weighted draws, from its values at few of them.

A quantile depends only on the draws that lie beyond it, and on the next one. So a quadratic regression on the
values seen so far ranks the other draws, and the function is evaluated at those that seem furthest out, until
a whole round of them falls short of the quantile.
"""

from collections.abc import Callable

import numpy as np

from bayes_ss.inference.optimise.linalg import Index
from bayes_ss.symbolic.kernel import Array


@np.errstate(all="ignore")
def screened_quantiles(
    function: Callable[[Index, Index], Array], scores: Array, weights: Array, probabilities: Array
) -> Array:
    """The quantile at one probability for each data set. A value that is NaN counts as lying beyond it.

    `function(data sets, draws)` gives the values. It should be smooth in `scores` (coordinate, data set,
    draw). The weights (data set, draw) sum to 1 in each data set.
    """
    size, count = weights.shape
    # An upper quantile is a lower one of minus the function.
    sign, tails = np.where(probabilities <= 0.5, 1.0, -1.0), np.minimum(probabilities, 1 - probabilities)
    linear = np.concatenate([np.ones((1, size, count)), scores])
    rows, columns = np.triu_indices(len(linear))
    features = np.moveaxis(linear[rows] * linear[columns], 0, -1)
    values, quantiles = np.full((size, count), np.inf), np.full(size, np.nan)
    waiting, live = weights > 0, np.arange(size)
    chosen = np.argsort(~waiting, axis=1, kind="stable")[:, : max(count // 32, 2 * len(rows))]
    width = max(count // 32, int(count * tails.max() / 4))
    while len(live):
        found = function(np.repeat(live, chosen.shape[1]), chosen.ravel()).reshape(chosen.shape)
        found = np.where(np.isnan(found), -np.inf, sign[live, None] * found)
        values[live[:, None], chosen], waiting[live[:, None], chosen] = found, False
        quantiles[live] = _quantiles(values[live], weights[live], tails[live])
        beyond = (found <= quantiles[live, None]).any(axis=1) & (quantiles[live] > -np.inf)
        if len(live := live[beyond & waiting[live].any(axis=1)]):
            forecasts = np.where(waiting[live], _forecasts(features[live], values[live]), np.inf)
            chosen = np.argpartition(forecasts, width, axis=1)[:, :width]
    return sign * quantiles


def _forecasts(features: Array, values: Array) -> Array:
    """Of an increasing function of the values that tames their tails, from those that are finite."""
    known = np.isfinite(values)
    ordered, counts = np.sort(np.where(known, values, np.inf), axis=1), known.sum(axis=1, keepdims=True)
    low, middle, high = (np.take_along_axis(ordered, counts * k // 4, axis=1) for k in (1, 2, 3))
    y = np.where(known, np.nan_to_num(np.arcsinh((values - middle) / (high - low + 1e-300))), 0.0)
    used = (features * known[..., None]).swapaxes(1, 2)
    slopes = np.linalg.solve(used @ features + 0.01 * np.eye(features.shape[2]), used @ y[..., None])
    return (features @ slopes)[..., 0]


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
