"""What every fit offers: its parameters, their uncertainty, and intervals."""

import pickle
from collections.abc import Callable
from dataclasses import FrozenInstanceError, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import expit

from bayes_ss.analyses.checks.cautions import few_failures, poor_fits
from bayes_ss.analyses.checks.goodness import GoodnessOfFit, goodness_of_fit
from bayes_ss.analyses.checks.maxima import describe_maximum
from bayes_ss.analyses.models.parameters import find_slot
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


class Fit:
    """A model at its maximum likelihood or, if it came from `map()`, at its posterior mode."""

    model: Any
    maximum: Maximum

    def __init__(self, model: Any, estimate: Maximum) -> None:
        vars(self).update(model=model, maximum=estimate)

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"A fit cannot be changed; build another model in place of setting {name}.")

    def __getstate__(self) -> bytes:
        # A likelihood holds formulas made on the spot, which plain pickle cannot name.
        import cloudpickle

        return cloudpickle.dumps((self.model, self.maximum))

    def __setstate__(self, state: bytes) -> None:
        Fit.__init__(self, *pickle.loads(state))

    @property
    def _candidates(self) -> Candidates | None:
        return None if self.maximum.problem.priors else getattr(self.model, "candidates", None)

    @cached_property
    def candidates(self) -> "pd.DataFrame":
        """One row a candidate family, lowest AIC first; a single row if the family was named."""
        return candidate_table(self, self._candidates)

    @property
    def theta(self) -> np.ndarray:
        return self.maximum.theta[:, 0]

    @property
    def free_names(self) -> list[str]:
        return [slot.name for slot in self.maximum.problem.slots if slot.fixed is None]

    @property
    def params(self) -> dict[str, float]:
        """Every parameter by name, fixed ones too."""
        return dict(zip(self.maximum.problem.space.names, self.theta.tolist(), strict=True))

    @property
    def standard_errors(self) -> dict[str, float]:
        """Of the free parameters, from the observed information; NaN on a boundary or a flat ridge."""
        return dict(zip(self.free_names, np.sqrt(np.diag(self.maximum.covariance(0))).tolist(), strict=True))

    @property
    def covariance(self) -> "pd.DataFrame":
        """The inverse of the observed information, labelled by parameter."""
        import pandas as pd

        return pd.DataFrame(self.maximum.covariance(0), index=self.free_names, columns=self.free_names)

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
        return 2 * len(self.free_names) - 2 * self.loglik

    @property
    def aicc(self) -> float:
        """AIC with the small-sample correction; infinite if there are too few units for it."""
        k = len(self.free_names)
        return self.aic + 2 * k * (k + 1) / (self.n - k - 1) if self.n > k + 1 else np.inf

    @property
    def bic(self) -> float:
        return float(len(self.free_names) * np.log(self.n) - 2 * self.loglik)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Sentences on whatever is unusual or doubtful about this fit."""
        return tuple(self._notes())

    def _notes(self) -> list[str]:
        found = self.maximum
        cautions = [*few_failures(found), *poor_fits(found)]
        cautions += account.cautions(self._candidates) if self._candidates else []
        return [*describe_maximum(found), *cautions, *self.model.pull_of_priors(found)]

    def goodness_of_fit(self, resamples: int = 1000, seed: int | None = None) -> GoodnessOfFit:
        """Kolmogorov-Smirnov and Anderson-Darling tests of each sample against its fitted law.

        Their p-values come from refitted resamples, so they allow for estimated parameters, censoring and
        truncation.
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
        """A confidence interval for R, or for `of`: a parameter's name, or a function of the parameters.

        `method` is "wald", "logit", "profile", "rstar", "boot-p", "boot-t", "bca" or "exact"; None picks the
        recommended one. `side` is "two-sided", "lower" or "upper". A function takes a dict of the
        parameters, or some of them by name.
        """
        target = self.target_of(of)
        if self._candidates is None:
            return self._interval(target, method, level, side, resamples, seed)
        if target is self.model.target:
            return self._answer(lambda model, maximum: model.target, method, level, side, resamples, seed)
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
        return float(self.model.target.value(self.maximum.theta)[0])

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
        notes = super()._notes()
        if np.isinf(self._log_odds):
            notes.append(
                f"R is exactly {self.reliability:.0f} only because the fitted laws do not overlap. "
                "An estimated end of a support is no guarantee: use a family without one to bound R."
            )
        return notes

    def _headline(self) -> list[str]:
        holds, fails = self.reliability, self.failure_probability
        return [f"  R = {probability(holds, fails)}, failure probability {probability(fails, holds)}"]
