"""Starts so close to the maxima of a stack of location-scale samples that the optimiser needs one step.

With u the data standardised at a first guess, and z = b·u − a, the log-likelihood of a log-concave standard
law is concave in (a, b). Bare Newton steps then serve, in single precision, which is three times as quick.
Nothing rests on them: the optimiser still finds and checks each maximum, in full precision.
"""

from functools import cache, reduce
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_ss.families.family import Family
from bayes_ss.families.registry import BUILT_IN
from bayes_ss.inference.likelihood.block import Block
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.symbolic.kernel import Array, Kernel, kernel

LEAST_STACK = 32
"""For fewer data sets, the time goes on calls and not on arithmetic."""
STEPS, CLOSE = 6, 1e-3
"""From a Newton decrement of `CLOSE`, one more step leaves about its square."""


@np.errstate(all="ignore")
def close_starts(problem: Problem, starts: Array) -> Array:
    """The starts (coordinate, stack), moved wherever a sample's family declares what this needs."""
    blocks = [block for block in problem.plain if problem.size >= LEAST_STACK and _suits(problem, block)]
    if not blocks:
        return starts
    which = np.arange(problem.size)
    theta = problem.space.at(starts, which).theta
    for block in blocks:
        guess = theta[list(block.slots)]
        location, scale = block.family.to_location_scale(list(guess))
        a, b, arrived = _climb(block, location, scale)
        found = block.family.from_location_scale(location + scale * a / b, scale / b)
        theta[list(block.slots)] = np.where(arrived, found, guess)
    own = np.isin(problem.space.free, [block.slots for block in blocks])[:, None]
    return np.where(own, problem.space.locate(theta, which), starts)


def _suits(problem: Problem, block: Block) -> bool:
    """Whether it has a free location and scale to itself, and no row with two ends."""
    if not block.spreads or not block.concave or problem.priors:
        return False
    shared = any(set(other.slots) & set(block.slots) for other in problem.blocks if other is not block)
    free = all(problem.slots[slot].fixed is None for slot in block.slots)
    return free and not shared and all(term.formula in block.family.inside for term in block.terms)


@cache
def _standard_term(standard: Family, kind: int) -> Kernel:
    """The log density, cdf or survival of u, in (a, b)."""

    def formula(u: Any, a: Any, b: Any) -> Any:
        value = standard.inside[kind](b * u - a, pt.constant(np.float64(0)), pt.constant(np.float64(1)))
        return value if kind else value + pt.log(b)

    return kernel(formula, 1, 2)


def _standardised(x: Array, location: Array, scale: Array, log: bool) -> Any:
    """The data are centred before they lose their digits."""
    centred = np.log((x * np.exp(-location)).astype(np.float32)) if log else (x - location).astype(np.float32)
    return centred / scale.astype(np.float32)


def _climb(block: Block, location: Array, scale: Array) -> tuple[Array, Array, Any]:
    """The a and b of each data set, and whether they are close to its maximum."""
    family, form = block.family, block.family.location_scale
    assert form is not None
    terms: list[tuple[Kernel, Any, Array]] = [
        (
            _standard_term(BUILT_IN[form.standard], family.inside.index(term.formula)),
            term.weights.astype(np.float32),
            _standardised(term.data[0], location, scale, form.log),
        )
        for term in block.terms
    ]
    a, b = np.zeros_like(scale), np.ones_like(scale)
    for _ in range(STEPS):
        point: list[Any] = [a.astype(np.float32), b.astype(np.float32)]
        jets = [formula.total(weights, u, *point, order=2) for formula, weights, u in terms]
        (ga, gb), ((aa, ab), (_, bb)) = (reduce(np.add, [jet[k] for jet in jets]) for k in (1, 2))
        determinant = aa * bb - ab * ab
        da, db = (ab * gb - bb * ga) / determinant, (ab * ga - aa * gb) / determinant
        decrement, share = np.abs(da * ga + db * gb), 1 / np.maximum(1, np.abs(db) / b * 1.25)
        a, b = a + share * da, b + share * db
        if not (decrement > CLOSE).any():
            break
    return a, b, (decrement < 100 * CLOSE) & (determinant > 0)
