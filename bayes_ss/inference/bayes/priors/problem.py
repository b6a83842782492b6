"""How priors, and any earlier test, enter a problem."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from bayes_ss.inference.bayes.priors.history import pooled_blocks
from bayes_ss.inference.bayes.priors.prior import Priors
from bayes_ss.inference.likelihood.base_block import BaseBlock
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.space import Slot, Space
from bayes_ss.inference.likelihood.terms import add_terms
from bayes_ss.symbolic.kernel import Array


@dataclass(frozen=True, eq=False)
class PosteriorProblem(Problem):
    """A problem whose objective is the log posterior density of the parameters themselves.

    Its `blocks` are this test's alone. Its `priors` are the terms of `chosen`, and then those of `history`.
    """

    chosen: Priors = field(default_factory=dict)
    history: tuple[BaseBlock, ...] = ()
    unconfined: tuple[Slot, ...] = ()
    """The slots before the priors narrowed their domains."""

    @cached_property
    def pooled(self) -> Problem:
        """Both tests as one, since the earlier also sets the scales and bounds the end of a support."""
        return Problem(self.slots, pooled_blocks(self.blocks, self.history), mix=self.mix, scales=self.scales)

    @cached_property
    def space(self) -> Space:
        return self.pooled.space

    @cached_property
    def subjects(self) -> dict[int, Slot]:
        """What each free slot's prior speaks of."""
        return {i: prior.subject(self.slots[i]) for i, prior in self.chosen.items()}

    def variables(self, theta: Array) -> dict[str, Array]:
        """The free parameters, then any quantile that has a prior, at (slot, ...) parameters."""
        own = {self.slots[i].variable: theta[i] for i in self.chosen}
        return own | {self.subjects[i].variable: x.values(i, theta) for i, x in self.chosen.items()}

    def log_priors(self, theta: Array) -> dict[str, Array]:
        """The log density of each prior and of each earlier test, at (slot, ...) parameters."""
        flat = theta.reshape(len(theta), -1)
        which = np.zeros(flat.shape[1], np.intp)
        return {self.subjects[i].variable: x.logpdf(x.values(i, theta)) for i, x in self.chosen.items()} | {
            f"{block.name}_history": add_terms(block.terms, flat, which, 0).value.reshape(theta.shape[1:])
            for block in self.history
        }


def with_priors(problem: Problem, priors: Priors, history: Sequence[BaseBlock] = ()) -> PosteriorProblem:
    """The problem under a prior for each free slot."""
    slots = tuple(
        priors[i].subject(slot) if i in priors and not priors[i].on else slot
        for i, slot in enumerate(problem.slots)
    )
    terms = [term for i, prior in priors.items() if (term := prior.term(i))]
    terms += [term for block in history for term in block.terms]
    known = {x.name: getattr(problem, x.name) for x in fields(Problem) if x.init}
    whole = PosteriorProblem(**known, chosen=dict(priors), history=tuple(history), unconfined=problem.slots)
    return replace(whole, slots=slots, priors=tuple(terms))
