"""Weighted draws from the posterior whose quantiles serve as confidence limits when units come in batches.

The prior is flat in each location and in the log of each spread, which makes a posterior quantile an exact
confidence limit for a quantile of a location-scale law. With m failures a batch on average and κ² the ratio
of the variance between batches to that within, it is also flat in log(`OFFSET` + m·κ²). Far from κ = 0 that
is again the log of a spread, so limits become exact as the batches dominate. An offset of 1 would be
Jeffreys's prior for this model, whose lower bounds are needlessly low when batches are alike; at 0.1 they
were too high about 6% of the time in the worst normal designs that were tried.

The draws come from importance sampling at fixed quasi-random points, so that they need no seed. The proposal
takes the share from Laplace's approximation on a grid, and given that, the rest from t laws. With many
coefficients those lie off the posterior, and are moved to the moments of a first round of draws.
"""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.optimise.linalg import Index, Mask
from bayes_ss.inference.optimise.newton import Box, maximise
from bayes_ss.laws.batch_quadrature import ROUGH
from bayes_ss.symbolic.kernel import Array, Jet

OFFSET = 0.15
_GRID, _CELLS, _DEPTH, _WIDENINGS, _WALL = 9, 128, 8.0, 3, 19.0
_FREEDOM, _INFLATION = 4.0, 1.05
_EFFICIENT, _ROUNDS = 0.2, 3
"""A regression's proposal is moved, up to so many times, while its effective share is below the first."""


class Draws(NamedTuple):
    """`theta` is (slot, data set, draw), and `weights` (data set, draw) sum to 1 in each data set.

    `scores` (coordinate, data set, draw) place each draw on scales where the posterior is roughly standard
    normal. `endless` marks data sets that set no limit on the spread between batches.
    """

    theta: Array
    weights: Array
    scores: Array
    endless: Mask

    def of(self, index: int) -> "Draws":
        """One data set's."""
        return Draws(
            self.theta[:, [index]], self.weights[[index]], self.scores[:, [index]], self.endless[[index]]
        )

    @classmethod
    def join(cls, parts: Sequence["Draws"]) -> "Draws":
        """Those of several data sets, as one stack."""
        theta, weights, scores, endless = zip(*parts, strict=True)
        return cls(np.hstack(theta), np.vstack(weights), np.hstack(scores), np.hstack(endless))


@np.errstate(all="ignore")
def weighted_draws(estimate: Maximum, which: Index, count: int) -> Draws:
    """`count` draws, a power of 2, for each of the data sets `which`."""
    whole, parts = estimate.problem, estimate.problem.parts()
    # The shares matter most, and the first dimensions of Halton's sequence are the most even.
    parts.sort(key=lambda part: not part.batched)
    cube = _points(len(whole.space.free), which, count)
    point, logs = np.empty((len(whole.space.free), len(which), count)), np.zeros((len(which), count))
    scores, endless = np.empty(point.shape), np.zeros(len(which), bool)
    for part in parts:
        own = np.searchsorted(whole.space.free, part.space.free)
        rough = {x.name: replace(x, batch_rule=ROUGH) for x in part.batched}
        blocks = tuple(rough.get(x.name, x) for x in part.blocks)
        posterior = _Posterior(replace(part, blocks=blocks), estimate.point[own][:, which], which)
        uniforms, cube = cube[: len(own)], cube[len(own) :]
        for left in reversed(range(1 + _ROUNDS * any(x.predictors for x in part.samples))):
            point[own], scores[own], proposed, open_ended = posterior.propose(uniforms)
            ratios = posterior.log_density(point[own]) - proposed
            if not (left and posterior.adapt(scores[own], _normalised(ratios))):
                break
        logs, endless = logs + ratios, endless | open_ended
    theta = whole.space.at(point.reshape(len(point), -1), np.repeat(which, count)).theta
    return Draws(theta.reshape(-1, *logs.shape), _normalised(logs), scores, endless)


def _normalised(logs: Array) -> Array:
    weights = np.exp((logs := np.fmax(logs, -np.inf)) - logs.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)


def _points(dimensions: int, which: Index, count: int) -> Array:
    """Halton's points (dimension, data set, draw), shifted for each data set so that errors average out."""
    primes = (n for n in itertools.count(2) if all(n % k for k in range(2, n)))
    points = np.zeros((dimensions, 1, count))
    for row, base in zip(points, primes, strict=False):
        for place in range(int(np.log(count) / np.log(base)) + 1):
            row += np.arange(count) // base**place % base / base ** (place + 1)
    shifts = np.array([np.random.default_rng(i).random(dimensions) for i in which]).T
    return (points + shifts[..., None]) % 1


