"""Draws of the parameters before this test's data."""

from dataclasses import replace

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.inference.bayes.priors.from_pymc import draw
from bayes_ss.inference.bayes.priors.problem import PosteriorProblem, with_priors
from bayes_ss.inference.bayes.sampling.chains import run_chains
from bayes_ss.inference.bayes.sampling.diagnostics import doubts
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.optimise.linalg import Mask
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array, kernel

_ROUNDS = 50


def prior_draws(problem: PosteriorProblem, draws: int, rng: np.random.Generator) -> tuple[Array, list[Note]]:
    """Theta as (slot, draw), with any doubts. What an earlier test informs comes from its posterior."""
    known, notes = _from_history(problem, draws, rng) if problem.history else ({}, [])
    theta, wanted = np.empty((len(problem.slots), draws)), np.arange(draws)
    for _ in range(_ROUNDS):
        # Each draw that is still wanted gets several tries, and keeps the first that the domains allow.
        tries = max(2, 4 * draws // len(wanted))
        trial = _trial(
            problem, {i: np.tile(x[wanted], tries) for i, x in known.items()}, tries * len(wanted), rng
        )
        allowed = _allowed(problem, trial).reshape(tries, -1)
        theta[:, wanted] = trial.reshape(len(trial), tries, -1)[
            :, allowed.argmax(axis=0), np.arange(len(wanted))
        ]
        if not len(wanted := wanted[~allowed.any(axis=0)]):
            return theta, notes
    raise DataError("The priors give almost no probability to parameters that the family allows. Check them.")


def _trial(problem: PosteriorProblem, known: dict[int, Array], size: int, rng: np.random.Generator) -> Array:
    import pymc as pm

    theta = np.array([known.get(i, np.full(size, x.fixed or 0.0)) for i, x in enumerate(problem.slots)])
    fresh = {i: prior for i, prior in problem.chosen.items() if i not in known}
    for i, prior in fresh.items():
        subject = problem.subjects[i]
        if not prior.is_proper(problem.slots[i]):
            text = f"The prior for {subject.name} is flat, so it cannot be drawn from. Give a proper one."
            raise DataError(Note(text, "improper-prior"))
        if prior.dist is None:
            values = rng.uniform(subject.parameter.low, subject.parameter.high, size)
        else:
            with np.errstate(all="ignore"):
                values = draw(prior.dist(pm), size, int(rng.integers(2**31))) + prior.shift
        theta[i] = np.where(subject.parameter.allows(values), values, np.nan)
    for i, prior in fresh.items():
        if prior.on:
            theta[i] = prior.on.solve(theta)
    return theta


def _allowed(problem: PosteriorProblem, theta: Array) -> Mask:
    """Within the domains, and the limits that parameters set each other; not those that the data set."""
    allowed = np.all([slot.parameter.allows(x) for slot, x in zip(problem.slots, theta, strict=True)], axis=0)
    for limit in (x for axis in problem.space.axes for x in axis.limits if np.isnan(x.extreme).all()):
        edge = kernel(limit.formula, 1, len(limit.slots))(limit.extreme, *theta[list(limit.slots)])
        allowed &= theta[limit.slot] > edge if limit.keep == "above" else theta[limit.slot] < edge
    return allowed


def _from_history(
    problem: PosteriorProblem, draws: int, rng: np.random.Generator
) -> tuple[dict[int, Array], list[Note]]:
    informed = sorted({i for block in problem.history for i in block.slots} & set(problem.chosen))
    if not informed:
        return {}, []
    slots = tuple(
        x if i in informed or x.fixed is not None else replace(x, fixed=1.0)
        for i, x in enumerate(problem.slots)
    )
    alone = Problem(slots, problem.history, mix=problem.mix, scales=problem.space.scales)
    earlier = with_priors(alone, {i: problem.chosen[i] for i in informed})
    length = max(1000, -(-draws // 2))
    run = run_chains(earlier, length, 2, 400, rng.integers(2**63), None)
    found = doubts(earlier.variables(run.theta), run.statistics)
    kept = run.theta.reshape(len(slots), -1)[:, rng.permutation(2 * length)[:draws]]
    return {i: kept[i] for i in informed}, [x.within("In the earlier test's posterior: ") for x in found]
