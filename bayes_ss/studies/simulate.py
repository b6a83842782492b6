"""One block of a scenario's replicates: drawn, analysed together, and reduced to tallies."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from bayes_ss.analyses.umvue import unbiased_reliability
from bayes_ss.errors import DataError
from bayes_ss.inference.blocks import SampleBlock
from bayes_ss.inference.estimate import Estimate
from bayes_ss.inference.methods import Intervals
from bayes_ss.inference.pivots import pivot_of
from bayes_ss.inference.problem import Problem
from bayes_ss.inference.search import estimate
from bayes_ss.progress import silenced
from bayes_ss.samples.batch import Batch
from bayes_ss.studies.scenario import Row, Scenario
from bayes_ss.studies.tally import Outcome, Tally
from bayes_ss.symbolic.kernel import Array

_DATA, _RESAMPLES, _POSTERIOR = range(3)


def run_block(scenario: Scenario, seed: int, start: int) -> list[Tally]:
    """A tally for each row of the scenario, from the block of replicates that begins at `start`."""
    blocks = draw(scenario, seed, start)
    refusals = np.full(blocks[0].size, "", object)
    for block in blocks:
        _refuse(block, scenario.model._problem, refusals)
    kept = np.flatnonzero(refusals == "")
    problem = replace(scenario.model._problem, blocks=tuple(_take(block, kept) for block in blocks))
    analysis = _Analysis(scenario, problem, seed, start)
    with silenced(), np.errstate(all="ignore"):
        return [
            Tally.of(
                analysis.outcome(row) if len(kept) else _nothing(row, 0, ""),
                list(refusals[refusals != ""]),
                scenario.targets[row.of].link,
                scenario.truths[row.of],
                scenario.goal,
            )
            for row in scenario.rows
        ]


def draw(scenario: Scenario, seed: int, start: int) -> list[SampleBlock]:
    """Each sampled side's data for the block that begins at replicate `start`."""
    page, offset = divmod(start, scenario.page)
    rows = offset + np.arange(min(scenario.block, scenario.replicates - start))
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(scenario.stream, _DATA, page)))
    blocks = []
    for block in scenario.model._problem.blocks:
        batch = scenario.designs[block.name].plan.draw(scenario.sampled[block.name], scenario.page, rng)
        blocks.append(_take(replace(block, batch=batch), rows))
    return blocks


def _take(block: SampleBlock, rows: NDArray[np.intp]) -> SampleBlock:
    batch = block.batch
    counts = batch.counts if len(batch.counts) == 1 else batch.counts[rows]
    return replace(block, batch=Batch.untruncated(batch.lower[rows], batch.upper[rows], counts, batch.scheme))


def _refuse(block: SampleBlock, problem: Problem, reasons: NDArray[np.object_]) -> None:
    """Mark the samples that a model would refuse from a user, as `analyses.checks` does one at a time."""
    lower, upper, present = block.batch.lower, block.batch.upper, block.batch.counts > 0
    free = sum(problem.slots[slot].fixed is None for slot in block.slots)
    failed = (lower == upper) & present
    first, last = np.where(failed, lower, np.inf).min(axis=1), np.where(present, lower, -np.inf).max(axis=1)
    if free > 1:
        reasons[first == last] = f"{block.name}: the only failure is the largest value"
    if free:
        reasons[~failed.any(axis=1)] = f"{block.name}: no failures"
    representable = np.isfinite(lower) & (block.family.real | (upper > 0))
    reasons[(present & ~representable).any(axis=1)] = f"{block.name}: a draw is beyond floating point"


def _nothing(row: Row, size: int, reason: str) -> Outcome:
    outcome = Outcome(np.full(size, np.nan), np.full(size, reason, object))
    if row.method is None:
        return outcome
    return outcome._replace(limits=np.full((2, size), np.nan), methods=np.full(size, row.method, object))


class _Analysis:
    """The fits to one block, each made once however many rows need it."""

    def __init__(self, scenario: Scenario, problem: Problem, seed: int, start: int) -> None:
        self.scenario, self.problem, self.seed, self.start = scenario, problem, seed, start

    def _seeds(self, purpose: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(self.seed, spawn_key=(self.scenario.stream, purpose, self.start))

    @cached_property
    def _maxima(self) -> Estimate:
        return estimate(self.problem)

    @cached_property
    def _intervals(self) -> dict[str, Intervals]:
        return {
            name: Intervals(self._maxima, target, self.scenario.resamples, self._seeds(_RESAMPLES))
            for name, target in self.scenario.targets.items()
        }

    def outcome(self, row: Row) -> Outcome:
        intervals = self._intervals[row.of]
        outcome = _point(self._maxima, intervals.local, row.of)
        if row.estimator == "umvue":
            try:
                values = np.where(intervals.local.usable, self._unbiased(row.of), np.nan)
            except DataError as reason:
                return _nothing(row, self.problem.size, str(reason).removesuffix(". Use fit()."))
            outcome.reasons[np.isnan(values) & intervals.local.usable] = "too few failures for a UMVUE"
            return outcome._replace(estimates=values)
        if row.method is None:
            return outcome
        limits = intervals.limits(row.method, self.scenario.tails)
        reasons = np.where(outcome.reasons == "", limits.reasons, outcome.reasons)
        return Outcome(outcome.estimates, reasons, limits.values, limits.methods)

    def _unbiased(self, of: str) -> Array:
        link = self.scenario.targets[of].link
        if of == "R":
            if self.scenario.system:
                raise DataError("there is no UMVUE for a system of components")
            return link.working(np.clip(unbiased_reliability(self._maxima, self.scenario.model._known), 0, 1))
        slot = self.problem.space.names.index(of)
        block, *others = (block for block in self.problem.blocks if slot in block.slots)
        if others:
            raise DataError("there is no UMVUE here for a shared parameter")
        pivot = pivot_of(self._maxima, block)
        # The parameter is a power of the rate, and the rate times the total is a gamma variable.
        power, failures = 1 / pivot.power, pivot.failures
        factor = np.exp(gammaln(failures) - gammaln(failures - power)) / pivot.total**power
        return link.working(np.where(failures > power, factor * self._maxima.theta[slot], np.nan))


def _point(found: Estimate, local: Any, of: str) -> Outcome:
    reasons = np.where(found.converged, f"the data do not determine {of}", "no maximum was found")
    return Outcome(
        np.where(local.usable, local.value, np.nan), np.where(local.usable, "", reasons).astype(object)
    )
