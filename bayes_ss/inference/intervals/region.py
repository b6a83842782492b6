"""Profile limits where the estimate is no guide to them: a fitted end of the support makes R exactly 0 or 1,
or the likelihood is highest for a law with no spread.

The limit is the extreme of the target over the region in which the likelihood root r is at most z. It is
found by the method of multipliers: maximise ±target − K/2·max(r − z + λ/K, 0)², raise λ by K(r − z), and
repeat. Each of those maxima lies on the profile, and none needs a standard error or a finite estimate.

Where a pass/fail test shows a faint trend, the extreme lies at an endless spread, along a ridge on which the
location grows in proportion to the spread. A `wide` search moves in the inverse sinh of the location, which
makes that ridge straight against the log of the spread.
"""

from itertools import product

import numpy as np

from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.search import guessed_points
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.inference.optimise.linalg import Index, Mask
from bayes_ss.inference.optimise.newton import Box, Iterate, maximise
from bayes_ss.symbolic.kernel import Array, Jet

PUSHES = (0.1, 0.3, 1.0, 3.0, 10.0, 30.0)
STIFFNESS, STIFFENING, ROUNDS, ACCURACY = 10.0, 3.0, 9, 1e-5
ENDLESS = 5.0
"""A target that gets this far on the scale of `Region.bent` without leaving the region has no limit."""
VAST = 20.0
"""Nor has one whose logarithm moves this far, for then it is rounding that ends the region."""
FARTHEST = 1e5
"""How far a wide search moves a location, in the data's spreads. Further out, differences lose digits."""


def _pushed(estimate: Maximum, which: Index) -> Array:
    """Points (coordinate, push, data set), each with one coordinate moved from the maximum."""
    best, box = estimate.point[:, which], estimate.problem.space.box
    moves = [sign * push * axis[:, None] for axis in np.eye(len(best)) for push in PUSHES for sign in (-1, 1)]
    return np.stack([best, *(np.clip(best + move, *box) for move in moves)], axis=1)


def _locations(problem: Problem) -> Mask:
    """Which coordinates move a sample's law along the axis of x, or of log x if it has no location."""
    free, moving = problem.space.free, []
    for block in problem.blocks:
        units = {slot: problem.slots[slot].parameter.unit for slot in block.slots if slot in free}
        kinds = ("location", "log") if {"location", "log"} & {*units.values()} else ("scale", "rate")
        moving += [slot for slot, unit in units.items() if unit in kinds]
    return np.isin(free, moving)


def _spread_out(estimate: Maximum, which: Index) -> Array:
    """Points as from `_pushed`, each with a location and one other coordinate moved.

    They reach laws of vast spread on either side of the data. No path from the maximum need lead to both.
    """
    best, located = estimate.point[:, which], _locations(estimate.problem)
    axes, steps = np.eye(len(best))[..., None], np.outer([-1, 1], np.geomspace(1, 256, 9)).ravel()
    moves = [
        a * location + b * other
        for location, other, a, b in product(axes[located], axes[~located], steps, (-4.0, 4.0))
    ]
    return np.stack([np.clip(best + move, *estimate.problem.space.box) for move in (0, *moves)], axis=1)


@np.errstate(all="ignore")
def _survey(estimate: Maximum, target: Target, points: Array, which: Index) -> tuple[Array, Array]:
    """The target and the likelihood root at points (coordinate, point, data set)."""
    owners = np.tile(which, points.shape[1])
    theta = estimate.problem.space.at(points.reshape(len(points), len(owners)), owners).theta
    drop = estimate.iterate.value[owners] - estimate.problem.loglik(theta, owners).value
    return target.value(theta).reshape(-1, len(which)), np.sqrt(2 * np.maximum(drop, 0)).reshape(
        -1, len(which)
    )


def certain(estimate: Maximum, target: Target, which: Index) -> Mask:
    """Where the target stays at one end of its range whatever the parameters, as survival to 0 does."""
    values = _survey(estimate, target, _pushed(estimate, which), which)[0]
    return np.isinf(values[0]) & ((values == values[0]) | np.isnan(values)).all(axis=0)


