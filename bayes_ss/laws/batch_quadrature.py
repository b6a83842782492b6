"""The mean of a log-concave function of a standard normal variable, for many such functions at once.

The rule is the trapezoid rule, whose error falls exponentially with its step for a smooth integrand that dies
away at both ends. Gauss-Hermite rules fail where the function has a cliff, as the likelihood of a batch with
no failures has. So the nodes are even in asinh((b − edge)/width), which crowds them at the cliff and is
all but linear where the integrand is narrow. The span is found by zooming in, which needs no derivative.

Arrays of nodes have the shape (node, function).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayes_ss.laws.scores import log_normal_density
from bayes_ss.symbolic.kernel import Array

Columns = NDArray[np.intp]
_MOST_PASSES = 14


class Rule(NamedTuple):
    """The span ends where the log integrand has fallen by `depth`. Every other node alone should give the
    same sum within `agreement`; all the nodes then err by about its square."""

    nodes: int
    depth: float
    agreement: float


FINE, COARSE, ROUGH = Rule(49, 24.0, 1e-5), Rule(19, 10.0, 0.02), Rule(13, 6.0, 0.05)


class Guess(NamedTuple):
    """Roughly the mode and standard deviation of each integrand, and the place and width of its cliff."""

    mode: Array
    sd: Array
    edge: Array
    width: Array


class Mean(NamedTuple):
    """The log of each mean, with the nodes and the share of the mean that each carries."""

    value: Array
    nodes: Array
    shares: Array


@np.errstate(all="ignore")
def normal_mean(log_function: Callable[[Array, Columns], Array], guess: Guess, rule: Rule) -> Mean:
    """`log_function(nodes, columns)` gives the logs of the functions `columns` at their nodes."""
    size, last = len(guess.mode), rule.nodes - 1
    mean = Mean(np.empty(size), *np.empty((2, rule.nodes, size)))
    reach = (np.sqrt(2 * rule.depth) + 1.5) * guess.sd
    live, low, high = np.arange(size), guess.mode - reach, guess.mode + reach
    for remaining in reversed(range(_MOST_PASSES)):
        nodes, steps = _nodes(low, high, guess.edge[live], guess.width[live], rule.nodes)
        logs = np.fmax(log_function(nodes, live), -np.inf) + log_normal_density(nodes)
        top = np.maximum(logs.max(axis=0), -1e300)
        logs -= top
        kept, terms = logs > -rule.depth, np.exp(logs) * steps
        total = terms.sum(axis=0)
        first, final = kept.argmax(axis=0), last - kept[::-1].argmax(axis=0)
        agrees = np.abs(2 * terms[::2].sum(axis=0) - total) < rule.agreement * total
        # A peak midway between two nodes gives agreement by symmetry, however coarse the step.
        resolved = final - first >= np.where(agrees, 0.4, 0.7) * last
        done = (~kept[0] & ~kept[-1] & resolved) | (not remaining)
        these = live[done]
        mean.value[these], mean.nodes[:, these] = (top + np.log(total))[done], nodes[:, done]
        mean.shares[:, these] = (terms / np.maximum(total, 1e-300))[:, done]
        if not len(going := np.flatnonzero(~done)):
            break
        # An end that is too high moves out, by most if the integrand still rises there.
        outward = (high - low)[going] * np.where(logs[[0, -1]][:, going] == 0, 4.0, 0.5)
        inward = (
            nodes[np.maximum(first - 1, 0)[going], going],
            nodes[np.minimum(final + 1, last)[going], going],
        )
        low = np.where(kept[0, going], low[going] - outward[0], inward[0])
        high = np.where(kept[-1, going], high[going] + outward[1], inward[1])
        live = live[going]
    return mean


def _nodes(low: Array, high: Array, edge: Array, width: Array, count: int) -> tuple[Array, Array]:
    """The nodes, and the length that each stands for."""
    centre = np.clip(edge, low, high)
    width = np.minimum(width + np.abs(edge - centre), 100 * (high - low))
    first, last = np.arcsinh((low - centre) / width), np.arcsinh((high - centre) / width)
    step = (last - first) / (count - 1)
    rising = np.exp(first + step * np.arange(count)[:, None])
    falling = 1 / rising
    return centre + width / 2 * (rising - falling), width * step / 2 * (rising + falling)
