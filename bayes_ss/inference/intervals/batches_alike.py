"""The say that batches which are all alike have in a limit.

Scatter that is put down to batches has a normal tail, which can be thinner than the family's own. If the
batches are in truth alike, the posterior still gives them some of the scatter, and its limits are then too
bold far out. So the model with a share of 0 also gives a limit, and the more cautious of the two stands.

With D twice the log-likelihood that it loses, that model's limit is taken at the normal point
√(z² − max(D − TIE, 0)), and has no say once that is imaginary.
"""

from dataclasses import replace
from itertools import combinations

from scipy.special import ndtri

from bayes_ss.inference.intervals.discount import discounted
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.search import estimate
from bayes_ss.symbolic.kernel import Array

TIE = float(ndtri(0.95)) ** 2
"""Batches that are alike lose more than this in at most one sample of twenty."""


def maxima_if_alike(problem: Problem) -> list[Maximum]:
    """For each set of the samples whose share is estimated, the maxima with those shares at 0."""
    batched = problem.with_free_share
    found = []
    for alike in (chosen for size in range(len(batched)) for chosen in combinations(batched, size + 1)):
        pooled = {block.slots: block.pooled for block in alike}
        shares = [block.slots[-1] for block in alike]
        slots = tuple(replace(x, fixed=0.0) if i in shares else x for i, x in enumerate(problem.slots))
        blocks = tuple(pooled.get(block.slots, block) for block in problem.blocks)
        found.append(estimate(replace(problem, slots=slots, blocks=blocks, scales=problem.space.scales)))
    return found


def probabilities_if_alike(probabilities: Array, loss: Array) -> Array:
    """The probabilities at which a model that loses this much log-likelihood gives its limits, or NaN."""
    return discounted(probabilities, 2 * loss - TIE)
