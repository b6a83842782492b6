"""What `Lifetime` and `StressStrength` have in common: independent samples, whose families may be unknown."""

import warnings
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from bayes_ss.analyses.models.batches import Batches, batch_notes, batches_of
from bayes_ss.analyses.models.fit import Fit
from bayes_ss.analyses.models.model import Model
from bayes_ss.analyses.models.parameters import Constraints, GivenPriors
from bayes_ss.analyses.models.sides import FamilyBySide, candidates_by_side, problem_of
from bayes_ss.analyses.models.unknown_family import account
from bayes_ss.analyses.models.unknown_family.candidates import Candidates
from bayes_ss.analyses.models.unknown_family.mixture import sample_mixture
from bayes_ss.errors import DataError
from bayes_ss.families.family import Family
from bayes_ss.inference.bayes.diagnostics import ConvergenceWarning
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.notes import Note
from bayes_ss.samples.sample import Sample
from bayes_ss.validation import check_seed

if TYPE_CHECKING:
    from xarray import DataTree


class SampledFit(Fit):
    """The fit of independent samples."""

    @cached_property
    def batches(self) -> dict[str, Batches]:
        """For each sample that has batch labels, how much its batches differ."""
        return batches_of(self.model.samples, self.maximum)

    def _notes(self) -> list[str]:
        return [*super()._notes(), *batch_notes(self.model.samples, self.maximum)]


class SampledModel[F: Fit](Model[F]):
    """With an unknown family, the model is its best candidate, and `candidates` holds them all."""

    candidates: Candidates | None = None

    def __init__(
        self,
        samples: dict[str, Sample],
        family: FamilyBySide,
        shared: Iterable[str] | str | None,
        fixed: Mapping[str, float] | None,
        priors: GivenPriors,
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

    def sample(
        self,
        draws: int = 1000,
        chains: int = 4,
        seed: int | None = None,
        *,
        tune: int = 500,
        target_accept: float | None = None,
    ) -> "DataTree":
        if self.candidates is None:
            return super().sample(draws, chains, seed, tune=tune, target_accept=target_accept)
        settings = {"draws": draws, "chains": chains, "tune": tune, "target_accept": target_accept}
        tree = sample_mixture(self.candidates, check_seed(seed), **settings)
        tree.attrs["model"] = "\n".join(self.describe())
        if not tree.attrs["converged"]:
            warnings.warn(tree.attrs["notes"], ConvergenceWarning, stacklevel=2)
        return tree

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
