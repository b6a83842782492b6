"""Short stand-ins for a long likelihood, on which many starts are cheap. The last steps use every row."""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from bayes_ss.inference.likelihood.base_block import BaseBlock
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.terms import Term

THIN_ROWS, BINS = 500, 12


def binned(problem: Problem) -> list[Term] | None:
    """For a stack of samples, bins that narrow in the tails, each as two rows with its mean and variance."""

    def long(term: Term) -> bool:
        plain = len(term.data) == 1 and not term.covariates and (term.weights == 1).all()
        return bool(plain and len(term.weights) >= 3 * BINS and len(term.slots) > 2)

    def bins(term: Term) -> Term:
        rows = len(term.weights)
        ranks = rows * expit(np.linspace(-1, 1, BINS - 1) * np.log(rows / 2))
        edges = np.unique([0, *np.round(ranks).astype(int), rows])
        counts = np.diff(edges)[:, None].astype(float)
        x = np.sort(term.data[0], axis=0)
        means = np.add.reduceat(x, edges[:-1], axis=0) / counts
        deviations = x - np.repeat(means, np.diff(edges), axis=0)
        spread = np.sqrt(np.add.reduceat(deviations**2, edges[:-1], axis=0) / counts)
        spread = np.minimum(spread, means - x[edges[:-1]])
        nodes, weights = np.vstack([means - spread, means + spread]), np.vstack([counts, counts]) / 2
        return replace(term, data=(nodes,), weights=weights, rows=np.arange(len(nodes))[:, None])

    # An end of the support hangs on the single most extreme row, and truncation on each row's own window.
    if any(block.limits for block in problem.blocks) or any((t.weights < 0).any() for t in problem.terms):
        return None
    return [bins(t) if long(t) else t for t in problem.terms] if any(map(long, problem.terms)) else None


def thinned(problem: Problem) -> list[Term] | None:
    """For one large data set, terms over a weighted random choice of its rows."""
    if all(len(block.counts) <= 4 * THIN_ROWS for block in problem.blocks):
        return None
    if any(type(term) is not Term for term in problem.terms):
        return None
    return [*(term for block in problem.blocks for term in _thin_block(block)), *problem.priors]


def _thin_block(block: BaseBlock) -> list[Term]:
    factor = np.zeros(len(block.counts))
    rng = np.random.default_rng(0)
    for term in block.terms:
        if (term.weights > 0).all():
            rows, weights = term.rows[:, 0], term.weights[:, 0]
            chance = np.minimum(1, THIN_ROWS * weights / weights.sum())
            factor[rows] = (rng.random(len(rows)) < chance) / chance
    parts = [term.select(factor[term.rows[:, 0]] > 0) for term in block.terms]
    return [replace(part, weights=part.weights * factor[part.rows]) for part in parts if len(part.rows)]
