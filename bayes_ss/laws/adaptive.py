"""The sure rule for an overlap: panels in the normal score, split where each row needs it."""

import numpy as np
from scipy import special

from bayes_ss.laws.overlap import Integral, Overlap
from bayes_ss.laws.panels import Panels, integrate, summarise
from bayes_ss.laws.scores import log_normal_density
from bayes_ss.laws.shared_ends import SharedEnds
from bayes_ss.symbolic.kernel import Array

_TOLERANCE, _GRADIENT_TOLERANCE, _MOST_UNSEEN = 1e-10, 1e-8, 3e-9
_EDGES = np.array([-9, -6, -3, 0, 3, 6, 9, 13, 20, 36, 1e2, 1e4, 1e8])[:, None]


def _panels(overlap: Overlap, z: Array, order: int) -> Panels:
    """The nodes include both ends and the tail is monotone, so no step in it can hide between them."""
    tail = overlap.tail_at(z, order)
    density = log_normal_density(z)
    slopes = np.where(np.isfinite(tail.gradient), tail.gradient, 0.0)
    sums = summarise(z, density + tail.value, np.concatenate([np.ones((1, *z.shape)), slopes]))
    width = z[-1] - z[0]
    ceiling = np.log(width) + np.max(np.maximum(density[1:], density[:-1]) + tail.value[1:], axis=0)
    unknown = np.isnan(sums.scale)
    ceiling[unknown] = (special.log_ndtr(np.minimum(-z[0], z[-1])) + np.fmin(tail.value[-1], 0))[unknown]
    # A panel too wide for its nodes, or beyond a law's reach, counts as nothing give or take its bound.
    vague = unknown | (width * np.abs(z[-1]) > 60)
    sums.value[:, vague] = sums.error[:, vague] = 0.0
    sums.error[0, vague] = 1.0
    return sums._replace(scale=np.where(vague, ceiling, sums.scale) + overlap.mass)


def _integrate(overlap: Overlap, size: int, order: int) -> tuple[Array, Array]:
    """The log overlap, and with order 1 its gradient in the other law's parameters."""
    tolerances = np.array([_TOLERANCE] + [_GRADIENT_TOLERANCE] * (order * len(overlap.other.values)))
    unseen = overlap.mass + special.log_ndtr(-_EDGES[-1])
    for upper in (False, True):
        unseen = np.fmax(unseen, overlap.unresolved_at(upper))
    if np.all(unseen > np.log(_MOST_UNSEEN)):
        return np.full(size, np.nan), np.full((len(tolerances) - 1, size), np.nan)
    scale, sums = integrate(
        lambda rows, z: _panels(overlap.take(rows), z, order), np.tile(_EDGES, size), tolerances[:, None]
    )
    value = np.logaddexp(overlap.certain, scale + np.log(sums[0]))
    value = np.where(unseen > value + np.log(_MOST_UNSEEN), np.nan, value)
    return value, sums[1:] * np.exp(scale - value)


def adaptive(overlap: Overlap, size: int, gradient: bool) -> Integral:
    """Any overlap of `size` rows. Each law's gradient is that of its tail, averaged over the other law."""
    value, other_gradient = _integrate(overlap, size, int(gradient))
    over_gradient = np.empty((0, size))
    if (gradient and overlap.over.values) or np.isnan(value).any():
        second, over_gradient = _integrate(overlap.reversed(), size, int(gradient))
        value = np.where(np.isnan(value), second, value)
    if len(lost := np.flatnonzero(np.isnan(value))):
        crowded = SharedEnds(overlap.over, overlap.other, overlap.upper).take(lost)
        value[lost] = _integrate(crowded, len(lost), 0)[0]
    return Integral(value, over_gradient, other_gradient)
