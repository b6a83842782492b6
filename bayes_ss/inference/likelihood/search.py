"""Find the global maximum with no starting values from the user."""

from collections.abc import Sequence

import numpy as np

from bayes_ss.inference.likelihood.close_starts import close_starts
from bayes_ss.inference.likelihood.maximum import Maximum, is_maximum, is_peak
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.surrogates import binned, thinned
from bayes_ss.inference.likelihood.terms import Term, add_terms
from bayes_ss.inference.optimise.kinks import kinks, maximise_on_kinks
from bayes_ss.inference.optimise.linalg import Index, Mask
from bayes_ss.inference.optimise.newton import Iterate, maximise
from bayes_ss.symbolic.kernel import Array

TOLERANCE, STEPS = 1e-11, 300
ROUGH_TOLERANCE, ROUGH_STEPS = 1e-5, 60
CONCAVE_STEPS = 30
SCATTER_PER_PARAMETER = 4


def estimate(problem: Problem) -> Maximum:
    """The best maximum of each data set, from the families' guesses and from points scattered round them."""
    guesses = guessed_points(problem, np.arange(problem.size))
    # A study fits millions of samples, and the guesses alone seldom miss the maximum of a simple problem.
    small = (len(side.family.params) <= 2 for block in problem.blocks for side in block.sides)
    simple = (problem.size > 1 or bool(problem.batched)) and (len(problem.slots) <= 3 or all(small))
    if problem.concave:
        return Maximum(problem, *_search(problem, guesses, simple))
    parts = problem.parts()
    starts = guesses if simple else _scattered(guesses)
    found = [_search(part, [x[_own(problem, part)] for x in starts], simple) for part in parts]
    iterates, doubts = zip(*found, strict=True)
    return Maximum(problem, _joined(problem, parts, iterates), np.any(doubts, axis=0))


def _search(problem: Problem, starts: list[Array], simple: bool) -> tuple[Iterate, Mask]:
    """The best maximum, and whether it is doubtful."""
    which = np.arange(problem.size)
    surrogate = binned(problem) if len(which) > 1 else thinned(problem)
    if problem.concave and not surrogate:
        best = maximise(
            problem.evaluate, close_starts(problem, starts[0]), problem.space.box, TOLERANCE, CONCAVE_STEPS
        )
        doubtful = np.zeros(len(which), bool)
        if len(failed := np.flatnonzero(~is_peak(best, problem.space))):
            again, doubtful[failed] = _best_of(problem, _scattered(guessed_points(problem, failed)), failed)
            for whole, part in zip(best, again, strict=True):
                whole[..., failed] = part
        return best, doubtful
    best, doubtful = _best_of(problem, starts, which, surrogate)
    if simple or surrogate:
        _retry(problem, best, thorough=True)
    if problem.priors:
        _onto_kinks(problem, best, doubtful)
    return best, doubtful


def _onto_kinks(problem: Problem, iterate: Iterate, doubtful: Mask) -> None:
    """Finish the searches that stalled at a kink of a prior, such as Laplace's.

    One in the likelihood is left unconverged: the curvature beside it says nothing of the uncertainty.
    """
    stalled = np.flatnonzero(~is_peak(iterate, problem.space) & np.isfinite(iterate.value))
    if len(stalled):
        point, likelihood = iterate.point[:, stalled], problem.terms[: -len(problem.priors)]
        on_kink = kinks(problem.objective(stalled), point).any(axis=0)
        smooth = ~kinks(problem.objective(stalled, likelihood), point).any(axis=0)
        stalled = stalled[on_kink & smooth]
    if len(stalled):
        objective, start = problem.objective(stalled), iterate.point[:, stalled]
        found = maximise_on_kinks(objective, start, problem.space.box, TOLERANCE, STEPS)
        for whole, part in zip(iterate, found, strict=True):
            whole[..., stalled] = part
        doubtful[stalled] &= ~found.converged


def refit(problem: Problem, starts: Array) -> Maximum:
    """The maxima of resamples, each from the point at which it was drawn."""
    # Each sample climbs by itself where it can, so that one on a ridge does not keep the other waiting.
    parts, starts = problem.parts(), close_starts(problem, starts)
    found = [
        maximise(part.evaluate, starts[_own(problem, part)], part.space.box, ROUGH_TOLERANCE, ROUGH_STEPS)
        for part in parts
    ]
    for part, iterate in zip(parts, found, strict=True):
        _retry(part, iterate, thorough=False)
    return Maximum(problem, _joined(problem, parts, found), np.zeros(problem.size, bool))


def _own(problem: Problem, part: Problem) -> Index:
    """Where a part's coordinates lie among the whole problem's."""
    return np.searchsorted(problem.space.free, part.space.free)


