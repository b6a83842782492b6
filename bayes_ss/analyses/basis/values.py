"""Each of the handbook's 95% lower bounds on the quantile p of exact values."""

import numpy as np
from scipy import integrate, optimize, special, stats

from bayes_ss.analyses.empirical.binomial import quantile_bound
from bayes_ss.analyses.models.lifetime import Lifetime
from bayes_ss.samples.labels import Codes
from bayes_ss.samples.sample import Sample
from bayes_ss.symbolic.kernel import Array

A, B, LEVEL = 0.01, 0.10, 0.95
_RANKS = (2, 3, 4, 4, 5, 5, 6, 6, 6, 7, 7, 7, 8, 8, 8, 8, 9, 9, 10, 10, 10, 11, 11, 11, 11, 11, 12)
"""The rank that the handbook's table 8.5.14 pairs with the least value for a B-basis, for n = 2 to 28."""


def normal_factor(n: int, p: float) -> float:
    """k in mean − k·sd, from the noncentral t law."""
    return float(stats.nct.ppf(LEVEL, n - 1, -special.ndtri(p) * np.sqrt(n)) / np.sqrt(n))


def normal(x: Array, p: float) -> float:
    return float(x.mean() - normal_factor(len(x), p) * x.std(ddof=1))


def lognormal(x: Array, p: float) -> float:
    return float(np.exp(normal(np.log(x), p)))


def weibull(x: Array, p: float) -> float:
    """Lawless's conditional limit."""
    return Lifetime(x, "weibull").fit().quantile_interval(p, "exact", LEVEL, "lower").low


def anova(x: Array, batch: Codes, p: float) -> float:
    """Vangel's mean − T·S, where S² estimates the variance of a unit from a new batch.

    With m the effective size of a batch and u the ratio of the mean squares between and within batches,

        T = (k₀ − k₁/√m + (k₁ − k₀)·√(u/(u + m − 1))) / (1 − 1/√m),

    which moves from the normal factor k₀ for all the units at u ≤ 1 to k₁, that for one unit a batch.
    """
    sizes = np.bincount(batch)
    n, count, means = len(x), len(sizes), np.bincount(batch, x) / sizes
    between, within = (
        sizes @ (means - x.mean()) ** 2 / (count - 1),
        ((x - means[batch]) ** 2).sum() / (n - count),
    )
    m = (n - sizes @ sizes / n) / (count - 1)
    variance = (between + (m - 1) * within) / m
    weight = np.sqrt(max(between / variance, 1) / m)
    pooled, apart = normal_factor(n, p), normal_factor(count, p)
    factor = (pooled - apart / np.sqrt(m) + (apart - pooled) * weight) / (1 - 1 / np.sqrt(m))
    return float(x.mean() - factor * np.sqrt(variance))


def order_statistic(x: Array, p: float) -> float | None:
    """The one that is a bound under any law; None below 29 values for a B-basis, and 299 for an A-basis."""
    return quantile_bound(Sample(x), p, LEVEL)


def hanson_koopmans_rank(n: int, p: float) -> int:
    return _RANKS[n - 2] if p == B else n


def hanson_koopmans_factor(n: int, rank: int, p: float) -> float:
    """k in x(r)·(x(1)/x(r))^k, a bound wherever log F is concave in log x (Vangel 1994).

    The hardest such law is the uniform. Given U(r) = t there, U(1)/t follows Beta(1, r − 1).
    """

    def confidence(k: float) -> float:
        def holds(t: float) -> float:
            return (1 - (1 - (p / t) ** (1 / k)) ** (rank - 1)) if t > p else 1.0

        return integrate.quad(lambda u: holds(special.betaincinv(rank, n - rank + 1, u)), 0, 1, epsabs=1e-10)[
            0
        ]

    return float(optimize.brentq(lambda k: confidence(k) - LEVEL, 0.5, 200, xtol=1e-9))


def hanson_koopmans(x: Array, p: float) -> float:
    rank, ordered = hanson_koopmans_rank(len(x), p), np.sort(x)
    return float(
        ordered[rank - 1] * (ordered[0] / ordered[rank - 1]) ** hanson_koopmans_factor(len(x), rank, p)
    )
