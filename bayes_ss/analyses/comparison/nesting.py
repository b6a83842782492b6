"""Whether one model is a special case of another, and where it sits among the other's parameters.

The null model's parameters are carried into the alternative's, and the two likelihoods must then agree. That
one check covers whatever is fixed, shared or left out of a formula.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from bayes_ss.analyses.comparison.special_cases import LIMIT, Embedding, embeddings
from bayes_ss.analyses.models.fit import Fit, fitted_of
from bayes_ss.families.family import Family
from bayes_ss.inference.likelihood.block import Block
from bayes_ss.symbolic.kernel import Array

_PROBES = 3


class Nesting(NamedTuple):
    """A point of the null model in the alternative's parameters, and the slots that it holds on a bound."""

    theta: Array
    on_boundary: list[int]


class Part(NamedTuple):
    """One sample's family, and the slots that hold its parameters."""

    family: Family
    slots: tuple[int, ...]
    block: Block


def parts_of(fit: Fit) -> list[Part]:
    """A part for each sample; those of paired data are the baselines."""
    core = fitted_of(fit).core
    if core.problem.samples:
        return [Part(block.base, block.pooled.slots, block.pooled) for block in core.problem.samples]
    return [Part(core.families[name], side.slots[1:-1], side) for name, side in core.blocks.items()]


def nest(null: Fit, alternative: Fit) -> Nesting | None:
    """None if the null model is not known to lie within the alternative."""
    problem, probes, which = fitted_of(alternative).maximum.problem, _probes(null), np.zeros(_PROBES, np.intp)
    wanted = fitted_of(null).maximum.problem.loglik(probes, which).value
    for theta in _placements(null, alternative, probes):
        allowed = all(slot.parameter.allows(x).all() for slot, x in zip(problem.slots, theta, strict=True))
        if allowed and np.allclose(problem.loglik(theta, which).value, wanted, rtol=1e-8, atol=1e-6):
            bound = [i for i in problem.space.free if _always(theta[i], problem.slots[i].parameter.low)]
            return Nesting(theta[:, 0], bound + [i for i in problem.space.free if _always(theta[i], LIMIT)])
    return None


def _always(values: Array, bound: float) -> bool:
    return bool((values == bound).all())


def _probes(fit: Fit) -> Array:
    """Parameters (slot, probe) near the maximum, off every boundary and with no two alike."""
    point, space = fitted_of(fit).maximum.point, fitted_of(fit).maximum.problem.space
    steps = np.random.default_rng(0).uniform(0.02, 0.1, (len(point), _PROBES))
    moved = np.where(point + steps < space.box.high, point + steps, point - steps)
    return space.at(moved, np.zeros(_PROBES, np.intp)).theta


def _placements(null: Fit, alternative: Fit, probes: Array) -> Iterator[Array]:
    """The probes as the alternative's parameters, for each way in which the families may be nested."""
    pairs = list(zip(parts_of(null), parts_of(alternative), strict=True))
    slots = fitted_of(alternative).maximum.problem.slots
    # A parameter of no sample's own, such as a dependence or a share, keeps its value or is at its least.
    owned = {slot for small, _ in pairs for slot in small.slots}
    named = {
        name: probes[i]
        for i, name in enumerate(fitted_of(null).maximum.problem.space.names)
        if i not in owned
    }
    start = np.array([named.get(slot.name, np.full(_PROBES, slot.parameter.low)) for slot in slots])
    for ways in product(*(embeddings(small.family, large.family) for small, large in pairs)):
        theta = start.copy()
        with np.errstate(all="ignore"):
            for (small, large), embed in zip(pairs, ways, strict=True):
                theta[list(large.slots)] = _carried(small, large, embed, probes)
        for i, slot in enumerate(slots):
            theta[i] = theta[i] if slot.fixed is None else slot.fixed
        yield theta


def _carried(small: Part, large: Part, embed: Embedding, probes: Array) -> Array:
    values = embed(*(small.block.law(probes).values if small.block.link else probes[list(small.slots)]))
    if (link := large.block.link) is None:
        return _first_row(values)
    values, predictors = link.from_natural(np.broadcast_arrays(*values)), large.block.predictors
    coefficients = (
        x.least_squares(np.broadcast_to(value, (len(x.design), _PROBES)))
        for x, value in zip(predictors, values, strict=False)
    )
    return np.vstack([*coefficients, _first_row(values[len(predictors) :])])


def _first_row(values: Sequence[Any]) -> Array:
    """As (parameter, probe). If the rows of a regression differ in one, the likelihoods will not agree."""
    return np.array([np.broadcast_to(np.atleast_2d(x)[0], _PROBES) for x in values]).reshape(-1, _PROBES)
