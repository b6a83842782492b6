"""The parametric bootstrap, a block of resamples at a time so that memory stays flat."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from bayes_ss.inference.likelihood.base_block import BaseBlock
from bayes_ss.inference.likelihood.maximum import Local, Maximum
from bayes_ss.inference.likelihood.search import refit
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.inference.optimise.linalg import Index, apply
from bayes_ss.progress import track
from bayes_ss.samples.stack import Stack
from bayes_ss.symbolic.kernel import Array
from bayes_ss.symbolic.work import limited

BLOCK_RESAMPLES, BLOCK_ROWS = 10_000, 2**19
MOST_SECONDS = 0.03
"""Of work, for each resample of a small data set. A Weibull one takes a thousandth of that."""


class _Draw(NamedTuple):
    """Resamples, with the data set that each came from."""

    owners: Index
    blocks: list[BaseBlock]


def _draws(estimate: Maximum, index: int, resamples: int, rng: np.random.Generator) -> Iterator[_Draw]:
    """Resamples of data set `index`, each censored and truncated as it was."""
    samplers = [block.sampler(estimate.theta[:, index], index) for block in estimate.problem.blocks]
    # A counted row may come back as that many rows, so the first block of resamples allows for it.
    rows = sum(int(block.counts.sum(axis=0).max()) for block in estimate.problem.blocks)
    while resamples:
        size = int(np.clip(BLOCK_ROWS // rows, 1, min(resamples, BLOCK_RESAMPLES)))
        blocks = [sampler(size, rng) for sampler in samplers]
        yield _Draw(np.full(size, index), blocks)
        rows, resamples = sum(len(block.counts) for block in blocks), resamples - size


def _pooled(draws: Iterable[_Draw]) -> Iterator[_Draw]:
    """Small draws joined into full blocks, in which the few slow searches of each share their steps."""
    waiting: list[_Draw] = []
    for draw in draws:
        waiting.append(draw)
        size = sum(len(part.owners) for part in waiting) + len(draw.owners)
        full = size > BLOCK_RESAMPLES or size * sum(len(block.counts) for block in draw.blocks) > BLOCK_ROWS
        if full or not all(block.sides == [block] and block.sides[0].plain for block in draw.blocks):
            yield _joined(waiting)
            waiting = []
    if waiting:
        yield _joined(waiting)


def _joined(draws: list[_Draw]) -> _Draw:
    if len(draws) == 1:
        return draws[0]
    sides: Any = zip(*(draw.blocks for draw in draws), strict=True)
    blocks = [replace(side[0], stack=Stack.join([block.stack for block in side])) for side in sides]
    return _Draw(np.concatenate([draw.owners for draw in draws]), blocks)


def _fitted(estimate: Maximum, draws: Iterable[_Draw], total: int) -> Iterator[tuple[Index, Maximum]]:
    with track("Bootstrap", total) as advance:
        for owners, blocks in draws:
            yield owners, refit(estimate.problem.resampled(blocks, owners), estimate.point[:, owners])
            advance(len(owners))


def refits(estimate: Maximum, index: int, resamples: int, rng: np.random.Generator) -> Iterator[Maximum]:
    """Fits to resamples of data set `index`, a block at a time."""
    return (fits for _, fits in _fitted(estimate, _draws(estimate, index, resamples, rng), resamples))


@dataclass(frozen=True)
class Bootstrap:
    """A target's estimate and standard error, and the same in each resample that could be fitted."""

    value: float
    se: float
    values: Array
    errors: Array
    scores: Array
    """Each resample's score in the least favourable direction; NaN unless asked for."""
    failed: int


def bootstraps(
    estimate: Maximum,
    target: Target,
    local: Local,
    rngs: Mapping[int, np.random.Generator],
    resamples: int,
    scores: bool,
) -> dict[int, Bootstrap]:
    """Resample each data set in `rngs`. A maximum on a boundary counts; a resample with none has failed."""
    jacobian = estimate.problem.space.at(estimate.point, estimate.which, order=1).jacobian()
    directions = apply(jacobian, local.direction)
    draws = (draw for index, rng in rngs.items() for draw in _draws(estimate, index, resamples, rng))
    parts = []
    units = sum(block.counts.sum(axis=0).max() for block in estimate.problem.blocks)
    allowance = MOST_SECONDS * resamples * len(rngs) * max(1, units / 200)
    with limited(allowance, "its resamples were stopped at the limit on work"):
        for owners, fits in _fitted(estimate, _pooled(draws), resamples * len(rngs)):
            again, score = fits.local(target, rough=True), np.full(len(owners), np.nan)
            if scores:
                gradient = fits.problem.loglik(estimate.theta[:, owners], fits.which, order=1).gradient
                score = (np.where(directions[:, owners] == 0, 0.0, gradient) * directions[:, owners]).sum(
                    axis=0
                )
            parts.append(
                (again.usable & (np.isinf(again.value) | ~np.isnan(again.se)), again.value, again.se, score)
            )
    by_data_set = (
        np.concatenate(column).reshape(len(rngs), resamples) for column in zip(*parts, strict=True)
    )
    return {
        index: Bootstrap(
            local.value[index], local.se[index], value[kept], se[kept], score, int((~kept).sum())
        )
        for index, kept, value, se, score in zip(rngs, *by_data_set, strict=True)
    }
