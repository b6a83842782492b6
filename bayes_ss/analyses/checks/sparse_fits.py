"""What a model may say from no failures, from one, or from a pass/fail test, and what it must refuse."""

from collections.abc import Callable

import numpy as np

from bayes_ss.analyses.checks.samples import check_failures, check_side
from bayes_ss.errors import DataError, FitError
from bayes_ss.formatting import listed, number
from bayes_ss.inference.intervals.exact.counting import Counting
from bayes_ss.inference.intervals.sparse import (
    levels,
    one_rate_unbounded,
    sparse,
    sparse_block,
)
from bayes_ss.inference.likelihood.blocks import SampleBlock
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.regression_block import RegressionBlock
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.notes import Note
from bayes_ss.samples.sample import Sample
from bayes_ss.symbolic.kernel import Array


def _thin_blocks(problem: Problem) -> list[SampleBlock | RegressionBlock]:
    """The blocks of one data set that have fewer than two distinct measured values."""
    blocks = [block for block in problem.blocks if isinstance(block, SampleBlock | RegressionBlock)]
    values = (x.stack.lower[(x.stack.lower == x.stack.upper) & (x.counts.T > 0)] for x in blocks)
    return [block for block, x in zip(blocks, values, strict=True) if not len(x) or np.ptp(x) == 0]


def _sample(block: SampleBlock | RegressionBlock) -> Sample:
    """With every row in its place, so that an error can name it."""
    return Sample.intervals(*(np.broadcast_to(x, block.stack.shape)[0] for x in block.stack.columns))


def check_estimable(problem: Problem) -> None:
    """Refuse to fit data that a model was built with only because it has priors."""
    for block in () if problem.priors else _thin_blocks(problem):
        if isinstance(block, SampleBlock):
            slots = [problem.slots[i] for i in block.slots]
            check_side(_sample(block), block.family, slots, block.name, informed=False)
        if sparse(problem).one_sided[0] and not one_rate_unbounded(problem)[0]:
            check_failures(_sample(block), block.family, block.name)


def accepted_without_maximum(found: Maximum, target: Target) -> bool:
    """Whether the target has limits though no one law fits best. Raises if too few levels leave it open."""
    problem, wants = found.problem, sparse(found.problem)
    for block in _thin_blocks(problem) if wants.few_levels[0] else ():
        if not sparse_block(problem, block).few_levels[0]:
            continue
        counting = Counting(found)
        if counting.one_level[0] and not np.isnan(counting.limits(target, np.array([[0.05]]), found.which)):
            return True
        seen = [number(x) for x in levels(block)[:, 0] if not np.isnan(x)]
        text = (
            f"The {block.name} was tested only at {listed(seen)}, which shows the share that passes there "
            f"and nothing of any other value: many {block.family.name} laws fit alike. Test at more levels, "
            "fix the shape ({}), or take the binomial bound against a fixed load ({})."
        )
        raise DataError(_routes(text, "one-level", block.name))
    for block in _thin_blocks(problem) if wants.separated[0] else ():
        if sparse_block(problem, block).separated[0]:
            sample = block.stack.sample(0)
            text = (
                f"Any one value from {number(sample.lower.max())} to {number(sample.upper.min())} suits "
                f"every unit of the {block.name}, so the data show neither its centre nor its spread. Test "
                "at a level in that range, fix the shape ({}), or take the binomial bound against a fixed "
                "load ({})."
            )
            raise FitError(_routes(text, "separated", block.name))
    return bool((wants.one_sided | wants.no_spread)[0] and found.converged[0])


def _routes(text: str, kind: str, side: str) -> Note:
    python, command = ("`fixed`", "ss.nonparametric"), ("--fixed", "a number as --stress")
    return Note(text.format(*python), kind, text.format(*command), side=side)


def sparse_notes(found: Maximum) -> list[Note]:
    """A note for each sample to which no one law fits best."""
    notes = []
    for block in () if found.problem.priors else _thin_blocks(found.problem):
        wants = sparse_block(found.problem, block)
        if wants.one_sided[0]:
            survived = np.isinf(block.stack.upper).any()
            text = (
                f"The {block.name} has no {'failures' if survived else 'measured value'}, so it has no "
                "fitted law, and the estimates are only the ends of their ranges. Quote a one-sided bound, "
                "which takes the family and its fixed parameters as given: these data cannot check them."
            )
            notes.append(Note(text, "no-failures", side=block.name))
        elif wants.few_levels[0]:
            text = (
                f"The {block.name} was tested only at {number(levels(block)[0, 0])}. That shows the share "
                "that passes there, whatever the family, and nothing of the law at any other value."
            )
            notes.append(Note(text, "one-level", side=block.name))
        elif wants.no_spread[0]:
            text = (
                f"The {block.name} fits best with no spread at all, because no unit is known to be weaker "
                "than one level and another stronger than a higher one. The estimates are no guide: quote a "
                "bound, which allows for any spread that the data do, or test at levels closer together."
            )
            notes.append(Note(text, "no-spread", side=block.name))
    return notes


def missing_law(found: Maximum, side: str) -> Note | None:
    """Why a sample has no fitted law, if it has none."""
    notes = (note for note in sparse_notes(found) if note.kind != "no-spread")
    return next((note for note in notes if note.facts["side"] == side), None)


def reported(found: Maximum, value: Callable[[Array], Array]) -> float:
    """A function of theta at the maximum or, with no failures, in the limit that stands for one."""
    if sparse(found.problem).one_sided[0]:
        return float(Counting(found).limiting(value, found.which)[0])
    return float(value(found.theta)[0])


def reported_theta(found: Maximum) -> Array:
    """The parameters as users see them: infinite or 0 with no failures, and NaN from a single level."""
    theta, wants = found.theta[:, 0].copy(), sparse(found.problem)
    if wants.one_sided[0]:
        slot = found.problem.space.free[Counting(found).axis]
        theta[slot] = reported(found, lambda values: values[slot])
    if wants.few_levels[0]:
        theta[found.problem.space.free] = np.nan
    return theta
