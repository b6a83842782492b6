"""Maximise many functions at once, within a box, by Newton steps in a trust region."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayes_ss.inference.linalg import Index, Mask, apply, apply_transposed, solve_positive, spectrum, without
from bayes_ss.symbolic.kernel import Array, Jet

Objective = Callable[[Array, Index], Jet]
"""Takes points (coordinate, batch) and says which columns of the start they descend from."""

FIRST_RADIUS, LARGEST_RADIUS, SMALLEST_RADIUS = 1.5, 32.0, 1e-9
NEARLY_THERE = 1e-3
"""A search that stalls or runs out of steps has converged if it expects to gain less than this."""
PATIENCE = 10
"""Along a curved ridge steps stay short, so a search also ends when this many gain next to nothing."""


class Box(NamedTuple):
    """Bounds of shape (coordinate, 1)."""

    low: Array
    high: Array


class Ascent(NamedTuple):
    point: Array
    value: Array
    gradient: Array
    hessian: Array
    converged: Mask


def maximise(objective: Objective, start: Array, box: Box, tolerance: float, steps: int) -> Ascent:
    """Climb from each column of `start` until the Newton decrement is below `tolerance`.

    Finished columns drop out, so a few slow ones cost little. A bound is reached exactly.
    """
    with np.errstate(all="ignore"):
        point = np.clip(start, *box)
        result = Ascent(point, *objective(point, np.arange(point.shape[1])), np.zeros(point.shape[1], bool))
        live = np.flatnonzero(_finite(Jet(*result[1:4])))
        result.value[~np.isfinite(result.value)] = -np.inf
        radius = np.full(len(live), FIRST_RADIUS)
        earlier = result.value.copy()
        for taken in range(steps):
            here, value, gradient, hessian = (part.take(live, axis=-1) for part in result[:4])
            step, decrement, plain = _propose(here, gradient, hessian, radius, box)
            trial = _advance(here, step, box)
            arrived = decrement < tolerance
            # The last step of a converging Newton sequence squares the error and needs no check.
            polish = arrived & plain & (np.abs(step).max(axis=0, initial=0) < 0.01)
            result.point[:, live[polish]] = trial[:, polish]
            result.value[live[polish]] += decrement[polish] / 2
            if taken and taken % PATIENCE == 0:
                arrived |= (value - earlier[live] < max(300 * tolerance, 1e-7)) & (
                    decrement < 30 * NEARLY_THERE
                )
                earlier[live] = value
            done = arrived | ~(radius > SMALLEST_RADIUS) | (taken == steps - 1)
            result.converged[live[done]] = (arrived | (decrement < NEARLY_THERE))[done]
            if done.all():
                break
            going = ~done
            live, radius, value = live[going], radius[going], value[going]
            trial, step = trial[:, going], (trial - here)[:, going]
            jet = objective(trial, live)
            better = _finite(jet) & (jet.value >= value - 1e-14 * (100 + np.abs(value)))
            for stored, new in zip(result[:4], (trial, *jet), strict=True):
                stored[..., live[better]] = new[..., better]
            length = np.abs(step).max(axis=0)
            radius = np.where(better, np.maximum(radius, np.minimum(2 * length, LARGEST_RADIUS)), length / 3)
    return result


def _finite(jet: Jet) -> Mask:
    return np.isfinite(jet.value + jet.gradient.sum(axis=0) + jet.hessian.sum(axis=(0, 1)))


def _propose(
    point: Array, gradient: Array, hessian: Array, radius: Array, box: Box
) -> tuple[Array, Array, Mask]:
    """A step that leaves no bound by the wrong side, the decrement, and whether the step is plain Newton."""
    at_low, at_high = point <= box.low, point >= box.high
    held = (at_low & (gradient <= 0)) | (at_high & (gradient >= 0))
    step, decrement, plain = _step(gradient, hessian, held, radius)
    while (blocked := (at_low & (step < 0)) | (at_high & (step > 0))).any():
        held |= blocked
        again = np.flatnonzero(blocked.any(axis=0))
        step[:, again] = _step(gradient[:, again], hessian[..., again], held[:, again], radius[again])[0]
        plain[again] = False
    return step, decrement, plain


def _step(gradient: Array, hessian: Array, held: Mask, radius: Array) -> tuple[Array, Array, Mask]:
    slope, curvature = np.where(held, 0.0, gradient), without(-hessian, held)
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
    return np.where(held, 0.0, step), decrement, plain


def _advance(point: Array, step: Array, box: Box) -> Array:
    """Follow the step as far as the first bound that it meets."""
    bound = np.where(step < 0, box.low, box.high)
    room = np.where(step == 0, np.inf, (bound - point) / step)
    share = room.min(axis=0, initial=1.0)
    return np.where(room <= share, bound, point + share * step)
