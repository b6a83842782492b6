"""Refuse a posterior that default priors would invent."""

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.formatting import listed, number
from bayes_ss.inference.bayes.priors.problem import PosteriorProblem
from bayes_ss.inference.likelihood.block import Block
from bayes_ss.notes import Note

_SIZES = ("scale", "rate", "location", "log")


def check_sufficient(problem: PosteriorProblem) -> None:
    """Where the likelihood stays level out to infinity, a wide prior's width decides the answer.

    With no failure that is so for every parameter. If one value agrees with every row, as the only failure
    of a Type II test does, the data place the law but leave its spread open.
    """
    blocks = [side for block in problem.pooled.blocks for side in block.sides]
    gaps = [_gap(block) for block in blocks]
    settled = {slot for block, gap in zip(blocks, gaps, strict=True) if gap is None for slot in block.slots}
    given = {i for i, x in problem.chosen.items() if x.given and x.is_proper(problem.slots[i])}
    for block, gap in zip(blocks, gaps, strict=True):
        if gap is None:
            continue
        fault, placed = gap
        free = [i for i in block.slots if i in problem.chosen]
        sizes = [i for i in free if problem.slots[i].parameter.unit in _SIZES or len(free) == 1]
        known = settled | given | set(sizes[:1] if placed else ())
        if wanting := [problem.subjects[i].name for i in free if i not in known]:
            raise _refusal(block.name, fault, wanting, placed)


def _gap(block: Block) -> tuple[str, bool] | None:
    """What the data lack, in words, and whether they at least place the law."""
    stack, floor = block.stack, -np.inf if block.family.real else 0.0
    lower, upper, counts = (np.broadcast_to(x, stack.shape)[0] for x in stack.columns[:3])
    highest, lowest = lower[counts > 0].max(), upper[counts > 0].min()
    if lowest == np.inf:
        return "there are no failures", False
    if counts[upper < np.inf].sum() < 0.5:
        return "the earlier test counts for less than half a failure, and this one has none", False
    if highest <= floor:
        return "every value is left-censored", False
    if highest <= lowest and not block.predictors:
        return f"the one value {number(lowest)} agrees with every unit, which leaves the spread open", True
    return None


def _refusal(side: str, fault: str, names: list[str], placed: bool) -> DataError:
    start = f"{side}: {fault}, so a default or flat prior for {listed(names)} would invent the posterior."
    end = ", or a fixed value, or add an earlier test." + " A prior on B10 can replace the scale's." * (
        not placed
    )
    start += f" Give {'it' if len(names) == 1 else 'each'} a prior of your own, as in "
    text = f"{start}priors={{{names[0]!r}: 'between(a, b)'}}{end}"
    cli = f"{start}--prior '{names[0]}=between(a, b)'{end}"
    return DataError(Note(text, "needs-priors", cli, side=side, parameters=tuple(names)))
