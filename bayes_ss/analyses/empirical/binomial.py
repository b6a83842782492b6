"""The share of a population beyond one value, from a sample and with no family assumed.

If s of n units are beyond it, the limits are quantiles of Beta(s, n − s + 1) and Beta(s + 1, n − s)
(Clopper and Pearson 1934). Units withdrawn before the value make each a product of betas, one for each
failure, which is matched to a single beta by its two moments (Fay, Brittain and Proschan 2013).
A unit that may lie on either side of the value counts against each limit.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from scipy.special import betainccinv, betaincinv

from bayes_ss.samples.columns import Floats
from bayes_ss.samples.kaplan_meier import product_limit
from bayes_ss.samples.sample import Sample


class Beta(NamedTuple):
    """A beta law, which is all at 0 if `a` is 0 and all at 1 if `b` is."""

    a: float
    b: float

    def quantile(self, p: float) -> tuple[float, float]:
        """The quantile and its complement, each with all its digits."""
        if p == 0 or self.a == 0 or self.b == 0:
            return (0.0, 1.0) if p == 0 or self.a == 0 else (1.0, 0.0)
        return float(betaincinv(self.a, self.b, p)), float(betainccinv(self.b, self.a, p))


class Count(NamedTuple):
    """One side of a value: the least share that the data put there, and the law of its lower limit."""

    value: float
    law: Beta


class Split(NamedTuple):
    """A sample on either side of a value. The two shares fall short of 1 by what censoring hides."""

    beyond: Count
    short: Count
    variance: float
    units: tuple[int, int, int]
    """How many are known to be beyond the value, known to be short of it, and neither."""


def split(sample: Sample, value: float, ties_beyond: bool = False) -> Split:
    """Count the units on each side. One measured at the very value is short of it, unless `ties_beyond`."""
    counts, tied = sample.counts, sample.exact & (sample.lower == value)
    beyond = np.where(tied, ties_beyond, sample.lower >= value)
    short = np.where(tied, not ties_beyond, sample.upper <= value)
    past, lost, hidden = (float(counts[rows].sum()) for rows in (beyond, short, ~beyond & ~short))
    if (sample.exact | sample.right_censored | beyond)[counts > 0].all():
        curve = product_limit(sample.lower, short, counts, sample.truncated_below)
        worst = best = curve.at_risk, curve.events
    else:
        # A survivor of a milder test says nothing of this value, and may be left out of the worst case.
        doubtful = float(counts[~beyond & ~short & ~sample.right_censored].sum())
        worst, best = _step(past + lost + doubtful, lost + doubtful), _step(sample.n, lost)
    with np.errstate(divide="ignore"):
        least, most = (float(np.log1p(-events / at_risk).sum()) for at_risk, events in (worst, best))
    lower = _product(np.append(worst[0] - worst[1] + 1, past), np.append(worst[1], 1.0))
    upper = _product(best[0] - best[1] + 1, best[1])
    left = best[0] - best[1]
    greenwood = np.exp(2 * most) * (best[1] / (best[0] * np.where(left > 0, left, np.inf))).sum()
    return Split(
        Count(float(np.exp(least)) if past else 0.0, lower),
        Count(abs(float(np.expm1(most))), Beta(upper.b, upper.a)),
        float(greenwood),
        (int(past), int(lost), int(hidden)),
    )


def _step(at_risk: float, events: float) -> tuple[Floats, Floats]:
    return np.full(int(events > 0), float(at_risk)), np.full(int(events > 0), events)


def _product(a: Floats, b: Floats) -> Beta:
    """The beta law with the mean and the variance of a product of independent ones."""
    if not len(a) or not a.all():
        return Beta(0.0, 1.0) if len(a) else Beta(1.0, 0.0)
    log_mean = -np.log1p(b / a).sum()
    squared_cv = np.expm1(np.log1p(b / (a * (a + b + 1))).sum())
    size = np.expm1(-log_mean) / squared_cv - 1
    return Beta(float(size * np.exp(log_mean)), float(-size * np.expm1(log_mean)))


def quantile_bound(sample: Sample, p: float, level: float) -> float | None:
    """The largest value that a share 1 − p is shown to reach; None if the sample is too small to show any.

    For a complete sample it is the order statistic of the usual distribution-free tolerance limit.
    """
    values = np.unique(sample.lower[(sample.counts > 0) & np.isfinite(sample.lower)])

    def too_high(value: float) -> bool:
        return split(sample, value, ties_beyond=True).beyond.law.quantile(1 - level)[1] > p

    shown = bisect_left(values, True, key=too_high)
    return float(values[shown - 1]) if shown else None
