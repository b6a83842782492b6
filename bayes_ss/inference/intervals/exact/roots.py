"""Roots of many increasing functions at once."""

from collections.abc import Callable

import numpy as np

from bayes_ss.inference.optimise.linalg import Index
from bayes_ss.symbolic.kernel import Array

ROUNDS, ACCURACY = 200, 1e-10


def increasing_root(
    function: Callable[[Array, Index], Array],
    start: Array,
    step: Array | float,
    least: float = -1e300,
    most: float = 1e300,
) -> Array:
    """Where `function(x, columns)` is 0, by secants kept within a bracket; NaN if the function ever is.

    The function should be of order 1, and `step` about the change in x that moves it by 1. A root beyond
    `least` or `most` is put there.
    """
    found, live = np.full(len(start), np.nan), np.arange(len(start))
    x, stride = np.clip(start, least, most), np.broadcast_to(step, start.shape).astype(float)
    low, high = np.full((2, len(start)), [[-np.inf], [np.inf]])
    last, last_value = np.full((2, len(start)), np.nan)
    with np.errstate(all="ignore"):
        for _ in range(ROUNDS):
            value = function(x, live)
            low, high = np.where(value < 0, x, low), np.where(value > 0, x, high)
            done = (
                (np.abs(value) < ACCURACY)
                | (high - low < 1e-14 * np.abs(x))
                | (low >= most)
                | (high <= least)
            )
            found[live[done]] = x[done]
            slope = np.where(np.isnan(last), 1 / stride, (value - last_value) / (x - last))
            secant = x - np.clip(value / slope, -4 * stride, 4 * stride)
            bracketed = np.isfinite(high - low)
            stalling = bracketed & (np.abs(value) > np.abs(last_value) / 2)
            fallback = np.where(bracketed, (low + high) / 2, x - 4 * np.sign(value) * stride)
            ahead = np.where((low < secant) & (secant < high) & ~stalling, secant, fallback)
            stride = np.maximum(stride, np.abs(ahead - x))
            if not (going := ~done & ~np.isnan(value)).any():
                break
            live, last, last_value = live[going], x[going], value[going]
            x, low, high, stride = (a[going] for a in (np.clip(ahead, least, most), low, high, stride))
    return found
