"""A problem and its priors as a PyMC model."""

from functools import cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pymc.distributions.transforms import Interval
from pymc.pytensorf import compile as compile_random
from pymc.pytensorf import reseed_rngs, rvs_in_graph

from bayes_ss.distributions import distribution
from bayes_ss.errors import DataError
from bayes_ss.families.family import Parameter
from bayes_ss.inference.bayes.density import bounds, row_values
from bayes_ss.inference.bayes.given_priors import constant_value
from bayes_ss.inference.bayes.posterior import central_parameters
from bayes_ss.inference.bayes.priors import Prior, Priors
from bayes_ss.inference.likelihood.blocks import Block, SampleBlock
from bayes_ss.inference.likelihood.censoring import formulas, log_between
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.terms import Term

_TRIES = 10_000


def build_model(problem: Problem, priors: Priors) -> Any:
    """The model of a problem that has its priors and one data set."""
    theta: list[Any] = [pt.constant(np.float64(slot.fixed or 0)) for slot in problem.slots]
    starts = central_parameters(problem) if priors else ()
    with pm.Model(model=None) as model:
        for axis in sorted(problem.space.axes, key=lambda axis: bool(axis.limits)):
            slot, prior = problem.slots[axis.slot], priors[axis.slot]
            parameter, start = slot.parameter, starts[axis.slot]
            limits = [limit._replace(extreme=pt.constant(limit.extreme[0])) for limit in axis.limits]
            whole = (prior.low, prior.high) == (parameter.low, parameter.high)
            if prior.dist and not prior.numbers and whole and not limits:
                theta[axis.slot] = model.register_rv(prior.dist(pm), slot.variable)
            else:
                ends = bounds(axis.slot, parameter, limits, theta)
                theta[axis.slot] = _bounded(slot.variable, parameter, prior, ends, start)
        for block in problem.blocks:
            _add_likelihood(block, theta)
    return model


def _bounded(name: str, parameter: Parameter, prior: Prior, ends: list[Any], start: float) -> Any:
    """A variable with the prior's own density, which PyMC samples by its gap to the ends.

    `pm.Truncated` would divide by the mass between them, and so change the prior of whatever they depend on.
    The start is its support point: a wide prior's own would be absurd, and an `initval` bars a model from
    `pm.do`, `pm.compute_log_likelihood` and the like.
    """

    def logp(value: Any, low: Any, high: Any) -> Any:
        density = prior.formula(*(x[0] for x in prior.numbers), value) if prior.formula else 0.0
        return pt.switch((value >= low) & (value <= high), density, -np.inf)

    @cache
    def drawer() -> Any:
        if prior.dist is None:
            raise NotImplementedError(f"The prior for {name} is flat, so it cannot be drawn from.")
        return compile_random([], change_dist_size(prior.dist(pm), _TRIES) + prior.shift, mode="FAST_COMPILE")

    def random(low: Any, high: Any, *, rng: Any, size: Any) -> Any:
        # Prior draws know nothing of the data, and so keep to the domain alone.
        draw = drawer()
        reseed_rngs(draw.get_shared(), rng.integers(2**31))
        draws = draw()
        if not len(inside := draws[parameter.allows(draws)]):
            raise DataError(f"The prior for {name}, {prior.text}, has too little probability in its domain.")
        return rng.choice(inside, size)

    def support_point(variable: Any, size: Any, low: Any, high: Any) -> Any:
        # Ends that move with other parameters may have left the start outside.
        step = np.abs(start) or 1.0
        inside = high - step if ends[0] is None else low + step if ends[1] is None else (low + high) / 2
        return pt.switch((low < start) & (start < high), start, inside)

    def between(*inputs: Any) -> list[Any]:
        return [None if end is None else x for end, x in zip(ends, inputs[-2:], strict=True)]

    shown = [
        np.float64(far)
        if end is None
        else end
        if rvs_in_graph(pt.as_tensor(end))
        else np.float64(constant_value(end))
        for end, far in zip(ends, (-np.inf, np.inf), strict=True)
    ]
    return pm.CustomDist(
        name,
        *shown,
        logp=logp,
        random=random,
        support_point=support_point,
        class_name=f"{prior.text.partition(' within')[0]} within ",
        default_transform=None if all(end is None for end in ends) else Interval(bounds_fn=between),
    )


def _add_likelihood(block: Block, theta: list[Any]) -> None:
    """Single exact rows as an observed variable, and each other kind of row as a potential."""
    terms, kinds = list(block.terms), {}
    if isinstance(block, SampleBlock):
        logpdf, logcdf, logsf = formulas(block.family)
        kinds = {logpdf: "exact", logcdf: "left_censored", logsf: "right_censored"}
        kinds[log_between(block.family)] = "interval"
        truncated = [row for term in terms for row in term.rows[term.weights < 0]]
        for i, term in enumerate(terms):
            plain = (term.weights[:, 0] == 1) & ~np.isin(term.rows[:, 0], truncated)
            if term.formula is logpdf and plain.any():
                params = (theta[slot] for slot in block.slots)
                distribution(block.family)(block.name, *params, observed=term.data[0][plain, 0])
                terms[i] = term.select(~plain)
    totals: dict[str, Any] = {}
    for term in (term for term in terms if len(term.weights)):
        kind = "truncation" if (term.weights < 0).any() else kinds.get(term.formula, "loglik")
        totals[kind] = totals.get(kind, 0) + _total(term, theta)
    for kind, total in totals.items():
        pm.Potential(f"{block.name}_{kind}", total)


def _total(term: Term, theta: list[Any]) -> Any:
    data, design = (
        [pt.constant(x[:, 0]) for x in arrays]
        for arrays in (term.data, () if term.covariates is None else term.covariates)
    )
    return (term.weights[:, 0] * row_values(term.formula, data, design, [theta[i] for i in term.slots])).sum()
