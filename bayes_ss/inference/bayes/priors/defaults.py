"""The priors of parameters that the user gave none."""

import numpy as np

from bayes_ss.families.family import Parameter
from bayes_ss.formatting import number
from bayes_ss.inference.bayes.priors.densities import lognormal, lomax, normal, uniform
from bayes_ss.inference.bayes.priors.prior import Prior
from bayes_ss.inference.likelihood.base_block import BaseBlock
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.symbolic.kernel import Array

LOG_WIDTH, LINE_WIDTH = 3.0, 10.0
"""The least standard deviation of a default: of the log of a positive parameter, and in sizes on the line."""


def default_priors(problem: Problem) -> dict[int, Prior]:
    """Weak, proper priors that follow the unit of each data set.

    Each is centred on the data's own scale, and widened until it is nearly level at the family's rough
    guess, which for tight data may be forty powers of e away. Censoring widens it further, because the
    recorded values then understate both where the law lies and how far it spreads.
    """
    space = problem.space
    offers = [(block, block.starts()[0], _dilution(block)) for block in problem.blocks]
    # Where coordinates are mixed, as in a regression, a step in each of them moves a parameter.
    reach = np.ones(len(space.free)) if space.mix is None else np.linalg.norm(space.mix, axis=1)
    priors = {}
    for slot, factor in zip(space.free, reach, strict=True):
        own = [(guess[block.slots.index(slot)], thin) for block, guess, thin in offers if slot in block.slots]
        guesses, dilutions = (
            np.array(np.broadcast_arrays(*x, np.ones(1))[:-1]) for x in zip(*own, strict=True)
        )
        centre, size = space.scales[slot]
        with np.errstate(all="ignore"):
            priors[slot] = _default(
                problem.slots[slot].parameter, centre, size * max(factor, 1.0), guesses, dilutions.max(axis=0)
            )
    return priors


def _dilution(block: BaseBlock) -> Array:
    """Units for each one whose value is bounded on both sides."""
    one_sided = (
        np.maximum(term.weights, 0).sum(axis=0)
        for term in block.terms
        if len(term.data) == 1 and term.pivot in (None, term.formula)
    )
    units = block.counts.sum(axis=0)
    return np.maximum(units / np.maximum(units - sum(one_sided), 1), 1)


def _default(parameter: Parameter, centre: Array, size: Array, guesses: Array, dilution: Array) -> Prior:
    low, high = parameter.low, parameter.high
    if np.isfinite(high - low):
        ends = np.array([low]), np.array([high])
        text = f"Uniform({number(low)}, {number(high)})"
        return Prior(
            text, uniform, ends, lambda pm: pm.Uniform.dist(*map(np.float64, (low, high))), 0, low, high
        )
    if low == -np.inf or parameter.unit in ("location", "log"):
        sd = np.hypot(LINE_WIDTH * size * dilution, 2 * _farthest(guesses - centre))
        text = f"Normal({number(centre[0])}, {number(sd[0], 3)})"
        text += f" within {parameter.domain}" if low > -np.inf or high < np.inf else ""
        return Prior(text, normal, (centre, sd), lambda pm: pm.Normal.dist(centre[0], sd[0]))
    start, bound = f"{number(low)} + " if low else "", np.array([low])
    if parameter.closed:
        # The bound is a simpler law, which the prior must not rule out as a lognormal one would.
        alpha = 1 / np.maximum(1, _farthest(np.log1p((guesses - low) / size)))
        text = f"{start}Lomax({number(alpha[0], 3)}, {number(size[0], 4)})"
        numbers = (bound, alpha, size)
        return Prior(text, lomax, numbers, lambda pm: pm.Pareto.dist(alpha[0], size[0]), low - size[0], low)
    unseen = np.log(dilution) * (parameter.unit != "none")
    mu, sd = (
        np.log(size),
        np.hypot(LOG_WIDTH, 2 * np.hypot(_farthest(np.log((guesses - low) / size)), unseen)),
    )
    text = f"{start}LogNormal({number(mu[0], 4)}, {number(sd[0], 3)})"
    return Prior(text, lognormal, (bound, mu, sd), lambda pm: pm.LogNormal.dist(mu[0], sd[0]), low, low)


def _farthest(distances: Array) -> Array:
    return np.where(np.isfinite(distances), np.abs(distances), 0.0).max(axis=0)
