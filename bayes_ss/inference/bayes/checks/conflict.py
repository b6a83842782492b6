"""A test of conflict between the data and what the user brought to them: priors, and an earlier test.

Each source has a deviance, twice its log density below its own peak. Their least sum, over the parameters,
is the likelihood ratio statistic for their all speaking of the same parameters. For a normal likelihood and
prior it is (estimate − prior mean)² / (sum of their variances), the statistic of Box (1980); in general it
is nearly chi-squared, with one degree of freedom for each prior, and for each parameter of an earlier test.
The posterior's draws surround the least sum, so it is sought among them.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from bayes_ss.formatting import listed, number
from bayes_ss.inference.bayes.draws.replicates import EXACT, recorded, stacks_of
from bayes_ss.inference.bayes.priors.problem import PosteriorProblem
from bayes_ss.inference.likelihood.base_block import BaseBlock
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.search import estimate
from bayes_ss.inference.likelihood.targets import Link
from bayes_ss.inference.likelihood.terms import add_terms
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array

SIZE = 0.015
"""The chance of a false alarm, which the independent parts of a model share."""
_MOST_DRAWS = 4000


class _Source(NamedTuple):
    """`deviance` takes (slot, draw) parameters. `slot` is that of a prior, and None for data."""

    name: str
    deviance: Callable[[Array], Array]
    freedom: int
    slot: int | None = None
    peak: Array | None = None


def conflicts(problem: PosteriorProblem, theta: Array) -> list[Note]:
    """A note for each independent part of the model whose sources disagree, from its posterior's draws."""
    theta = theta.reshape(len(theta), -1)
    theta = theta[:, :: -(-theta.shape[1] // _MOST_DRAWS)]
    apart = sum(len(block.slots) for block in problem.blocks) == len(problem.slots)
    parts = [[block] for block in problem.blocks] if apart else [list(problem.blocks)]
    tested = [(blocks, beliefs) for blocks in parts if (beliefs := _beliefs(problem, blocks, theta))]
    notes = []
    for blocks, beliefs in tested:
        if (data := _likelihood(problem, blocks, theta, "the data")) is not None:
            least = np.nanmin(sum(source.deviance(theta) for source in (data, *beliefs)))
            if (p_value := float(chdtrc(sum(x.freedom for x in beliefs), max(least, 0)))) < SIZE / len(
                tested
            ):
                notes.append(_note(problem, beliefs, data.peak, p_value))
    return notes


def _beliefs(problem: PosteriorProblem, blocks: Sequence[BaseBlock], theta: Array) -> list[_Source]:
    slots, names = {i for block in blocks for i in block.slots}, [block.name for block in blocks]
    given = [i for i, x in problem.chosen.items() if i in slots and x.given and x.formula]
    earlier = (
        _likelihood(problem, [x], theta, "the earlier test" + f" of the {x.name}" * (x.name != "sample"))
        for x in problem.history
        if x.name in names
    )
    return [*(_prior(problem, i, theta) for i in given), *(x for x in earlier if x and x.freedom)]


def _prior(problem: PosteriorProblem, slot: int, theta: Array) -> _Source:
    """Its density is taken on the scale that makes its range the line, where priors are nearest to normal."""
    prior, subject = problem.chosen[slot], problem.subjects[slot]
    low, high = subject.parameter.low, subject.parameter.high
    link = Link("plain" if np.isinf(low) else "log" if np.isinf(high) else "logit", low, high)

    def log_density(x: Array) -> Array:
        with np.errstate(all="ignore"):
            gaps = [x - low, high - x][: {"plain": 0, "log": 1, "logit": 2}[link.kind]]
            values = prior.logpdf(x) + sum(np.log(gap) for gap in gaps)
        return np.where(np.isfinite(values), values, -np.inf)

    u = link.working(prior.values(slot, theta))
    centre, width = float(np.median(u)), 200 * float(np.std(u[np.isfinite(u)]))
    for _ in range(4):
        grid = centre + width * np.linspace(-1, 1, 401)
        values = log_density(link.natural(grid))
        centre, width = grid[values.argmax()], width / 100
    name = f"the prior {subject.name} ~ {prior.text}"
    return _Source(name, lambda x: 2 * (values.max() - log_density(prior.values(slot, x))), 1, slot)


def _likelihood(
    problem: PosteriorProblem, blocks: Sequence[BaseBlock], theta: Array, name: str
) -> _Source | None:
    """None if the likelihood has no upper bound, as when the only failure ended the test."""
    terms, own = [term for block in blocks for term in block.terms], {i for x in blocks for i in x.slots}

    def loglik(values: Array) -> Array:
        return add_terms(terms, values, np.zeros(values.shape[1], np.intp), 0).value

    # The priors' own ranges must not confine the search.
    slots = tuple(
        slot if i in own else replace(slot, fixed=float(theta[i, 0]))
        for i, slot in enumerate(problem.unconfined)
    )
    alone = Problem(slots, tuple(blocks), mix=problem.mix, scales=problem.space.scales)
    stacks = [recorded(x) for block in blocks for x in stacks_of(block).values()]
    freedom, best, peak = len(alone.space.free), float(np.nanmax(loglik(theta))), None
    if all(np.ptp(kinds[counts > 0]) == 0 and abs(kinds[counts > 0][0]) == 1 for _, kinds, counts in stacks):
        freedom, best = min(freedom, 1), 0.0
    elif freedom:
        with np.errstate(all="ignore"):
            found = estimate(alone)
        if found.converged[0]:
            peak = found.theta
        elif any((kinds[counts > 0] == EXACT).any() for _, kinds, counts in stacks):
            return None
        best = np.fmax(best, found.iterate.value[0])
    return _Source(name, lambda x: 2 * (best - loglik(x)), freedom, None, peak)


def _note(problem: PosteriorProblem, beliefs: list[_Source], peak: Array | None, p_value: float) -> Note:
    """It names the belief that the data's own estimate strains most."""
    blamed, alone = beliefs, ""
    if peak is not None:
        worst = max(beliefs, key=lambda x: np.nan_to_num(x.deviance(peak)[0] - x.freedom, nan=np.inf))
        blamed = [worst]
        if worst.slot is not None:
            alone = (
                f": alone, they put it at {number(problem.chosen[worst.slot].values(worst.slot, peak)[0], 4)}"
            )
    chance = "p < 0.0001" if p_value < 1e-4 else f"p = {p_value:.2g}"
    text = (
        f"The data conflict with {listed(x.name for x in blamed)} ({chance}){alone}. The posterior is a "
        "compromise that neither supports. Find out which is wrong before you use its bound."
    )
    names = tuple("history" if x.slot is None else problem.subjects[x.slot].name for x in blamed)
    return Note(text, "prior-conflict", priors=names, p_value=p_value)
