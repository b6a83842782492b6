"""What `Lifetime` and `StressStrength` have in common: independent samples, whose families may be unknown."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Self

from bayes_ss.analyses.models.fit import Fit
from bayes_ss.analyses.models.model import Model
from bayes_ss.analyses.models.parameters import Constraints
from bayes_ss.analyses.models.sides import FamilyBySide, candidates_by_side, problem_of
from bayes_ss.analyses.models.unknown_family import account
from bayes_ss.analyses.models.unknown_family.candidates import Candidates
from bayes_ss.errors import DataError
from bayes_ss.families.family import Family
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.notes import Note
from bayes_ss.samples.sample import Sample


class SampledModel[F: Fit](Model[F]):
    """With an unknown family, the model is its best candidate, and `candidates` holds them all."""

    candidates: Candidates | None = None

    def __init__(
        self,
        samples: dict[str, Sample],
        family: FamilyBySide,
        shared: Iterable[str] | str | None,
        fixed: Mapping[str, float] | None,
        priors: Mapping[str, Any] | str | None,
    ) -> None:
        self.samples, listed = samples, candidates_by_side(family, samples)
        self.families = {side: families[0] for side, families in listed.items()}
        if any(len(families) > 1 for families in listed.values()):
            every = ({side: x} for side, families in listed.items() for x in families)
            constraints = Constraints.of(shared, fixed, priors, every)
            self.candidates = Candidates(samples, listed, constraints, self._named)
            account.check_any_fit(self.candidates)
            self.families = self.candidates.families_of(self.candidates.best[0])
            own = constraints.within(self.families)
            shared, fixed, priors = own.shared, own.fixed, own.priors
        problem = problem_of(samples, self.families, shared, fixed)
        self.blocks: dict[str, Any] = {block.name: block for block in problem.blocks}
        super().__init__(problem, priors)

    @abstractmethod
    def _named(self, families: Mapping[str, Family], constraints: Constraints) -> Self:
        """The same model under one candidate."""

    @cached_property
    def maximum(self) -> Maximum:
        """:meta private:"""
        if self.candidates is not None:
            found = self.candidates.maximum(self.candidates.best[0], self.problem)
            if found.local(self.target).usable[0]:
                return found
        return super().maximum

    def _side_in_words(self, side: str) -> str:
        family = self.families[side].name
        if self.candidates is not None:
            family = account.describe(self.candidates, side)
        return f"{family}; {self.samples[side].describe()}"

    def _needs_one_family(self, what: str) -> None:
        if self.candidates is not None:
            best = self.candidates.names[self.candidates.best[0]]
            text = f"{what} needs one named family, and this model's is unknown. Name it; {best} fits best."
            raise DataError(Note(text, "needs-family"))