class _Posterior:
    """Of parameters that are independent of all others, in the problem's coordinates.

    That of a share is u = log(1 + κ²). The grid is in t = log(1 + m·κ²), where the likelihood is like that of
    the log of a variance with a degree of freedom for each batch, less those that locations use up.
    """

    def __init__(self, problem: Problem, best: Array, which: Index) -> None:
        self.problem, self.best, self.which, free = problem, best, which, problem.space.free
        self.shares: dict[int, tuple[Array, Array]] = {}
        self.endless = np.zeros(len(which), bool)
        for block in problem.with_free_share:
            statistics, used = block.batches.statistics, block.batches.between_terms(free)
            located, bounded = (x[which].sum(axis=1) for x in (statistics.located, statistics.bounded))
            each = np.maximum(located / np.maximum(bounded, 2), 1)
            self.shares[free.index(block.slots[-1])] = each, np.maximum(bounded - max(used, 1), 1)
            # Each bounded batch makes the likelihood fall as 1/κ, and a free location takes one back.
            self.endless |= bounded <= used
        self.gridded = next(iter(self.shares), None)
        self.rest = [i for i in range(len(free)) if i != self.gridded]
        # Every heavy tail wastes some draws, so many coordinates get lighter ones.
        many = any(block.predictors for block in problem.samples)
        self.freedom = max(_FREEDOM, len(self.rest) * many)
        self.shift, self.stretch = (
            np.zeros((len(self.rest), len(which), 1)),
            np.ones((len(self.rest), len(which), 1)),
        )

    def adapt(self, scores: Array, weights: Array) -> bool:
        """Move the proposal to the weighted draws, for the data sets where it is poor. False if there is
        none."""
        effective = 1 / (weights**2).sum(axis=1, keepdims=True)
        poor = (effective < _EFFICIENT * weights.shape[1]) & ~self.endless[:, None]
        mean = (scores[self.rest] * weights).sum(axis=2, keepdims=True)
        variance = ((scores[self.rest] - mean) ** 2 * weights).sum(axis=2, keepdims=True)
        self.shift = np.where(poor, mean, self.shift)
        self.stretch = np.where(poor, np.sqrt(np.maximum(variance, 1)), self.stretch)
        return bool(poor.any())

    @cached_property
    def _laplace(self) -> tuple[Array, ...]:
        if self.gridded is None:
            return self._conditional(self.best[..., None], np.arange(len(self.which)))
        return self._grid(*self.shares[self.gridded])

    def log_density(self, point: Array) -> Array:
        """At (coordinate, data set, draw), up to a constant."""
        space, owners = self.problem.space, np.repeat(self.which, point.shape[2])
        flat = point.reshape(len(point), len(owners))
        inside, logs = (
            ((flat >= space.box.low) & (flat <= space.box.high)).all(axis=0),
            np.full(len(owners), -np.inf),
        )
        logs[inside] = self.problem.loglik(
            space.at(flat[:, inside], owners[inside]).theta, owners[inside]
        ).value
        priors = (
            point[i] - np.log(OFFSET + m[:, None] * np.expm1(point[i])) for i, (m, _) in self.shares.items()
        )
        return logs.reshape(point.shape[1:]) + sum(priors)

    def propose(self, uniforms: Array) -> tuple[Array, Array, Array, Mask]:
        """Points, their scores, the log of the proposal's density there, and where there is no limit."""
        size, count = uniforms.shape[1:]
        point, scores = np.empty((2, len(self.best), size, count))
        if self.gridded is None:
            mode, root, _ = self._laplace
            logs, endless = np.zeros((size, count)), np.zeros(size, bool)
        else:
            grid, mode, root, marginal = self._laplace
            point[self.gridded], places, logs = _draw_shares(
                grid, marginal, self.shares[self.gridded][0], uniforms[0]
            )
            mode, root = _between(mode, places), _between(root, places)
            scores[self.gridded], uniforms = ndtri(uniforms[0]), uniforms[1:]
            endless = marginal[:, -1] > marginal.max(axis=1) - 3
        t = stdtrit(self.freedom, uniforms)
        scores[self.rest] = self.shift + self.stretch * t
        point[self.rest] = mode + _INFLATION * (root * scores[self.rest]).sum(axis=1)
        logs -= (self.freedom + 1) / 2 * np.log1p(t * t / self.freedom).sum(axis=0)
        logs -= np.log(np.einsum("ii...->i...", root)).sum(axis=0)
        return point, scores, logs, endless | self.endless

    def _grid(self, m: Array, freedom: Array) -> tuple[Array, Array, Array, Array]:
        """Values of t (data set, node) that span its posterior, with `_conditional` at each."""
        centre, sd = np.log1p(m * np.expm1(self.best[self.gridded])), np.sqrt(2 / freedom)
        reach = np.tile(_DEPTH * sd**2 + np.sqrt(2 * _DEPTH) * sd, (2, 1))
        reach[0] = np.log1p(reach[0])
        wall, live, size = np.log1p(m * np.expm1(_WALL)), np.arange(len(m)), len(self.rest)
        result = [np.empty((*lead, len(m), _GRID)) for lead in ((), (size,), (size, size), ())]
        for _ in range(_WIDENINGS + 1):
            ends = np.array([np.maximum(centre - reach[0], 0), np.minimum(centre + reach[1], wall)])
            first, last = np.arcsinh((ends - centre) / sd / 2)[:, live]
            steps = np.linspace(first, last, _GRID, axis=1)
            grid = np.maximum(centre[live, None] + 2 * sd[live, None] * np.sinh(steps), 0)
            start = np.repeat(self.best[:, live, None], _GRID, axis=2)
            start[self.gridded] = np.log1p(np.expm1(grid) / m[live, None])
            found = self._conditional(start, live)
            for whole, part in zip(result, (grid, *found), strict=True):
                whole[..., live, :] = part
            high = found[2].max(axis=1) - (_DEPTH - 2) < found[2][:, [0, -1]].T
            high &= np.array([ends[0] > 0, ends[1] < wall])[:, live]
            reach[:, live] *= np.where(high, 2.5, 1)
            if not len(live := live[high.any(axis=0)]):
                break
        return result[0], result[1], result[2], result[3]

    def _conditional(self, start: Array, live: Index) -> tuple[Array, Array, Array]:
        """With the share held as in `start` (coordinate, data set, node): the mode of the rest, a
        triangular root of their covariance, and the log of the likelihood integrated over them."""
        shape, rest, box = start.shape[1:], self.rest, self.problem.space.box
        flat, owners = start.reshape(len(start), shape[0] * shape[1]), np.repeat(self.which[live], shape[1])

        def objective(moving: Array, columns: Index) -> Jet:
            point = flat[:, columns]
            point[rest] = moving
            value, gradient, hessian = self.problem.evaluate(point, owners[columns])
            return Jet(value, gradient[rest], hessian[np.ix_(rest, rest)])

        found = maximise(objective, flat[rest], Box(box.low[rest], box.high[rest]), 0.05, 20)
        values, vectors = np.linalg.eigh(np.nan_to_num(-found.hessian.T, posinf=0.0, neginf=0.0))
        halves = vectors / np.sqrt(np.maximum(np.abs(values), 1e-12))[:, None]
        root = np.linalg.qr(halves.swapaxes(1, 2), mode="r")
        diagonal = np.einsum("bii->bi", root)
        root = (root * np.sign(diagonal)[..., None]).T
        marginal = np.fmax(found.value + np.log(np.abs(diagonal)).sum(axis=1), -1e12)
        return (
            found.point.reshape(len(rest), *shape),
            root.reshape(len(rest), len(rest), *shape),
            marginal.reshape(shape),
        )


