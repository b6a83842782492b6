"""Properties of the density itself: its mode, its entropies and its Fisher information."""

from __future__ import annotations

from itertools import combinations_with_replacement
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.laws.expectation import expectation, out_of_reach, resolved_points
from bayes_ss.symbolic.kernel import Array

if TYPE_CHECKING:
    from bayes_ss.laws.base import BaseLaw
    from bayes_ss.laws.law import Law

_FLAT = 1e-12
"""Log densities that differ by less than this are equal, up to rounding."""


def _poles(law: BaseLaw) -> list[float]:
    ends = zip((False, True), law.support(), strict=True)
    return [float(end) for upper, end in ends if np.isfinite(end) and law.exponent(upper).most < 1 - 1e-9]


def _summit(law: BaseLaw) -> tuple[float, float]:
    """The mode and the log density there, for a density with no pole at an end. NaN for a flat one's mode."""
    x = resolved_points(law)[1]
    heights = law.logpdf(x)
    x, heights = x[np.isfinite(heights)], heights[np.isfinite(heights)]
    if len(x) < 3:
        raise out_of_reach(f"the mode of {law}")
    level = heights >= heights.max() - _FLAT * (1 + abs(heights.max()))
    if level.all():
        return np.nan, heights.max()
    if level[0] or level[-1]:
        end = float(law.support()[bool(level[-1])])
        return end, np.fmax(heights.max(), law.logpdf(end))
    peaks = 1 + np.flatnonzero((heights[1:-1] >= heights[:-2]) & (heights[1:-1] >= heights[2:]))
    low, high = x[peaks - 1], x[peaks + 1]
    for _ in range(12):
        grid = np.linspace(low, high, 21)
        heights = law.logpdf(grid)
        best = heights.argmax(axis=0).clip(1, 19)
        low, high = (grid[best + step, np.arange(len(peaks))] for step in (-1, 1))
    return float((low + high)[heights.max(axis=0).argmax()] / 2), heights.max()


def mode(law: BaseLaw) -> float:
    modes = _poles(law) or [_summit(law)[0]]
    if len(modes) > 1 or np.isnan(modes[0]):
        raise DataError(f"{law} has no single mode: its density is flat, or infinite at both ends.")
    return modes[0]


def entropy(law: BaseLaw, order: float) -> float:
    if not (isinstance(order, Real) and order >= 0):
        raise DataError(f"The order of an entropy must be 0 or more (1 is Shannon's); got {order!r}.")
    what, ends = f"the entropy of order {order} of {law}", law.support()
    if order == 0:
        return float(np.log(ends[1] - ends[0]))
    if order == np.inf:
        return -np.inf if _poles(law) else -float(_summit(law)[1])
    if order == 1:
        return float(expectation(law, lambda x, z: (0.0, -law.logpdf(x)), what))
    for upper, end in zip((False, True), ends, strict=True):
        # The density's power diverges at a pole if the order is above 1, and in a heavy tail if below.
        if np.isinf(end) == (order < 1) and law.exponent(upper).at_most(abs(1 - 1 / order), what):
            return np.inf if order < 1 else -np.inf
    return expectation(law, lambda x, z: ((order - 1) * law.logpdf(x), 1.0), what).log() / (1 - order)


def fisher_information(law: Law) -> Array:
    what, end, count = f"the Fisher information of {law}", law.family.end, len(law.values)
    for upper, side in ((False, "lower"), (True, "upper")):
        moves = law.family.vanishing_ends or (end and end.side == side)
        if moves and np.isfinite(law.support()[upper]) and law.exponent(upper).least < 2 + 1e-6:
            raise DataError(
                f"There is no such thing as {what}: the {side} end of the support moves with "
                f"{end.parameter if end else 'the parameters'}, and the density does not vanish there faster "
                "than a straight line. Use a profile or a bootstrap interval in place of a standard error."
            )

    # At the edge of a parameter's range the curvature can outgrow the tail with no moving end in sight.
    z, x = resolved_points(law)
    with np.errstate(all="ignore"):
        heights = np.log(np.abs(np.diagonal(law.evaluate("logpdf", x, 2).hessian))) - z[:, None] ** 2 / 2
    far, near = (np.fmax.reduce(heights[rows], initial=-np.inf) for rows in (abs(z) > 20, abs(z) <= 20))
    if np.any(far > near - 25):
        raise DataError(f"Cannot give {what}: the tail makes it infinite, or too nearly so to compute.")

    def entry(i: int, j: int) -> float:
        def curvature(x: Array, z: Array) -> tuple[Array, Array]:
            value = -law.evaluate("logpdf", x, 2).hessian[i, j]
            return np.log(np.abs(value)), np.sign(value)

        return float(expectation(law, curvature, what, tolerance=1e-9))

    information = np.empty((count, count))
    for i, j in combinations_with_replacement(range(count), 2):
        information[i, j] = information[j, i] = entry(i, j)
    return information
