"""The profile likelihood of a target, and the limits at which its signed root takes given values."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayes_ss.inference.estimate import Estimate, Local
from bayes_ss.inference.linalg import Index, Mask
from bayes_ss.inference.newton import maximise
from bayes_ss.inference.targets import Target
from bayes_ss.symbolic.kernel import Array, Jet

STIFFNESS = 8.0
"""The penalty's curvature, as a multiple of the profile's own at the maximum."""
ROUNDS, ACCURACY = 40, 1e-5
FAR = 300.0
"""A limit not met within this many standard errors is taken to be the end of the target's range."""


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


class Profile:
    """Follows the profile by maximising loglik − stiffness·(target − aim)²/2.

    Whatever the stiffness, that maximum lies exactly on the profile, at a value of the target somewhat
    short of the aim. So the one optimiser serves, bounds included, and no target need be inverted.
    """

    def __init__(self, estimate: Estimate, target: Target, local: Local) -> None:
        self.estimate, self.target, self.local = estimate, target, local
        with np.errstate(all="ignore"):
            curvature = np.sqrt(np.abs(np.einsum("iib->ib", estimate.ascent.hessian)))
            self.reach = np.minimum(1 / (np.abs(estimate.ascent.gradient) + curvature), 1.0)
            beyond = np.where(estimate.held, local.gradient * self.reach, 0.0)
            self.scale = np.sqrt(local.se**2 + (beyond**2).sum(axis=0))
        self._steps = 1e-4 * np.maximum(self.reach, 1e-3)

    def constrain(self, which: Index, aim: Array, start: Array) -> Constrained:
        """Maximise for the data sets `which`, with the target drawn towards `aim`."""
        problem, space = self.estimate.problem, self.estimate.problem.space
        stiffness = STIFFNESS / self.scale[which] ** 2

        def objective(point: Array, live: Index) -> Jet:
            jet = problem.evaluate(point, which[live])
            value, gradient, hessian = self.target.curve(
                space, point, which[live], self._steps[:, which[live]]
            )
            pull = stiffness[live] * (value - aim[live])
            return Jet(
                jet.value - pull * (value - aim[live]) / 2,
                jet.gradient - pull * gradient,
                jet.hessian - pull * hessian - stiffness[live] * gradient * gradient[:, None],
            )

        ascent = maximise(objective, start, space.box, 1e-8, 80)
        with np.errstate(all="ignore"):
            value, normal = self.target.slope(space, ascent.point, which)
            loglik = ascent.value + stiffness * (value - aim) ** 2 / 2
            drop = np.maximum(self.estimate.ascent.value[which] - loglik, 0)
            root = np.sign(self.local.value[which] - value) * np.sqrt(2 * drop)
        return Constrained(which, ascent.point, value, root, normal, ascent.hessian, ascent.converged)

    def first_point(self, which: Index, z: Array) -> Array:
        """Where the quadratic approximation puts a root of z, within a safe distance."""
        with np.errstate(all="ignore"):
            step = np.nan_to_num(-z * self.local.direction[:, which] / self.scale[which])
        return self.estimate.point[:, which] + step / np.maximum(1, np.abs(step).max(axis=0, initial=0))

    def solve(
        self, which: Index, z: Array, statistic: Callable[[Constrained], Array] = lambda c: c.root
    ) -> Array:
        """Where a statistic that falls with the target equals z (limit, data set); NaN if the search fails."""
        limits = len(z)
        which, z = np.tile(which, limits), np.broadcast_to(z, (limits, len(which))).ravel()
        centre, scale = self.local.value[which], self.scale[which]
        search = _Search(z, centre, self.estimate.point[:, which])
        start, live = self.first_point(which, z), np.arange(len(which))
        with np.errstate(all="ignore"):
            for _ in range(ROUNDS):
                found = self.constrain(which[live], centre[live] - search.next[live] * scale[live], start)
                search.record(live, found, np.where(found.converged, statistic(found), np.nan), scale[live])
                if not len(live := live[search.open[live]]):
                    break
                start = search.point[:, live]
        return search.answer.reshape(limits, -1)


class _Search:
    """Secant steps, kept within a bracket, in the aim's distance below the estimate in standard errors."""

    def __init__(self, z: Array, centre: Array, point: Array) -> None:
        self.z, self.centre, self.point = z, centre, point.copy()
        self.next = np.where(z == 0, 0.1, z) * (1 + 1 / STIFFNESS)
        # Rows: the distance, the statistic's excess over z, and the target's value.
        self.last = np.stack([np.zeros_like(z), -z, centre])
        self.short, self.past = np.full((3, len(z)), -np.inf), np.full((3, len(z)), np.inf)
        self.answer, self.open = np.full(len(z), np.nan), np.ones(len(z), bool)

    def record(self, live: Index, found: Constrained, statistic: Array, scale: Array) -> None:
        lost = np.isnan(statistic)
        # A failed maximisation is tried again nearer to the last success.
        self.next[live[lost]] = (self.next[live[lost]] + self.last[0, live[lost]]) / 2
        self.open[live[lost]] = np.abs(self.next[live[lost]] - self.last[0, live[lost]]) > 0.01
        live, scale = live[~lost], scale[~lost]
        now = np.stack([self.next[live], statistic[~lost] - self.z[live], found.value[~lost]])
        distance, excess, value = now
        self.short[:, live] = short = np.where(excess < 0, now, self.short[:, live])
        self.past[:, live] = past = np.where(excess >= 0, now, self.past[:, live])
        last = self.last[:, live]
        slope = (excess - last[1]) / (distance - last[0])
        reach = np.maximum(np.abs(distance), 1.0)
        secant = distance + np.clip(-excess / np.where(slope > 0, slope, 1e-9), -reach, reach)
        width = past[0] - short[0]
        stalling = np.isfinite(width) & (np.abs(excess) > np.abs(last[1]) / 2)
        inside = (secant > short[0]) & (secant < past[0]) & ~stalling
        self.next[live] = np.where(inside, secant, (short[0] + past[0]) / 2)
        self.last[:, live], self.point[:, live] = now, found.point[:, ~lost]

        close, jump = np.abs(excess) < ACCURACY, width < 1e-3
        endless = np.isinf(width) & (np.abs(distance) > FAR)
        # A target that did not follow its aim has met a bound of its own.
        bounded = np.abs(value - self.centre[live]) < np.abs(distance) * scale / 10
        across = short[2] - short[1] * (past[2] - short[2]) / (past[1] - short[1])
        self.answer[live] = np.select(
            [close, jump, endless & bounded, endless], [value, across, value, -distance * np.inf], np.nan
        )
        self.open[live] = ~(close | jump | endless)
