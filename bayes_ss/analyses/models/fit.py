"""What every fit offers: its parameters, their uncertainty, and intervals."""

from collections.abc import Callable
from dataclasses import FrozenInstanceError, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import expit

from bayes_ss.analyses.checks.cautions import few_failures
from bayes_ss.analyses.checks.goodness import GoodnessOfFit, goodness_of_fit
from bayes_ss.analyses.checks.maxima import certain_only_by_fit, describe_maximum
from bayes_ss.analyses.checks.misfit import poor_fits
from bayes_ss.analyses.checks.sparse_fits import reported, reported_covariance, reported_theta
from bayes_ss.analyses.models.parameters import find_slot
from bayes_ss.analyses.models.pickling import Picklable
from bayes_ss.analyses.models.sides import name_of
from bayes_ss.analyses.models.unknown_family import account
from bayes_ss.analyses.models.unknown_family.candidates import Candidates
from bayes_ss.analyses.models.unknown_family.envelope import Question
from bayes_ss.analyses.models.unknown_family.interval import interval_over
from bayes_ss.analyses.models.unknown_family.table import candidate_table
from bayes_ss.errors import DataError
from bayes_ss.formatting import number, probability, table, with_notes
from bayes_ss.inference.intervals.confidence import confidence_interval
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.likelihood.targets import Target, function_target, parameter_target
from bayes_ss.notes import Note

if TYPE_CHECKING:
    import pandas as pd

Quantity = str | Callable[..., float] | None


