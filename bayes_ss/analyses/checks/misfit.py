"""Whether a fitted law misses its data, as a whole or in the tail that matters, for a stack at once.

As a whole: the Kolmogorov-Smirnov distance, against a critical value that allows for fitted parameters.

In the tail, which is the upper for a stress and otherwise the lower: if the law is right, the k-th most
extreme of n units leaves a Beta(k, n − k + 1) share of it beyond. The check takes the least p-value over the
outer quarter of the sample, as Berk and Jones (1979) do. Only a tail heavier than the law's is sought, since
that is what makes a bound too bold. A censored unit counts only where it is known to lie in the tail.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc, expit

from bayes_ss.analyses.checks.distances import AT_END, Residuals, departure, residuals
from bayes_ss.analyses.checks.sparse_fits import has_laws
from bayes_ss.inference.intervals.degeneracy import degeneracy, own_slots
from bayes_ss.inference.likelihood.base_block import BaseBlock, Margin
from bayes_ss.inference.likelihood.block import Block
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.optimise.linalg import Index, Mask
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array

CRITICAL = np.array([1.7, 1.4, 1.1])
"""About the upper 0.5% points of √n·D, with no, one, and two or more parameters fitted to the sample."""
MATERIAL = 0.02
"""A smaller D is not worth a note, however sure a large sample makes it."""
UNUSUAL = np.array([0.01, 0.02, 0.08])
"""Over n to the power 0.6, and likewise by simulation, about the lower 0.5% points of the least p-value."""
OUTER, HEAVIER = 0.25, 4 / 3
"""A share s of the data is worth a note only where the law puts less than s to the power `HEAVIER`."""


class Misfit(NamedTuple):
    """One sample's departures from its law, for each data set."""

    name: str
    whole: Mask
    distance: Array
    tail: Mask
    units: Array
    """How many lie in the most unusual part of the tail."""
    share: Array
    """The law's probability of that part."""


