"""The sure rule for an overlap: Chebyshev panels in the normal score, split where each row needs it."""

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from bayes_ss.laws.overlap import LOG_ROOT_TWO_PI, Estimate, Overlap
from bayes_ss.symbolic.kernel import Array

TOLERANCE = 1e-10
_GRADIENT_TOLERANCE = 1e-8
_EDGES = np.array([-9, -6, -3, 0, 3, 6, 9, 13, 20, 36, *np.geomspace(1e2, 1e8, 7)])
_FIRST_PANELS = 7
_PIECES = np.linspace(0, 1, 5)[:, None]
_MOST_PANELS, _MOST_ROUNDS = 1500, 40

_NODES = chebyshev.chebpts2(21)
_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_WEIGHTS = chebyshev.chebval(1, chebyshev.chebint(_COEFFICIENTS, lbnd=-1))


def _error(values: Array) -> Array:
    return np.abs(_COEFFICIENTS[-3:] @ values).sum(axis=-2)


def _panels(overlap: Overlap, low: Array, high: Array, order: int) -> Array:
    """For each panel a log scale, then in that scale: integrals, and their errors; the value's come first.

    The nodes include both ends and the tail is monotone, so no step in it can hide between them.
    """
    half = (high - low) / 2
    z = low + half * (1 + _NODES[:, None])
    tail = overlap.other.evaluate(overlap.tail, overlap.points(z), order)
    log_density = np.log(half) - z**2 / 2 - LOG_ROOT_TWO_PI
    logs = log_density + tail.value
    ceiling = np.log(2) + np.max(np.maximum(log_density[1:], log_density[:-1]) + tail.value[1:], axis=0)
    unknown = np.isnan(ceiling)
    coarse = unknown | (half * np.abs(z).max(axis=0) > 30)
    # A panel too wide for its nodes, or beyond a law's reach, counts as nothing give or take its bound.
    bound = np.where(unknown, special.log_ndtr(np.minimum(-low, high)) + np.fmin(tail.value[-1], 0), ceiling)
    scale = np.where(coarse, bound, logs.max(axis=0))
    terms = np.where(coarse | (scale == -np.inf), 0.0, np.exp(logs - scale))
    slopes = terms * tail.gradient
    parts = np.concatenate([terms[None], np.where(np.isfinite(slopes), slopes, 0.0)])
    errors = _error(parts)
    errors[0, coarse] = 1.0
    return np.concatenate([scale[None], _WEIGHTS @ parts, errors])


def _integrate(overlap: Overlap, size: int, order: int) -> tuple[Array, Array]:
    """The log overlap, and with order 1 its gradient in the other law's parameters."""
    count = 1 + order * len(overlap.other.values)
    row = np.tile(np.arange(size), len(_EDGES) - 1)
    low, high = np.repeat(_EDGES[:-1], size), np.repeat(_EDGES[1:], size)
    table = np.zeros((1 + 2 * count, len(row)))
    table[0], table[1 + count] = special.log_ndtr(-low), 1.0
    fresh = slice(_FIRST_PANELS * size)
    mass, certain = np.broadcast_to(overlap.mass, size), np.broadcast_to(overlap.certain, size)

    def by_row(parts: Array) -> Array:
        return np.array([np.bincount(row, part, size) for part in parts])

    for remaining in reversed(range(_MOST_ROUNDS)):
        table[:, fresh] = _panels(overlap.take(row[fresh]), low[fresh], high[fresh], order)
        scale = table[0] + mass[row]
        top = certain.copy()
        np.maximum.at(top, row, scale)
        scaled = table[1:] * np.exp(scale - top[row])
        sums, sizes, errors = by_row(scaled[:count]), *np.split(by_row(np.abs(scaled)), 2)
        sums[0] += np.exp(certain - top)
        sizes[0] = sums[0]
        # The log of a tiny overlap is itself known only to rounding.
        allowed = sizes * np.maximum(
            np.where(np.arange(count), _GRADIENT_TOLERANCE, TOLERANCE)[:, None], 1e-13 * -top
        )
        failing = errors > allowed
        panels = np.bincount(row, minlength=size)
        split = (failing[:, row] & (scaled[count:] > (allowed / panels)[:, row])).any(axis=0)
        split &= (panels[row] < _MOST_PANELS) & (high - low > 1e-14 * np.abs(low))
        if not (remaining and split.any()):
            break
        edges = low[split] + _PIECES * (high - low)[split]
        added = np.tile(row[split], len(edges) - 1)
        row, fresh = np.concatenate([added, row[~split]]), slice(len(added))
        low, high = (
            np.concatenate([new.ravel(), old[~split]]) for new, old in ((edges[:-1], low), (edges[1:], high))
        )
        table = np.concatenate([np.empty((len(table), len(added))), table[:, ~split]], axis=1)
    # Rounding in x can keep a row from its tolerance while it is still well within what is promised.
    settled = errors <= 30 * allowed
    value = np.where(settled[0], top + np.log(sums[0]), np.nan)
    return np.where(mass == -np.inf, certain, value), np.where(settled[1:], sums[1:] / sums[0], np.nan)


def adaptive(overlap: Overlap, size: int, gradient: bool) -> Estimate:
    """Any overlap of `size` rows. Each law's gradient is that of its tail, averaged over the other law."""
    value, other_gradient = _integrate(overlap, size, int(gradient))
    over_gradient = np.empty((0, size))
    if (gradient and overlap.over.values) or np.isnan(value).any():
        second, over_gradient = _integrate(
            Overlap(overlap.other, overlap.over, not overlap.upper), size, int(gradient)
        )
        value = np.where(np.isnan(value), second, value)
    blurred = overlap.unresolved() > value + np.log(30 * TOLERANCE)
    return Estimate(np.where(blurred, np.nan, value), over_gradient, other_gradient)
