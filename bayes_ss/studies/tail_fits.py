"""The tail model's answers for one block of simulated data sets."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from bayes_ss.analyses.core.core import Core
from bayes_ss.analyses.core.data import Data
from bayes_ss.analyses.core.parameters import Constraints
from bayes_ss.analyses.core.tail_model.choice import tail_model
from bayes_ss.errors import DataError, FitError
from bayes_ss.inference.intervals.table import DEFAULT, TAIL
from bayes_ss.inference.optimise.linalg import Index, Mask
from bayes_ss.samples.stack import Stack
from bayes_ss.studies.fits import CandidateFits, no_outcome
from bayes_ss.studies.scenario import Row, Scenario
from bayes_ss.studies.tally import Outcome
from bayes_ss.symbolic.kernel import Array

DRAWS = 512
"""For each data set. The noise that so few leave in a bound is small beside that of the data."""


class TailFits:
    """The standard list stands in where the tail model cannot serve, and beside it where there are
    batches."""

    def __init__(
        self, scenario: Scenario, stacks: Mapping[str, Stack], seeds: np.random.SeedSequence
    ) -> None:
        self.scenario, self._stacks, self._seeds = scenario, stacks, seeds
        self._size = max(stack.size for stack in stacks.values())
        self._lists: dict[bytes, CandidateFits] = {}

    @cached_property
    def _answers(self) -> dict[str, Array]:
        """For each quantity, the estimate and the two limits as (3, data set); NaN where there is no
        model."""
        scenario, given = self.scenario, self.scenario.model.data
        found = {name: np.full((3, self._size), np.nan) for name in scenario.truths}
        constraints = Constraints.given(scenario.shared, scenario.fixed, None)
        for index in range(self._size):
            with suppress(DataError, FitError):
                data = Data({k: x.sample(index) for k, x in self._stacks.items()}, given.known, given.service)
                if tail := tail_model(data, scenario.families, constraints, {}, Core):
                    tail = replace(tail, least_draws=DRAWS)
                    for name, question in scenario.questions.items():
                        found[name][:, index] = (
                            tail.estimate(question),
                            *tail.limits(question, scenario.tails),
                        )
        return found

    def _over_the_list(self, which: Index) -> CandidateFits:
        if (key := which.tobytes()) not in self._lists:
            stacks = {side: stack.take(which) for side, stack in self._stacks.items()}
            self._lists[key] = CandidateFits(self.scenario, stacks, self._seeds)
        return self._lists[key]

    @property
    def warned(self) -> Mask:
        """No fit of a family bears on the tail model, so none gives a warning."""
        return np.zeros(self._size, bool)

    def outcome(self, row: Row) -> Outcome:
        """On the scale of the row's truth."""
        if row.method not in (None, DEFAULT):
            return self._over_the_list(np.arange(self._size)).outcome(row)
        answers = self._answers[row.of].copy()
        served, found = ~np.isnan(answers[0]), no_outcome(row._replace(method=TAIL), self._size, "")
        assert found.methods is not None
        if len(which := np.flatnonzero(~served | self.scenario.batched)):
            listed = self._over_the_list(which).outcome(row._replace(method=DEFAULT))
            assert listed.limits is not None and listed.methods is not None
            own = answers[:, which]
            found.methods[which] = np.where(own[1] <= listed.limits[0], TAIL, listed.methods)
            found.reasons[which] = listed.reasons
            outer = [np.fmin(own[1], listed.limits[0]), np.fmax(own[2], listed.limits[1])]
            answers[0, which] = np.where(served[which], own[0], listed.estimates)
            answers[1:, which] = np.where(listed.reasons == "", outer, np.nan)
        if row.method is None:
            return Outcome(answers[0], np.where(np.isnan(answers[0]), found.reasons, ""))
        return found._replace(estimates=answers[0], limits=answers[1:])
