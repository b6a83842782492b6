"""The confidence that a quantile μ + zσ lies below m + t·s, where m and s are the estimates of μ and σ.

Given k = s/σ that chance has a closed form, and the law of k is known, so it is one integral:

- Normal, with n units and ν degrees of freedom: n·k² is chi-square(ν), and the chance is Φ(√n(kt − z)).
  The integral is the noncentral t distribution, here with no limit on its noncentrality.
- Smallest extreme value, which is a Weibull's logarithm, with r failures (Lawless 1975). Given the residuals
  e = (x − m)/s, and with S(k) the sum of exp(ke) over all units, k has a density proportional to
  k^(r−2)·exp(k·Σ e of the failures)/S(k)^r, and the chance is that of a gamma(r) variable above
  S(k)·exp(z − kt).

The trapezoid rule in log k converges geometrically. Arrays are (node, data set) or (data set,).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import gammaincc, gammainccinv, gammaincinv, ndtr, ndtri

from bayes_ss.inference.optimise.linalg import Index
from bayes_ss.roots import increasing_root
from bayes_ss.symbolic.kernel import Array

MOST_NODES = 8192
Chance = Callable[[Array, Array, Index], Array]
"""At each node, for z, t and some of the data sets."""


class Pivots(ABC):
    """The joint law of (m − μ)/s and s/σ, for some data sets."""

    @property
    @abstractmethod
    def precision(self) -> tuple[Array, Array, Array]:
        """The information on the best-known quantile in units of σ, that quantile's z, and k's freedom."""

    @abstractmethod
    def span(self, neglected: float) -> tuple[Array, Array]:
        """Ends for log k that leave out no more than this probability."""

    @abstractmethod
    def at(self, log_k: Array) -> tuple[Array, Chance]:
        """The log density of log k up to a constant, at even steps, and the chance given k."""

    def shift(self, z: Array, p: Array, of_score: Array) -> Array:
        """The limit with confidence p, as the move of μ, in units of s, that would give it at σ = s.

        It is for the quantile μ + zσ, or where `of_score` for the share beyond the value m + z·s.
        """
        count, centre, freedom = self.precision
        lever = np.abs(z - centre)
        # The chance turns from 0 to 1 over a span of log k that narrows as the quantile moves out.
        steepness = np.sqrt(count * (lever * (1 + 3 / np.sqrt(freedom))) ** 2 + 4 * freedom + 25)
        first, last = self.span(_neglected(p))
        nodes = int(min(np.max((last - first) * steepness) / 1.2 + 2, MOST_NODES))
        density, chance = self.at(np.linspace(first, last, nodes))
        weights, aim = _normalised(density), ndtri(p)

        def excess(shift: Array, live: Index) -> Array:
            moved = np.where(of_score[live], shift, 0.0)
            given = chance(z[live] - moved, z[live] + (shift - moved), live)
            return ndtri(np.clip((weights[:, live] * given).sum(axis=0), 1e-300, 1 - 1e-16)) - aim[live]

        error = np.sqrt(1 / count + lever**2 / (2 * freedom))
        return increasing_root(excess, aim * error, error)

    def stretch(self, p: Array) -> Array:
        """The limit for σ/s with confidence p."""
        log_k = np.linspace(*self.span(_neglected(p)), MOST_NODES)
        weights = _normalised(self.at(log_k)[0])
        below = np.cumsum(weights, axis=0) - weights / 2
        return np.exp([-np.interp(1 - p[i], below[:, i], log_k[:, i]) for i in range(len(p))])


def _neglected(p: Array) -> float:
    return 1e-7 * float(np.minimum(p, 1 - p).min())


def _normalised(log_density: Array) -> Array:
    weights = np.exp(log_density - log_density.max(axis=0))
    return weights / weights.sum(axis=0)


@dataclass(frozen=True)
class NormalPivots(Pivots):
    units: Array
    freedom: Array

    @property
    def precision(self) -> tuple[Array, Array, Array]:
        return self.units, np.zeros(len(self.units)), self.freedom

    def span(self, neglected: float) -> tuple[Array, Array]:
        first, last = (
            np.log(2 * inverse(self.freedom / 2, neglected) / self.units) / 2
            for inverse in (gammaincinv, gammainccinv)
        )
        return first, last

    def at(self, log_k: Array) -> tuple[Array, Chance]:
        k, root = np.exp(log_k), np.sqrt(self.units)
        density = self.freedom * log_k - self.units * np.expm1(2 * log_k) / 2
        return density, lambda z, t, live: ndtr(root[live] * (k[:, live] * t - z))

    def stretch(self, p: Array) -> Array:
        return np.sqrt(self.units / (2 * gammainccinv(self.freedom / 2, p)))


@dataclass(frozen=True)
class ExtremePivots(Pivots):
    """`residuals`, their `counts` and the counts of those that `failed` are (row, data set)."""

    residuals: Array
    counts: Array
    failed: Array

    @property
    def precision(self) -> tuple[Array, Array, Array]:
        failures, hazards = self.failed.sum(axis=0), self.counts * np.exp(self.residuals)
        return failures, (hazards * self.residuals).sum(axis=0) / hazards.sum(axis=0), failures - 1

    def span(self, neglected: float) -> tuple[Array, Array]:
        # The density is k^(r−2) times a log-concave factor, so it falls faster than a gamma law's.
        r = self.failed.sum(axis=0)
        return np.log(gammaincinv(r - 1, neglected) / r), np.log(gammainccinv(r - 1, neglected) / (r - 1))

    def at(self, log_k: Array) -> tuple[Array, Chance]:
        r, k, log_sum = self.failed.sum(axis=0), np.exp(log_k), self._log_sum(log_k)
        density = (r - 1) * log_k + k * (self.failed * self.residuals).sum(axis=0) - r * log_sum
        return density, lambda z, t, live: gammaincc(r[live], np.exp(log_sum[:, live] + z - k[:, live] * t))

    def _log_sum(self, log_k: Array) -> Array:
        """log S(k), through a polynomial, so that a large sample is summed only a dozen times."""
        middle, half = (log_k[-1] + log_k[0]) / 2, (log_k[-1] - log_k[0]) / 2
        knots = chebyshev.chebpts1(int(12 + 16 * half.max()))
        top = self.residuals.max(axis=0)
        gaps, degree = self.residuals - top, len(knots) - 1
        sums = [(self.counts * np.exp(np.exp(middle + half * x) * gaps)).sum(axis=0) for x in knots]
        series = np.linalg.solve(chebyshev.chebvander(knots, degree), np.log(sums))
        return chebyshev.chebvander(np.linspace(-1, 1, len(log_k)), degree) @ series + np.exp(log_k) * top
