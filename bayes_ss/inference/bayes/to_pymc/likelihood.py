"""A block of data in a PyMC model."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_ss.distributions import distribution
from bayes_ss.inference.bayes.draws.replicates import EXACT, by_unit, replicate
from bayes_ss.inference.bayes.sampling.batch_effects import given_rows, hierarchical_terms
from bayes_ss.inference.likelihood.base_block import BaseBlock
from bayes_ss.inference.likelihood.block import Block
from bayes_ss.inference.likelihood.censoring import formulas
from bayes_ss.inference.likelihood.terms import Term, predicted
from bayes_ss.samples.stack import Stack

MOST_OBSERVED = 10_000
"""Counted rows are spelled out unit by unit up to this many units."""


def add_likelihood(whole: BaseBlock, theta: list[Any]) -> None:
    """An observed variable with one element a unit; or a potential, for pairs and for very large counts."""
    block, *others = whole.sides
    if block.batched:
        _add_batches(block, theta)
        return
    if others or block.counts.sum() > max(MOST_OBSERVED, len(block.counts)):
        pm.Potential(f"{whole.name}_loglik", _total(whole.terms, theta))
        return
    (values,), (kinds,) = by_unit(block.stack)
    params = [theta[slot] for slot in block.slots]
    # A test that was to stop at a set time might have censored a replicate, though it spared the data.
    plain = block.plain and block.stack.scheme is None and (kinds == EXACT).all()
    if plain and not block.stack.sample(0).truncated.any():
        distribution(block.base)(block.name, *_natural(block, params), observed=values)
    else:
        _add_recorded(block, params, values, len(theta))


def _add_recorded(block: Block, params: list[Any], values: Any, slots: int) -> None:
    """Each unit's value or censoring limit. Its replicates are censored and truncated as the data were."""
    rows = np.repeat(np.arange(len(block.counts)), block.counts[:, 0].astype(int))
    lower, upper, counts, below, above = (
        np.broadcast_to(x, block.stack.shape)[:, rows] for x in block.stack.columns
    )
    units = block.with_rows(Stack(lower, upper, np.ones_like(counts), below, above), rows)

    def logp(value: Any, *inputs: Any) -> Any:
        theta, total = dict(zip(block.slots, inputs, strict=True)), pt.zeros(len(rows))
        for term in units.terms:
            own, exact = term.rows[:, 0], term.formula is formulas(block.family).logpdf
            total = total[own].inc(_rows(term, theta, [value[own]] if exact else None))
        return total

    def random(*inputs: Any, rng: np.random.Generator, size: Any) -> Any:
        theta = np.zeros((slots, 1))
        theta[list(block.slots), 0] = [np.ravel(x)[0] for x in inputs]
        (drawn,) = replicate(block, theta, rng, aligned=True)
        return by_unit(drawn[block.name])[0].reshape(size)

    name = f"{block.family.name}, as recorded"
    pm.CustomDist(block.name, *params, logp=logp, random=random, observed=values, class_name=name)


def add_history(whole: BaseBlock, theta: list[Any]) -> None:
    """An earlier test is part of the prior, and so is no observed variable."""
    name, terms, block = f"{whole.name}_history", whole.terms, whole.sides[0]
    if block.batched:
        z = pm.Normal(f"{name}_batch_z", shape=(count := block.batches.count))
        terms = hierarchical_terms(block, range(len(theta), len(theta) + count), 0)
        pm.Potential(name, _total(terms, [*theta, *(z[i] for i in range(count))]) + (z**2).sum() / 2)
    else:
        pm.Potential(name, _total(terms, theta))


def _add_batches(block: Block, theta: list[Any]) -> None:
    """`<name>_batch_effect` is each batch's shift, of the logarithm under a positive family.

    It is in the coordinates of `batch_effects`. Exact values are an observed variable. With censored or
    counted rows the likelihood is a potential.
    """
    batches, stack, own = block.batches, block.stack, [theta[slot] for slot in block.slots]
    effect, statistics, batch = batches.effect, batches.statistics, np.asarray(stack.batch)[0]
    values = predicted([x.T for x in batches.centres], own)
    centre, sd = given_rows(effect, statistics.located[0], statistics.mean[0], *values)
    z = pm.Normal(f"{block.name}_batch_z", -centre / sd, 1 / sd, shape=batches.count)
    shifts = pm.Deterministic(f"{block.name}_batch_effect", (centre + sd * z) * effect.between(*values))

    def params(rows: Any) -> list[Any]:
        within = predicted([x.design[rows].T for x in block.predictors], own[:-1])
        return effect.shifted(shifts[batch[rows]], within)

    if (stack.lower == stack.upper).all() and (stack.counts == 1).all():
        distribution(block.base)(block.name, *_natural(block, params(slice(None))), observed=stack.lower[0])
        return
    rows = (
        term.weights[:, 0] * term.formula(*(x[:, 0] for x in term.data), *params(term.rows[:, 0]))
        for term in block.pooled.terms
    )
    pm.Potential(f"{block.name}_loglik", sum(row.sum() for row in rows))


def _natural(block: Block, params: list[Any]) -> list[Any]:
    return block.link.natural(*params) if block.link else params


def _total(terms: list[Term], theta: Any) -> Any:
    return sum(_rows(term, theta).sum() for term in terms)


def _rows(term: Term, theta: Any, data: list[Any] | None = None) -> Any:
    designs = [[pt.constant(x[:, 0]) for x in covariates] for covariates in term.covariates]
    data = data or [pt.constant(x[:, 0]) for x in term.data]
    return term.weights[:, 0] * term.formula(*data, *predicted(designs, [theta[i] for i in term.slots]))
