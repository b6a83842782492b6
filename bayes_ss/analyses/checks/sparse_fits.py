"""What a model may say from no failures, from one, or from a pass/fail test, and what it must refuse."""

from collections.abc import Sequence

import numpy as np

from bayes_ss.analyses.checks.samples import check_failures, check_side
from bayes_ss.errors import DataError, FitError
from bayes_ss.families.family import Family
from bayes_ss.formatting import listed, number
from bayes_ss.inference.intervals.degeneracy import (
    Degeneracy,
    block_degeneracy,
    degeneracy,
    levels,
    nonpositive_slope,
    one_rate_unbounded,
    own_slots,
)
from bayes_ss.inference.intervals.exact.counting import Counting
from bayes_ss.inference.likelihood.block import Block
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.notes import Note
from bayes_ss.samples.sample import Sample
from bayes_ss.symbolic.kernel import Array


def _thin_blocks(problem: Problem) -> list[Block]:
    """The blocks of one data set that have fewer than two distinct measured values."""
    blocks = problem.unbatched
    values = (x.stack.lower[(x.stack.lower == x.stack.upper) & (x.counts.T > 0)] for x in blocks)
    return [block for block, x in zip(blocks, values, strict=True) if not len(x) or np.ptp(x) == 0]


def _sample(block: Block) -> Sample:
    """With every row in its place, so that an error can name it."""
    return Sample.intervals(*(np.broadcast_to(x, block.stack.shape)[0] for x in block.stack.columns))


def check_estimable(problem: Problem) -> None:
    """Refuse to fit data that a model was built with only because it has priors."""
    for block in () if problem.priors else _thin_blocks(problem):
        if block.plain:
            slots = [problem.slots[i] for i in block.slots]
            check_side(_sample(block), block.family, slots, block.name, informed=False)
        if degeneracy(problem).one_sided[0] and not one_rate_unbounded(problem)[0]:
            check_failures(_sample(block), block.family, block.name)


def accepted_without_maximum(found: Maximum, target: Target) -> bool:
    """Whether the target has limits though no one law fits best. Raises if the data leave it open."""
    problem, flags = found.problem, degeneracy(found.problem)
    if flags.few_levels[0] and not np.isnan(Counting(found).limits(target, np.array([[0.05]]), found.which)):
        return True
    for block in _thin_blocks(problem) if flags.open_ended[0] else ():
        _check_levels(block, block_degeneracy(problem, block))
    return bool((flags.one_sided | flags.no_spread)[0] and found.converged[0])


def _check_levels(block: Block, flags: Degeneracy) -> None:
    def note(kind: str, text: str) -> Note:
        text += ", fix the shape ({}), or take the binomial bound at a load that was tested ({})."
        python, command = text.format("`fixed`", "ss.nonparametric"), text.format("--fixed", "--load")
        return Note(python, kind, command, side=block.name)

    if flags.few_levels[0]:
        seen = listed(number(x) for x in levels(block)[:, 0] if not np.isnan(x))
        text = (
            f"The {block.name} was tested only at {seen}, which shows the share that passes there and "
            "nothing of any other value: many laws fit alike. Test at more levels"
        )
        raise DataError(note("one-level", text))
    if flags.separated[0]:
        sample = block.stack.sample(0)
        text = (
            f"Any one value from {number(sample.lower.max())} to {number(sample.upper.min())} suits "
            f"every unit of the {block.name}, so the data show no spread. Test at a level in that range"
        )
        raise FitError(note("separated", text))
    if flags.nonpositive_slope[0]:
        text = (
            f"Units of the {block.name} failed no more often at the higher levels than at the lower, so its "
            "spread could be anything. Check that the outcomes are not swapped. Test at levels further apart"
        )
        raise FitError(note("no-trend", text))


