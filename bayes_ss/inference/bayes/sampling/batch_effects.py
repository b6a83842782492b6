"""The hierarchical model for NUTS, with a coordinate for each batch's effect in place of an integral.

An effect b is standard normal, but given a batch's m failures it is nearly normal with the precision 1 +
m·κ², where κ² is the variance between batches over that within. Its coordinate z is its distance from that
law's mean in that law's standard deviations. So z is nearly independent of the parameters whether batches
differ little or much, where a centred effect has a funnel in the first case and a non-centred one in the
second.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_ss.families.family import Parameter
from bayes_ss.inference.bayes.priors.problem import PosteriorProblem
from bayes_ss.inference.bayes.sampling.density import Density
from bayes_ss.inference.likelihood.batch_block import BatchBlock, batch_blocks
from bayes_ss.inference.likelihood.blocks import Block, Sampler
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
def _in_batch(effect: BatchEffect, formula: Formula, columns: int) -> Formula:
    """A row's formula, of its data, its batch's `located` and `mean`, z, the parameters and the share."""

    def row(*arguments: Any) -> Any:
        located, mean, z, *values = arguments[columns:]
        centre, sd = given_rows(effect, located, mean, *values)
        moved = effect.shifted((centre + sd * z) * effect.between(*values), values[:-1])
        return formula(*arguments[:columns], *moved)

    return row


@cache
def _log_prior(effect: BatchEffect) -> Formula:
    def density(located: Any, mean: Any, z: Any, *values: Any) -> Any:
        centre, sd = given_rows(effect, located, mean, *values)
        return pt.log(sd) - (centre + sd * z) ** 2 / 2

    return density


@dataclass(frozen=True, eq=False)
class _WithEffects(Block):
    """Data set `index` of a block. The first of `slots` are its batches' coordinates."""

    name: str
    slots: tuple[int, ...]
    block: BatchBlock
    index: int

    @property
    def size(self) -> int:
        return self.block.size

    @property
    def counts(self) -> Array:
        return self.block.counts

    @property
    def terms(self) -> list[Term]:
        effect, own = self.block.effect, replace(self.block, stack=self.block.stack.take([self.index]))
        assert own.stack.batch is not None
        located, mean = (x[self.index] for x in (self.block.sketch.located, self.block.sketch.mean))
        every = np.arange(len(mean))[:, None]

        def of_batches(formula: Formula, data: tuple[Array, ...], weights: Array, batch: Any) -> Term:
            indicators = (every[..., None] == batch).astype(float)
            return Term(formula, self.slots, (*data, located[batch], mean[batch]), weights, batch, indicators)

        rows = [
            of_batches(
                _in_batch(effect, x.formula, len(x.data)), x.data, x.weights, own.stack.batch[0, x.rows]
            )
            for x in own.pooled.terms
        ]
        return [*rows, of_batches(_log_prior(effect), (), np.ones(every.shape), every)]

    def scales(self) -> list[tuple[Array, Array]]:
        return [(np.zeros(1), np.ones(1))] * self._batches + self.block.scales()

    def starts(self) -> list[list[Array]]:
        return [[np.zeros(1)] * self._batches + guess for guess in self.block.starts()]

    def sampler(self, theta: Array, index: int) -> Sampler:
        return self.block.sampler(theta, index)

    @property
    def _batches(self) -> int:
        return len(self.slots) - len(self.block.slots)


class _HierarchicalDensity(Density):
    """The effects are coordinates, and are left out of theta."""

    def __init__(self, problem: PosteriorProblem, index: int) -> None:
        slots, blocks, scales = list(problem.slots), list(problem.blocks), dict(problem.space.scales)
        for i, block in enumerate(blocks):
            if isinstance(block, BatchBlock):
                effects = range(len(slots), len(slots) + block.sketch.mean.shape[1])
                slots += [Slot(f"effect {slot}", _Z) for slot in effects]
                scales |= dict.fromkeys(effects, (np.zeros(1), np.ones(1)))
                blocks[i] = _WithEffects(block.name, (*effects, *block.slots), block, index)
        super().__init__(replace(problem, slots=tuple(slots), blocks=tuple(blocks), scales=scales), index)
        self._length = 1 + self.dimension + len(problem.slots)

    def function(self) -> Callable[[Array], Array]:
        evaluate, length = super().function(), self._length
        return lambda point: evaluate(point)[:length]


def density_of(problem: PosteriorProblem, index: int) -> Density:
    """The posterior density of one data set, with or without batches."""
    return (_HierarchicalDensity if batch_blocks(problem) else Density)(problem, index)