@np.errstate(all="ignore")
def region_limits(
    estimate: Maximum, target: Target, roots: Array, outward: Array, which: Index, wide: bool = False
) -> Array:
    """For each of `which`, the target's extreme in the direction `outward`, ±1, where r ≤ `roots`.

    A `wide` search is for a region that may reach to an endless spread.
    """
    guesses = np.stack(guessed_points(estimate.problem, which), axis=1)
    points = np.concatenate(
        [_pushed(estimate, which), guesses, *([_spread_out(estimate, which)] if wide else [])], axis=1
    )
    values, r = _survey(estimate, target, points, which)
    finite = np.isfinite(values) & np.isfinite(r)
    found = np.where(finite.any(axis=0) | np.isfinite(values[0]), np.nan, values[0])
    endless = ((values == outward * np.inf) & (r <= roots)).any(axis=0)
    found[endless] = outward[endless] * np.inf
    if len(live := np.flatnonzero(finite.any(axis=0) & ~endless)):
        nearest = np.argsort(np.where(finite, r, np.inf), axis=0)[:3]
        if wide:
            merit = np.arcsinh(outward * values) - STIFFNESS / 2 * np.maximum(r - roots, 0) ** 2
            nearest = np.vstack([nearest, np.argsort(np.where(finite, -merit, np.inf), axis=0)[:3]])
        starts = np.concatenate([guesses, np.take_along_axis(points, nearest[None], axis=1)], axis=1)
        region = Region(estimate, target, np.maximum(roots[live], 0.01), outward[live], which[live], wide)
        found[live] = region.extreme(starts[..., live], values[0, live])
    return found


