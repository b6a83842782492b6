"""Kinks, where a function's slope jumps. Newton's steps close in on one and then stall."""

import numpy as np

from bayes_ss.inference.optimise.linalg import Index, Mask, without
from bayes_ss.inference.optimise.newton import Box, Iterate, Objective, maximise
from bayes_ss.symbolic.kernel import Array, Jet

AT_HAND = 1e-6
ROUNDS = 3


@np.errstate(all="ignore")
def kinks(objective: Objective, point: Array, reach: float = AT_HAND) -> Mask:
    """The coordinates along which the slope turns from up to down within `reach`, and not by curving."""
    count, size = point.shape
    moves = reach * np.multiply.outer(np.eye(count), [-1.0, 0.0, 1.0])[..., None]
    jet = objective((point[:, None, None] + moves).reshape(count, -1), np.tile(np.arange(size), 3 * count))
    before, _, after = np.einsum("iikb->kib", jet.gradient.reshape(count, count, 3, size))
    curvature = np.abs(np.einsum("iiikb->kib", jet.hessian.reshape(count, count, count, 3, size))).max(axis=0)
    return (before > 0) & (after < 0) & (before - after > 8 * reach * curvature + 1e-3)


def maximise_on_kinks(objective: Objective, start: Array, box: Box, tolerance: float, steps: int) -> Iterate:
    """Go on from where a search stalled, holding each coordinate for as long as it rests on a kink.

    Such a coordinate gets a slope of zero, and the curvature that the function has beside the kink.
    """
    point, held = start, kinks(objective, start)

    def others(point: Array, live: Index) -> Jet:
        value, gradient, hessian = objective(point, live)
        return Jet(value, np.where(held[:, live], 0.0, gradient), -without(-hessian, held[:, live]))

    for _ in range(ROUNDS):
        found = maximise(others, point, box, tolerance, steps)
        point, were_held, held = found.point, held, kinks(objective, found.point)
        if (settled := (held == were_held).all(axis=0)).all():
            break
    hessian = objective(point, np.arange(point.shape[1])).hessian
    return found._replace(hessian=hessian, converged=found.converged & settled)