@np.errstate(all="ignore")
def misfits(estimate: Maximum) -> list[Misfit]:
    """For each sample of a problem."""
    found = []
    for block in estimate.problem.blocks:
        alike = _design_effect(estimate, block.sides[0])
        for margin in (margins := block.margins(estimate.theta)):
            fitted, rows = np.minimum(_own_parameters(estimate, block) // len(margins), 2), residuals(margin)
            distance, n, seen = _distance(rows)
            whole = distance > np.maximum(CRITICAL[fitted] * np.sqrt(alike * seen / n), MATERIAL * seen)
            pvalue, units, share = _heaviest(margin, rows, alike)
            tail = pvalue < UNUSUAL[fitted] / np.minimum(n, 1000) ** 0.6
            found.append(Misfit(margin.name, whole, distance, tail, units, share))
    return found


def fits_poorly(estimate: Maximum) -> Mask:
    """The data sets for which `poor_fits` would give a note."""
    poor = np.any([misfit.whole | misfit.tail for misfit in misfits(estimate)], axis=0)
    return poor & estimate.converged & ~degeneracy(estimate.problem).any


def poor_fits(estimate: Maximum, best_candidate: bool = False) -> list[Note]:
    """A note for each sample of one data set that its law misses. That law may be the `best_candidate`."""
    notes, even = [], ", even under the best candidate family" * best_candidate
    for found in misfits(estimate) if has_laws(estimate) else ():
        lead, tail = f"The fit to the {found.name} is poor", f"{_tail_of(found.name)} tail"
        units, share = round(found.units[0]), float(found.share[0])
        heavy = (
            f"{units:,} {'unit lies' if units == 1 else 'units lie'} where the fitted law has a probability "
            f"of only {share:.2g}, so bounds that rest on that tail may be too bold."
        )
        if found.whole[0]:
            text = (
                f"{lead}{even}: the fitted law and the data differ by up to {found.distance[0]:.2g} in "
                f"probability.{f' In the {tail}, {heavy}' * bool(found.tail[0])} Check it with {{}} or a "
                "probability plot, and compare other families."
            )
            python, command = text.format("goodness_of_fit()"), text.format("--goodness-of-fit")
            notes.append(Note(python, "poor-fit", command, side=found.name))
        elif found.tail[0]:
            text = (
                f"{lead} in its {tail}{even}: {heavy} Look there for a wrong value or a second population, "
                "and compare what the data alone show."
            )
            notes.append(Note(text, "poor-tail", side=found.name, units=units, share=share))
    return notes


def _tail_of(name: str) -> str:
    return "upper" if name == "stress" else "lower"


def _own_parameters(estimate: Maximum, block: BaseBlock) -> Index:
    """How many follow this block's data alone. An end on an observation hardly moves the law."""
    own = np.isin(estimate.problem.space.free, own_slots(estimate.problem, block))
    return (own[:, None] & ~estimate.held).sum(axis=0)


def _design_effect(estimate: Maximum, block: Block) -> Array:
    """How many units it takes to tell as much of the law as one independent unit: more than 1 in batches."""
    if not block.batched:
        return np.ones(len(estimate.which))
    assert block.stack.batch is not None
    return (
        1 + (block.counts.sum(axis=0) / (block.stack.batch.max() + 1) - 1) * estimate.theta[block.slots[-1]]
    )


def _runs(ordered: Array) -> tuple[Index, Index]:
    """For each entry of sorted columns, where its run of equal values starts and ends."""
    places, rises = np.arange(len(ordered))[:, None], np.diff(ordered, axis=0) != 0
    edge = np.ones((1, ordered.shape[1]), bool)
    first = np.maximum.accumulate(np.where(np.vstack([edge, rises]), places, 0))
    return first, np.minimum.accumulate(np.where(np.vstack([rises, edge]), places, len(places))[::-1])[::-1]


def _distance(rows: Residuals) -> tuple[Array, Array, Array]:
    """The distance, the number of units, and roughly the share of information that censoring leaves."""
    found, hidden = departure(rows), np.sqrt(np.maximum(expit(rows.high) - expit(rows.low), 0))
    # Tied values are measured at the middle of their step, so that rounding alone is no poor fit.
    first, last = _runs(found.log_odds)
    middles = (np.take_along_axis(found.before, first, 0) + np.take_along_axis(found.after, last, 0)) / 2
    seen = np.maximum(1 - (rows.counts * hidden).sum(axis=0) / found.n, 1 / found.n)
    return np.abs(middles).max(axis=0) + 0.5 / found.n, found.n, seen


def _heaviest(margin: Margin, rows: Residuals, alike: Array) -> tuple[Array, Array, Array]:
    """The least p-value in the tail, and there the number of units and the law's probability."""
    side = _tail_of(margin.name)
    odds, counts = -rows.low if side == "upper" else rows.high, rows.counts
    if (end := getattr(getattr(margin.law, "family", None), "end", None)) and end.side == side:
        counts = np.where(odds < -AT_END, 0.0, counts)
    order = np.argsort(odds, axis=0)
    odds, counts = (np.take_along_axis(x, order, axis=0) for x in (odds, counts))
    (first, last), within = _runs(odds), np.cumsum(counts, axis=0)
    before, units = np.take_along_axis(within - counts, first, 0), np.take_along_axis(within, last, 0)
    n, rank, share = within[-1], (before + units + 1) / 2, expit(odds)
    counted = (counts > 0) & (rank <= np.maximum(OUTER * n, 1)) & (share < (rank / n) ** HEAVIER)
    pvalues, clump = np.ones(odds.shape), np.minimum(alike, rank)
    pvalues[counted] = betainc(*(x[counted] for x in (rank / clump, (n - rank) / clump + 1, share)))
    worst = pvalues.argmin(axis=0), np.arange(len(n))
    return pvalues[worst], units[worst], share[worst]
