"""The likelihood block of pairs, each coordinate of which may be censored in its own way."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, Self

import numpy as np
import pytensor.tensor as pt

from bayes_ss.families.bivariate import Bivariate, Kind, log_eta_bound, log_pair
from bayes_ss.families.starts import centred
from bayes_ss.inference.likelihood.base_block import BaseBlock, Sampler
from bayes_ss.inference.likelihood.block import Block
from bayes_ss.inference.likelihood.censoring import windows
from bayes_ss.inference.likelihood.space import DataBound
from bayes_ss.inference.likelihood.terms import Term, gather
from bayes_ss.inference.optimise.linalg import Mask
from bayes_ss.laws.bivariate import SIDES, BivariateLaw
from bayes_ss.samples.patterns import CensoringTimes, UnitByUnit
from bayes_ss.samples.resampling import sampling_of
from bayes_ss.samples.sample import Sample
from bayes_ss.samples.stack import Stack
from bayes_ss.symbolic.kernel import Array

_SHAPES = ((1.0, 0.2, 0.5), (5.0, 0.3, 0.3), (0.2, 0.1, 3.0), (40.0, 0.2, 1.0))
"""Guesses at θ, η and the dependence."""


def _largest_eta(nothing: Any, theta: Any) -> Any:
    return pt.exp(log_eta_bound(theta))


@dataclass(frozen=True, eq=False)
class PairBlock(BaseBlock):
    """Row i of `strength` goes with row i of `stress`.

    `positions` holds the slot of each of the family's parameters, and repeats those that are shared.
    """

    name: str
    slots: tuple[int, ...]
    positions: tuple[int, ...]
    family: Bivariate
    strength: Stack
    stress: Stack
    weight: float = 1.0

    @cached_property
    def sides(self) -> list[Block]:
        """Each coordinate by itself, under its marginal family."""
        margins = [self.family.margin(side) for side in (0, 1)]
        return [
            Block(name, tuple(self.positions[i] for i in own), family, stack)
            for name, (family, own), stack in zip(SIDES, margins, (self.strength, self.stress), strict=True)
        ]

    def on(self, stacks: Mapping[str, Stack]) -> Self:
        return replace(self, strength=stacks["strength"], stress=stacks["stress"])

    def followed_by(self, earlier: Self) -> Self:
        sides = zip(self.sides, earlier.sides, strict=True)
        return self.on({x.name: x.stack.followed_by(y.stack, earlier.weight) for x, y in sides})

    @cached_property
    def terms(self) -> list[Term]:
        places = tuple(self.slots.index(slot) for slot in self.positions)
        return [
            term
            for (first, xs, in_first), (second, ys, in_second) in product(*map(_kinds, self.sides))
            for term in gather(
                log_pair(self.family, (first, second), places),
                self.slots,
                (*xs, *ys),
                self.weight * self.counts,
                in_first & in_second,
            )
        ]

    @cached_property
    def limits(self) -> list[DataBound]:
        theta, eta = self.positions[:2]
        # An end of the support belongs to the baseline, and so waits on neither θ nor η.
        ends = [
            limit
            for k, side in enumerate(self.sides)
            for limit in replace(side, slots=side.slots[1:-1], family=self.family.baselines[k]).limits
        ]
        return [DataBound(eta, "below", _largest_eta, (theta,), np.array([np.nan])), *ends]

    def scales(self) -> list[tuple[Array, Array]]:
        own = {slot: x for side in self.sides for slot, x in zip(side.slots, side.scales(), strict=True)}
        size = np.ones(self.size)
        return [tuple(x * size for x in own.get(slot, (0.0, 1.0))) for slot in self.slots]  # type: ignore[misc]

    def starts(self) -> list[list[Array]]:
        guesses = []
        for shape in _SHAPES:
            guess: dict[int, Any] = dict(zip(self.positions[: len(self.family.common)], shape, strict=False))
            for baseline, side in zip(self.family.baselines, self.sides, strict=True):
                with np.errstate(all="ignore"):
                    own = (shape[0], *baseline.start(side.summary)[0], shape[1])
                    own = own if baseline.end else centred(side.family, own, side.summary)
                guess |= dict(zip(side.slots, own, strict=True))
            guesses.append([guess[slot] * np.ones(self.size) for slot in self.slots])
        return guesses

    def law(self, theta: Array) -> BivariateLaw:
        """The joint law at a parameter vector."""
        return BivariateLaw(self.family, tuple(theta[list(self.positions)].tolist()))

    def sampler(self, theta: Array, index: int) -> Sampler:
        law, samples = self.law(theta), [side.stack.sample(index) for side in self.sides]
        plans, follow_up = [sampling_of(sample, by_row=True) for sample in samples], _follow_up(*samples)

        def draw(size: int, rng: np.random.Generator) -> BaseBlock:
            last, stacks = follow_up.draw(size, rng) if follow_up else None, []
            for plan, values in zip(plans, law.rvs((size, samples[0].n), rng), strict=True):
                assert isinstance(plan, UnitByUnit)
                stacks.append(plan.observe(values, rng, last))
            return replace(self, strength=stacks[0], stress=stacks[1])

        return draw


def _kinds(side: Block) -> list[tuple[Kind, tuple[Array, ...], Mask]]:
    """Each kind of row, with the ends that describe it and the rows that are of that kind."""
    lower, upper, *_ = windows(side.family, side.stack)
    low, high = np.isfinite(lower), np.isfinite(upper)
    return [
        ("exact", (lower,), lower == upper),
        ("right", (lower,), low & ~high),
        ("left", (upper,), high & ~low),
        ("interval", (lower, upper), low & high & (lower < upper)),
    ]


def _follow_up(first: Sample, second: Sample) -> CensoringTimes | None:
    """The pairs' right-censoring times, if the data show that the two members of a pair share one."""
    ends = [np.where(x.right_censored, x.lower, x.upper) for x in (first, second)]
    latest, censored = np.maximum(*ends), first.right_censored | second.right_censored
    shared = all((x.lower == latest)[x.right_censored].all() for x in (first, second))
    if not (shared and (first.right_censored & second.right_censored).any()):
        return None
    rows = np.repeat(np.arange(len(latest)), first.counts.astype(int))
    return CensoringTimes.estimate(latest, censored, first.counts, first.truncated_below).repeat(rows)
