"""Exact limits from counts alone: a test with no failures, and a pass/fail test at one level.

With no failures and one unknown parameter, the limit is the value under which so good a result has the
probability α. For a Weibull law of known shape k, that puts the scale above (Σ tᵏ / −log α)^(1/k). At one
level, the share that passes has Clopper and Pearson's (1934) limits, and so has any function of that share.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import betainccinv, betaincinv

from bayes_ss.inference.intervals.degeneracy import block_degeneracy, levels, measured, movers
from bayes_ss.inference.likelihood.censoring import windows
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.inference.likelihood.terms import add_terms
from bayes_ss.inference.optimise.linalg import Index, Mask
from bayes_ss.roots import increasing_root
from bayes_ss.symbolic.kernel import Array

Gauge = Callable[[Array, Index], Array]
"""A function of theta, for some data sets, that is monotone in the parameter that moves the law."""


class Counting:
    """`one_sided` and `one_level` mark the data sets that have such limits."""

    def __init__(self, estimate: Maximum) -> None:
        self.estimate, self.problem, self.space = estimate, estimate.problem, estimate.problem.space
        self.one_sided = self.one_level = np.zeros(self.problem.size, bool)
        for block in () if self.problem.priors else self.problem.unbatched:
            if measured(block).all():
                continue
            one_sided, alone = block_degeneracy(self.problem, block).one_sided, len(self.problem.blocks) == 1
            free = [slot for slot in movers(block) if slot in self.space.free]
            if free and (alone or one_sided.any()):
                self.block, self.axis, self.levels = block, self.space.free.index(free[0]), levels(block)
                self.one_sided = one_sided & (len(self.space.free) == 1)
                if alone and block.plain:
                    self.one_level = np.isnan(self.levels[1]) & ~measured(block) & ~one_sided

    @np.errstate(all="ignore")
    def limits(self, target: Target, probabilities: Array, which: Index) -> Array:
        """The target's confidence quantiles (limit, data set); NaN where the counts do not settle it."""
        owners, p = np.tile(which, len(probabilities)), probabilities.ravel()
        found = np.full(len(owners), np.nan)
        for kind, solve in ((self.one_sided, self._without_failures), (self.one_level, self._at_one_level)):
            if (chosen := kind[owners]).any():
                found[chosen] = solve(target, p[chosen], owners[chosen])
        return found.reshape(probabilities.shape)

    @np.errstate(all="ignore")
    def limiting(self, value: Callable[[Array], Array], which: Index) -> Array:
        """A function of theta in the limit towards which a one-sided sample's likelihood rises."""
        start = self.estimate.point[:, which]
        rising = self._rises(self._surprise, start, which)
        wall = np.where(rising, self.space.box.high[self.axis], self.space.box.low[self.axis])
        middle = self._solve(self._surprise, np.zeros(len(which)), start, which)
        near, far, last = (value(self._theta(start, u, which)) for u in (middle, wall / 2, wall))
        onward = value(self._theta(start, middle + np.where(rising, 1e-3, -1e-3), which)) - near
        settled = np.abs(last - far) <= 1e-9 * np.abs(far - near)
        return np.where(settled, np.where(np.abs(last) < 1e-30 * np.abs(near), 0.0, last), onward * np.inf)

    def _surprise(self, theta: Array, which: Index) -> Array:
        """−log(−log L), which for a rate is a straight line."""
        return -np.log(np.maximum(-add_terms(self.block.terms, theta, which, order=0).value, 0.0))

    def _without_failures(self, target: Target, p: Array, which: Index) -> Array:
        start, tail = self.estimate.point[:, which], np.minimum(p, 1 - p)
        path = self._path(target, self._surprise, -np.log(-np.log(tail)), start, which)
        open_end = np.where(p <= 0.5, path[-1] < path[0], path[-1] > path[0])
        return np.where(
            _monotone(path), np.where(open_end, self.limiting(target.value, which), path[0]), np.nan
        )

    def _at_one_level(self, target: Target, p: Array, which: Index) -> Array:
        block, start = self.block, self.estimate.point[:, which]
        survived = np.isinf(windows(block.family, block.stack)[1])
        passed, failed = ((block.counts * rows).sum(axis=0)[which] for rows in (survived, ~survived))

        def odds(theta: Array, owners: Index) -> Array:
            law, level = block.law(theta), self.levels[0, owners]
            return law.logsf(level) - law.logcdf(level)

        path = self._path(target, odds, np.log(passed / failed), start, which)
        lower, tail = (p <= 0.5) == (path[-1] > path[0]), np.minimum(p, 1 - p)
        a, b = np.where(lower, passed, failed), np.where(lower, failed, passed) + 1
        aim = np.where(lower, 1, -1) * np.log(betaincinv(a, b, tail) / betainccinv(b, a, tail))
        # Other laws pass through the same share at that level, and the target must not tell them apart.
        others = 0.5 * np.cos(np.arange(len(start)))[:, None]
        first, *rest = (
            target.value(self._theta(point, self._solve(odds, aim, point, which), which))
            for point in (np.clip(start + k * others, *self.space.box) for k in (0, -1, 1))
        )
        alike = (np.abs(rest - first) <= 1e-6 * np.abs(path[-1] - path[0])).all(axis=0)
        return np.where(alike & _monotone(path), first, np.nan)

    def _path(self, target: Target, gauge: Gauge, aim: Array, start: Array, which: Index) -> Array:
        """The target (step, data set) as the gauge rises from its aim."""
        steps = (self._solve(gauge, aim + more, start, which) for more in (0.0, 1.0, 4.0))
        return np.array([target.value(self._theta(start, u, which)) for u in steps])

    def _theta(self, start: Array, u: Array, which: Index) -> Array:
        point = start.copy()
        point[self.axis] = u
        return self.space.at(point, which).theta

    def _rises(self, gauge: Gauge, start: Array, which: Index) -> Mask:
        ends = np.clip([-20.0, 20.0], self.space.box.low[self.axis], self.space.box.high[self.axis])
        low, high = (gauge(self._theta(start, np.full(len(which), u), which), which) for u in ends)
        return np.nan_to_num(high, nan=-np.inf) > np.nan_to_num(low, nan=-np.inf)

    def _solve(self, gauge: Gauge, aim: Array, start: Array, which: Index) -> Array:
        """The coordinate at which the gauge meets its aim."""
        sign = np.where(self._rises(gauge, start, which), 1.0, -1.0)

        def excess(u: Array, live: Index) -> Array:
            value = gauge(self._theta(start[:, live], u, which[live]), which[live])
            return sign[live] * np.arcsinh(np.clip(value - aim[live], -1e300, 1e300))

        low, high = (float(end[self.axis, 0]) for end in self.space.box)
        return increasing_root(excess, np.full(len(which), 0.1), 0.5, low, high)


def _monotone(path: Array) -> Mask:
    steps = np.diff(path, axis=0)
    return ((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)) & (path[-1] != path[0])
