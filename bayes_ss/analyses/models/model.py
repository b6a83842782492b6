"""What every model does with the engine. A subclass supplies its problem and the quantities of interest."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_ss.analyses.checks.maxima import checked_estimate
from bayes_ss.analyses.checks.samples import check_support
from bayes_ss.analyses.models.fit import Fit
from bayes_ss.analyses.models.parameters import by_slot
from bayes_ss.analyses.models.pickling import Picklable
from bayes_ss.errors import DataError, FitError
from bayes_ss.formatting import number
from bayes_ss.inference.bayes.checks.conflict import conflicts
from bayes_ss.inference.bayes.checks.misfit import misfits, predictive_check
from bayes_ss.inference.bayes.checks.sensitivity import prior_sensitivity
from bayes_ss.inference.bayes.draws import predictive, traces
from bayes_ss.inference.bayes.draws.tree import to_tree, with_quantity
from bayes_ss.inference.bayes.priors.defaults import default_priors
from bayes_ss.inference.bayes.priors.given import check_reach, given_prior, is_quantile, quantile_priors
from bayes_ss.inference.bayes.priors.history import check_history, history_blocks, pooled_blocks
from bayes_ss.inference.bayes.priors.prior import FLAT, Priors
from bayes_ss.inference.bayes.priors.problem import PosteriorProblem, with_priors
from bayes_ss.inference.bayes.priors.sufficiency import check_sufficient
from bayes_ss.inference.bayes.sampling.chains import run_chains
from bayes_ss.inference.bayes.sampling.diagnostics import ConvergenceWarning
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array
from bayes_ss.validation import check_count, check_number, check_seed

if TYPE_CHECKING:
    import pandas as pd
    import pymc as pm
    from xarray import DataTree

MOST_DRAWS, MOST_CHAINS = 1_000_000, 64


def resolve_priors(problem: Problem, given: Mapping[str, Any] | str | None) -> Priors:
    """A prior for each free parameter: the one that `given` names, or else the default for each data set."""
    if isinstance(given, str):
        if given.strip().lower() != "flat":
            example = {problem.slots[0].name: "LogNormal(0, 1)"}
            raise DataError(f"`priors` must be 'flat' or name parameters, as in {example}; got {given!r}.")
        return dict.fromkeys(problem.space.free, FLAT)
    quantiles = {k: x for k, x in given.items() if is_quantile(k)} if isinstance(given, Mapping) else {}
    quantiles = {k: x for k, x in quantiles.items() if k not in problem.space.names}
    named = {k: x for k, x in given.items() if k not in quantiles} if given and quantiles else given
    own = quantile_priors(problem, quantiles, named or {}) if quantiles else {}
    for i, x in by_slot(problem.slots, named, "priors").items():
        own[i] = own.get(i) or given_prior(x, problem.slots[i])
    for axis in problem.space.axes:
        for limit in axis.limits if axis.slot in own and not own[axis.slot].on else ():
            check_reach(own[axis.slot], limit, problem.slots)
    return default_priors(problem) | own


class Model[F: Fit](Picklable, ABC):
    """Data, families, constraints and priors. A model never changes once it is built.

    Attributes
    ----------
    history : dict of str to Sample
        The earlier tests, by side; empty if there are none.
    history_weight : float
        The power to which their likelihood is raised in the prior.
    """

    _fit_type: type[F]

    def __init__(
        self,
        problem: Problem,
        priors: Mapping[str, Any] | str | None,
        history: object = None,
        history_weight: float | None = None,
    ) -> None:
        self.problem = problem
        self.history, self.history_weight = check_history(problem, history, history_weight)
        self._earlier = history_blocks(problem, self.history, self.history_weight)
        for block in self._earlier:
            check_support(self.history[block.name], block.family, f"history of the {block.name}")
        if priors is not None:
            self.parameter_priors = self._resolve(priors)

    @property
    @abstractmethod
    def target(self) -> Target:
        """The quantity that a fit must determine to be of any use, such as R.

        :meta private:
        """

    @abstractmethod
    def describe(self) -> list[str]:
        """Lines that say what is modelled: a title, then one for each sample.

        :meta private:
        """

    def _resolve(self, given: Mapping[str, Any] | str | None) -> Priors:
        """The defaults follow the earlier test too, so that a weight of 1 is the same as pooling."""
        if not self._earlier:
            return resolve_priors(self.problem, given)
        return resolve_priors(
            replace(self.problem, blocks=pooled_blocks(self.problem.blocks, self._earlier)), given
        )

    @cached_property
    def parameter_priors(self) -> Priors:
        """:meta private:"""
        return self._resolve(None)

    @cached_property
    def posterior_problem(self) -> PosteriorProblem:
        """:meta private:"""
        return with_priors(self.problem, self.parameter_priors, self._earlier)

    @cached_property
    def maximum(self) -> Maximum:
        """:meta private:"""
        return checked_estimate(self.problem, self.target)

    @property
    def priors(self) -> dict[str, str]:
        """Each free parameter's prior in words, under the name of a quantile if that takes its place."""
        return {self.posterior_problem.subjects[i].name: x.text for i, x in self.parameter_priors.items()}

    @property
    def given_priors(self) -> tuple[str, ...]:
        """The names in `priors` whose prior the user gave. The others are defaults, taken from the data."""
        return tuple(
            self.posterior_problem.subjects[i].name for i, x in self.parameter_priors.items() if x.given
        )

    @property
    def informed(self) -> bool:
        """Whether a proper prior or an earlier test was given, so the posterior knows more than the fit."""
        own = (x.given and (x.formula is not None or x.low > 0) for x in self.parameter_priors.values())
        return bool(self._earlier) or any(own)

    def fit(self) -> F:
        """Fit by maximum likelihood. Priors and history play no part.

        Returns
        -------
        Fit
            Estimates and confidence intervals.

        Raises
        ------
        FitError
            If the likelihood has no usable maximum.
        """
        return self._fit_type(self, self.maximum)

    def map(self) -> F:
        """Find the mode of the posterior density of the parameters as named.

        Returns
        -------
        Fit
            At that mode. Under flat priors it is `fit()`.
        """
        problem = self.posterior_problem
        if not problem.priors and problem.slots == self.problem.slots:
            return self.fit()
        check_sufficient(problem)
        try:
            return self._fit_type(self, checked_estimate(problem, self.target))
        except FitError as error:
            text = (
                "The posterior density has no usable mode. That can come from the priors alone, whose "
                f"density may rise towards a bound: try sample(), fit() or other priors. With them: {error}"
            )
            raise FitError(Note(text, "no-mode")) from None

    def pull_of_priors(self, mode: Maximum) -> list[str]:
        """A note if a posterior mode lies well away from the maximum of the likelihood.

        :meta private:
        """
        if not isinstance(mode.problem, PosteriorProblem):
            return []
        try:
            best = self.maximum.local(self.target)
        except (DataError, FitError):
            text = "The likelihood alone has no usable maximum, so this mode rests on the priors."
            return [Note(text, "rests-on-priors")]
        with np.errstate(all="ignore"):
            pull = float(np.abs(self.target.value(mode.theta) - best.value)[0] / best.se[0])
        if not 0.5 < pull < np.inf:
            return []
        text = (
            f"The priors put {self.target.name} {pull:.1f} standard errors from its maximum-likelihood "
            "value. Even under weak priors a mode depends on how the parameters are written; "
        )
        return [Note(f"{text}sample() does not.", "priors-pull", f"{text}the posterior does not.", pull=pull)]

    def sample(
        self,
        draws: int = 1000,
        chains: int = 4,
        seed: int | None = None,
        *,
        tune: int = 500,
        target_accept: float | None = None,
    ) -> "DataTree":
        """Draw from the posterior by NUTS, and check that the chains converged.

        Parameters
        ----------
        draws, chains : int
            How many draws each chain keeps, and how many chains.
        seed : int, optional
            Repeats the draws.
        tune : int
            Draws of warm-up in each chain.
        target_accept : float, optional
            Nearer 1 takes smaller steps. By default 0.9, and a run that diverges is replaced by one at 0.99.

        Returns
        -------
        xarray.DataTree
            For ArviZ and `summarise`. A doubt raises a `ConvergenceWarning` and stays in its attrs.

        Raises
        ------
        DataError
            If default priors would invent the answer, as with no failures.
        """
        chains, seed = check_count("chains", chains, 1, MOST_CHAINS), check_seed(seed)
        draws = check_count("draws", draws, 10, MOST_DRAWS // chains)
        tune = check_count("tune", tune, 10, MOST_DRAWS // chains)
        if target_accept is not None:
            target_accept = check_number("target_accept", target_accept, 0, 1)
        if not self.parameter_priors:
            text = "Every parameter is fixed, so there is nothing to sample."
            raise DataError(Note(f"{text} Use fit().", "nothing-free", f"{text} Leave out --posterior."))
        check_sufficient(self.posterior_problem)
        run = run_chains(self.posterior_problem, draws, chains, tune, seed, target_accept)
        settings = {"model": "\n".join(self.describe()), "tune": tune}
        settings |= {} if seed is None else {"seed": str(seed)}
        tree = to_tree(self.posterior_problem, self.target, run, settings)
        if not tree.attrs["converged"]:
            warnings.warn(
                tree.attrs["notes"], ConvergenceWarning, skip_file_prefixes=(str(Path(__file__).parent),)
            )
        return tree

    def to_pymc(self) -> "pm.Model":
        """Build the posterior that `sample()` draws from as a PyMC model, to inspect or to build on.

        Returns
        -------
        pymc.Model
            A new one, with the same names. If there is an R, it has `R` and `failure_probability`.
        """
        from bayes_ss.inference.bayes.to_pymc.model import build_model

        check_sufficient(self.posterior_problem)
        return build_model(self.posterior_problem, self.target, self.plain_sides)

    @property
    def plain_sides(self) -> Callable[[Array], tuple[Any, Any]] | None:
        """From theta to a strength and a stress, if R is simply the chance that the one exceeds the other.

        :meta private:
        """
        return None

    def adopt(self, tree: "DataTree") -> "DataTree":
        """Check that draws belong to this model, and add what they lack to be reported as its posterior.

        Parameters
        ----------
        tree : xarray.DataTree
            From `sample()`, from `pm.sample` on `to_pymc()`, or from your own PyMC model of the same
            data with a variable `R`.

        Returns
        -------
        xarray.DataTree
            A copy with any R, and the attrs `converged`, `notes` and `origin`: "sample", "pymc" or "own".

        Raises
        ------
        DataError
            If they come from other data, another family, other priors or another load.
        """
        return traces.adopt(self.posterior_problem, self.target, "\n".join(self.describe()), tree)

    def theta_of(self, tree: "DataTree", priors: bool = False) -> Array:
        """The parameters as (slot, chain, draw), if the draws are of this likelihood, and `priors` if asked.

        :meta private:
        """
        return traces.own_theta(self.posterior_problem, self.target, "\n".join(self.describe()), tree, priors)

    def with_quantity(self, tree: "DataTree", target: Target) -> "DataTree":
        """A copy of the draws with one more variable, named as the target is.

        :meta private:
        """
        return with_quantity(tree, target, self.theta_of(tree))

    def prior_predictive(self, draws: int = 1000, seed: int | None = None) -> "DataTree":
        """Draw parameters from the priors and any history, and a data set from each.

        Parameters
        ----------
        draws : int
            How many.
        seed : int, optional
            Repeats the draws.

        Returns
        -------
        xarray.DataTree
            With the groups `prior`, which has any R, and `prior_predictive`, censored as the data were. Its
            attrs `default_priors` and `notes` say which priors were defaults taken from the data.
        """
        draws = check_count("draws", draws, 10, MOST_DRAWS)
        if not self.parameter_priors:
            raise DataError(
                Note("Every parameter is fixed, so there is no prior to draw from.", "nothing-free")
            )
        return predictive.prior_predictive(self.posterior_problem, self.target, draws, check_seed(seed))

    def posterior_predictive(self, tree: "DataTree", seed: int | None = None) -> "DataTree":
        """Draw a replicate of the data for each posterior draw, censored and truncated as the data were.

        Parameters
        ----------
        tree : xarray.DataTree
            From `sample()`, or from `pm.sample` on `to_pymc()`.
        seed : int, optional
            Repeats the replicates.

        Returns
        -------
        xarray.DataTree
            A new tree. `posterior_predictive`, `observed_data` and `log_likelihood` have a variable for each
            sample, with one value a unit: its measurement, its censoring limit or the middle of its interval.
            `posterior_predictive_censoring` says which.
        """
        return predictive.posterior_predictive(self.problem, tree, self.theta_of(tree), check_seed(seed))

    def predictive_check(self, tree: "DataTree", seed: int | None = None) -> "pd.DataFrame":
        """Set statistics of the data beside those of replicates, censored as the data were.

        Parameters
        ----------
        tree : xarray.DataTree
            From `sample()`, or from `pm.sample` on `to_pymc()`.
        seed : int, optional
            Repeats the replicates.

        Returns
        -------
        pandas.DataFrame
            A row for each sample and statistic. A `p_value` near 0 or 1 marks something in the data that the
            model does not reproduce.
        """
        return predictive_check(self.problem, self.theta_of(tree), check_seed(seed))

    def posterior_doubts(self, tree: "DataTree", seed: int | None = None) -> list[Note]:
        """Run the test of prior-data conflict and the predictive check, as `analyze` does.

        Parameters
        ----------
        tree : xarray.DataTree
            From `sample()`, or from `pm.sample` on `to_pymc()`.
        seed : int, optional
            Repeats the replicates.

        Returns
        -------
        list of str
            A warning for each doubt; empty if there is none.
        """
        theta = self.theta_of(tree, priors=True)
        found = conflicts(self.posterior_problem, theta)
        try:
            table = predictive_check(self.problem, theta, check_seed(seed))
        except DataError as error:
            return [*found, error.note.within("There is no predictive check. ")]
        return found + misfits(table, self.informed)

    def prior_sensitivity(self, tree: "DataTree") -> "pd.DataFrame":
        """Find how far R, its failure bound and each parameter hang on the priors.

        Parameters
        ----------
        tree : xarray.DataTree
            From `sample()`, or from `pm.sample` on `to_pymc()`.

        Returns
        -------
        pandas.DataFrame
            A row a variable. `prior` and `likelihood` are its sensitivities to raising each to a power. If
            you gave priors, R's `diagnosis` compares `failure_bound`, at 95%, with `default_bound`: the same
            under the default priors and no history, for which it samples again.
        """
        theta = self.theta_of(tree, priors=True)
        return prior_sensitivity(self.posterior_problem, self.target, theta, self.informed)

    def __repr__(self) -> str:
        problem, given = self.posterior_problem, self.given_priors
        rows = [
            (problem.subjects[i].name, f"~ {problem.chosen[i].text}")
            if slot.fixed is None
            else (slot.name, f"= {number(slot.fixed)}")
            for i, slot in enumerate(problem.slots)
        ]
        width = max(len(name) for name, _ in rows)
        defaults = set(self.priors) - set(given) if given else ()
        lines = [f"  {name:{width}} {text}" + " (default)" * (name in defaults) for name, text in rows]
        lines += [
            f"  history of the {name}, with weight {self.history_weight:g}: {sample.describe()}"
            for name, sample in self.history.items()
        ]
        return "\n".join([*self.describe(), *lines])
