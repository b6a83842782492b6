"""What every model offers: its fit, its posterior, and the checks on that."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from bayes_ss.analyses.core import posteriors
from bayes_ss.analyses.core.core import Core
from bayes_ss.analyses.core.design import Covariates
from bayes_ss.analyses.core.fitted import Fitted
from bayes_ss.analyses.core.questions import Quantile, Question, Survival
from bayes_ss.analyses.core.unknown_family.mixture import Run
from bayes_ss.analyses.models.fit import Fit, Stress, System, reliability_of
from bayes_ss.analyses.models.pickling import Picklable
from bayes_ss.errors import DataError
from bayes_ss.formatting import number
from bayes_ss.inference.bayes.checks.conflict import conflicts
from bayes_ss.inference.bayes.checks.misfit import misfits, predictive_check
from bayes_ss.inference.bayes.checks.sensitivity import prior_sensitivity
from bayes_ss.inference.bayes.draws import predictive
from bayes_ss.inference.bayes.draws.summary import PosteriorSummary, summarise
from bayes_ss.inference.bayes.priors.history import check_history
from bayes_ss.inference.bayes.priors.sufficiency import check_sufficient
from bayes_ss.inference.bayes.sampling.diagnostics import ConvergenceWarning
from bayes_ss.laws.conditions import ServiceOptions
from bayes_ss.notes import Note
from bayes_ss.samples.sample import Sample, as_sample
from bayes_ss.validation import check_count, check_number, check_seed

if TYPE_CHECKING:
    import pandas as pd
    import pymc as pm
    from xarray import DataTree

MOST_DRAWS, MOST_CHAINS = 1_000_000, 64


class Model[F: Fit](Picklable):
    """Data, families, constraints and priors. A model never changes once it is built."""

    _fit_type: type[F]
    _core: Core

    @property
    def samples(self) -> Mapping[str, Sample]:
        """The data, by side. That of a model with one is "sample"."""
        return self._core.data.samples

    @property
    def history(self) -> Mapping[str, Sample]:
        """The earlier tests, by side; empty if there are none."""
        return self._core.data.history

    @property
    def history_weight(self) -> float:
        """The power to which their likelihood is raised in the prior."""
        return self._core.data.history_weight

    @property
    def priors(self) -> dict[str, str]:
        """Each free parameter's prior in words, under the name of a quantile if that takes its place."""
        core = posteriors.stated(self._core)
        return {core.posterior.subjects[i].name: x.text for i, x in core.priors.items()}

    @property
    def given_priors(self) -> tuple[str, ...]:
        """The names in `priors` whose prior the user gave. The others are defaults, taken from the data."""
        core = posteriors.stated(self._core)
        return tuple(core.posterior.subjects[i].name for i, x in core.priors.items() if x.given)

    @property
    def informed(self) -> bool:
        """Whether a proper prior or an earlier test was given, so the posterior knows more than the fit."""
        return self._core.informed

    def fit(self) -> F:
        """Fit by maximum likelihood or, with no family named, by the tail model.

        History and priors play no part, but for priors on a tail's scale and bend.

        Returns
        -------
        Fit
            Estimates and confidence intervals.

        Raises
        ------
        FitError
            If the likelihood has no usable maximum.
        """
        return self._fit_type(self, Fitted.of(self._core))

    def map(self) -> F:
        """Find the mode of the posterior density of the parameters as named.

        Returns
        -------
        Fit
            At that mode. Under flat priors it is `fit()`.
        """
        return self._fit_type(self, Fitted(self._core, self._core.mode()))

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
        tree = posteriors.sample(self._core, Run(draws, chains, seed, tune, target_accept))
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

        (core := posteriors.sampled(self._core)).needs_one_family("A PyMC model")
        check_sufficient(core.posterior)
        plain = core.data.two_sided and core.problem.samples and not core.data.service.system
        return build_model(core.posterior, core.target, core.question.in_service(core) if plain else None)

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
        return posteriors.adopt(self._core, tree)

    def with_reliability(
        self,
        tree: "DataTree",
        *,
        at: Covariates = None,
        stress: Stress = None,
        stress_at: Covariates = None,
        system: System = None,
        seed: int | None = None,
        **service: Unpack[ServiceOptions],
    ) -> "DataTree":
        """Add R to the draws, at any covariates and against any stress.

        Parameters
        ----------
        tree : xarray.DataTree
            From `sample()`, or from `pm.sample` on `to_pymc()`.
        at, stress, stress_at, system, **service
            As in `Fit.interval`.
        seed : int, optional
            Repeats the draws of a measured stress, which are made now.

        Returns
        -------
        xarray.DataTree
            A copy whose posterior has that `R` and `failure_probability`.
        """
        question = reliability_of(self._core, at, stress, stress_at, system=system, **service)
        return posteriors.with_answer(self._core, tree, question, check_seed(seed))[0]

    def posterior_quantile(
        self,
        tree: "DataTree",
        p: float,
        level: float = 0.95,
        *,
        at: Covariates = None,
        sample: str | None = None,
    ) -> PosteriorSummary:
        """Summarise the posterior of the value by which a share of the units have failed.

        Parameters
        ----------
        tree : xarray.DataTree
            From `sample()`, or from `pm.sample` on `to_pymc()`.
        p, at, sample
            As in `Fit.quantile`.
        level : float, default 0.95
            The probability within each interval and beyond each bound.

        Returns
        -------
        PosteriorSummary
            With a list of families, it is over them all.
        """
        return self._summary(tree, Quantile(p, at=at, sample=sample), level)

    def posterior_survival(
        self,
        tree: "DataTree",
        x: float,
        level: float = 0.95,
        *,
        at: Covariates = None,
        sample: str | None = None,
    ) -> PosteriorSummary:
        """Summarise the posterior of the chance of outlasting a time or a load.

        Parameters
        ----------
        tree, level
            As in `posterior_quantile`.
        x, at, sample
            As in `Fit.survival`.

        Returns
        -------
        PosteriorSummary
            With a list of families, it is over them all.
        """
        return self._summary(tree, Survival(x, at=at, sample=sample), level)

    def _summary(self, tree: "DataTree", question: Question, level: float) -> PosteriorSummary:
        tree, name = posteriors.with_answer(self._core, tree, question)
        return summarise(tree, level, name)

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
        self._core.needs_one_family("The prior predictive")
        draws = check_count("draws", draws, 10, MOST_DRAWS)
        if not self._core.priors:
            raise DataError(
                Note("Every parameter is fixed, so there is no prior to draw from.", "nothing-free")
            )
        return predictive.prior_predictive(self._core.posterior, self._core.target, draws, check_seed(seed))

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
        theta, (core, best) = posteriors.theta_of(self._core, tree), posteriors.checked(self._core, tree)
        return predictive.posterior_predictive(core.problem, best, theta, check_seed(seed))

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
        core = posteriors.owner(self._core, tree)
        return predictive_check(core.problem, posteriors.theta_of(core, tree), check_seed(seed))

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
        theta = posteriors.theta_of(core := posteriors.owner(self._core, tree), tree, priors=True)
        found = conflicts(core.posterior, theta)
        try:
            table = predictive_check(core.problem, theta, check_seed(seed))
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
        (core := posteriors.owner(self._core, tree)).needs_one_family("The sensitivity to priors")
        theta = posteriors.theta_of(core, tree, priors=True)
        return prior_sensitivity(core.posterior, core.target, theta, self.informed and core is self._core)

    def __repr__(self) -> str:
        problem, given = posteriors.stated(self._core).posterior, self.given_priors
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
        return "\n".join([*self._core.describe(), *lines])


def core_of(model: Model[Any]) -> Core:
    """What lies behind a model, for the rest of the package."""
    return model._core


def model_of[M: Model[Any]](kind: type[M], core: Core) -> M:
    """The public face of that kind on a core."""
    model = kind.__new__(kind)
    model._core = core
    return model


def earlier_tests(samples: Mapping[str, Sample], history: object, weight: object) -> dict[str, Any]:
    """The `history` and `history_weight` of `Data`, from what users give."""
    given, checked = check_history(samples, history, weight)
    earlier = {side: as_sample(x, f"history of the {side}") for side, x in given.items()}
    return {"history": earlier, "history_weight": checked}
