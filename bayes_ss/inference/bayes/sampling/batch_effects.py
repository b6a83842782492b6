"""The hierarchical model for NUTS, with a coordinate for each batch's effect in place of an integral.

An effect b is standard normal, but given a batch's m failures it is nearly normal with the precision 1 +
m·κ², where κ² is the variance between batches over that within. Its coordinate z is its distance from that
law's mean in that law's standard deviations. So z is nearly independent of the parameters whether batches
differ little or much, where a centred effect has a funnel in the first case and a non-centred one in the
second.

An earlier test's likelihood has a power w. A batch's integrand in z is its likelihood L times a density q(z)
that is nearly the standard normal φ(z), and is exactly so for complete normal or lognormal data. It enters as
(L·q)^w · φ^(1 − w), whose integral is L^w but for a term of second order in q − φ.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_ss.families.family import Parameter
from bayes_ss.inference.bayes.priors.problem import PosteriorProblem
from bayes_ss.inference.bayes.sampling.density import Density
from bayes_ss.inference.likelihood.block import Block
from bayes_ss.inference.likelihood.space import Slot
from bayes_ss.inference.likelihood.terms import Term
from bayes_ss.laws.batch_effect import BatchEffect
from bayes_ss.symbolic.kernel import Array, Formula

_Z = Parameter("effect", low=-np.inf)


def given_rows(effect: BatchEffect, located: Any, mean: Any, *values: Any) -> tuple[Any, Any]:
    """About the mean and the standard deviation of b, given that many failures with that mean."""
    ratio = pt.sqrt(values[-1] / (1 - values[-1]))
    gap, precision = (
        (mean - effect.centre(*values[:-1])) / effect.spread(*values[:-1]),
        1 + located * ratio**2,
    )
    return located * ratio * gap / precision, 1 / pt.sqrt(precision)


@cache
def _in_batch(effect: BatchEffect, formula: Formula, columns: int, predictors: int) -> Formula:
    """A row's formula: of its data, its batch's `located` and `mean`, z, the row's own predictors, and the
    batch's parameters and the share."""

    def row(*arguments: Any) -> Any:
        located, mean, z, *rest = arguments[columns:]
        values = rest[predictors:]
        centre, sd = given_rows(effect, located, mean, *values)
        params = [*rest[:predictors], *values[predictors:-1]]
        return formula(
            *arguments[:columns], *effect.shifted((centre + sd * z) * effect.between(*values), params)
        )

    return row


@cache
def _log_prior(effect: BatchEffect) -> Formula:
    def density(weight: Any, located: Any, mean: Any, z: Any, *values: Any) -> Any:
        centre, sd = given_rows(effect, located, mean, *values)
        return weight * (pt.log(sd) - (centre + sd * z) ** 2 / 2) - (1 - weight) * z**2 / 2

    return density


def hierarchical_terms(block: Block, effects: Sequence[int], index: int) -> list[Term]:
    """For data set `index`: the rows given the coordinates z in the slots `effects`, and then z's density."""
    one, batches = replace(block, stack=block.stack.take([index])), block.batches
    assert one.stack.batch is not None
    located, mean = (x[index] for x in (batches.statistics.located, batches.statistics.mean))
    every, coefficients = np.arange(len(mean))[:, None], sum(len(x.known) for x in block.predictors)

    def of_batches(term: Term, formula: Formula, batch: Any) -> Term:
        indicators = (every[..., None] == batch).astype(float)
        designs = (indicators, *term.covariates, *(x.T[:, batch] for x in batches.centres))
        slots = (*effects, *block.slots[: coefficients * bool(term.covariates)], *block.slots)
        return Term(formula, slots, (*term.data, located[batch], mean[batch]), term.weights, batch, designs)

    rows = [
        of_batches(
            x,
            _in_batch(batches.effect, x.formula, len(x.data), len(x.covariates)),
            one.stack.batch[0, x.rows],
        )
        for x in one.pooled.terms
    ]
    prior = Term(
        _log_prior(batches.effect), (), (np.full(every.shape, block.weight),), np.ones(every.shape), every
    )
    return [*rows, of_batches(prior, prior.formula, every)]


@dataclass(frozen=True, eq=False)
class _Hierarchical(PosteriorProblem):
    """A posterior with more slots, whose terms are given outright."""

    given: tuple[Term, ...] = ()

    @cached_property
    def terms(self) -> list[Term]:
        return list(self.given)


class _HierarchicalDensity(Density):
    """The effects are coordinates, and are left out of theta."""

    def __init__(self, problem: PosteriorProblem, index: int) -> None:
        slots, scales = list(problem.slots), dict(problem.space.scales)
        terms = [term for i, prior in problem.chosen.items() if (term := prior.term(i))]
        for block in (*problem.blocks, *problem.history):
            if not (sample := block.sides[0]).batched:
                terms += block.terms
                continue
            effects = range(len(slots), len(slots) + sample.batches.count)
            slots += [Slot(f"effect {slot}", _Z) for slot in effects]
            scales |= dict.fromkeys(effects, (np.zeros(1), np.ones(1)))
            terms += hierarchical_terms(sample, effects, index)
        known: dict[str, Any] = {x.name: getattr(problem, x.name) for x in fields(problem)}
        known |= {"slots": tuple(slots), "scales": scales}
        super().__init__(_Hierarchical(**known, given=tuple(terms)), index)
        self._length = 1 + self.dimension + len(problem.slots)

    def function(self) -> Callable[[Array], Array]:
        evaluate, length = super().function(), self._length
        return lambda point: evaluate(point)[:length]


def density_of(problem: PosteriorProblem, index: int) -> Density:
    """The posterior density of one data set, with or without batches."""
    return (_HierarchicalDensity if problem.batched else Density)(problem, index)
