"""Expectations over a right-censored sample, as sums over the rows of a weighted one."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from bayes_ss.inference.likelihood.block import Block
from bayes_ss.inference.likelihood.censoring import windows
from bayes_ss.samples.stack import Stack
from bayes_ss.symbolic.kernel import Array

GROUPS = 4
"""The units form this many equal groups, each with one censoring time; r* needs no finer account."""
_SCORES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(12)


def expected_block(block: Block, theta: Array) -> Block:
    """Rows at quadrature nodes of the law at theta, censored as each data set is."""
    law, times = block.law(theta), _censoring_times(block)
    units, failing = block.counts.sum(axis=0) / len(times), law.cdf(times)
    nodes = law.ppf(np.nan_to_num(ndtr(_SCORES)[:, None, None] * failing, nan=0.5)).reshape(
        -1, times.shape[1]
    )
    shares = (_WEIGHTS[:, None, None] / _WEIGHTS.sum() * failing).reshape(nodes.shape)
    lower = np.vstack([nodes, np.where(np.isfinite(times), times, nodes[0])])
    upper = np.vstack([nodes, np.full(times.shape, np.inf)])
    counts = np.nan_to_num(units * np.vstack([shares, 1 - failing]))
    return replace(block, stack=Stack.untruncated(lower.T, upper.T, counts.T))


def _censoring_times(block: Block) -> Array:
    """Quantiles (group, data set) of the reverse Kaplan-Meier estimate; infinite beyond its last step."""
    lower, upper, *_ = windows(block.family, block.stack)
    order = np.lexsort((upper, lower), axis=0)
    times, ends, counts = (np.take_along_axis(x, order, axis=0) for x in (lower, upper, block.counts))
    at_risk = counts[::-1].cumsum(axis=0)[::-1]
    uncensored = np.cumprod(1 - np.where((times < ends) & (counts > 0), counts / at_risk, 0.0), axis=0)
    levels = (np.arange(GROUPS)[:, None, None] + 0.5) / GROUPS
    quantiles = np.where(uncensored <= levels, times, np.inf).min(axis=1)
    if block.family.end:
        # Beyond the data a node could fall outside the support at other parameters.
        quantiles = np.minimum(quantiles, np.where(counts > 0, times, -np.inf).max(axis=0))
    return quantiles[:1] if (quantiles == quantiles[0]).all() else quantiles
