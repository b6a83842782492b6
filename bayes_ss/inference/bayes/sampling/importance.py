"""Draws from a posterior by adaptive importance sampling, where a bound must not wait for NUTS.

A multivariate t proposal is moved onto the posterior in rounds, with its weights tempered while they are too
uneven. The random numbers are part of the method, so the same data give the same draws.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from bayes_ss.inference.bayes.priors.problem import PosteriorProblem
from bayes_ss.inference.likelihood.terms import add_terms
from bayes_ss.symbolic.kernel import Array

FREEDOM, TRIAL, MOST_ROUNDS, ENOUGH = 6, 1500, 25, 0.15
"""Of the t; the draws in a round; and the share of them that the tempered weights must be worth."""


class Weighed(NamedTuple):
    """Equally likely parameters as (slot, draw), and how many independent draws they are worth."""

    theta: Array
    worth: float


@np.errstate(all="ignore")
def importance_draws(
    problem: PosteriorProblem, mean: Array, covariance: Array, size: int, seed: int
) -> Weighed:
    """From a rough mean and covariance, in the coordinates of the problem's space."""
    rng, space, settled = np.random.default_rng(seed), problem.space, 0

    def proposed(count: int) -> tuple[Array, Array, Array]:
        """Points, their parameters, and their log weights."""
        z = rng.standard_normal((len(mean), count)) / np.sqrt(rng.chisquare(FREEDOM, count) / FREEDOM)
        points, which = mean[:, None] + np.linalg.cholesky(covariance) @ z, np.zeros(count, np.intp)
        place = space.at(kept := np.clip(points, space.box.low, space.box.high), which, order=1)
        volume = np.linalg.slogdet(np.moveaxis(place.jacobian()[space.free], -1, 0))[1]
        logs = add_terms(problem.terms, place.theta, which, 0).value + volume
        logs += (FREEDOM + len(mean)) / 2 * np.log1p((z**2).sum(axis=0) / FREEDOM)
        return points, place.theta, np.where(np.isfinite(logs) & (kept == points).all(axis=0), logs, -1e300)

    for _ in range(MOST_ROUNDS):
        points, _, logs = proposed(TRIAL)
        power = next((x for x in 0.7 ** np.arange(60) if _worth(softmax(x * logs)) >= ENOUGH * TRIAL), 0.0)
        weights = softmax(power * logs)
        mean = points @ weights
        covariance = 0.9 * np.atleast_2d(np.cov(points, aweights=weights)) + 0.05 * covariance
        if (settled := settled + (power == 1)) == 2:
            break
    _, theta, logs = proposed(4 * size)
    weights = softmax(logs)
    chosen = np.searchsorted(np.cumsum(weights), (np.arange(size) + 0.5) / size).clip(max=len(weights) - 1)
    return Weighed(theta[:, chosen], _worth(weights))


def _worth(weights: Array) -> float:
    return float(1 / (weights @ weights))
