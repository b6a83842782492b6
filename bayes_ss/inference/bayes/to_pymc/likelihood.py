"""A block of data in a PyMC model."""

from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_ss.distributions import distribution
from bayes_ss.inference.bayes.draws.replicates import EXACT, by_unit, replicate
from bayes_ss.inference.bayes.sampling.density import row_values
from bayes_ss.inference.bayes.to_pymc.batches import add_batches
from bayes_ss.inference.likelihood.batch_block import BatchBlock
from bayes_ss.inference.likelihood.blocks import Block, SampleBlock
from bayes_ss.inference.likelihood.censoring import formulas
from bayes_ss.inference.likelihood.regression_block import RegressionBlock
from bayes_ss.inference.likelihood.terms import Term
from bayes_ss.samples.stack import Stack

MOST_OBSERVED = 10_000
"""Counted rows are spelled out unit by unit up to this many units."""


def add_likelihood(block: Block, theta: list[Any]) -> None:
    """An observed variable with one element a unit; or a potential, for pairs and for very large counts."""
    if isinstance(block, BatchBlock):
        add_batches(block, theta)
        return
    few = block.counts.sum() <= max(MOST_OBSERVED, len(block.counts))
    if not (few and isinstance(block, SampleBlock | RegressionBlock)):
        pm.Potential(f"{block.name}_loglik", sum(total_of(term, theta) for term in block.terms))
        return
    (values,), (kinds,) = by_unit(block.stack)
    params = [theta[slot] for slot in block.slots]
    # A test that was to stop at a set time might have censored a replicate, though it spared the data.
    plain = isinstance(block, SampleBlock) and block.stack.scheme is None and (kinds == EXACT).all()
    if plain and not block.stack.sample(0).truncated.any():
        distribution(block.family)(block.name, *params, observed=values)
    else:
        _add_recorded(block, params, values, len(theta))


def _add_recorded(block: SampleBlock | RegressionBlock, params: list[Any], values: Any, slots: int) -> None:
    """Each unit's value or censoring limit. Its replicates are censored and truncated as the data were."""
    rows = np.repeat(np.arange(len(block.counts)), block.counts[:, 0].astype(int))
    lower, upper, counts, below, above = (
        np.broadcast_to(x, block.stack.shape)[:, rows] for x in block.stack.columns
    )
    units = replace(block, stack=Stack(lower, upper, np.ones_like(counts), below, above))
    if isinstance(units, RegressionBlock):
        units = replace(units, design=units.design[rows])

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


def total_of(term: Term, theta: Any) -> Any:
    return _rows(term, theta).sum()


def _rows(term: Term, theta: Any, data: list[Any] | None = None) -> Any:
    design = [pt.constant(x[:, 0]) for x in (() if term.covariates is None else term.covariates)]
    data = data or [pt.constant(x[:, 0]) for x in term.data]
    return term.weights[:, 0] * row_values(term.formula, data, design, [theta[i] for i in term.slots])
