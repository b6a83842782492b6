"""Limits of a regular profile by Newton's method, and the signs that a profile may not be regular.

At a limit the likelihood's gradient is a multiple of the target's, and a statistic equals z. Each step
mends both conditions at once, so no constrained maximum is found on the way. Arrays end in the stack axis.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayes_ss.inference.likelihood.maximum import Local, Maximum
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.inference.optimise.linalg import Index, Mask, apply, solve_positive
from bayes_ss.symbolic.kernel import Array

STIFFNESS = 8.0
"""The curvature added across the constraint, as a multiple of the profile's own at the maximum."""
STEPS, ACCURACY = 12, 2e-3
LEAST_CURVATURE = 0.25
"""The share of the information that must be left along the constraint. At a fork none is."""
ALLOWANCE = 0.5
"""How much larger r may be at the limit of another branch, where r* corrects it by more."""
SURPRISE = 0.25
"""How much more of the way to a limit another direction may go than its angle explains."""


class Constrained(NamedTuple):
    """Points that maximise the likelihood among those with the same value of the target."""

    which: Index
    point: Array
    value: Array
    root: Array
    """The signed likelihood root r, positive where the target is below its estimate."""
    normal: Array
    """The target's gradient."""
    hessian: Array
    """Of the Lagrangian, along the constraint."""
    converged: Mask


Statistic = Callable[[Constrained], Array]


def newton_limits(
    estimate: Maximum,
    target: Target,
    local: Local,
    which: Index,
    z: Array,
    start: Array,
    statistic: Statistic,
) -> tuple[Constrained, Array]:
    """Where the statistic equals z, and the Lagrange multiplier there. Not `converged` if the steps fail."""
    problem, size = estimate.problem, len(which)
    value, root, multiplier = np.full((3, size), np.nan)
    hessian, converged = np.empty((len(start), *start.shape)), np.zeros(size, bool)
    result = Constrained(which, start.copy(), value, root, np.empty(start.shape), hessian, converged)
    differences = 1e-3 * np.minimum(np.einsum("iib->ib", estimate.information) ** -0.5, 1.0)
    rough = bool((local.se[which] > 0.1).all())
    live, point, last = np.arange(size), start, np.full((2, size), np.nan)
    for _ in range(STEPS):
        owners = which[live]
        jet = problem.evaluate(point, owners)
        value, normal, bend = target.curve(problem.space, point, owners, differences[:, owners], rough)
        pull = _dot(local.direction[:, owners], jet.gradient) / _dot(local.direction[:, owners], normal)
        curvature = pull * bend - jet.hessian + STIFFNESS / local.se[owners] ** 2 * normal * normal[:, None]
        # One step regains the profile at this value of the target, and another moves along it.
        ascent, along = solve_positive(curvature, jet.gradient), solve_positive(curvature, normal)
        pull = _dot(normal, ascent) / _dot(normal, along)
        regain, along = ascent - pull * along, along / _dot(normal, along)
        gain = _dot(jet.gradient, regain)
        drop = estimate.iterate.value[owners] - jet.value - gain / 2
        root = np.sign(local.value[owners] - value) * np.sqrt(2 * drop)
        found = Constrained(owners, point, value, root, normal, -curvature, np.isfinite(root))
        excess = statistic(found) - z[live]
        # The statistic moves with r, at a rate that two points on the profile show and is otherwise near 1.
        here = np.where(gain < 1e-3, [root, excess], np.nan)
        rate = (excess - last[1]) / (root - last[0])
        rate = np.where((rate > 0.5) & (rate < 2) & (np.abs(root - last[0]) > 10 * ACCURACY), rate, 1.0)
        move = excess / rate * root / pull
        step = regain + move * along
        point = point + step / np.maximum(1, np.abs(step).max(axis=0))
        sound = (pull * root > 0) & np.isfinite(move) & ~problem.space.on_edge(point).any(axis=0)
        done = sound & (gain < ACCURACY**2) & (np.abs(excess) < ACCURACY)
        if done.any():
            reached = (point, value + move, root - excess / rate, normal, -curvature, done, pull)
            for whole, part in zip((*result[1:], multiplier), reached, strict=True):
                whole[..., live[done]] = part[..., done]
        if not len(going := np.flatnonzero(sound & ~done)):
            break
        live, point, last = live[going], point[:, going], here[:, going]
    return result, multiplier


def may_fork(estimate: Maximum, target: Target, local: Local, limit: Constrained) -> Mask:
    """Whether the profile may have another branch that reaches as far as these limits.

    A fork that is near shows as a constraint along which the likelihood is almost level. One further off
    shows when some parameter, moved as far as the likelihood allows, takes the target further than it would
    if the target were linear.
    """
    problem, which, (count, size) = estimate.problem, limit.which, limit.point.shape
    information, best = estimate.information[..., which], estimate.point[:, which]
    level = np.isnan(solve_positive(-limit.hessian - LEAST_CURVATURE * information, limit.normal)).any(axis=0)
    moves = strains(estimate, local, which, np.sign(limit.root))
    owners, wanted = np.tile(which, count), np.abs(limit.root) + ALLOWANCE
    lengths = np.tile(wanted, (count, 1))
    # The likelihood of a few values is skewed, so the first lengths are only a guess.
    for _ in range(2):
        theta = problem.space.at((best[:, None] + lengths * moves).reshape(count, -1), owners).theta
        drops = estimate.iterate.value[owners] - problem.loglik(theta, owners).value
        roots = np.sqrt(2 * drops).reshape(count, size)
        lengths = lengths * np.clip(wanted / roots, 0.5, 2) ** 1.5
    moved = ((target.rough or target.value)(theta) - local.value[owners]).reshape(count, size)
    shares = moved / (limit.value - local.value[which]) * np.abs(limit.root) / roots
    towards = apply(information, limit.point - best)
    cosines = _dot(moves, towards[:, None]) / np.sqrt(_dot(limit.point - best, towards))
    return level | ~(shares < np.maximum(cosines, SURPRISE) + SURPRISE).all(axis=0)


def strains(estimate: Maximum, local: Local, which: Index, side: Array) -> Array:
    """Moves (coordinate, parameter, stack) of one standard error in each parameter, the others following.

    They lower the target where `side` is 1, and raise it where that is −1.
    """
    covariance = np.linalg.inv(estimate.information[..., which].transpose(2, 0, 1)).transpose(1, 2, 0)
    signs = np.where(local.direction[:, which] * side > 0, -1.0, 1.0)
    return signs * covariance / np.sqrt(np.einsum("iib->ib", covariance))


def _dot(a: Array, b: Array) -> Array:
    return (a * b).sum(axis=0)
