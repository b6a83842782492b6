"""The k-sample Anderson-Darling test of whether batches share one law (Scholz and Stephens 1987).

With N values, l_j of them equal to the j-th distinct one, B_j the number below it plus half of those, and
M_ij the same count within batch i of n_i values, the statistic for midranks is

    A² = (N − 1)/N² · Σ_i 1/n_i · Σ_j l_j (N·M_ij − n_i·B_j)² / (B_j (N − B_j) − N·l_j/4).

The Composite Materials Handbook's ADK is A²/(k − 1), whose mean is about 1 if the k batches are alike.
"""

from typing import NamedTuple

import numpy as np

from bayes_ss.samples.labels import number_labels
from bayes_ss.samples.sample import Sample
from bayes_ss.symbolic.kernel import Array


class BatchTest(NamedTuple):
    adk: float
    pvalue: float


def adk_test(sample: Sample) -> BatchTest:
    """NaN unless the values are exact, not all equal, at least four, and in batches of which one has two."""
    present = sample.counts > 0
    if sample.batch is None or not sample.exact[present].all() or sample.truncated.any():
        return BatchTest(np.nan, np.nan)
    batch, rank = (
        number_labels(sample.batch[present])[1],
        np.unique(sample.lower[present], return_inverse=True)[1],
    )
    k, n, counts = int(batch.max()) + 1, sample.n, sample.counts[present]
    if not (1 < k < n and n > 3 and rank.any()):
        return BatchTest(np.nan, np.nan)
    ties, sizes = np.bincount(rank, counts), np.bincount(batch, counts)
    below = ties.cumsum() - ties / 2
    weights, statistic = (n - 1) / n**2 * ties / (below * (n - below) - n * ties / 4), 0.0
    for i, size in enumerate(sizes):
        own = np.bincount(rank[batch == i], counts[batch == i], len(ties))
        statistic += weights @ (n * (own.cumsum() - own / 2) - size * below) ** 2 / size
    # The limiting law, with the variance that these sizes have exactly.
    limit_variance = 2 * (k - 1) * (np.pi**2 - 9) / 3
    scaled = k - 1 + (statistic - (k - 1)) * np.sqrt(limit_variance / _variance(sizes))
    return BatchTest(float(statistic / (k - 1)), _limit_tail(scaled, k - 1))


def _variance(sizes: Array) -> float:
    """Of A² when the batches are alike and there are no ties."""
    k, n, inverse = len(sizes), sizes.sum(), (1 / sizes).sum()
    harmonic = np.cumsum(1 / np.arange(1, n))
    h = harmonic[-1]
    g = ((h - harmonic[:-1]) / np.arange(n - 1, 1, -1)).sum()
    cubic = (
        (4 * g - 6) * (k - 1) + (10 - 6 * g) * inverse,
        (2 * g - 4) * k**2 + 8 * h * k + (2 * g - 14 * h - 4) * inverse - 8 * h + 4 * g - 6,
        (6 * h + 2 * g - 2) * k**2 + (4 * h - 4 * g + 6) * k + (2 * h - 6) * inverse + 4 * h,
        (2 * h + 6) * k**2 - 4 * h * k,
    )
    return float(np.polyval(cubic, n) / ((n - 1) * (n - 2) * (n - 3)))


def _limit_tail(x: float, freedom: int) -> float:
    """P(Σ χ²_j / (j (j + 1)) > x), by inverting its moment generating function along a line of least size.

    That function is (−2πs / cos(π √(1 + 8s) / 2)) to the power freedom/2, for s with real part below 1.
    """

    def log_integrand(s: np.ndarray) -> np.ndarray:
        base = -2 * np.pi * s / np.cos(np.pi / 2 * np.sqrt(1 + 8 * s))
        return freedom / 2 * (np.log(np.abs(base)) + 1j * np.unwrap(np.angle(base))) - s * x - np.log(s)

    lines = np.linspace(0.02, 0.98, 49)
    line = lines[log_integrand(lines + 0j).real.argmin()]
    step = min(line, 1 - line) / 5
    terms = np.exp(log_integrand(line + 1j * np.arange(0, 600 / freedom + 20, step))).real
    return float(np.clip((terms.sum() - terms[0] / 2) * step / np.pi, 0, 1))
