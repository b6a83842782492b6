"""The tail model's posterior for exact and right-censored values, with no chain to run.

The likelihood is a product over the pieces of the law. Each hazard is a gamma variable, and each tail's
scale and bend are drawn from a grid. The draws are quasi-random, so the same data give the same answer.
"""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial
from itertools import pairwise

import numpy as np
from scipy.special import gammaincinv

from bayes_ss.analyses.core.tail_model.layout import Layout
from bayes_ss.analyses.core.tail_model.points import Points
from bayes_ss.analyses.core.tail_model.priors import hazard_priors
from bayes_ss.errors import FitError
from bayes_ss.families.spliced import depth, log_steepness
from bayes_ss.inference.bayes.priors.prior import Prior
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array, kernel

CELLS, DROP, MOST_PASSES = 28, 9.0, 40
"""A grid has so many cells each way, and is moved until it just holds the log densities within this of the
top."""
_ELEMENTS = 2**16


@cache
def _primes() -> Array:
    return np.array([x for x in range(2, 900) if all(x % k for k in range(2, int(x**0.5) + 1))], float)


@lru_cache(maxsize=512)
def uniforms(size: int, axis: int) -> Array:
    """One coordinate of an even scatter over the unit cube: a Kronecker sequence, with one point a
    stratum."""
    places = np.arange(1, size + 1) * np.sqrt(_primes()[axis]) % 1
    return (np.argsort(np.argsort(places)) + 0.5) / size


@lru_cache(maxsize=512)
def _gammas(shape: float, size: int, axis: int) -> Array:
    return gammaincinv(shape, uniforms(size, axis))


def hazard_counts(layout: Layout) -> tuple[Array, Array]:
    """The failures in the lower tail and in each cell, and the units exposed there, roughly for the tail."""
    (values, counts, failed), knots = layout.points, layout.knots
    failures = np.bincount(np.searchsorted(knots, values), counts * failed, len(knots) + 1)[:-1]
    cells = [counts @ np.clip((values - a) / (b - a), 0, 1) for a, b in pairwise(knots)]
    return failures, np.array([counts[values > knots[0]].sum() + failures[0] / 2, *cells])


def conjugate_draws(layout: Layout, priors: Sequence[Prior], size: int, stream: int) -> Array:
    """The family's parameters as (parameter, draw). The draws of streams 0 and 1 are independent."""
    points, knots = layout.points, layout.knots
    failures, exposures = hazard_counts(layout)
    shape, rates = hazard_priors(layout, failures, exposures)
    axes = iter(range(stream, len(_primes()), 2))
    below, above = points.where(points.values <= knots[0]), points.where(points.values > knots[-1])
    below = below._replace(values=layout.paper(knots[0]) - layout.paper(below.values))
    above = above._replace(values=above.values - knots[-1])
    rest = points.counts.sum() - below.counts.sum() + rates[0]

    def exposure(scale: Array, bend: Array) -> Array:
        return rest + _total(below, lambda s: np.exp(-kernel(depth, 1, 1)(s, bend)), scale)

    def lower(scale: Array, bend: Array) -> Array:
        seen = below.where(below.failed)
        own = _steepness(seen, scale, bend) - _total(seen, partial(_at, depth, bend), scale)
        return own - (failures[0] + shape) * np.log(exposure(scale, bend))

    def upper(scale: Array, bend: Array) -> Array:
        return _steepness(above.where(above.failed), scale, bend) - _total(
            above, partial(_at, depth, bend), scale
        )

    tails = [
        *_grid_draws(
            lower, priors[0], priors[1], layout.lower.scale, [uniforms(size, next(axes)) for _ in "ab"]
        ),
        *_grid_draws(
            upper, priors[2], priors[3], layout.upper.scale, [uniforms(size, next(axes)) for _ in "ab"]
        ),
    ]
    totals = [exposure(*tails[:2]), *(exposures + rates)[1:]]
    hazards = [_gammas(float(x + shape), size, next(axes)) / y for x, y in zip(failures, totals, strict=True)]
    return np.array([*tails, *hazards, *np.broadcast_to(knots[:, None], (len(knots), size))])


def _at(formula: Callable[..., Array], bend: Array, s: Array) -> Array:
    return kernel(formula, 1, 1)(s, bend)


def _steepness(failures: Points, scale: Array, bend: Array) -> Array:
    return _total(failures, partial(_at, log_steepness, bend), scale) - failures.counts.sum() * np.log(scale)


def _total(points: Points, function: Callable[[Array], Array], scale: Array) -> Array:
    """The sum over the points of a function of their distances in scales, for each of the scales."""
    total, rows = np.zeros(len(scale)), max(_ELEMENTS // len(scale), 1)
    for top in range(0, len(points.values), rows):
        total += points.counts[top : top + rows] @ function(points.values[top : top + rows, None] / scale)
    return total


@np.errstate(all="ignore")
def _grid_draws(
    loglik: Callable[[Array, Array], Array], scale: Prior, bend: Prior, guess: float, chances: list[Array]
) -> tuple[Array, Array]:
    """Scales and bends, from a density that is taken as level within each cell of a grid."""
    domain = np.array([[bend.low, bend.high], np.log([max(scale.low, 0.0), scale.high])])
    middle = np.clip([0.0, np.log(guess)], domain[:, 0], domain[:, 1])
    box = np.clip(middle[:, None] + [[-0.9, 1.1], [-2.2, 2.6]], domain[:, :1], domain[:, 1:])
    # On a narrow ridge a grid can miss mass that a finer one finds, so an edge that was pressed stays within
    # it.
    reached = np.array([[np.inf, -np.inf]] * 2)
    for _ in range(MOST_PASSES):
        steps = np.ptp(box, axis=1) / CELLS
        bends, logs = box[:, :1] + steps[:, None] * (np.arange(CELLS) + 0.5)
        density = loglik(np.tile(np.exp(logs), CELLS), np.repeat(bends, CELLS)).reshape(CELLS, CELLS)
        density += bend.logpdf(bends)[:, None] + scale.logpdf(np.exp(logs)) + logs
        density[np.isnan(density)] = -np.inf
        held = density >= density.max() - DROP
        ends = np.array([np.flatnonzero(held.any(axis=1 - k))[[0, -1]] for k in (0, 1)])
        pressed = (ends == [0, CELLS - 1]) & (box != domain)
        reached = np.where(pressed, box + steps[:, None] * [-1, 1], reached)
        moved = box[:, :1] + steps[:, None] * (
            ends + np.where(pressed, [-CELLS // 3, CELLS // 3], [-1.5, 2.5])
        )
        moved = np.column_stack([np.minimum(moved, reached)[:, 0], np.maximum(moved, reached)[:, 1]])
        moved = np.clip(moved, domain[:, :1], domain[:, 1:])
        if not pressed.any() and (np.ptp(moved, axis=1) >= 0.54 * CELLS * steps).all():
            break
        box = moved
    else:
        text = "The priors on a tail leave it undetermined. Give proper ones that suit the unit of the data."
        raise FitError(Note(text, "needs-priors"))
    mass = np.exp(density - density.max())
    passed = np.r_[0.0, np.cumsum(mass)]
    rows = passed[::CELLS]
    row = np.interp(chances[0] * rows[-1], rows, np.arange(CELLS + 1))
    whole = np.minimum(row.astype(int), CELLS - 1)
    within = np.interp(rows[whole] + chances[1] * np.diff(rows)[whole], passed, np.arange(len(passed)))
    return np.exp(box[1, 0] + steps[1] * (within - CELLS * whole)), box[0, 0] + steps[0] * row
