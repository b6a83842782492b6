"""Roots of many increasing functions at once, by Newton's or secant steps that are kept within a bracket.

Until a root is bracketed, a step is at most four times the longest before it. A step that leaves the bracket,
or is not much shorter than the last, gives way to bisection, as in Brent (1973, chapter 4).
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

type Array = NDArray[np.float64]

MOST_STEPS = 200
FREE_STEPS = 4
"""So many steps are enough for most roots, and are not checked for progress."""


@np.errstate(all="ignore")
def increasing_root(
    function: Callable[[Array, NDArray[np.intp]], Array | tuple[Array, Array]],
    start: Array,
    step: Array | float = 1.0,
    least: Array | float = -1e300,
    most: Array | float = 1e300,
    tolerance: float = 1e-12,
) -> Array:
    """For each column of `start`, the x at which `function(x, columns)` is 0; NaN if the function ever is.

    The function returns its values for the unfinished `columns`, or a pair of its values and their slopes. It
    and x should be of order 1, and `step` about the change in x that moves it by 1. `tolerance` is about what
    is left of the function at the root. A root beyond `least` or `most` is put there.
    """
    roots = np.full(len(start), np.nan)
    live: NDArray[np.intp] = np.arange(len(start))
    state = np.empty((7, len(start)))
    state[0], state[1], state[2], state[3:] = step, least, most, [[-np.inf], [np.inf], [np.nan], [np.nan]]
    stride, floor, ceiling, low, high, last_move, last_value = state
    x = np.minimum(np.maximum(start, floor), ceiling)
    for taken in range(MOST_STEPS if len(live) else 0):
        # The error after a step is about the product of the values at the two points that set its slope.
        if isinstance(value := function(x, live), tuple):
            value, slope = value
            close = value * value < tolerance
        else:
            slope = (value - last_value) / last_move if taken else 1 / stride
            close = np.abs(value) * np.fmin(np.abs(last_value), 1) < tolerance
        low, high = np.where(value < 0, x, low), np.where(value > 0, x, high)
        reach = 4 * stride
        move = np.minimum(np.maximum(-value / slope, -reach), reach)
        ahead = x + move
        trusted = (low <= ahead) & (ahead <= high) & (slope > 0) & (slope < np.inf)
        done = close
        if taken >= FREE_STEPS:
            trusted &= close | (np.abs(move) < 0.75 * np.abs(last_move))
            closed_in = high - low <= 4e-16 * np.maximum(np.abs(x), 0.25)
            done = close | closed_in | (low >= ceiling) | (high <= floor)
        if not trusted.all():
            safe = np.where(high - low < np.inf, (low + high) / 2, x - np.sign(value) * reach)
            ahead = np.where(trusted, ahead, np.where(close, x, safe))
        ahead = np.minimum(np.maximum(ahead, floor), ceiling)
        x, last_move, last_value = ahead, ahead - x, value
        stride = np.maximum(stride, np.abs(last_move))
        if (ended := done | np.isnan(value)).any():
            roots[live[done]] = x[done]
            if not len(going := np.flatnonzero(~ended)):
                break
            live = live[going]
            x, stride, floor, ceiling, low, high, last_move, last_value = (
                part[going] for part in (x, stride, floor, ceiling, low, high, last_move, last_value)
            )
    return roots
