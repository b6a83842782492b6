"""A fit as the plots see it: each law with its sample, and the sample's own distribution."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit

from bayes_ss.analyses.checks.distances import FARTHEST, residuals
from bayes_ss.analyses.checks.goodness import margins_of
from bayes_ss.analyses.models.fit import Fit
from bayes_ss.errors import DataError
from bayes_ss.inference.likelihood.blocks import Margin
from bayes_ss.laws.law import law
from bayes_ss.reporting.plots.style import colour, with_unit
from bayes_ss.samples.kaplan_meier import SurvivalCurve, product_limit, survival_curve
from bayes_ss.samples.sample import Sample
from bayes_ss.symbolic.kernel import Array

MOST_POINTS = 300
MOST_TURNBULL_ROWS = 5000
RESIDUAL = "Cox-Snell residual"


class Points(NamedTuple):
    """Values, their plotting positions, and the size of a complete sample that would be as precise there."""

    x: Array
    p: Array
    n: Array


@dataclass(frozen=True, eq=False)
class Series:
    """One variable: its fitted or known law (or a fixed number), and its sample if it has one."""

    name: str
    law: Any
    sample: Sample | None
    colour: str

    @property
    def family(self) -> str:
        return getattr(getattr(self.law, "family", None), "name", "")

    @property
    def label(self) -> str:
        if self.sample is None:
            return f"{self.name}: known"
        censored = int(self.sample.counts[self.sample.right_censored | self.sample.left_censored].sum())
        name = "residuals" if self.name == RESIDUAL else f"{self.name}: {self.family}"
        return f"{name}, n = {self.sample.n:,}" + (f", {censored:,} censored" if censored else "")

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


def check_fit(fit: Any) -> None:
    if not isinstance(fit, Fit):
        raise DataError(f"This plot needs a fit, such as model.fit(); got {type(fit).__name__}.")


def series_of(fit: Any, known: bool = False) -> list[Series]:
    """The samples of a fit, and with `known` also any side that was given as a law or a number."""
    check_fit(fit)
    estimate = fit.maximum
    margins = [margin for block in estimate.problem.blocks for margin in block.margins(fit.theta)]
    parts: dict[str, tuple[Any, Sample | None]] = {}
    for margin, stacked in zip(margins, margins_of(estimate), strict=True):
        if any(np.size(value) > 1 for value in stacked.law.values):
            parts[RESIDUAL] = law("exponential", lam=1.0), _cox_snell(stacked)
        else:
            parts[margin.name] = margin.law, margin.stack.sample(0)
    if known:
        parts |= {side: (given, None) for side, given in getattr(fit.model, "known", {}).items()}
    ordered = sorted(parts, key=lambda name: name == "stress")
    return [Series(name, *parts[name], colour(name, i)) for i, name in enumerate(ordered)]


def _cox_snell(margin: Margin) -> Sample:
    """Where each row has its own law: the cumulative hazards, which should be standard exponential."""
    low, high, counts = (column[:, 0] for column in residuals(margin))
    lower, upper, open_ended = np.logaddexp(0, low), np.logaddexp(0, high), low < high
    upper = np.where(open_ended & (high >= FARTHEST), np.inf, upper)
    return Sample.intervals(np.where(open_ended & (low <= -FARTHEST), 0.0, lower), upper, counts)


def value_label(series: list[Series], unit: str | None) -> str:
    names = [one.name for one in series]
    return RESIDUAL if RESIDUAL in names else with_unit(" and ".join(names).replace("sample", "value"), unit)


def spans_decades(values: Array, ratio: float = 300) -> bool:
    return bool(values.min() > 0 and values.max() > ratio * values.min())


def grid(low: float, high: float, log: bool, size: int = 400) -> Array:
    return np.geomspace(low, high, size) if log else np.linspace(low, high, size)


def padded(values: Array, log: bool, margin: float = 0.04) -> tuple[float, float]:
    """A range a little wider than that of the values."""
    low, high = np.log([values.min(), values.max()]) if log else (values.min(), values.max())
    room = margin * (high - low) or (0.5 if log else 0.5 * abs(high) or 1.0)
    return (np.exp(low - room), np.exp(high + room)) if log else (low - room, high + room)
