"""A sample beside its law: the plotting positions of its values, and where each should fall."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betaincinv, expit, logit

from bayes_ss.analyses.checks.distances import FARTHEST, residuals
from bayes_ss.inference.likelihood.base_block import Margin
from bayes_ss.samples.kaplan_meier import SurvivalCurve, product_limit, survival_curve
from bayes_ss.samples.sample import Sample
from bayes_ss.symbolic.kernel import Array

MOST_POINTS = 300
MOST_TURNBULL_ROWS = 5000


class Points(NamedTuple):
    """Values, their plotting positions, and the size of a complete sample that would be as precise there."""

    x: Array
    p: Array
    n: Array


@dataclass(frozen=True, eq=False)
class Positions:
    """A fitted or known law, or a fixed number, with its sample if it has one."""

    law: Any
    sample: Sample | None

    @cached_property
    def values(self) -> Array:
        """Every finite end of a row that lies within the family's range."""
        if self.sample is None:
            return np.empty(0)
        present = self.sample.counts > 0
        ends = np.concatenate([self.sample.lower[present], self.sample.upper[present]])
        return ends[np.isfinite(ends) & ((ends > 0) | (np.min(self.law.support()[0]) < 0))]

    @cached_property
    def _shown(self) -> Sample:
        """The sample, or a fixed random part of it where Turnbull's iteration would be slow."""
        sample = self.sample
        assert sample is not None
        quick = (sample.exact | sample.right_censored).all() and np.isinf(sample.truncated_above).all()
        if quick or len(sample.lower) <= MOST_TURNBULL_ROWS:
            return sample
        counts = np.random.default_rng(0).multinomial(MOST_TURNBULL_ROWS, sample.counts / sample.n)
        columns = sample.lower, sample.upper, counts, sample.truncated_below, sample.truncated_above
        return Sample.intervals(*(column[counts > 0] for column in columns))

    @cached_property
    def curve(self) -> SurvivalCurve:
        return survival_curve(self._shown)

    def unconditional(self, p: Any) -> Array:
        """Probabilities within the widest truncation window, as probabilities of the whole law."""
        ends = [self._shown.truncated_below.min(), self._shown.truncated_above.max()]
        first, last = self.law.cdf(np.array(ends))
        return first + (last - first) * np.asarray(p)

    def points(self) -> Points:
        """Exact values at the middle of their step, and ranges at their upper end, thinned if many."""
        curve = self.curve
        p = 1 - curve.survival - np.where(curve.starts == curve.times, curve.masses / 2, 0)
        kept = np.flatnonzero((p > 1e-9) & (p < 1 - 1e-9))
        if len(kept) > MOST_POINTS:
            wanted = expit(np.linspace(logit(p[kept[0]]), logit(p[kept[-1]]), MOST_POINTS))
            kept = kept[np.unique(np.searchsorted(p[kept], wanted).clip(max=len(kept) - 1))]
        return Points(curve.times[kept], p[kept], self._effective_size(curve.times[kept]))

    def envelope(self, points: Points, level: float) -> Array:
        """The range of each order statistic if the law is the true one, as (2, point)."""
        a, b = points.p * points.n + 0.5, (1 - points.p) * points.n + 0.5
        return self.law.ppf(self.unconditional(betaincinv(a, b, np.array([[1 - level], [1 + level]]) / 2)))

    def _effective_size(self, x: Array) -> Array:
        """From Greenwood's variance, taking each range as a failure at its upper end."""
        sample = self._shown
        failed = ~sample.right_censored
        ends = np.where(failed, sample.upper, sample.lower)
        curve = product_limit(ends, failed, sample.counts, sample.truncated_below)
        inside = curve.survival > 0
        if not inside.any():
            return np.full(len(x), float(sample.n))
        sizes = (curve.survival * (1 - curve.survival))[inside] / curve.variance[inside]
        return np.interp(x, curve.times[inside], sizes)


def cox_snell(margin: Margin) -> Sample:
    """Where each row has its own law: the cumulative hazards, which should be standard exponential."""
    low, high, counts = (column[:, 0] for column in residuals(margin))
    lower, upper, open_ended = np.logaddexp(0, low), np.logaddexp(0, high), low < high
    upper = np.where(open_ended & (high >= FARTHEST), np.inf, upper)
    return Sample.intervals(np.where(open_ended & (low <= -FARTHEST), 0.0, lower), upper, counts)