class Region:
    """One search for each of the data sets `which`."""

    def __init__(
        self, estimate: Maximum, target: Target, roots: Array, outward: Array, which: Index, wide: bool
    ) -> None:
        self.estimate, self.target, self.problem = estimate, target, estimate.problem
        self.roots, self.outward, self.which, self.wide = roots, outward, which, wide
        self.stretched = (_locations(self.problem) & wide)[:, None]
        self.centre, self.size = np.zeros(len(which)), np.ones(len(which))

    def bent(self, value: Array, live: Index) -> tuple[Array, Array, Array]:
        """The inverse sinh of the outward target, which tames one that runs away, with two derivatives."""
        gain = self.outward[live] / self.size[live]
        x = gain * (value - self.centre[live])
        return np.arcsinh(x), gain / np.hypot(1, x), -(gain**2) * x / np.hypot(1, x) ** 3

    def extreme(self, starts: Array, at_best: Array, softest: float = STIFFNESS) -> Array:
        """From the best of the starts (coordinate, start, search), given the target at the maximum."""
        live = np.arange(len(self.which))
        if not self.target.link.is_probability:
            self.centre, gradient = self.target.slope(self.problem.space, starts[:, 0], self.which)
            curvature = np.abs(np.einsum("iib->ib", self.problem.evaluate(starts[:, 0], self.which).hessian))
            self.size = np.sqrt((gradient**2 / np.maximum(curvature, 1)).sum(axis=0))
        stiffness, pull = softest, np.zeros(len(live))
        points = self._climb(starts, live, pull, stiffness).point[:, None]
        found, before = np.full((2, len(live)), np.nan)
        for left in reversed(range(ROUNDS)):
            climbed = self._climb(points, live, pull, stiffness)
            value, r = (
                x[0] for x in _survey(self.estimate, self.target, climbed.point[:, None], self.which[live])
            )
            excess, reached = r - self.roots[live], self.bent(value, live)[0]
            value = value + self._beyond_wall(climbed, value, live)
            pull = np.maximum(pull + stiffness * excess, 0)
            inside = (pull == 0) & (excess < -0.01)
            endless = (reached > ENDLESS) & (inside | ((excess < 0.01) & ~climbed.converged))
            if self.target.link.kind != "logit":
                moved = self.outward[live] * (value - self.centre[live])
                endless |= (moved if self.target.link.kind == "log" else reached) > VAST
            # Along a ridge the target can creep towards its extreme for ever.
            stalled = (excess < 0.01) & (np.abs(reached - before) < 1e-4)
            settled = np.where(climbed.converged, (np.abs(excess) < ACCURACY) | inside, stalled)
            # A search that cannot get inside has shown that the target is at its end throughout the region.
            shut_out = climbed.converged & (excess > 0.01) & np.isinf(at_best[live])
            last = np.where(shut_out, at_best[live], np.where(excess > -1e-3, value, np.nan))
            found[live] = np.select([endless, settled], [self.outward[live] * np.inf, value], last)
            if not left or not (going := ~endless & ~settled).any():
                break
            live, pull, before = live[going], pull[going], reached[going]
            points = climbed.point[:, None, going]
            if self.wide:
                # At a vast spread no step carries the location across the data, so each round starts afresh.
                points = np.concatenate([points, starts[..., live]], axis=1)
            stiffness *= STIFFENING
        # A soft penalty can let a search out onto a level stretch of the likelihood, with no way back.
        if softest == STIFFNESS and len(lost := live[~endless & ~shut_out & (excess > 0.01)]):
            searches = self.roots[lost], self.outward[lost], self.which[lost]
            again = Region(self.estimate, self.target, *searches, self.wide)
            retried = again.extreme(starts[..., lost], at_best[lost], 100 * STIFFNESS)
            found[lost] = np.where(np.isnan(retried), found[lost], retried)
        return found

    def _beyond_wall(self, climbed: Iterate, value: Array, live: Index) -> Array:
        """What a probability would still gain if the location could go on for ever.

        That falls as 1/location, and so equals its own slope in the log of the location. A large slope shows
        that the law is not yet level, and is cut.
        """
        if not self.target.link.is_probability:
            return np.zeros(len(live))
        at_wall = self.problem.space.on_edge(1.001 * climbed.point) | (
            1.001 * np.abs(climbed.point) > FARTHEST
        )
        slope = np.where(self.stretched & at_wall, climbed.gradient * np.sign(climbed.point), 0).sum(axis=0)
        return np.nan_to_num(np.clip(slope, 0, 0.05) / self.bent(value, live)[1], posinf=0, neginf=0)

    def _climb(self, starts: Array, searches: Index, pull: Array, stiffness: float) -> Iterate:
        """For each search, the highest of the maxima from its starts (coordinate, start, search).

        Its derivatives are in the inverse sinh of each `stretched` coordinate.
        """
        stretched, count = self.stretched, len(searches)

        def to_chart(point: Array) -> Array:
            return np.where(stretched, np.arcsinh(np.clip(point, -FARTHEST, FARTHEST)), point)

        def from_chart(place: Array) -> Array:
            return np.clip(np.where(stretched, np.sinh(place), place), *self.problem.space.box)

        def objective(place: Array, columns: Index) -> Jet:
            point, rate, search = from_chart(place), np.cosh(place * stretched), columns % count
            value, gradient, hessian = self._penalised(
                point, 1e-5 * rate, searches[search], pull[search], stiffness
            )
            bend = np.eye(len(point))[..., None] * (gradient * point * stretched)
            return Jet(value, gradient * rate, hessian * rate * rate[:, None] + bend)

        box = Box(*map(to_chart, self.problem.space.box))
        climbed = maximise(objective, to_chart(starts.reshape(len(starts), -1)), box, 1e-10, 60)
        highest = climbed.value.reshape(-1, count).argmax(axis=0) * count + np.arange(count)
        best = Iterate._make(x[..., highest] for x in climbed)
        return best._replace(point=from_chart(best.point))

    def _penalised(self, point: Array, steps: Array, live: Index, pull: Array, stiffness: float) -> Jet:
        which = self.which[live]
        jet = self.problem.evaluate(point, which)
        value, slope, curve = self.target.curve(self.problem.space, point, which, steps)
        bent, first, second = self.bent(value, live)
        r = np.sqrt(2 * np.maximum(self.estimate.iterate.value[which] - jet.value, 1e-12))
        force = np.maximum(pull + stiffness * (r - self.roots[live]), 0)
        # The penalty's two derivatives in the log-likelihood.
        once, twice = force / r, np.where(force > 0, force / r - stiffness, 0.0) / r**2
        return Jet(
            bent - force**2 / (2 * stiffness),
            first * slope + once * jet.gradient,
            first * curve
            + second * slope * slope[:, None]
            + once * jet.hessian
            + twice * jet.gradient * jet.gradient[:, None],
        )