class Fit(Picklable):
    """A model at its maximum likelihood or, if it came from `map()`, at its posterior mode.

    With an unknown family, its estimates, laws and tests of fit are those of the best candidate, and its
    intervals for R, quantiles and survival hold over all the `candidates`.
    """

    model: Any
    maximum: Maximum

    def __init__(self, model: Any, estimate: Maximum) -> None:
        vars(self).update(model=model, maximum=estimate)

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"A fit cannot be changed; build another model in place of setting {name}.")

    @property
    def _candidates(self) -> Candidates | None:
        return None if self.maximum.problem.priors else getattr(self.model, "candidates", None)

    @cached_property
    def candidates(self) -> "pd.DataFrame":
        """One row a candidate family, lowest AIC first; a single row if the family was named."""
        return candidate_table(self, self._candidates)

    @property
    def theta(self) -> np.ndarray:
        """The values of `params`, as an array."""
        return self.maximum.theta[:, 0]

    @property
    def free_names(self) -> list[str]:
        """The parameters that were fitted."""
        return [slot.name for slot in self.maximum.problem.slots if slot.fixed is None]

    @property
    def params(self) -> dict[str, float]:
        """Every parameter by name, fixed ones too."""
        return dict(zip(self.maximum.problem.space.names, reported_theta(self.maximum).tolist(), strict=True))

    @property
    def standard_errors(self) -> dict[str, float]:
        """Of the free parameters, from the observed information; NaN on a boundary or a flat ridge."""
        return dict(
            zip(self.free_names, np.sqrt(np.diag(reported_covariance(self.maximum))).tolist(), strict=True)
        )

    @property
    def covariance(self) -> "pd.DataFrame":
        """The inverse of the observed information, labelled by parameter."""
        import pandas as pd

        return pd.DataFrame(reported_covariance(self.maximum), index=self.free_names, columns=self.free_names)

    @cached_property
    def loglik(self) -> float:
        """On the scale of the data, without combinatorial constants or priors."""
        return float(self.maximum.problem.loglik(self.maximum.theta, self.maximum.which).value[0])

    @property
    def n(self) -> int:
        """The number of units observed, censored ones included."""
        return int(sum(block.counts.sum() for block in self.maximum.problem.blocks))

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2k − 2·loglik for k free parameters."""
        return 2 * len(self.free_names) - 2 * self.loglik

    @property
    def aicc(self) -> float:
        """AIC with the small-sample correction; infinite if there are too few units for it."""
        k = len(self.free_names)
        return self.aic + 2 * k * (k + 1) / (self.n - k - 1) if self.n > k + 1 else np.inf

    @property
    def bic(self) -> float:
        """Schwarz's criterion, k·log(n) − 2·loglik."""
        return float(len(self.free_names) * np.log(self.n) - 2 * self.loglik)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Sentences on whatever is unusual or doubtful about this fit."""
        return tuple(self._notes())

    def _notes(self) -> list[str]:
        found = self.maximum
        cautions = [*few_failures(found), *poor_fits(found, self._candidates is not None)]
        cautions += account.cautions(self._candidates) if self._candidates else []
        return [*describe_maximum(found), *cautions, *self.model.pull_of_priors(found)]

    def goodness_of_fit(self, resamples: int = 1000, seed: int | None = None) -> GoodnessOfFit:
        """Kolmogorov-Smirnov and Anderson-Darling tests of each sample against its fitted law.

        Their p-values come from refitted resamples, so they allow for estimated parameters, censoring and
        truncation.

        Parameters
        ----------
        resamples : int, default 1000
            How many data sets are simulated and refitted.
        seed : int, optional
            Repeats them.

        Returns
        -------
        GoodnessOfFit
            The statistics and p-values of each sample, under its name.
        """
        return goodness_of_fit(self.maximum, resamples, seed)

    def interval(
        self,
        method: str | None = None,
        level: float = 0.95,
        side: str = "two-sided",
        resamples: int = 2000,
        seed: int | None = None,
        *,
        of: Quantity = None,
    ) -> Interval:
        """A confidence interval for R, for a parameter, or for a function of the parameters.

        Parameters
        ----------
        method : str, optional
            "exact", "rstar", "profile", "boot-t", "bca", "boot-p", "logit" or "wald"; "batch" for batches.
            By default, the most accurate that applies.
        level : float, default 0.95
            Of confidence.
        side : {"two-sided", "lower", "upper"}, default "two-sided"
            A one-sided bound leaves the other end open.
        resamples : int, default 2000
            For a bootstrap.
        seed : int, optional
            Repeats the resamples.
        of : str or callable, optional
            In place of R: a parameter's name, or a function that takes a dict of the parameters, or some of
            them by name. With an unknown family, this takes the best candidate as given.

        Returns
        -------
        Interval
            The limits, the method that gave them, and any notes.

        Raises
        ------
        DataError
            If the method does not apply, or the data give no limit.
        """
        target = self.target_of(of)
        if self._candidates is None:
            return self._interval(target, method, level, side, resamples, seed)
        if target is self.model.target:
            return self._answer(self.model.question(), method, level, side, resamples, seed)
        found, best = (
            self._interval(target, method, level, side, resamples, seed),
            name_of(self.model.families),
        )
        text = f"This is for the best candidate, {best}, and takes that family as given."
        return replace(found, family=best, notes=(*found.notes, Note(text, "family-assumed")))

    def _answer(
        self,
        question: Question,
        method: str | None,
        level: float,
        side: str,
        resamples: int,
        seed: int | None,
    ) -> Interval:
        """The interval for a quantity that every family has, and over all candidates if there are several."""
        if self._candidates is None:
            return self._interval(question(self.model, self.maximum), method, level, side, resamples, seed)
        # What no family can answer, such as a quantile from one level, is refused for that reason.
        reported(self.maximum, question(self.model, self.maximum))
        return interval_over(self._candidates, question, method, level, side, resamples, seed)

    def _interval(
        self, target: Target, method: str | None, level: float, side: str, resamples: int, seed: int | None
    ) -> Interval:
        if self.maximum.problem.priors and method not in ("wald", "logit"):
            raise DataError(
                "A posterior mode has only the normal approximations 'wald' and 'logit'. "
                "Use sample() for a credible interval, or fit() for a confidence interval."
            )
        return confidence_interval(self.maximum, target, method, level, side, resamples, seed)

    def target_of(self, of: Quantity) -> Target:
        """:meta private:"""
        problem = self.maximum.problem
        if callable(of):
            return function_target(problem.space.names, of, self.theta)
        if of is None or of in (self.model.target.name, "reliability"):
            return self._default_target()
        return parameter_target(problem.slots, find_slot(problem.slots, of))

    def _default_target(self) -> Target:
        raise DataError(f"Say what the interval is for, such as of={self.maximum.problem.space.names[0]!r}.")

    def _headline(self) -> list[str]:
        return []

    def __repr__(self) -> str:
        errors = self.standard_errors
        rows = [
            (name, number(x), number(errors[name], 4) if name in errors else "fixed")
            for name, x in self.params.items()
        ]
        how = "posterior mode" if self.maximum.problem.priors else "maximum likelihood"
        title, *samples = self.model.describe()
        lines = [
            f"{title}, by {how}",
            *samples,
            *self._headline(),
            table([("parameter", "estimate", "std. error"), *rows]),
            f"  log-likelihood {self.loglik:.4f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}",
        ]
        return with_notes("\n".join(lines), self.notes)


class ReliabilityFit(Fit):
    """A fit whose model's target is the log odds of R."""

    @cached_property
    def _log_odds(self) -> float:
        return reported(self.maximum, self.model.target)

    @property
    def reliability(self) -> float:
        """R = P(stress < strength)."""
        return float(expit(self._log_odds))

    @property
    def failure_probability(self) -> float:
        """1 − R, with all its digits however small it is."""
        return float(expit(-self._log_odds))

    def _default_target(self) -> Target:
        return self.model.target

    def _notes(self) -> list[str]:
        return [*super()._notes(), *certain_only_by_fit(self.maximum, self._log_odds)]

    def _headline(self) -> list[str]:
        holds, fails = self.reliability, self.failure_probability
        return [f"  R = {probability(holds, fails)}, failure probability {probability(fails, holds)}"]