def sparse_notes(found: Maximum) -> list[Note]:
    """A note for each sample to which no one law fits best."""
    notes = []
    for block in () if found.problem.priors else _thin_blocks(found.problem):
        flags = block_degeneracy(found.problem, block)
        if flags.one_sided[0]:
            survived = np.isinf(block.stack.upper).any()
            text = (
                f"The {block.name} has no {'failures' if survived else 'measured value'}, so it has no "
                "fitted law, and the estimates are only the ends of their ranges. Quote a one-sided bound, "
                "which takes the family and its fixed parameters as given: these data cannot check them."
            )
            notes.append(Note(text, "no-failures", side=block.name))
        elif flags.few_levels[0]:
            text = (
                f"The {block.name} was tested only at {number(levels(block)[0, 0])}. That shows the share "
                "that passes there, whatever the family, and nothing of the law at any other value."
            )
            notes.append(Note(text, "one-level", side=block.name))
        elif flags.no_spread[0]:
            text = (
                f"The {block.name} fits best with no spread at all, because no unit is known to be weaker "
                "than one level and another stronger than a higher one. The estimates are no guide: quote a "
                "bound, which allows for any spread that the data do, or test at levels closer together."
            )
            notes.append(Note(text, "no-spread", side=block.name))
    return notes


def has_laws(found: Maximum) -> bool:
    """Whether every sample has a fitted law that means something."""
    return not degeneracy(found.problem).any[0]


def check_law(found: Maximum, side: str | None = None) -> None:
    """Refuse to hand out the law of a sample, or of any, where the search merely stopped somewhere."""
    for note in sparse_notes(found):
        if side in (None, note.facts["side"]) and note.kind != "no-spread":
            raise DataError(note)


def reported(found: Maximum, target: Target) -> float:
    """A target's working value at the maximum or, with no failures, in the limit that stands for one."""
    if accepted_without_maximum(found, target):
        if degeneracy(found.problem).one_sided[0]:
            return float(Counting(found).limiting(target.value, found.which)[0])
    elif found.converged[0] and found.on_ridge.any() and not found.local(target).usable[0]:
        text = (
            f"These data do not determine {target.name}: parameters that fit as well give it other values. "
            "Test at other levels, fix a parameter, or use a family with fewer of them."
        )
        raise FitError(Note(text, "undetermined"))
    return float(target.value(found.theta)[0])


def reported_theta(found: Maximum) -> Array:
    """The parameters as users see them: infinite or 0 with no failures, and NaN from a single level."""
    theta, flags = found.theta[:, 0].copy(), degeneracy(found.problem)
    if flags.one_sided[0]:
        slot = found.problem.space.free[(counting := Counting(found)).axis]
        theta[slot] = counting.limiting(lambda values: values[slot], found.which)[0]
    if flags.few_levels[0]:
        theta[found.problem.space.free] = np.nan
    return theta


def reported_covariance(found: Maximum) -> Array:
    """That of the free parameters; NaN for those of a sample to which no one law fits best."""
    problem, covariance = found.problem, found.covariance(0)
    for block in () if has_laws(found) else problem.blocks:
        if block_degeneracy(problem, block).any[0]:
            own = np.isin(problem.space.free, own_slots(problem, block))
            covariance[own], covariance[:, own] = np.nan, np.nan
    return covariance


def contenders(sample: Sample, families: Sequence[Family]) -> tuple[Family, ...]:
    """The candidates for a sample's unknown family.

    Data that leave the spread open would seem to be settled by a family that has no parameter for it.
    """
    kept = tuple(family for family in families if len(family.params) > 1)
    return kept if kept and spread_open(sample) else tuple(families)


def spread_open(sample: Sample) -> bool:
    """Whether a law with no spread suits every unit, as with no failures, or an endless one suits best."""
    lower, upper, counts = (x[sample.counts > 0, None] for x in (sample.lower, sample.upper, sample.counts))
    return bool(lower.max() <= upper.min() or nonpositive_slope(lower, upper, counts, real=True)[0])
