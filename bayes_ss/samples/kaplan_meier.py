"""Estimates of a survival function that assume no family: Kaplan-Meier's and Turnbull's."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayes_ss.errors import DataError
from bayes_ss.samples.columns import Floats, Mask
from bayes_ss.samples.sample import Sample

_MOST_CYCLES = 2000
_TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False)
class SurvivalCurve:
    """A step function that falls to `survival[i]` at `times[i]`.

    The fall happens somewhere in `(starts[i], times[i]]`, which is a point for an exact value. Whatever
    probability is left after the last fall lies beyond the data.
    """

    starts: Floats
    times: Floats
    survival: Floats

    @property
    def masses(self) -> Floats:
        """The size of each fall."""
        return -np.diff(self.survival, prepend=1.0)

    def sf(self, x: ArrayLike) -> Floats:
        """P(X > x)."""
        return np.concatenate([[1.0], self.survival])[np.searchsorted(self.times, x, side="right")]


@dataclass(frozen=True, eq=False)
class KaplanMeier(SurvivalCurve):
    """The product-limit estimate, with the units `at_risk` and the `events` at each distinct failure."""

    at_risk: Floats
    events: Floats

    @property
    def variance(self) -> Floats:
        """Greenwood's variance of `survival`; zero where the curve has reached zero."""
        left = self.at_risk - self.events
        return self.survival**2 * np.cumsum(self.events / (self.at_risk * np.where(left > 0, left, np.inf)))


@dataclass(frozen=True, eq=False)
class Turnbull(SurvivalCurve):
    """The nonparametric maximum-likelihood estimate, and whether its iteration `converged`."""

    converged: bool


def kaplan_meier(sample: Sample) -> KaplanMeier:
    """The estimate for exact and right-censored rows, with counts and truncation from below.

    A unit censored at a failure's value is still at risk there; one that enters at that value is not.
    """
    if not _suits_kaplan_meier(sample):
        raise DataError(
            "Kaplan-Meier needs exact or right-censored rows that are not truncated above. "
            "Use Turnbull's estimate for this sample."
        )
    return product_limit(sample.lower, sample.exact, sample.counts, sample.truncated_below)


def product_limit(values: Floats, failed: Mask, counts: Floats, entries: Floats) -> KaplanMeier:
    """`kaplan_meier` on bare columns."""
    failed = failed & (counts > 0)
    times, index = np.unique(values[failed], return_inverse=True)
    events = np.bincount(index, counts[failed], len(times)).astype(float)
    # A unit that fails at its very entry must be in its own risk set.
    entries = np.minimum(entries, np.where(failed, np.nextafter(values, -np.inf), values))
    at_risk = _count_below(entries, counts, times) - _count_below(values, counts, times)
    return KaplanMeier(times, times, np.cumprod(1 - events / at_risk), at_risk, events)


def survival_curve(sample: Sample) -> SurvivalCurve:
    """Kaplan-Meier's estimate where it applies, and otherwise Turnbull's."""
    return kaplan_meier(sample) if _suits_kaplan_meier(sample) else turnbull(sample)


def turnbull(sample: Sample) -> Turnbull:
    """The estimate for any mix of censoring and truncation (Turnbull 1976, with Frydman's 1994 support)."""
    real = sample.counts > 0
    lower, upper, counts = sample.lower[real], sample.upper[real], sample.counts[real]
    below, above = sample.truncated_below[real], sample.truncated_above[real]
    # Every set is written as (open, closed], so an exact value opens one float before itself.
    exact = lower == upper
    opens = np.where(exact, np.nextafter(lower, -np.inf), np.maximum(lower, below))
    closes = np.minimum(upper, above)
    below = np.minimum(below, opens)
    starts, ends = _innermost(
        np.concatenate([opens, above[above < np.inf]]), np.concatenate([closes, below[below > -np.inf]])
    )
    seen = np.searchsorted(starts, opens), np.searchsorted(ends, closes, side="right")
    window = np.searchsorted(starts, below), np.searchsorted(ends, above, side="right")
    masses, converged = _self_consistent(seen, window, counts, len(starts))
    survival = np.append(np.cumsum(masses[::-1])[::-1][1:], 0.0)
    kept = np.isfinite(ends) & (masses > 0)
    starts = np.where(np.nextafter(ends, -np.inf) == starts, ends, starts)
    return Turnbull(starts[kept], ends[kept], np.minimum(survival[kept], 1.0), converged)


def _suits_kaplan_meier(sample: Sample) -> bool:
    suited = (sample.exact | sample.right_censored) & (sample.truncated_above == np.inf)
    return bool((suited | (sample.counts == 0)).all())


def _count_below(values: Floats, counts: Floats, limits: Floats) -> Floats:
    """The number of units strictly below each of the sorted `limits`."""
    return np.cumsum(np.bincount(np.searchsorted(limits, values, side="right"), counts, len(limits) + 1))[:-1]


def _innermost(opens: Floats, closes: Floats) -> tuple[Floats, Floats]:
    """The intervals from an opening to a closing with no other end between: only they can hold mass."""
    ends = np.concatenate([np.unique(closes), np.unique(opens)])
    order = np.argsort(ends, kind="stable")
    opening = order >= len(np.unique(closes))
    at = np.flatnonzero(opening[:-1] & ~opening[1:])
    return ends[order[at]], ends[order[at + 1]]


Spans = tuple[np.ndarray, np.ndarray]


def _self_consistent(seen: Spans, window: Spans, counts: Floats, cells: int) -> tuple[Floats, bool]:
    """Expectation-maximisation, accelerated by squared extrapolation (Varadhan and Roland 2008)."""

    def chances(masses: Floats, spans: Spans) -> Floats:
        total = np.concatenate([[0.0], np.cumsum(masses)])
        return np.maximum(total[spans[1]] - total[spans[0]], 1e-15)

    def spread(weights: Floats, spans: Spans) -> Floats:
        steps = np.bincount(spans[0], weights, cells + 1) - np.bincount(spans[1], weights, cells + 1)
        return np.maximum(np.cumsum(steps)[:-1], 0)

    def step(masses: Floats) -> Floats:
        entered = counts / chances(masses, window)
        unseen = np.maximum(entered.sum() - spread(entered, window), 0)
        expected = masses * (spread(counts / chances(masses, seen), seen) + unseen)
        return expected / expected.sum()

    def loglik(masses: Floats) -> float:
        return float(counts @ np.log(chances(masses, seen) / chances(masses, window)))

    masses = (spread(np.ones(len(counts)), seen) > 0).astype(float)
    masses /= masses.sum()
    for _ in range(_MOST_CYCLES):
        once = step(masses)
        twice = step(once)
        change, bend = once - masses, twice - 2 * once + masses
        if np.abs(change).sum() < _TOLERANCE:
            return twice, True
        stride = max(np.linalg.norm(change) / max(np.linalg.norm(bend), 1e-30), 1.0)
        # A mass that reached zero could never return, so a leap may only shrink it.
        leap = np.maximum(masses + 2 * stride * change + stride**2 * bend, twice / 100)
        leap = step(leap / leap.sum())
        masses = leap if loglik(leap) >= loglik(twice) else twice
    return masses, False
