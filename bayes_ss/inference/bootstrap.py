"""The parametric bootstrap, a block of resamples at a time so that memory stays flat."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from bayes_ss.inference.estimate import Estimate, Local
from bayes_ss.inference.linalg import apply
from bayes_ss.inference.search import refit
from bayes_ss.inference.targets import Target
from bayes_ss.progress import track
from bayes_ss.symbolic.kernel import Array

BLOCK_RESAMPLES, BLOCK_ROWS = 2000, 2**19


def refits(estimate: Estimate, index: int, resamples: int, rng: np.random.Generator) -> Iterator[Estimate]:
    """Fits to resamples of data set `index`, each censored and truncated as it was."""
    problem = estimate.problem
    samplers = [block.sampler(estimate.theta[:, index], index) for block in problem.blocks]
    # A counted row may come back as that many rows, so the first block of resamples allows for it.
    rows, left = sum(block.counts.sum(axis=0).max() for block in problem.blocks), resamples
    with track("Bootstrap", resamples) as advance:
        while left:
            size = int(np.clip(BLOCK_ROWS // rows, 1, min(left, BLOCK_RESAMPLES)))
            blocks = [sampler(size, rng) for sampler in samplers]
            yield refit(problem.resampled(blocks, index), estimate.point[:, [index]])
            rows, left = sum(len(block.counts) for block in blocks), left - size
            advance(size)


@dataclass(frozen=True)
class Bootstrap:
    """A target's estimate and standard error, and the same in each resample that could be fitted."""

    value: float
    se: float
    values: Array
    errors: Array
    scores: Array
    """Each resample's score in the least favourable direction; empty unless asked for."""
    failed: int

    def percentile(self, probabilities: Array) -> Array:
        return _quantiles(self.values, probabilities)

    def studentised(self, probabilities: Array) -> Array:
        with np.errstate(all="ignore"):
            pivots = (self.values - self.value) / self.errors
        # A resample in which R is exactly 0 or 1 has no standard error, and lies beyond all the others.
        pivots = np.where(
            np.isinf(self.values), self.values, np.where(self.values == self.value, 0.0, pivots)
        )
        return self.value - self.se * _quantiles(pivots, 1 - probabilities)

    def bca(self, probabilities: Array) -> Array:
        """Efron's (1987) intervals, whose acceleration is a sixth of the score's skewness."""
        below = np.mean(self.values < self.value) + np.mean(self.values == self.value) / 2
        scores = self.scores[np.isfinite(self.scores)]
        with np.errstate(all="ignore"):
            acceleration = np.mean((scores - scores.mean()) ** 3) / scores.std() ** 3 / 6
            shifted = ndtri(below) + ndtri(probabilities)
            adjusted = ndtr(ndtri(below) + shifted / np.maximum(1 - acceleration * shifted, 0))
        return _quantiles(self.values, adjusted)


def _quantiles(values: Array, probabilities: Array) -> Array:
    """At the rank (n + 1)p, which is exact for a pivot. Values may be infinite."""
    ordered = np.sort(values)
    rank = np.clip(np.nan_to_num(probabilities) * (len(values) + 1) - 1, 0, len(values) - 1)
    low, high = ordered[np.floor(rank).astype(int)], ordered[np.ceil(rank).astype(int)]
    with np.errstate(invalid="ignore"):
        between = np.where(np.isinf(low), low, low + (rank % 1) * (high - low))
    return np.where(np.isnan(probabilities), np.nan, np.where(low == high, low, between))


def bootstrap(
    estimate: Estimate,
    target: Target,
    local: Local,
    index: int,
    resamples: int,
    rng: np.random.Generator,
    scores: bool,
) -> Bootstrap:
    """Resample one data set. A maximum on a boundary counts; a resample with none is counted as failed."""
    which = np.array([index])
    jacobian = estimate.problem.space.at(estimate.point[:, which], which, order=1).jacobian()
    direction = apply(jacobian, local.direction[:, which])
    parts = []
    for fits in refits(estimate, index, resamples, rng):
        again = fits.local(target, rough=True)
        score = np.empty(0)
        if scores:
            theta = np.repeat(estimate.theta[:, which], len(fits.which), axis=1)
            gradient = fits.problem.loglik(theta, fits.which, order=1).gradient
            score = np.where(direction == 0, 0.0, gradient * direction).sum(axis=0)
        usable = again.usable & (np.isinf(again.value) | ~np.isnan(again.se))
        parts.append((again.value[usable], again.se[usable], score))
    values, errors, all_scores = (np.concatenate(x) for x in zip(*parts, strict=True))
    return Bootstrap(local.value[index], local.se[index], values, errors, all_scores, resamples - len(values))
