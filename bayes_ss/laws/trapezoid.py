"""The quick rule for an overlap: equal steps in the normal score, the same for every row."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayes_ss.laws.overlap import Integral, Overlap
from bayes_ss.laws.scores import log_normal_density
from bayes_ss.symbolic.kernel import Array

_PROBE = 0.85 * np.pi
"""The frequency, in radians a step, at which the integrand's spectrum is taken as a measure of the error.

The rule's own error is the spectrum at 2π. Unlike a comparison with every other node, the modulus cannot
vanish through a lucky phase.
"""
_SLACK = 10.0
"""Even at a kink, the spectrum falls about this much from the probe to 2π; otherwise, by far more."""
_ROUNDING_SHOWS = 1e-6
"""Below this tolerance, rounding in x can leave small jumps, whose spectrum allows no slack."""


class Rule(NamedTuple):
    """For an overlap of at least about exp(−depth), to a relative tolerance."""

    tolerance: float
    fineness: int
    depth: int

    @property
    def nodes(self) -> int:
        return len(grid(self)[0])


@cache
def grid(rule: Rule) -> tuple[Array, Array, Array]:
    """Scores, their log weights, and rows that sum an integrand, probe it and pick its two ends."""
    tolerance, fineness, depth = rule
    step = (4.0 / np.log(1 / tolerance)) / fineness
    first = special.ndtri(tolerance / 10)
    last = -special.ndtri_exp(np.log(tolerance) - depth)
    index = np.arange(np.ceil((last - first) / step) + 1)
    z = (first + step * index)[:, None]
    waves = np.cos(_PROBE * index), np.sin(_PROBE * index)
    ends = (index == 0) / step, (index == index[-1]) / step
    sums = np.array([np.ones_like(index), *waves, *ends])
    return z, np.log(step) + log_normal_density(z), sums


def _rough(sums: Array) -> Array:
    return np.sqrt(sums[..., 1, :] ** 2 + sums[..., 2, :] ** 2) + abs(sums[..., 3, :]) + abs(sums[..., 4, :])


def value_converged(sums: Array, scale: Array, beyond: Any, tolerance: float) -> Any:
    """From the grid's sums of an integrand, what makes them relative, and the probability beyond the grid."""
    converged = scale * (_rough(sums) / _SLACK + beyond) <= tolerance
    if tolerance < _ROUNDING_SHOWS:
        converged &= scale * np.hypot(sums[1], sums[2]) <= tolerance
    return converged


def _slope_converged(sums: Array, size: Array, tolerance: float, blurred: Any) -> Any:
    """The same for a derivative, given the sums of its integrand's modulus and of any doubtful part."""
    return _rough(sums) + _SLACK * blurred <= 10 * _SLACK * tolerance * size


def trapezoid(overlap: Overlap, gradient: bool, rule: Rule) -> Integral:
    """An overlap by one rule.

    The other law's tail grows with z and never exceeds 1, which bounds what lies beyond either end of
    the grid whatever the laws are.
    """
    (z, log_weights, sums), tolerance = grid(rule), rule.tolerance
    x = overlap.points(z)
    subtract = tolerance * np.exp(-rule.depth) > 1e-14
    terms, other_parts = overlap.weighted_tail(x, log_weights, int(gradient), subtract)
    summed = sums @ terms
    value = overlap.total(np.log(summed[0]))
    scale = np.exp(overlap.mass - value)
    converged = value_converged(summed, scale, special.ndtr(-z[-1]), tolerance)
    gradients = [np.empty((0, len(value))), np.empty((0, len(value)))]
    if gradient and overlap.has_scores:
        # A score has mean zero, so taking the overlap from the tail changes nothing but the cancellation.
        scores = overlap.over.evaluate("logpdf", x, 1).gradient
        gradients[0] = scores * (terms - np.exp(log_weights) * summed[0])
    elif gradient and overlap.over.values:
        # d(own tail)/d(parameter) against the other's density has no term from a moving end.
        own = overlap.over.evaluate(overlap.facing, x, 1)
        ratio = overlap.other.logpdf(x) - overlap.over.logpdf(x)
        gradients[0] = np.exp(log_weights + own.value + ratio) * own.gradient
    if gradient and overlap.other.values:
        gradients[1] = other_parts
    for side, parts in enumerate(gradients):
        if len(parts):
            summed = sums @ parts
            if not np.isfinite(summed[:, 0]).all():
                # Nodes that round onto an end of the support give 0 × inf, and may go if they carry nothing.
                parts[~np.isfinite(parts) & (terms * scale < tolerance / 100)] = 0.0
                summed = sums @ parts
            sizes, blurred = np.abs(parts), 0.0
            if side == 0 and (near := overlap.at_cut(x)).any():
                blurred = sums[0] @ (sizes * near)
            converged &= _slope_converged(summed, sums[0] @ sizes, tolerance, blurred).all(axis=0)
            gradients[side] = summed[:, 0] * scale
    return Integral(np.where(converged, value, np.nan), *gradients)
