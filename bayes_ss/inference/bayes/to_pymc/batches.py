"""A sample in batches in a PyMC model, with the effects in the coordinates of `batch_effects`."""

from typing import Any

import numpy as np
import pymc as pm

from bayes_ss.distributions import distribution
from bayes_ss.inference.bayes.sampling.batch_effects import given_rows
from bayes_ss.inference.likelihood.batch_block import BatchBlock


def add_batches(block: BatchBlock, theta: list[Any]) -> None:
    """`<name>_batch_effect` is each batch's shift, of the logarithm under a positive family.

    Exact values are an observed variable. With censored or counted rows the likelihood is a potential.
    """
    effect, values, stack = block.effect, [theta[slot] for slot in block.slots], block.stack
    assert stack.batch is not None
    centre, sd = given_rows(effect, block.sketch.located[0], block.sketch.mean[0], *values)
    z = pm.Normal(f"{block.name}_batch_z", -centre / sd, 1 / sd, shape=block.sketch.mean.shape[1])
    shifts = pm.Deterministic(f"{block.name}_batch_effect", (centre + sd * z) * effect.between(*values))

    def params(rows: Any) -> list[Any]:
        return effect.shifted(shifts[np.asarray(stack.batch)[0, rows]], values[:-1])

    if (stack.lower == stack.upper).all() and (stack.counts == 1).all():
        distribution(block.family)(block.name, *params(slice(None)), observed=stack.lower[0])
        return
    rows = (
        term.weights[:, 0] * term.formula(*(x[:, 0] for x in term.data), *params(term.rows[:, 0]))
        for term in block.pooled.terms
    )
    pm.Potential(f"{block.name}_loglik", sum(row.sum() for row in rows))