def _joined(problem: Problem, parts: list[Problem], iterates: Sequence[Iterate]) -> Iterate:
    """The maximum of the whole, from those of parts that have no parameter in common."""
    if len(parts) == 1:
        return iterates[0]
    shape = (len(problem.space.free), problem.size)
    point, gradient, hessian = np.empty(shape), np.empty(shape), np.zeros((shape[0], *shape))
    for part, found in zip(parts, iterates, strict=True):
        own = _own(problem, part)
        point[own], gradient[own], hessian[own[:, None], own] = found.point, found.gradient, found.hessian
    value, converged = np.sum([x.value for x in iterates], 0), np.all([x.converged for x in iterates], 0)
    return Iterate(point, value, gradient, hessian, converged)


def _retry(problem: Problem, iterate: Iterate, thorough: bool) -> None:
    """Search again for the data sets that have no maximum yet."""
    failed = np.flatnonzero(~is_maximum(iterate, problem.space))
    if len(failed):
        guesses = guessed_points(problem, failed)
        starts = [iterate.point[:, failed], *(_scattered(guesses) if thorough else guesses)]
        for whole, part in zip(iterate, _best_of(problem, starts, failed, finely=thorough)[0], strict=True):
            whole[..., failed] = part


def guessed_points(problem: Problem, which: Index) -> list[Array]:
    """The blocks' guesses side by side. A shared parameter takes each block's value in turn."""
    offers = [(block.slots, block.starts()) for block in problem.blocks]
    shared = sum(len(slots) for slots, _ in offers) > len(problem.slots)
    points = []
    for rank in range(max(len(starts) for _, starts in offers)):
        for order in (offers, offers[::-1])[: 1 + shared]:
            theta = np.zeros((len(problem.slots), problem.size))
            for slots, starts in order:
                for slot, value in zip(slots, starts[rank % len(starts)], strict=True):
                    theta[slot] = value
            points.append(problem.space.locate(theta[:, which], which))
    return points


def _scattered(guesses: list[Array]) -> list[Array]:
    count = len(guesses[0])
    # The offsets are part of the algorithm, the same in every run.
    offsets = np.random.default_rng(0).normal(0, 1.5, (SCATTER_PER_PARAMETER * count, count, 1))
    return guesses + [guesses[i % len(guesses)] + offset for i, offset in enumerate(offsets)]


def _best_of(
    problem: Problem,
    starts: list[Array],
    which: Index,
    terms: Sequence[Term] | None = None,
    finely: bool = True,
) -> tuple[Iterate, Mask]:
    """Climb roughly from every start, on `terms` if given, then finely from each data set's best."""
    owners, box = np.tile(which, len(starts)), problem.space.box
    rough = maximise(
        problem.objective(owners, terms),
        np.concatenate(starts, axis=1),
        box,
        ROUGH_TOLERANCE,
        2 * ROUGH_STEPS,
    )
    # A search that is slow but may yet arrive stays in; one that ran into a wall does not.
    endless = rough.converged & ~is_maximum(rough, problem.space)
    values = np.where(endless, -np.inf, rough.value)
    finalists = [
        _pick(rough.point, x, len(which)) for x in (np.where(rough.converged, values, -np.inf), values)
    ]
    if np.array_equal(finalists[0], finalists[1]):
        finalists.pop()
    if len(problem.blocks) > 1 and len(starts) > 2 and terms is None:
        finalists.append(_crossed(problem, rough.point, owners, np.isfinite(values), finalists[0]))
    owners = np.tile(which, len(finalists))
    fine = maximise(
        problem.objective(owners),
        np.concatenate(finalists, axis=1),
        box,
        *((TOLERANCE, STEPS) if finely else (ROUGH_TOLERANCE, ROUGH_STEPS)),
    )
    ranking = np.where(is_maximum(fine, problem.space), fine.value, -np.inf)
    best = Iterate(*(_pick(part, ranking, len(which)) for part in fine))
    highest = (fine if terms else rough).value.reshape(-1, len(which)).max(axis=0)
    return best, np.maximum(highest, _pick(fine.value, fine.value, len(which))) > best.value + 0.01


def _pick(array: np.ndarray, ranking: Array, size: int) -> np.ndarray:
    """From columns laid out start by start, the one that ranks highest for each data set."""
    return array[..., ranking.reshape(-1, size).argmax(axis=0) * size + np.arange(size)]


def _crossed(problem: Problem, points: Array, owners: Index, allowed: Mask, best: Array) -> Array:
    """Each block's parameters from the search that suited that block best, which need not be the same one."""
    theta = problem.space.at(points, owners).theta
    crossed = best.copy()
    for block in problem.blocks:
        values = add_terms(block.terms, theta, owners, order=0).value
        own = np.isin(problem.space.free, block.slots)
        crossed[own] = _pick(points, np.where(allowed & ~np.isnan(values), values, -np.inf), best.shape[1])[
            own
        ]
    return crossed
