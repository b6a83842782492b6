"""Samples with no measured value, such as pass/fail tests, and what they can leave without an estimate."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy.special import xlogy

from bayes_ss.errors import DataError
from bayes_ss.families.accelerated import anchor
from bayes_ss.families.family import Family
from bayes_ss.inference.likelihood.block import Block
from bayes_ss.inference.likelihood.censoring import windows
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.terms import add_terms
from bayes_ss.inference.optimise.linalg import Mask
from bayes_ss.symbolic.kernel import Array

FAINT = 5.412
"""The likelihood ratio statistic of a one-sided test at 1%."""


class Degeneracy(NamedTuple):
    """Flags, for each data set, the reasons that its likelihood has no maximum: at most one a block."""

    one_sided: Mask
    """Every unit survived, or every unit is left-censored: the likelihood rises as the law moves away."""
    few_levels: Mask
    """The law was seen at fewer values than it has parameters, so many laws fit alike."""
    no_spread: Mask
    """One value suits every unit, so the likelihood rises as the law closes in on it."""
    separated: Mask
    """A whole range of values suits every unit, so the law can close in on any of them."""
    nonpositive_slope: Mask
    """Units failed no more often at higher levels, so the likelihood rises as the law spreads without end."""

    @property
    def open_ended(self) -> Mask:
        """Where the likelihood ratio sets no limits."""
        return self.one_sided | self.few_levels | self.separated | self.nonpositive_slope

    @property
    def any(self) -> Mask:
        return np.logical_or.reduce(self)


def degeneracy(problem: Problem) -> Degeneracy:
    """Of any of a problem's blocks."""
    found = np.zeros((len(Degeneracy._fields), problem.size), bool)
    for block in () if problem.priors else problem.blocks:
        found |= np.reshape(block_degeneracy(problem, block), (len(found), -1))
    return Degeneracy(*found)


def block_degeneracy(problem: Problem, block: Any) -> Degeneracy:
    nothing = Degeneracy(*np.zeros((len(Degeneracy._fields), 1), bool))
    if block not in problem.unbatched or not (own := own_slots(problem, block)):
        return nothing
    if (exact := measured(block)).all():
        return nothing
    present = block.counts > 0
    lower, upper, *_ = windows(block.family, block.stack)
    reached = np.where(present, lower, -np.inf).max(axis=0)
    failed = np.where(present, upper, np.inf).min(axis=0)
    one_sided = np.isinf(reached) | np.isinf(failed)
    unmeasured = ~exact & ~one_sided & block.plain
    few = unmeasured & ((~np.isnan(levels(block))).sum(axis=0) < len(own))
    free = unmeasured & ~few & (len(own) > 1)
    level = free & nonpositive_slope(lower, upper, block.counts, block.family.real)
    return Degeneracy(one_sided, few, free & (reached == failed), free & (reached < failed), level)


@np.errstate(all="ignore")
def nonpositive_slope(lower: Array, upper: Array, counts: Array, real: bool) -> Mask:
    """The pass/fail tests, (rows, data sets), whose failures have no higher a mean level than the rest.

    For a log-concave law that is just when the slope of the probit, or its like, has no positive estimate.
    """
    passed, failed = counts * np.isinf(upper), counts * _open_below(lower, upper)
    level = np.where(passed > 0, lower, np.where(failed > 0, upper, 1.0))
    level = level if real else np.log(level)
    gap = ((failed / failed.sum(axis=0) - passed / passed.sum(axis=0)) * level).sum(axis=0)
    return (passed + failed >= counts).all(axis=0) & (gap <= 1e-13 * np.abs(level).max(axis=0))


def _open_below(lower: Array, upper: Array) -> Mask:
    return (np.isneginf(lower) | (lower == 0)) & (lower < upper) & np.isfinite(upper)


@np.errstate(all="ignore")
def coarse(estimate: Maximum) -> Mask:
    """Where a sample is too coarse for r* or the bootstrap to improve on the likelihood ratio.

    It has ranges or left-censored units, and either no more distinct rows than parameters, which makes r*
    0/0; or it is a pass/fail test whose trend is faint, so its limits lie near an endless spread.
    """
    problem, found = estimate.problem, np.zeros(len(estimate.which), bool)
    for block in problem.plain:
        if len(own := own_slots(problem, block)) < 2:
            continue
        lower, upper, counts = np.broadcast_arrays(*windows(block.family, block.stack)[:2], block.counts)
        if not (ranged := ((lower < upper) & np.isfinite(upper) & (counts > 0)).any(axis=0)).any():
            continue
        rows = np.empty(lower.shape, complex)
        rows.real, rows.imag = (np.where(counts > 0, x, np.inf) for x in (lower, upper))
        rows.sort(axis=0)
        distinct = 1 + ((rows[1:] != rows[:-1]) & (rows.real[1:] < np.inf)).sum(axis=0)
        outcomes = np.array([(counts * x).sum(axis=0) for x in (np.isinf(upper), _open_below(lower, upper))])
        units = counts.sum(axis=0)
        gain = add_terms(block.terms, estimate.theta, estimate.which, order=0).value
        gain = gain - xlogy(outcomes, outcomes / units).sum(axis=0)
        found |= ranged & ((distinct <= len(own)) | ((outcomes.sum(axis=0) == units) & (2 * gain < FAINT)))
    return found


def measured(block: Block) -> Mask:
    """The data sets that have an exact value."""
    return ((block.stack.lower == block.stack.upper).T & (block.counts > 0)).any(axis=0)


def levels(block: Block) -> Array:
    """Each data set's distinct finite ends, in order and then NaN, as (level, data set).

    A range that starts at 0 is how users write a failure below a level, whatever the family.
    """
    lower, *ends, counts = np.broadcast_arrays(*windows(block.family, block.stack), block.counts)
    ends.append(np.where((lower == 0) & np.isfinite(ends[0]), -np.inf, lower))
    ordered = np.sort(np.vstack([np.where(np.isfinite(x) & (counts > 0), x, np.nan) for x in ends]), axis=0)
    return np.sort(np.where(np.diff(ordered, axis=0, prepend=-np.inf) > 0, ordered, np.nan), axis=0)


def one_rate_unbounded(problem: Problem) -> Mask:
    """Where just one sample is one-sided, and has one free parameter, which is its own and moves its law."""
    count, suits = np.zeros(problem.size, int), np.zeros(problem.size, bool)
    for block in problem.unbatched:
        if (one_sided := block_degeneracy(problem, block).one_sided).any():
            free = [slot for slot in block.slots if slot in problem.space.free]
            count, suits = (
                count + one_sided,
                suits | (one_sided & (len(free) == 1 and free[0] in movers(block))),
            )
    return suits & (count == 1)


def own_slots(problem: Problem, block: Any) -> list[int]:
    """The free parameters that no other block has."""
    others = {slot for other in problem.blocks if other is not block for slot in other.slots}
    return [slot for slot in block.slots if slot in problem.space.free and slot not in others]


def movers(block: Block) -> list[int]:
    """The slots that move the whole law one way: a location or a scale, a rate, or an intercept."""
    if block.predictors:
        signs = np.sign(block.predictors[0].design).mean(axis=0)
        return [block.slots[i] for i in np.flatnonzero(np.abs(signs) == 1)]
    return [block.slots[i] for i in moving_parameters(block.family)]


def moving_parameters(family: Family) -> list[int]:
    """Their positions in a family."""
    found = [family.names.index(family.proportional.parameter)] if family.proportional else []
    with suppress(DataError):
        found.insert(0, anchor(family))
    return found
