"""The profile likelihood of a target, and the limits at which its signed root takes given values."""

import numpy as np

from bayes_ss.inference.intervals.profile_steps import (
    STIFFNESS,
    Constrained,
    Statistic,
    may_fork,
    newton_limits,
    strains,
)
from bayes_ss.inference.likelihood.maximum import Local, Maximum
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.inference.optimise.linalg import Index, Mask
from bayes_ss.inference.optimise.newton import maximise
from bayes_ss.symbolic.kernel import Array, Jet
from bayes_ss.symbolic.work import limited

ROUNDS, ACCURACY = 30, 1e-3
MOST_SECONDS = 20.0
"""Of work, for each limit. A regular one takes a hundredth of a second."""
EVALUATIONS = 100
"""About the fewest that a search takes where Newton's steps do not serve."""
FAR = 300.0
"""A limit not met within this many standard errors is taken to be the end of the target's range."""
SMALL_SAMPLE, RESTARTS = 1000, 3
PUSH, STRAIN = 3.0, 4.0
"""How far off a search for another branch starts: at most, in coordinates, and in standard errors."""


class Profile:
    """Follows the profile by maximising loglik − stiffness·(target − aim)²/2.

    Whatever the stiffness, that maximum lies exactly on the profile, at a value of the target somewhat
    short of the aim. So the one optimiser serves, bounds included, and no target need be inverted.
    """

    def __init__(self, estimate: Maximum, target: Target, local: Local) -> None:
        self.estimate, self.target, self.local = estimate, target, local
        with np.errstate(all="ignore"):
            curvature = np.sqrt(np.abs(np.einsum("iib->ib", estimate.iterate.hessian)))
            self.reach = np.minimum(1 / (np.abs(estimate.iterate.gradient) + curvature), 1.0)
            beyond = np.where(estimate.held, local.gradient * self.reach, 0.0)
            self.scale = np.sqrt(local.se**2 + (beyond**2).sum(axis=0))
        self._steps = 1e-4 * np.maximum(self.reach, 1e-3)

    def constrain(self, which: Index, aim: Array, start: Array, rough: bool = False) -> Constrained:
        """Maximise for the data sets `which`, with the target drawn towards `aim`."""
        problem, space = self.estimate.problem, self.estimate.problem.space
        stiffness = STIFFNESS / self.scale[which] ** 2

        def objective(point: Array, live: Index) -> Jet:
            jet = problem.evaluate(point, which[live])
            value, gradient, hessian = self.target.curve(
                space, point, which[live], self._steps[:, which[live]] * (10 if rough else 1), rough
            )
            pull = stiffness[live] * (value - aim[live])
            return Jet(
                jet.value - pull * (value - aim[live]) / 2,
                jet.gradient - pull * gradient,
                jet.hessian - pull * hessian - stiffness[live] * gradient * gradient[:, None],
            )

        iterate = maximise(objective, start, space.box, *((1e-3, 15) if rough else (1e-7, 40)))
        with np.errstate(all="ignore"):
            value, normal = self.target.slope(space, iterate.point, which, rough)
            loglik = iterate.value + stiffness * (value - aim) ** 2 / 2
            drop = np.maximum(self.estimate.iterate.value[which] - loglik, 0)
            root = np.sign(self.local.value[which] - value) * np.sqrt(2 * drop)
        return Constrained(which, iterate.point, value, root, normal, iterate.hessian, iterate.converged)

    def solve(self, which: Index, z: Array, statistic: Statistic = lambda found: found.root) -> Array:
        """Where a statistic that falls with the target equals z (limit, data set); NaN if not found.

        A search that passes the limit on work raises a `DataError`, whose message is a clause.
        """
        limits = len(z)
        which, z = np.tile(which, limits), np.broadcast_to(z, (limits, len(which))).ravel()
        with np.errstate(all="ignore"), limited(MOST_SECONDS * len(which) * self.estimate.problem.bulk):
            # The first point is where the quadratic approximation puts the limit, within a safe distance.
            step = np.nan_to_num(-z * self.local.direction[:, which] / self.scale[which])
            step /= np.maximum(1, np.abs(step).max(axis=0, initial=0))
            search = _Search(z, self.local.value[which], self.estimate.point[:, which] + step)
            small = any(
                block.counts.sum(axis=0).min() < SMALL_SAMPLE for block in self.estimate.problem.blocks
            )
            due = ~self._step_to_limits(search, which, statistic, small)
            if search.open.any():
                self._check_pace(np.unique(which[search.open]))
            for _ in range(RESTARTS if small else 0):
                self._follow(search, which, statistic)
                if len(live := np.flatnonzero(due & np.isfinite(search.answer))):
                    self._look_beyond(search, which, live, statistic)
                due = search.open.copy()
            self._follow(search, which, statistic)
        return search.answer.reshape(limits, -1)

    def _check_pace(self, which: Index) -> None:
        """Refuse at once if one evaluation of the target shows that the search would pass its limit."""
        problem = self.estimate.problem
        with limited(
            MOST_SECONDS * len(which) * problem.bulk / EVALUATIONS, "its search would pass the limit on work"
        ):
            self.target.curve(problem.space, self.estimate.point[:, which], which, self._steps[:, which])

    def _step_to_limits(self, search: "_Search", which: Index, statistic: Statistic, small: bool) -> Mask:
        """Answer what Newton's steps can, and say which of those answers need no look at other branches."""
        sure, given = np.zeros(len(which), bool), (self.estimate, self.target, self.local)
        if not self.estimate.problem.concave:
            return sure
        regular = self.estimate.is_peak[which] & (self.scale[which] > 0)
        if not len(live := np.flatnonzero(regular)):
            return sure
        found, pull = newton_limits(*given, which[live], search.z[live], search.point[:, live], statistic)
        if len(live := live[found.converged]):
            pull, found = pull[found.converged], Constrained._make(x[..., found.converged] for x in found)
            scale = self.scale[found.which]
            distance = (self.local.value[found.which] - found.value) / scale + pull * scale / STIFFNESS
            search.settle(live, distance, found)
            sure[live] = ~may_fork(*given, found) if small else True
        return sure

    def _probe(
        self, which: Index, distance: Array, start: Array, statistic: Statistic, rough: bool = False
    ) -> tuple[Constrained, Array]:
        found = self.constrain(which, self.local.value[which] - distance * self.scale[which], start, rough)
        return found, np.where(found.converged, statistic(found), np.nan)

    def _follow(self, search: "_Search", which: Index, statistic: Statistic) -> None:
        for _ in range(ROUNDS):
            if not len(live := np.flatnonzero(search.open)):
                return
            found, values = self._probe(which[live], search.next[live], search.point[:, live], statistic)
            search.record(live, found, values, self.scale[which[live]])
        search.open[:] = False

    def _other_starts(self, which: Index, side: Array) -> list[Array]:
        """For each parameter, a point where it takes the strain of a lower limit (1) or upper one (−1)."""
        best = self.estimate.point[:, which]
        at_bound = best <= self.estimate.problem.space.box.low
        push = np.where(at_bound, 1.0, -side * np.sign(self.local.gradient[:, which]))
        moves = PUSH * push * np.eye(len(best))[..., None]
        # A concave likelihood has no second hill, so a rival branch is a few standard errors off at most.
        if self.estimate.problem.concave and (near := self.estimate.is_peak[which]).any():
            moves[..., near] = STRAIN * strains(self.estimate, self.local, which[near], side[near])
            moves[..., near] /= np.maximum(1, np.abs(moves[..., near]).max(axis=0) / PUSH)
        return list(best + moves.swapaxes(0, 1))

    def _look_beyond(self, search: "_Search", which: Index, live: Index, statistic: Statistic) -> None:
        """Reopen each search for which some value beyond its limit is not rejected after all.

        A small sample's profile can have several branches, one for each parameter that might take the strain,
        and r* has a spike where they fork. The limit must be the outermost crossing on any of them.
        """
        outward = np.sign(search.last[0, live])
        starts = self._other_starts(which[live], outward)
        factors = [1.1] * len(starts) + [1.15, 1.5]
        starts += [search.point[:, live]] * 2
        tried, distance = np.tile(live, len(starts)), np.outer(factors, search.last[0, live]).ravel()
        side, scale = np.tile(outward, len(starts)), self.scale[which[tried]]
        point, (value, excess) = np.hstack(starts), np.empty((2, len(tried)))

        def probe(these: Mask, rough: bool) -> None:
            if these.any():
                found, values = self._probe(
                    which[tried[these]], distance[these], point[:, these], statistic, rough
                )
                point[:, these], value[these] = found.point, found.value
                excess[these] = values - search.z[tried[these]]

        def gains() -> Array:
            """How far past its limit each probe lies, if it is not rejected."""
            return np.where(excess * side < -0.01, (search.answer[tried] - value) * side / scale, 0.0)

        probe(np.ones(len(tried), bool), rough=True)
        # A probe that found another branch without settling the matter follows it to just past the limit.
        lacking = (value - search.answer[tried]) / scale
        elsewhere = np.abs(point - search.point[:, tried]).max(axis=0) > 0.5
        beyond = (excess * side < 0) & (lacking * side < -0.01)
        again = elsewhere & ~beyond & np.isfinite(excess)
        again[-2 * len(live) :] = False
        distance[again] += 1.1 * lacking[again] + 0.08 * side[again]
        probe(again, rough=True)
        # r* needs the curvature at the maximum itself, which on a ridge is far from that at a rough one.
        probe(gains() > 0, rough=False)
        gain = gains().reshape(len(starts), -1)
        wider = np.flatnonzero(gain.max(axis=0) > 1e-3)
        chosen = gain.argmax(axis=0)[wider] * len(live) + wider
        search.reopen(live[wider], np.stack([distance, excess, value])[:, chosen], point[:, chosen])


