"""Maximise many functions at once, within a box, by Newton steps in a trust region."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayes_ss.inference.optimise.linalg import (
    Index,
    Mask,
    apply,
    apply_transposed,
    solve_positive,
    spectrum,
    without,
)
from bayes_ss.symbolic.kernel import Array, Jet

Objective = Callable[[Array, Index], Jet]
"""Takes points (coordinate, stack) and says which columns of the start they descend from."""

FIRST_RADIUS, LARGEST_RADIUS, SMALLEST_RADIUS = 1.5, 32.0, 1e-9
NEARLY_THERE = 1e-3
"""A search that stalls or runs out of steps has converged if it expects to gain less than this."""
PATIENCE = 10
"""Along a curved ridge steps stay short, so a search also ends when this many gain next to nothing."""


class Box(NamedTuple):
    """Bounds of shape (coordinate, 1)."""

    low: Array
    high: Array


class Iterate(NamedTuple):
    point: Array
    value: Array
    gradient: Array
    hessian: Array
    converged: Mask


@np.errstate(all="ignore")
def maximise(objective: Objective, start: Array, box: Box, tolerance: float, steps: int) -> Iterate:
    """Climb from each column of `start` until the Newton decrement is below `tolerance`.

    Finished columns drop out, so a few slow ones cost little. A bound is reached exactly.
    A long step falls off the side of a curved ridge, and a short one from there regains it further along.
    So a search that has stepped down is `astray`, and has one more step before it goes back to its best.
    """
    point, live = np.minimum(np.maximum(start, box.low), box.high), np.arange(start.shape[1])
    jet = objective(point, live)
    result = Iterate(point, *jet, np.zeros(len(live), bool))
    live = live[_finite(jet)]
    result.value[~np.isfinite(result.value)] = -np.inf
    radius, decrement = np.full(len(live), FIRST_RADIUS), np.zeros(len(live))
    astray, earlier = np.zeros(len(live), bool), result.value[live]
    # Each is (point, value, gradient, Hessian), for the live columns alone.
    now = best = [part if len(live) == len(point.T) else part.take(live, axis=-1) for part in result[:4]]
    for taken in range(steps if len(live) else 0):
        here, _, gradient, hessian = now
        step, expected, plain = _propose(here, gradient, hessian, radius, box)
        trial, decrement = _advance(here, step, box), np.where(astray, decrement, expected)
        length, arrived = np.abs(trial - here).max(axis=0, initial=0), decrement < tolerance
        settled = arrived
        if taken and taken % PATIENCE == 0:
            stalled = best[1] - earlier < max(300 * tolerance, 1e-7)
            settled, earlier = arrived | (stalled & (decrement < 30 * NEARLY_THERE)), best[1]
        done = settled | ~(radius > SMALLEST_RADIUS) | (taken == steps - 1)
        if done.any():
            # The last step of a converging Newton sequence squares the error and needs no check.
            polish = arrived & plain & (length < 0.01)
            last = np.where(polish, trial, best[0]), np.where(polish, best[1] + decrement / 2, best[1])
            converged, ended = settled | (decrement < NEARLY_THERE), np.flatnonzero(done)
            if len(ended) == start.shape[1]:
                return Iterate(last[0], last[1], best[2], best[3], converged)
            for whole, part in zip(result, (*last, *best[2:], converged), strict=True):
                whole[..., live[ended]] = part.take(ended, axis=-1)
            if len(ended) == len(live):
                break
            going = np.flatnonzero(~done)
            live, astray, trial, length, radius, decrement, earlier, *best = (
                part.take(going, axis=-1)
                for part in (live, astray, trial, length, radius, decrement, earlier, *best)
            )
        jet = objective(trial, live)
        now, finite = [trial, *jet], _finite(jet)
        better = finite & (jet.value >= best[1] - 1e-14 * (100 + np.abs(best[1])))
        radius = _next_radius(radius, length, better, astray)
        astray = finite & ~better & ~astray
        if better.all():
            best = now
        else:
            best = [np.where(better, new, old) for new, old in zip(now, best, strict=True)]
            now = [np.where(astray, new, old) for new, old in zip(now, best, strict=True)]
    return result


def _next_radius(radius: Array, length: Array, better: Mask, astray: Mask) -> Array:
    """A step down cuts the radius to a third of that step, and a recovery from it undoes the cut."""
    wider = np.where(astray, 3 * radius, np.maximum(radius, 2 * length))
    return np.where(better, np.minimum(wider, LARGEST_RADIUS), np.where(astray, radius, length / 3))


def _finite(jet: Jet) -> Mask:
    return np.isfinite(jet.value + jet.gradient.sum(axis=0) + jet.hessian.sum(axis=(0, 1)))


def _propose(
    point: Array, gradient: Array, hessian: Array, radius: Array, box: Box
) -> tuple[Array, Array, Mask]:
    """A step that leaves no bound by the wrong side, the decrement, and whether the step is plain Newton."""
    at_low, at_high = point <= box.low, point >= box.high
    if not (at_low | at_high).any():
        return _step(gradient, -hessian, radius)
    held = (at_low & (gradient <= 0)) | (at_high & (gradient >= 0))
    step, decrement, plain = _step_holding(gradient, hessian, held, radius)
    while (blocked := (at_low & (step < 0)) | (at_high & (step > 0))).any():
        held |= blocked
        again = np.flatnonzero(blocked.any(axis=0))
        step[:, again] = _step_holding(
            gradient[:, again], hessian[..., again], held[:, again], radius[again]
        )[0]
        plain[again] = False
    return step, decrement, plain


def _step_holding(gradient: Array, hessian: Array, held: Mask, radius: Array) -> tuple[Array, Array, Mask]:
    step, decrement, plain = _step(np.where(held, 0.0, gradient), without(-hessian, held), radius)
    return np.where(held, 0.0, step), decrement, plain


def _step(slope: Array, curvature: Array, radius: Array) -> tuple[Array, Array, Mask]:
    step = solve_positive(curvature, slope)
    decrement = (slope * step).sum(axis=0)
    plain = np.abs(step).max(axis=0, initial=0) <= radius
    if not plain.all():
        # Each principal direction is cut to the radius by itself, so that a flat one holds up no other.
        hard = ~plain
        values, vectors = spectrum(curvature[..., hard])
        along = apply_transposed(vectors, slope[:, hard])
        size = np.abs(along) + 1e-300
        step[:, hard] = apply(vectors, along / np.maximum(np.abs(values), size / radius[hard]))
        decrement[hard] = (along**2 / np.maximum(np.abs(values), size / FIRST_RADIUS)).sum(axis=0)
    return step, decrement, plain


def _advance(point: Array, step: Array, box: Box) -> Array:
    """Follow the step as far as the first bound that it meets."""
    trial = point + step
    if not ((trial <= box.low) | (trial >= box.high)).any():
        return trial
    bound = np.where(step < 0, box.low, box.high)
    room = np.where(step == 0, np.inf, (bound - point) / step)
    share = room.min(axis=0, initial=1.0)
    return np.where(room <= share, bound, point + share * step)
