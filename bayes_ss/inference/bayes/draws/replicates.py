"""Data sets drawn at given parameters, censored and truncated as the real one was."""

from collections.abc import Iterator

import numpy as np

from bayes_ss.inference.likelihood.base_block import BaseBlock
from bayes_ss.inference.likelihood.block import Block
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.progress import track
from bayes_ss.samples.batches import batched_like
from bayes_ss.samples.resampling import sampling_of
from bayes_ss.samples.schemes import Progressive
from bayes_ss.samples.stack import Stack
from bayes_ss.symbolic.kernel import Array

EXACT, RIGHT, LEFT, INTERVAL = 0, 1, -1, 2
_CHUNK = 2**19
MOST_UNITS = 1_000_000


def recorded(stack: Stack) -> tuple[Array, Array, Array]:
    """Each row's one number, its kind of censoring and its count, as (data sets, rows).

    The number is the value, the limit at which it was censored, or the middle of its interval.
    """
    lower, upper, counts = (np.broadcast_to(x, stack.shape) for x in stack.columns[:3])
    with np.errstate(all="ignore"):
        values = np.where(lower == -np.inf, upper, np.where(upper == np.inf, lower, (lower + upper) / 2))
    kinds = np.select([lower == upper, upper == np.inf, lower == -np.inf], [EXACT, RIGHT, LEFT], INTERVAL)
    return values, kinds.astype(np.int8), counts


def by_unit(stack: Stack) -> tuple[Array, Array]:
    """The numbers and kinds as (data sets, units), in which a row with a count of m appears m times."""
    values, kinds, counts = recorded(stack)
    values, kinds = (
        np.repeat(x, counts.astype(int).ravel()).reshape(stack.size, -1) for x in (values, kinds)
    )
    return values, kinds


def stacks_of(block: BaseBlock) -> dict[str, Stack]:
    """A block's data, by the name of each variable."""
    return {side.name: side.stack for side in block.sides}


def observed_units(problem: Problem) -> dict[str, Array]:
    """Each variable's recorded numbers, one a unit; or one a row if there are very many units."""
    stacks = {name: x for block in problem.blocks for name, x in stacks_of(block).items()}
    return {
        name: (by_unit if np.sum(x.counts) <= MOST_UNITS else recorded)(x)[0][0] for name, x in stacks.items()
    }


def replicate(
    whole: BaseBlock, theta: Array, rng: np.random.Generator, aligned: bool
) -> Iterator[dict[str, Stack]]:
    """A data set for each column of theta, some at a time.

    If `aligned`, unit i of a replicate has the window, inspections and covariates of the data's unit i.
    """
    block, *others = whole.sides
    if others or block.predictors:
        with track("Replicating", theta.shape[1]) as advance:
            for values in theta.T:
                with np.errstate(all="ignore"):
                    drawn = whole.sampler(values, 0)(1, rng)
                yield {x.name: _in_order(block, x) for x in drawn.sides}
                advance(1)
        return
    sample = block.stack.sample(0)
    withdrawn = isinstance(sample.scheme, Progressive)
    plan = (
        batched_like(block.stack, 0)[0]
        if block.batched
        else sampling_of(sample, by_row=aligned and not withdrawn)
    )
    width = max(1, _CHUNK // min(plan.rows, _CHUNK))
    for left in range(0, theta.shape[1], width):
        part = theta[:, left : left + width]
        with np.errstate(all="ignore"):
            stack = plan.draw(block.law(part[..., None]), part.shape[1], rng)
        yield {block.name: _shuffled(stack, rng) if aligned and withdrawn else stack}


def _shuffled(stack: Stack, rng: np.random.Generator) -> Stack:
    """One column a unit, in no order: a progressive test draws its failures from first to last."""
    rows = np.repeat(np.arange(stack.shape[1]), stack.counts[0].astype(int))
    rows = rng.permuted(np.tile(rows, (stack.size, 1)), axis=1)
    lower, upper = (np.take_along_axis(x, rows, axis=1) for x in (stack.lower, stack.upper))
    return Stack.untruncated(lower, upper)


def _in_order(block: Block, drawn: Block) -> Stack:
    """A regression draws a test condition or a batch at a time; this puts its units in the data's order."""
    if not block.predictors:
        return drawn.stack

    def keys(x: Block) -> Array:
        batch = [np.asarray(x.stack.batch).T] if x.batched else []
        return np.hstack([*(predictor.design for predictor in x.predictors), *batch])

    wanted = np.repeat(keys(block), block.counts[:, 0].astype(int), axis=0)
    rows = np.empty(len(wanted), np.intp)
    rows[np.lexsort(wanted.T)] = np.lexsort(keys(drawn).T)
    return Stack.untruncated(drawn.stack.lower[:, rows], drawn.stack.upper[:, rows])