class _Search:
    """Secant steps, kept within a bracket, in the aim's distance below the estimate in standard errors."""

    def __init__(self, z: Array, centre: Array, point: Array) -> None:
        self.z, self.centre, self.point = z, centre, point
        self.next = np.where(z == 0, 0.1, z) * (1 + 1 / STIFFNESS)
        # Rows: the distance, the statistic's excess over z, and the target's value.
        self.last = np.stack([np.zeros_like(z), -z, centre])
        self.short, self.past = np.full((3, len(z)), -np.inf), np.full((3, len(z)), np.inf)
        self.answer, self.open = np.full(len(z), np.nan), np.ones(len(z), bool)

    def settle(self, live: Index, distance: Array, found: Constrained) -> None:
        """Take limits that were found in another way."""
        self.last[:, live], self.point[:, live] = [distance, 0 * distance, found.value], found.point
        self.answer[live], self.open[live] = found.value, False

    def reopen(self, live: Index, state: Array, point: Array) -> None:
        """Search on outward from points that are not rejected."""
        self.short[:, live] = np.where(state[1] < 0, state, -np.inf)
        self.past[:, live] = np.where(state[1] < 0, np.inf, state)
        self.last[:, live], self.point[:, live] = state, point
        self.next[live], self.answer[live], self.open[live] = 1.2 * state[0], np.nan, True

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

        close, jump = np.abs(excess) < ACCURACY, width < 1e-2
        endless = np.isinf(width) & (np.abs(distance) > FAR)
        # A target that did not follow its aim has met a bound of its own.
        bounded = np.abs(value - self.centre[live]) < np.abs(distance) * scale / 10
        answers = [_crossing(now, last), _crossing(short, past), value, -distance * np.inf]
        self.answer[live] = np.select([close, jump, endless & bounded, endless], answers, np.nan)
        self.open[live] = ~(close | jump | endless)


def _crossing(a: Array, b: Array) -> Array:
    """The target's value where the line through two states has no excess."""
    return a[2] - np.where(a[1] == b[1], 0.0, a[1] * (b[2] - a[2]) / (b[1] - a[1]))
