"""One block of a scenario's replicates: drawn, analysed together, and reduced to tallies."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bayes_ss.inference.likelihood.blocks import SampleBlock
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.progress import silenced
from bayes_ss.samples.stack import Stack
from bayes_ss.studies.analysis import Analysis, no_outcome
from bayes_ss.studies.scenario import Scenario
from bayes_ss.studies.tally import Tally

_DATA, _ANALYSIS = range(2)


def run_block(scenario: Scenario, seed: int, start: int) -> list[Tally]:
    """A tally for each row of the scenario, from the block of replicates that begins at `start`."""
    blocks = draw(scenario, seed, start)
    refusals = np.full(blocks[0].size, "", object)
    for block in blocks:
        _refuse(block, scenario.model.problem, refusals)
    kept = np.flatnonzero(refusals == "")
    problem = replace(scenario.model.problem, blocks=tuple(_take(block, kept) for block in blocks))
    analysis = Analysis(
        scenario, problem, np.random.SeedSequence(seed, spawn_key=(scenario.stream, _ANALYSIS, start))
    )
    with silenced(), np.errstate(all="ignore"):
        return [
            Tally.of(
                analysis.outcome(row) if len(kept) else no_outcome(row, 0, ""),
                list(refusals[refusals != ""]),
                scenario.targets[row.of].link,
                scenario.truths[row.of],
                scenario.goal,
            )
            for row in scenario.rows
        ]


def draw(scenario: Scenario, seed: int, start: int) -> list[SampleBlock]:
    """Each sampled side's data for the block that begins at replicate `start`."""
    stop = min(start + scenario.block, scenario.replicates)
    pages = [_page(scenario, seed, page) for page in range(start // scenario.page, -(-stop // scenario.page))]
    rows = start % scenario.page + np.arange(stop - start)
    return [
        _take(replace(block, stack=Stack.join(stacks)), rows)
        for block, *stacks in zip(scenario.model.problem.blocks, *pages, strict=True)
    ]


def _page(scenario: Scenario, seed: int, page: int) -> list[Stack]:
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(scenario.stream, _DATA, page)))
    return [
        scenario.designs[side].plan.draw(law, scenario.page, rng) for side, law in scenario.sampled.items()
    ]


def _take(block: SampleBlock, rows: NDArray[np.intp]) -> SampleBlock:
    stack = block.stack
    counts = stack.counts if len(stack.counts) == 1 else stack.counts[rows]
    return replace(block, stack=Stack.untruncated(stack.lower[rows], stack.upper[rows], counts, stack.scheme))


def _refuse(block: SampleBlock, problem: Problem, reasons: NDArray[np.object_]) -> None:
    """Mark the samples that a model would refuse from a user, as `analyses.checks` does one at a time."""
    lower, upper, present = block.stack.lower, block.stack.upper, block.stack.counts > 0
    free = sum(problem.slots[slot].fixed is None for slot in block.slots)
    failed = (lower == upper) & present
    first, last = np.where(failed, lower, np.inf).min(axis=1), np.where(present, lower, -np.inf).max(axis=1)
    if free > 1:
        reasons[first == last] = f"{block.name}: the only failure is the largest value"
    if free:
        reasons[~failed.any(axis=1)] = f"{block.name}: no failures"
    representable = np.isfinite(lower) & (block.family.real | (upper > 0))
    reasons[(present & ~representable).any(axis=1)] = f"{block.name}: a draw is beyond floating point"
