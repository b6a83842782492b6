"""Parameters and likelihood blocks together: the function that every analysis maximises."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayes_ss.inference.likelihood.base_block import BaseBlock
from bayes_ss.inference.likelihood.block import Block
from bayes_ss.inference.likelihood.space import Slot, Space
from bayes_ss.inference.likelihood.terms import Term, add_terms
from bayes_ss.inference.optimise.linalg import Index, columns
from bayes_ss.inference.optimise.newton import Objective
from bayes_ss.samples.stack import Stack
from bayes_ss.symbolic.kernel import Array, Jet


@dataclass(frozen=True, eq=False)
class Problem:
    """The log-likelihood of a stack of data sets, plus any `priors`."""

    slots: tuple[Slot, ...]
    blocks: tuple[BaseBlock, ...]
    priors: tuple[Term, ...] = ()
    mix: Array | None = None
    """A matrix over the slots that multiplies the point first, to untangle a regression's coefficients."""
    scales: dict[int, tuple[Array, Array]] | None = None
    """Centres and sizes to use in place of the blocks' own."""

    @property
    def size(self) -> int:
        return max(block.size for block in self.blocks)

    @property
    def bulk(self) -> float:
        """How many times the work on a small data set to allow for one of these."""
        return max(1.0, sum(len(block.counts) for block in self.blocks) / 200)

    @cached_property
    def samples(self) -> list[Block]:
        """The blocks that hold one variable each, as pairs do not."""
        return [side for block in self.blocks for side in block.sides if side is block]

    @cached_property
    def plain(self) -> list[Block]:
        """The samples whose units are independent draws from one law."""
        return [block for block in self.samples if block.plain]

    @cached_property
    def unbatched(self) -> list[Block]:
        return [block for block in self.samples if not block.batched]

    @cached_property
    def batched(self) -> list[Block]:
        return [block for block in self.samples if block.batched]

    @cached_property
    def with_free_share(self) -> list[Block]:
        """The samples whose share between batches is estimated."""
        return [block for block in self.batched if self.slots[block.slots[-1]].fixed is None]

    def on(self, stacks: Mapping[str, Stack]) -> "Problem":
        """The same model for other data sets, which are given by the name of each side."""
        return replace(self, blocks=tuple(block.on(stacks) for block in self.blocks))

    def beside(self, other: "Problem", name: str) -> "Problem":
        """With the one sample of another problem as the side `name`, independent of the rest."""
        (block,), first = other.samples, len(self.slots)
        block = replace(block, name=name, slots=tuple(first + slot for slot in block.slots))
        slots = (*self.slots, *(replace(x, name=f"{name}_{x.parameter.name}") for x in other.slots))
        return Problem(slots, (*self.blocks, block), mix=mix_of(len(slots), [*self.samples, block]))

    @cached_property
    def terms(self) -> list[Term]:
        return [*(term for block in self.blocks for term in block.terms), *self.priors]

    @cached_property
    def space(self) -> Space:
        limits = [limit for block in self.blocks for limit in block.limits]
        return Space(self.slots, self.scales or self._pooled_scales(), limits, self.mix)

    def _pooled_scales(self) -> dict[int, tuple[Array, Array]]:
        offers: dict[int, list[tuple[Array, Array]]] = {}
        for block in self.blocks:
            for slot, scale in zip(block.slots, block.scales(), strict=True):
                offers.setdefault(slot, []).append(scale)

        def pooled(pairs: list[tuple[Array, Array]]) -> tuple[Array, Array]:
            centres, sizes = zip(*pairs, strict=True)
            return np.mean(centres, axis=0), np.exp(np.mean(np.log(sizes), axis=0))

        return {slot: pairs[0] if len(pairs) == 1 else pooled(pairs) for slot, pairs in offers.items()}

    @cached_property
    def concave(self) -> bool:
        """Whether the objective is concave in some parameters, so that any maximum is the only one.

        Samples may share a spread, but not a location: with unequal spreads, that can have two maxima.
        """
        if self.priors or not all(block.concave for block in self.blocks):
            return False
        return all(
            sum(slot in block.slots for block in self.blocks) == 1
            or all(slot in block.spreads for block in self.blocks if slot in block.slots)
            for slot in self.space.free
        )

    def resampled(self, blocks: Sequence[BaseBlock], which: Index) -> "Problem":
        """The same model for resamples of the data sets `which`, in those data sets' coordinates."""
        scales = {
            slot: (columns(at, which), columns(size, which)) for slot, (at, size) in self.space.scales.items()
        }
        return replace(self, blocks=tuple(blocks), scales=scales)

    def parts(self) -> list["Problem"]:
        """A problem for each block if they have no parameter in common, and otherwise this one alone."""
        owned = [set(block.slots) for block in self.blocks]
        apart = sum(map(len, owned)) == len(self.slots)
        if len(owned) == 1 or not apart or not all(own & set(self.space.free) for own in owned):
            return [self]
        return [
            Problem(
                tuple(slot if i in own else replace(slot, fixed=np.nan) for i, slot in enumerate(self.slots)),
                (block,),
                tuple(prior for prior in self.priors if own.issuperset(prior.slots)),
                self.mix,
                self.space.scales,
            )
            for block, own in zip(self.blocks, owned, strict=True)
        ]

    def evaluate(self, point: Array, which: Index, terms: Sequence[Term] | None = None) -> Jet:
        """The objective with two derivatives, at each column of `point` for the data sets `which`."""
        place = self.space.at(point, which, order=2)
        return place.pull(add_terms(self.terms if terms is None else terms, place.theta, which, order=2))

    def objective(self, owners: Index, terms: Sequence[Term] | None = None) -> Objective:
        """For the optimiser, whose columns belong to the data sets `owners`."""
        return lambda point, live: self.evaluate(point, owners[live], terms)

    def loglik(self, theta: Array, which: Index, order: int = 0) -> Jet:
        """The log-likelihood without priors, with derivatives in theta."""
        return add_terms([term for block in self.blocks for term in block.terms], theta, which, order)


def mix_of(count: int, blocks: Sequence[Block]) -> Array | None:
    """The `Problem.mix` of so many slots; None if no block has covariates."""
    mix = np.eye(count)
    for block in blocks:
        first = block.slots[0]
        for predictor in block.predictors:
            own = slice(first, first := first + len(predictor.known))
            mix[own, own] = predictor.mix
    return mix if any(block.predictors for block in blocks) else None
