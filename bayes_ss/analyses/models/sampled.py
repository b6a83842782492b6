"""What `Lifetime` and `StressStrength` have in common: independent samples, whose families may be unknown."""

import warnings
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from bayes_ss.analyses.checks.maxima import checked_estimate
from bayes_ss.analyses.checks.sparse_fits import contenders
from bayes_ss.analyses.models.batches import Batches, batch_notes, batches_of
from bayes_ss.analyses.models.fit import Fit
from bayes_ss.analyses.models.model import Model
from bayes_ss.analyses.models.parameters import Constraints, GivenPriors, History
from bayes_ss.analyses.models.sides import FamilyBySide, candidates_by_side, problem_of
from bayes_ss.analyses.models.unknown_family import account, mixture
from bayes_ss.analyses.models.unknown_family.candidates import Candidates
from bayes_ss.errors import DataError
from bayes_ss.families.family import Family
from bayes_ss.inference.bayes.sampling.diagnostics import ConvergenceWarning
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.notes import Note
from bayes_ss.samples.sample import Sample
from bayes_ss.symbolic.kernel import Array
from bayes_ss.validation import check_seed

if TYPE_CHECKING:
    import pandas as pd
    import pymc as pm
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
    found_apart: Maximum | None = None
    """A candidate's maximum, from the fits of its sides.

    :meta private:
    """

    def __init__(
        self,
        samples: dict[str, Sample],
        family: FamilyBySide,
        shared: Iterable[str] | str | None,
        fixed: Mapping[str, float] | None,
        priors: GivenPriors,
        history: History,
        history_weight: float | None,
    ) -> None:
        self._past: dict[str, Any] = {"history": history, "history_weight": history_weight}
        self.samples, listed = samples, candidates_by_side(family, samples)
        listed = {side: contenders(samples[side], families) for side, families in listed.items()}
        self.families = {side: families[0] for side, families in listed.items()}
        if any(len(families) > 1 for families in listed.values()):
            every = ({side: x} for side, families in listed.items() for x in families)
            constraints = Constraints.of(shared, fixed, priors, every)
            self.candidates = Candidates(samples, listed, constraints, self._named)
            account.check_any_fit(self.candidates)
            self.families = self.candidates.families_of(self.candidates.best[0])
            own = constraints.within(self.families)
            shared, fixed, priors = own.shared, own.fixed, own.priors
        problem = problem_of(
            samples, self.families, shared, fixed, informed=bool(priors) or history is not None
        )
        if self.candidates is not None:
            self.found_apart = self.candidates.maximum(self.candidates.best[0], problem)
        self.blocks: dict[str, Any] = {block.name: block for block in problem.blocks}
        super().__init__(problem, priors, history, history_weight)

    @abstractmethod
    def _named(self, families: Mapping[str, Family], constraints: Constraints) -> Self:
        """The same model under one candidate."""

    @cached_property
    def maximum(self) -> Maximum:
        """:meta private:"""
        return checked_estimate(self.problem, self.target, self.found_apart)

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
        settings = mixture.Settings(draws, chains, check_seed(seed), tune, target_accept)
        tree = self._with_answer(mixture.sample_mixture(self.candidates, settings), self._posterior_target)
        tree.attrs["model"] = "\n".join(self.describe())
        if not tree.attrs["converged"]:
            warnings.warn(tree.attrs["notes"], ConvergenceWarning, stacklevel=2)
        return tree

    def _posterior_target(self, candidate: Self) -> Target:
        """What the mixed posterior holds, since the candidates have no parameter in common."""
        return candidate.target

    def _with_answer(self, tree: "DataTree", target: Callable[[Self], Target]) -> "DataTree":
        """A copy of the draws with a quantity that every family has."""
        if self.candidates is None:
            return self.with_quantity(tree, target(self))
        self.theta_of(tree)
        return mixture.with_mixed(self.candidates, tree, target)

    def _best(self, tree: "DataTree") -> "DataTree":
        return tree if self.candidates is None else mixture.best_tree(self.candidates, tree)

    def theta_of(self, tree: "DataTree", priors: bool = False) -> Array:
        """With an unknown family, those of the best candidate.

        :meta private:
        """
        return super().theta_of(self._best(tree), priors)

    def adopt(self, tree: "DataTree") -> "DataTree":
        if self.candidates is not None and mixture.is_mixture(tree):
            super().adopt(self._best(tree))
            tree = tree.copy()
            tree.attrs = tree.attrs | {"origin": "sample"}
            return tree
        adopted = super().adopt(tree)
        # Draws of the best candidate alone would pass for draws over them all.
        return adopted if adopted.attrs["origin"] == "own" else self._best(adopted)

    def posterior_predictive(self, tree: "DataTree", seed: int | None = None) -> "DataTree":
        if self.candidates is None:
            return super().posterior_predictive(tree, seed)
        return self.candidates.model(int(self.candidates.best[0])).posterior_predictive(
            self._best(tree), seed
        )

    def map(self) -> F:
        self._needs_one_family("The posterior mode")
        return super().map()

    def to_pymc(self) -> "pm.Model":
        self._needs_one_family("A PyMC model")
        return super().to_pymc()

    def prior_predictive(self, draws: int = 1000, seed: int | None = None) -> "DataTree":
        self._needs_one_family("The prior predictive")
        return super().prior_predictive(draws, seed)

    def prior_sensitivity(self, tree: "DataTree") -> "pd.DataFrame":
        self._needs_one_family("The sensitivity to priors")
        return super().prior_sensitivity(tree)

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
