"""What an interval method must supply, and what all the methods share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bayes_ss.inference.intervals.bootstrap import Bootstrap, bootstraps
from bayes_ss.inference.intervals.degeneracy import Degeneracy, coarse, degeneracy
from bayes_ss.inference.intervals.profile_likelihood import Profile
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.inference.optimise.linalg import Index, Mask
from bayes_ss.laws.tails import has_cliff
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array

Reasons = NDArray[np.object_]
"""For each data set, a clause that says why there is no answer; empty where there is one."""


class Subject:
    """One target at the maxima of a stack, with the work that several methods share.

    The resamples depend on `seed` and on the data set's place in the stack alone.
    """

    def __init__(
        self, estimate: Maximum, target: Target, resamples: int, seed: np.random.SeedSequence
    ) -> None:
        self.estimate, self.target, self.resamples, self.seed = estimate, target, resamples, seed
        self.local = estimate.local(target)
        self._bootstraps: dict[int, Bootstrap] = {}

    @cached_property
    def profile(self) -> Profile:
        return Profile(self.estimate, self.target, self.local)

    @cached_property
    def degeneracy(self) -> Degeneracy:
        return degeneracy(self.estimate.problem)

    @cached_property
    def coarse(self) -> Mask:
        return coarse(self.estimate)

    @cached_property
    def pinned(self) -> Mask:
        """Where the target moves only with parameters on a boundary, and so has no standard error."""
        return ~(self.local.se > 1e-6 * self.profile.scale)

    @cached_property
    def rests_on_extreme(self) -> Mask:
        """Where the target moves with an end of the support that lies on an observation."""
        moves = np.abs(self.local.gradient) * self.profile.reach > 1e-6 * self.profile.scale
        return (self.estimate.on_observation & moves).any(axis=0)

    def bootstrap(self, index: int) -> Bootstrap:
        """The resamples of one data set."""
        return self.resampled([index], scores=False)[0]

    def resampled(self, which: Sequence[int], scores: bool) -> list[Bootstrap]:
        """The resamples of several data sets, each drawn once however often it is asked for."""
        known = self._bootstraps
        due = [i for i in which if i not in known or (scores and np.isnan(known[i].scores).all())]
        if due:
            seeds = {
                i: np.random.SeedSequence(self.seed.entropy, spawn_key=(*self.seed.spawn_key, i)) for i in due
            }
            rngs = {i: np.random.default_rng(seed) for i, seed in seeds.items()}
            known |= bootstraps(self.estimate, self.target, self.local, rngs, self.resamples, scores)
        return [known[i] for i in which]


class Method(ABC):
    """One way to find limits: where it applies, why not elsewhere, and the limits themselves."""

    failure = "its limits could not be found"
    """The reason to give where `quantiles` is NaN."""
    gives_way = False
    """Whether a limit that it leaves open is its own failing, so that the default should try the next."""
    final = False
    """Whether no other method is safe where this one fails, so that the default must stop at it."""
    discrete = False
    """Whether a lower and an upper limit can differ at 50%. The upper's probability is then just above it."""

    def __init__(self, subject: Subject) -> None:
        self.subject = subject

    def obstacles(self) -> Reasons:
        """Why the method does not apply to each data set of the stack. This much suits one that needs a
        standard error."""
        return self.first_of(*self.irregular())

    def obstacles_to_default(self) -> Reasons:
        """Why the default passes it over, which may be so even where users can ask for it by name."""
        return self.obstacles()

    @abstractmethod
    def quantiles(self, probabilities: Array, which: Index) -> Array:
        """Limits on the working scale, each of which should exceed the truth with its probability.

        Both arrays are (limit, data set), for data sets `which` that have no obstacle. A `DataError` whose
        message is a clause refuses them all.
        """

    def doubts(self, index: int, tail: float) -> list[Note]:
        """What users should know of the limits for one data set, whose smaller tail is `tail`."""
        subject = self.subject
        if not subject.rests_on_extreme[index] or subject.pinned[index]:
            return []
        text = (
            f"{subject.target.name} depends on an end of the support that is estimated by an extreme "
            "observation, which this interval does not allow for. Prefer 'boot-t'."
        )
        return [Note(text, "end-on-observation")]

    def first_of(self, *obstacles: tuple[Mask, str]) -> Reasons:
        """For each data set, the clause of the first obstacle that it meets."""
        reasons = np.full(len(self.subject.estimate.which), "", object)
        for where, clause in reversed(obstacles):
            reasons[where] = clause
        return reasons

    def irregular(self) -> list[tuple[Mask, str]]:
        """Whatever leaves the target without a standard error."""
        no_spread = self.subject.degeneracy.no_spread, "the spread of the law has no estimate"
        return [no_spread, self.undetermined(), self.at_end_of_range(), self.constant(), self.pinned()]

    def undetermined(self) -> tuple[Mask, str]:
        subject = self.subject
        open_ended = ~subject.local.usable | subject.degeneracy.open_ended | _at_cliff(subject.estimate)
        return open_ended, f"the data do not determine {subject.target.name}"

    def coarse(self) -> tuple[Mask, str]:
        return self.subject.coarse, "the censoring leaves too little of the spread to be seen"

    def at_end_of_range(self) -> tuple[Mask, str]:
        name = self.subject.target.name
        return np.isinf(self.subject.local.value), f"the fitted laws put {name} at the very end of its range"

    def constant(self) -> tuple[Mask, str]:
        name = self.subject.target.name
        return self.subject.profile.scale == 0, f"{name} does not depend on any fitted parameter"

    def pinned(self) -> tuple[Mask, str]:
        name = self.subject.target.name
        return self.subject.pinned, f"{name} lies on a boundary, where it has no standard error"


def _at_cliff(estimate: Maximum) -> Mask:
    """At a limit where a law gains an end on an observation, which no search here can move."""
    found = np.zeros(len(estimate.which), bool)
    if (limit := estimate.at_limit.any(axis=0)).any():
        for block in estimate.problem.plain:
            found[limit] |= has_cliff(block.law(estimate.theta[:, limit]))
    return found