def _draw_shares(grid: Array, marginal: Array, m: Array, uniforms: Array) -> tuple[Array, Array, Array]:
    """Coordinates u, their places along the grid, and their log density."""
    u, places, logs = np.empty((3, *uniforms.shape))
    for i, (nodes, heights) in enumerate(zip(grid, marginal, strict=True)):
        first, last = np.log(OFFSET + np.expm1(nodes[[0, -1]]))
        edges = np.linspace(first, last, _CELLS + 1)
        middles = np.log1p(np.exp((edges[1:] + edges[:-1]) / 2) - OFFSET)
        cells = np.exp(np.interp(middles, nodes, heights - heights.max())) + 1e-12
        total = np.append(0, cells.cumsum())
        v = np.interp(uniforms[i] * total[-1], total, edges)
        ratio = np.maximum(np.exp(v) - OFFSET, 0)
        u[i], places[i] = np.log1p(ratio / m[i]), np.interp(np.log1p(ratio), nodes, np.arange(_GRID))
        logs[i] = np.log(cells[np.searchsorted(total, uniforms[i] * total[-1]) - 1]) + u[i] - v
    return u, places, logs


def _between(array: Array, places: Array) -> Array:
    """An array (..., data set, node), interpolated at (data set, draw) places along its last axis."""
    left, rows = np.minimum(np.nan_to_num(places).astype(int), _GRID - 2), np.arange(len(places))[:, None]
    return array[..., rows, left] + (places - left) * np.diff(array)[..., rows, left]
