"""One block of a scenario's replicates: drawn, analysed together, and reduced to tallies."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bayes_ss.families.family import Family
from bayes_ss.progress import silenced
from bayes_ss.samples.stack import Stack
from bayes_ss.studies.fits import CandidateFits, NamedFits
from bayes_ss.studies.scenario import Scenario
from bayes_ss.studies.tail_fits import TailFits
from bayes_ss.studies.tally import Tally

_DATA, _ANALYSIS = range(2)


def run_block(scenario: Scenario, seed: int, start: int) -> list[Tally]:
    """A tally for each row of the scenario, from the block of replicates that begins at `start`."""
    stacks = draw(scenario, seed, start)
    with silenced(), np.errstate(all="ignore"):
        tallies = _tallies(
            scenario, stacks, seed, start, median=bool(scenario.fit_family) or scenario.batched
        )
        if not scenario.priced:
            return tallies
        informed = replace(scenario, fit_family=None, shared=(), fixed={}, priors=None)
        known = _tallies(informed, stacks, seed, start, median=True)
    return [replace(tally, known_lows=other.lows) for tally, other in zip(tallies, known, strict=True)]


def _tallies(
    scenario: Scenario, stacks: Mapping[str, Stack], seed: int, start: int, median: bool
) -> list[Tally]:
    refusals = np.full(max(stack.size for stack in stacks.values()), "", object)
    for side, stack in stacks.items():
        _refuse(side, stack, scenario.families[side], _free(scenario, side), refusals)
    totals = [Tally.refused(list(refusals[refusals != ""]), bool(row.method)) for row in scenario.rows]
    # Over candidates, positive values keep a limit positive. So the other data sets are fitted by themselves.
    negative = np.any([stack.not_positive for stack in stacks.values()], axis=0) & scenario.unknown_family
    for sign in np.unique(negative[refusals == ""]):
        kept = np.flatnonzero((refusals == "") & (negative == sign))
        fits = (TailFits if scenario.by_tail else CandidateFits if scenario.unknown_family else NamedFits)(
            scenario,
            {side: stack.take(kept) for side, stack in stacks.items()},
            np.random.SeedSequence(seed, spawn_key=(scenario.stream, _ANALYSIS, start)),
        )
        warned = fits.warned if scenario.fit_family and scenario.goal is None else None
        for index, row in enumerate(scenario.rows):
            outcome = fits.outcome(row)._replace(warned=warned)
            totals[index] += Tally.of(outcome, *scenario.truths[row.of], scenario.goal, median)
    return totals


def draw(scenario: Scenario, seed: int, start: int) -> dict[str, Stack]:
    """Each sampled side's data for the block that begins at replicate `start`."""
    stop = min(start + scenario.block, scenario.replicates)
    pages = [_page(scenario, seed, page) for page in range(start // scenario.page, -(-stop // scenario.page))]
    rows = start % scenario.page + np.arange(stop - start)
    return {
        side: Stack.join(stacks).take(rows) for side, *stacks in zip(scenario.sampled, *pages, strict=True)
    }


def _page(scenario: Scenario, seed: int, page: int) -> list[Stack]:
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(scenario.stream, _DATA, page)))
    sides = [(scenario.drawn[side].sampling, scenario.drawn_from(side)) for side in scenario.sampled]
    return [sampling.draw(law, scenario.page, rng) for sampling, law in sides]


def _free(scenario: Scenario, side: str) -> int:
    """How many parameters are fitted to a side; with several candidates, to the best on the placeholders."""
    problem = scenario.model.problem
    (block,) = (block for block in problem.blocks if block.name == side)
    return sum(problem.slots[slot].fixed is None for slot in block.slots)


def _refuse(
    side: str, stack: Stack, families: Sequence[Family], free: int, reasons: NDArray[np.object_]
) -> None:
    """Mark the samples that a model would refuse from a user, as `analyses.checks` does one at a time."""
    lower, upper, present = stack.lower, stack.upper, stack.counts > 0
    failed = (lower == upper) & present
    first, last = np.where(failed, lower, np.inf).min(axis=1), np.where(present, lower, -np.inf).max(axis=1)
    if free > 1:
        reasons[first == last] = f"{side}: the only failure is the largest value"
    if free:
        reasons[~failed.any(axis=1)] = f"{side}: no failures"
    real = any(family.real for family in families)
    reasons[(present & ~(np.isfinite(lower) & (real | (upper > 0)))).any(axis=1)] = (
        f"{side}: a draw is beyond floating point"
    )
    if not real:
        reasons[(present & (lower < 0)).any(axis=1)] = (
            f"{side}: a value is negative, which the family rules out"
        )
