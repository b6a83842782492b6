"""Whether a fit of a combined family has found two parts, and what its bounds are worth."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from bayes_ss.families.accelerated import accelerated
from bayes_ss.families.combined import SPREAD_RATIO, Combined, Part
from bayes_ss.inference.likelihood.block import Block
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.likelihood.problem import Problem, mix_of
from bayes_ss.inference.likelihood.search import estimate
from bayes_ss.inference.likelihood.space import Slot
from bayes_ss.inference.likelihood.terms import add_terms
from bayes_ss.notes import Note

LEVEL, FREEDOM = 0.95, {"weakest": 1, "mixture": 2}
"""The likelihood ratio of two parts to one is no chi-square. With so many degrees of freedom for each added
parameter, about one simulated sample in twenty from a single population gets neither note."""
FEW_SPECIMENS = 20


def doubts_of_parts(maximum: Maximum) -> list[Note]:
    """A note for each sample in which one part has shrunk onto a few values, or is not needed."""
    notes = (
        _collapsed(maximum, block, family) or _one_population(maximum, block, family)
        for block, family in _combined(maximum)
    )
    return [note for note in notes if note]


def small_parts(maximum: Maximum) -> list[Note]:
    """A note for each sample in which a part rests on so few specimens that bounds in its tail are bold."""
    notes = []
    for block, family in _combined(maximum):
        share = family.share(_values(maximum, block))
        if (count := float(block.counts.sum() * min(share, 1 - share))) < FEW_SPECIMENS:
            text = (
                f"One part of the law fitted to the {block.name} rests on about {count:.0f} of the "
                "specimens, so bounds in its tail are too bold: with a part so rare, a 95% bound failed in "
                "7% to 50% of simulated samples. Leave a margin, or add data."
            )
            notes.append(Note(text, "small-part", side=block.name, count=count))
    return notes


def _combined(maximum: Maximum) -> Iterator[tuple[Block, Combined]]:
    for block in maximum.problem.samples:
        if isinstance(family := block.base, Combined):
            yield block, family


def _values(maximum: Maximum, block: Block) -> list[float]:
    return [float(x) for x in block.law(maximum.theta[:, 0], block.centre).values]


def _collapsed(maximum: Maximum, block: Block, family: Combined) -> Note | None:
    narrow, wide = sorted(part.width(_values(maximum, block)) for part in family.parts)
    if wide < 0.99 * SPREAD_RATIO * narrow:
        return None
    text = (
        f"The fit to the {block.name} is doubtful, and its bounds may be far too bold: one part has shrunk "
        f"to 1/{SPREAD_RATIO:.0f} of the other's spread or less, as it can on a single value or on ties. Fit "
        "one family, give rounded values as intervals, or add data."
    )
    return Note(text, "collapsed-part", side=block.name)


def _one_population(maximum: Maximum, block: Block, family: Combined) -> Note | None:
    for gone, kept in (family.parts[::-1], family.parts):
        gain, added = (
            _gain_over(maximum, block, kept) if block.link else _gain_from(maximum, block, family, gone)
        )
        if added and 2 * gain < chdtri(FREEDOM[family.rule] * added, 1 - LEVEL):
            text = (
                f"The fit to the {block.name} is doubtful, and its bounds may be far too bold: the data do "
                f"not show two parts. The log-likelihood is only {max(gain, 0):.1f} above that of "
                f"{kept.family.name} alone, as chance could make it. Fit that family, or add data."
            )
            return Note(text, "one-population", side=block.name, gain=gain)
    return None


def _gain_from(maximum: Maximum, block: Block, family: Combined, part: Part) -> tuple[float, int]:
    """What a part adds to the greatest log-likelihood, and with how many free parameters."""
    problem, which = maximum.problem, maximum.which
    held = {block.slots[i]: x for i, x in family.without(part, _values(maximum, block)).items()}
    fewer = (replace(slot, fixed=held[i]) if i in held else slot for i, slot in enumerate(problem.slots))
    simpler = estimate(replace(problem, slots=tuple(fewer), priors=()))
    gain = problem.loglik(maximum.theta, which).value - problem.loglik(simpler.theta, which).value
    return float(np.nan_to_num(gain[0], nan=np.inf)), len(held.keys() & set(problem.space.free))


def _gain_over(maximum: Maximum, block: Block, kept: Part) -> tuple[float, int]:
    """The same for a regression, against that with one of the parts alone."""
    link, problem = accelerated(kept.family), maximum.problem
    count = len(block.predictors[0].known) if block.predictors else 1
    slots = (
        *(problem.slots[i] for i in block.slots[:count]),
        *(Slot(x.name, x) for x in link.family.params[1:]),
    )
    alone = replace(block, slots=tuple(range(len(slots))), family=link.family, link=link)
    simpler = estimate(Problem(slots, (alone,), mix=mix_of(len(slots), [alone])))
    gain = add_terms(block.terms, maximum.theta, maximum.which, 0).value - simpler.iterate.value
    return float(gain[0]), max(len(set(block.slots) & set(problem.space.free)) - len(simpler.point), 0)
