"""What every model does with the engine. A subclass supplies its problem and the quantities of interest."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_ss.analyses.checks.maxima import checked_estimate
from bayes_ss.analyses.models.fit import Fit
from bayes_ss.analyses.models.parameters import by_slot
from bayes_ss.errors import DataError, FitError
from bayes_ss.formatting import number
from bayes_ss.inference.bayes.diagnostics import ConvergenceWarning
from bayes_ss.inference.bayes.given_priors import check_reach, given_prior
from bayes_ss.inference.bayes.posterior import run_chains
from bayes_ss.inference.bayes.posterior_checks import predictive_check, prior_sensitivity
from bayes_ss.inference.bayes.priors import FLAT, Priors, default_priors, with_priors
from bayes_ss.inference.bayes.tree import to_tree
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.validation import check_count, check_number, check_seed

if TYPE_CHECKING:
    import pandas as pd
    from xarray import DataTree

MOST_DRAWS, MOST_CHAINS = 1_000_000, 64


def resolve_priors(problem: Problem, given: Mapping[str, Any] | str | None) -> Priors:
    """A prior for each free parameter: the one that `given` names, or else the default for each data set."""
    if isinstance(given, str):
        if given.strip().lower() != "flat":
            example = {problem.slots[0].name: "LogNormal(0, 1)"}
            raise DataError(f"`priors` must be 'flat' or name parameters, as in {example}; got {given!r}.")
        return dict.fromkeys(problem.space.free, FLAT)
    own = {i: given_prior(x, problem.slots[i]) for i, x in by_slot(problem.slots, given, "priors").items()}
    for axis in problem.space.axes:
        for limit in axis.limits if axis.slot in own else ():
            check_reach(own[axis.slot], limit, problem.slots)
    return default_priors(problem) | own


class Model[F: Fit](ABC):
    """Data, families, constraints and priors. A model never changes once it is built."""

    _fit_type: type[F]

    def __init__(self, problem: Problem, priors: Mapping[str, Any] | str | None) -> None:
        self.problem = problem
        if priors is not None:
            self.parameter_priors = resolve_priors(problem, priors)

    @property
    @abstractmethod
    def target(self) -> Target:
        """The quantity that a fit must determine to be of any use, such as R."""

    @abstractmethod
    def describe(self) -> list[str]:
        """Lines that say what is modelled: a title, then one for each sample."""

    @cached_property
    def parameter_priors(self) -> Priors:
        return resolve_priors(self.problem, None)

    @cached_property
    def posterior_problem(self) -> Problem:
        return with_priors(self.problem, self.parameter_priors)

    @cached_property
    def maximum(self) -> Maximum:
        return checked_estimate(self.problem, self.target)

    @property
    def priors(self) -> dict[str, str]:
        """Each free parameter's prior, in words."""
        return {self.problem.slots[i].name: prior.text for i, prior in self.parameter_priors.items()}

    def fit(self) -> F:
        """The maximum-likelihood fit. Raises `FitError` if the likelihood has no usable maximum."""
        return self._fit_type(self, self.maximum)

    def map(self) -> F:
        """The mode of the posterior density of the parameters as named. Under flat priors it is `fit()`."""
        if self.posterior_problem is self.problem:
            return self.fit()
        try:
            return self._fit_type(self, checked_estimate(self.posterior_problem, self.target))
        except FitError as error:
            raise FitError(
                "The posterior density has no usable mode. That can come from the priors alone, whose "
                f"density may rise towards a bound: try sample(), fit() or other priors. With them: {error}"
            ) from None

    def pull_of_priors(self, mode: Maximum) -> list[str]:
        """A note if a posterior mode lies well away from the maximum of the likelihood."""
        if mode.problem is self.problem:
            return []
        try:
            best = self.maximum.local(self.target)
        except FitError:
            return ["The likelihood alone has no usable maximum, so this mode rests on the priors."]
        with np.errstate(all="ignore"):
            pull = float(np.abs(self.target.value(mode.theta) - best.value)[0] / best.se[0])
        if not 0.5 < pull < np.inf:
            return []
        return [
            f"The priors put {self.target.name} {pull:.1f} standard errors from its maximum-likelihood "
            "value. Even under weak priors a mode depends on how the parameters are written; "
            "sample() does not."
        ]

    def sample(
        self,
        draws: int = 1000,
        chains: int = 4,
        seed: int | None = None,
        *,
        tune: int = 500,
        target_accept: float | None = None,
    ) -> "DataTree":
        """Draws from the posterior by NUTS, `draws` a chain after `tune` of warm-up, for ArviZ.

        Convergence is checked: a doubt raises a `ConvergenceWarning` and stays in the tree's attrs. With no
        `target_accept` it is 0.9, and a run with a divergence is replaced by one at 0.99.
        """
        chains, seed = check_count("chains", chains, 1, MOST_CHAINS), check_seed(seed)
        draws = check_count("draws", draws, 10, MOST_DRAWS // chains)
        tune = check_count("tune", tune, 10, MOST_DRAWS // chains)
        if target_accept is not None:
            target_accept = check_number("target_accept", target_accept, 0, 1)
        if not self.parameter_priors:
            raise DataError("Every parameter is fixed, so there is nothing to sample. Use fit().")
        run = run_chains(self.posterior_problem, draws, chains, tune, seed, target_accept)
        settings = {"model": "\n".join(self.describe()), "tune": tune}
        settings |= {} if seed is None else {"seed": str(seed)}
        tree = to_tree(self.problem, self.parameter_priors, self.target, run, settings)
        if not tree.attrs["converged"]:
            warnings.warn(tree.attrs["notes"], ConvergenceWarning, stacklevel=2)
        return tree

    def to_pymc(self) -> Any:
        """A new `pymc.Model` with the posterior that `sample()` draws from, to inspect or to build on."""
        from bayes_ss.inference.bayes.pymc_model import build_model

        return build_model(self.posterior_problem, self.parameter_priors)

    def predictive_check(self, tree: "DataTree", seed: int | None = None) -> "pd.DataFrame":
        """Statistics of the data beside those of replicates from the posterior, censored as the data were.

        A `p_value` near 0 or 1 marks something in the data that the model does not reproduce.
        """
        return predictive_check(self.problem, tree, check_seed(seed))

    def prior_sensitivity(self, tree: "DataTree") -> "pd.DataFrame":
        """How far R and each parameter move when the prior or the likelihood is raised to a power."""
        return prior_sensitivity(self.posterior_problem, tree)

    def __repr__(self) -> str:
        slots = self.problem.slots
        width = max(len(slot.name) for slot in slots)
        rows = [
            f"  {slot.name:{width}} "
            + (f"~ {self.parameter_priors[i].text}" if slot.fixed is None else f"= {number(slot.fixed)}")
            for i, slot in enumerate(slots)
        ]
        return "\n".join([*self.describe(), *rows])
