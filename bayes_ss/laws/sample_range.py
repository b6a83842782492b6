"""The law of the largest of n independent draws minus the smallest."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_ss.families.numeric import Function
from bayes_ss.laws.base import BaseLaw
from bayes_ss.laws.order_statistic import OrderStatistic
from bayes_ss.laws.panels import log_integral
from bayes_ss.laws.scores import Window, log_difference, log_normal_density, score, solve_scores
from bayes_ss.laws.tails import Bounds
from bayes_ss.symbolic.kernel import Array, Jet
from bayes_ss.symbolic.special import NEGLIGIBLE

_EDGES = np.array([-1000, -100, -38, -16, -8, -4, 0, 4, 8, 16, 38])[:, None]
_FURTHEST_SCORE = 30.0
_ROWS = 64


@dataclass(frozen=True, repr=False)
class SampleRange(BaseLaw):
    """Given that the smallest draw is x, the range is below w if the other n − 1 all fall short of x + w."""

    parent: BaseLaw
    n: int
    values = ()

    def __repr__(self) -> str:
        return f"{self.parent}.sample_range({self.n})"

    def support(self) -> tuple[float, float]:
        low, high = self.parent.support()
        return 0.0, high - low

    def exponent(self, upper: bool) -> Bounds:
        ends = [self.parent.exponent(side) for side in (False, True) if np.isinf(self.parent.support()[side])]
        return Bounds(*np.min(ends, axis=0)) if upper and ends else super().exponent(upper)

    def decay_rate(self, upper: bool) -> Bounds:
        rates = [self.parent.decay_rate(side) for side in (False, True)]
        return Bounds(*np.min(rates, axis=0)) if upper else Bounds(np.inf, np.inf)

    @np.errstate(all="ignore")
    def evaluate(self, function: Function, x: ArrayLike, order: int = 0) -> Jet:
        w = np.asarray(x, dtype=float)
        below, above = {"logpdf": (-np.inf, -np.inf), "logcdf": (-np.inf, 0.0), "logsf": (0.0, -np.inf)}[
            function
        ]
        value = np.select([w <= 0, w >= self.support()[1]], [below, above], np.nan).ravel()
        inside = np.flatnonzero(np.isnan(value) & ~np.isnan(w.ravel()))
        for start in range(0, len(inside), _ROWS):
            rows = inside[start : start + _ROWS]
            value[rows] = self._integrate(function, w.ravel()[rows])
        return Jet(value.reshape(w.shape), np.empty((0, *w.shape)), np.empty((0, 0, *w.shape)))

    def quantile(self, logp: ArrayLike, logq: ArrayLike) -> Array:
        z = score(np.asarray(logp, dtype=float), np.asarray(logq, dtype=float))
        wanted = np.where(np.abs(z) < _FURTHEST_SCORE, z, np.nan)
        return solve_scores(self._score, wanted, self.support(), self._typical, self._typical)

    @cached_property
    def _typical(self) -> float:
        return float(np.diff(self.parent.ppf(np.array([1, self.n]) / (self.n + 1)))[0])

    def _score(self, w: Array) -> Array:
        logp = np.array(self.logcdf(w))
        logq, upper = np.array(log_difference(0.0, logp)), ~(logp < -1e-2)
        logq[upper] = self.logsf(w[upper])
        return score(np.where(upper, 0.0, logp), logq)

    def _integrate(self, function: Function, w: Array) -> Array:
        smallest = OrderStatistic(self.parent, 1, self.n)
        low, high = self.parent.support()
        # Where the smallest draw is above high − w, the range is sure to be below w.
        window = Window(*np.broadcast_arrays(*Window.between(smallest, low, high - w)))

        def log_integrand(rows: Any, z: Array) -> Array:
            x = smallest.quantile(*Window(*(part[rows] for part in window)).tails(z))
            logs = log_normal_density(z) + self._given_smallest(function, x, w[rows])
            return np.where(np.isnan(logs) & (np.abs(z) > 7), -np.inf, logs)

        rounding = 1e-13 * (abs(self.parent.median()) + w) / np.minimum(high - low - w, self._typical)
        value = window.within + log_integral(log_integrand, np.tile(_EDGES, len(w)), 1e-9 + rounding)
        if function == "logcdf":
            value = np.logaddexp(value, window.above)
        return value if function == "logpdf" else np.minimum(value, 0.0)

    def _given_smallest(self, function: Function, x: Array, w: Array) -> Array:
        parent, others = self.parent, self.n - 1
        alive, between = parent.logsf(x), Window.between(parent, x, x + w)
        beyond = between.above - alive
        # A difference of tails loses its digits over a very short step, where the midpoint rule is exact.
        short = between.within < np.minimum(between.below, between.above) - 13
        midpoint, stepped = parent.logpdf(x + w / 2), between.within - np.log(x + w - x)
        within = np.log(w) + np.where(short, midpoint, stepped) - alive
        within = np.where(beyond < -1, np.log1p(-np.exp(beyond)), np.minimum(within, 0.0))
        if function == "logcdf":
            return others * within
        if function == "logsf":
            return np.where(
                beyond < NEGLIGIBLE, np.log(others) + beyond, log_difference(0.0, others * within)
            )
        return np.log(others) + ((others - 1) * within if others > 1 else 0.0) + parent.logpdf(x + w) - alive
