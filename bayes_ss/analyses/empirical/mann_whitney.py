"""The Mann-Whitney estimate of R over two Kaplan-Meier curves, and limits for it that assume no family."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from bayes_ss.samples.columns import Floats
from bayes_ss.samples.kaplan_meier import KaplanMeier, kaplan_meier
from bayes_ss.samples.sample import Sample


@dataclass(frozen=True)
class Share:
    """The probability that one side is certainly the larger, with half of the ties.

    `variances` holds each side's part of the estimate's variance, and `weights` the probability that one of
    its units stands for: 1/n without censoring.
    """

    value: float
    variances: tuple[float, float]
    weights: tuple[float, float]

    def normal_margin(self, quantile: float) -> float:
        """How far DeLong's lower limit lies below the estimate."""
        return min(quantile * math.sqrt(sum(self.variances)), self.value)

    def score_margin(self, quantile: float, miss: float) -> float:
        """How far a lower limit lies below the estimate when the variance is taken at the limit itself.

        The true share is lower by a fraction e if a fraction e of one side loses every comparison. A small
        sample may well show no such unit, and they add to the variance. The limit is the least share that is
        within `quantile` of these standard errors, for whichever side gives the wider margin.
        """
        fractions = [
            self._fraction(quantile**2, own, other, weight)
            for own, other, weight in zip(self.variances, self.variances[::-1], self.weights, strict=True)
        ]
        # n units all miss a fraction e with chance (1 - e)^n, so no sample can rule out a smaller one.
        fractions.append(-math.expm1(math.log(miss) * max(self.weights)))
        if (variance := sum(self.variances)) > 0 and self.value > 0:
            # A share that rests on a pair or two is as skewed as a Poisson count, and needs that limit.
            events = self.value**2 / variance
            fractions.append(1 - float(gammaincinv(events, miss)) / events)
        return self.value * max(fractions)

    def _fraction(self, critical: float, own: float, other: float, weight: float) -> float:
        """The root e of (e·value)² = critical·[(1 − e)·own + e(1 − e)·value²·weight + (1 − e)²·other]."""
        if self.value == 0 or critical == 0:
            return 0.0
        unseen = self.value**2 * weight
        a = self.value**2 + critical * (unseen - other)
        b = critical * (own + 2 * other - unseen)
        c = critical * (own + other)
        root = math.sqrt(max(b * b + 4 * a * c, 0.0))
        return min(2 * c / (b + root) if b > 0 else (root - b) / (2 * a), 1.0)


@dataclass(frozen=True)
class Shares:
    """All pairs of a strength and a stress: those that hold, those that fail, and those censoring hides."""

    holding: Share
    failing: Share
    undetermined: float
    variance: float


@dataclass(frozen=True, eq=False)
class _Side:
    sample: Sample
    curve: KaplanMeier
    masses: Floats
    beyond: float
    last: float

    @classmethod
    def of(cls, sample: Sample) -> "_Side":
        curve = kaplan_meier(sample)
        survival = np.concatenate([[1.0], curve.survival])
        masses = survival[:-1] * curve.events / curve.at_risk
        return cls(sample, curve, masses, float(survival[-1]), float(sample.lower[sample.counts > 0].max()))

    @property
    def all_masses(self) -> Floats:
        """The mass at each failure, and then what lies beyond the last observation."""
        return np.append(self.masses, self.beyond)

    def against(self, other: "_Side") -> tuple[Floats, Floats, Floats]:
        """For each of `all_masses`, the chance that `other` is surely smaller, surely larger, or unknown."""
        times = self.curve.times
        left, right = (np.searchsorted(other.curve.times, times, side=side) for side in ("left", "right"))
        below = np.concatenate([[0.0], np.cumsum(other.masses)])
        above = np.concatenate([np.cumsum(other.masses[::-1])[::-1], [0.0]])
        passed = np.searchsorted(other.curve.times, self.last, side="right")
        outlived = np.where(times <= other.last, other.beyond, 0.0)
        return (
            np.append((below[left] + below[right]) / 2, below[passed]),
            np.append((above[left] + above[right]) / 2 + outlived, 0.0),
            np.append(other.beyond - outlived, above[passed] + other.beyond),
        )

    def variance(self, scores: Floats) -> float:
        """The variance of the mean score, by the delta method on Greenwood's independent hazards.

        With the factor n/(n − 1) it is DeLong's term when nothing is censored.
        """
        scores = scores - scores[0]
        later = np.cumsum((self.all_masses * scores)[::-1])[::-1][1:]
        at_risk, events = self.curve.at_risk, self.curve.events
        left = np.where(at_risk > events, at_risk - events, np.inf)
        terms = (later - self.curve.survival * scores[:-1]) ** 2 * events / (at_risk * left)
        return float(terms.sum()) * self.sample.n / (self.sample.n - 1)

    def weight(self, other: "_Side") -> float:
        """The probability that one unit stands for, averaged over where the other side's values are."""
        if self.sample.exact.all():
            return 1 / self.sample.n
        points = np.minimum(np.append(other.curve.times, other.last), self.last)
        order = np.argsort(self.sample.lower)
        remaining = np.cumsum(self.sample.counts[order][::-1])[::-1]
        at_risk = remaining[np.searchsorted(self.sample.lower[order], points)]
        return float(other.all_masses @ (self.curve.sf(np.nextafter(points, -np.inf)) / at_risk))


def shares(strength: Sample, stress: Sample) -> Shares:
    """Compare every strength with every stress, in n log n time."""
    x, y = _Side.of(strength), _Side.of(stress)
    x_wins, x_loses, x_unknown = x.against(y)
    y_wins, y_loses, y_unknown = y.against(x)
    parts = [float(x.all_masses @ scores) for scores in (x_wins, x_loses, x_unknown)]
    holding, failing, undetermined = (part / sum(parts) for part in parts)
    weights = x.weight(y), y.weight(x)
    return Shares(
        Share(holding, (x.variance(x_wins), y.variance(y_loses)), weights),
        Share(failing, (x.variance(x_loses), y.variance(y_wins)), weights),
        undetermined,
        x.variance(x_wins + x_unknown / 2) + y.variance(y_loses + y_unknown / 2),
    )
