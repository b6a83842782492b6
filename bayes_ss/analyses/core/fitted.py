"""A model at its maximum, and its answers to any question."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayes_ss.analyses.checks.cautions import few_failures
from bayes_ss.analyses.checks.maxima import certain_only_by_fit, describe_maximum
from bayes_ss.analyses.checks.misfit import poor_fits
from bayes_ss.analyses.checks.sparse_fits import reported
from bayes_ss.analyses.core.allowable import allowable_factor, allowable_over
from bayes_ss.analyses.core.batches import batch_notes
from bayes_ss.analyses.core.core import Core
from bayes_ss.analyses.core.questions import Question, Reliability
from bayes_ss.analyses.core.sides import name_of
from bayes_ss.analyses.core.unknown_family import account
from bayes_ss.analyses.core.unknown_family.candidates import Candidates
from bayes_ss.analyses.core.unknown_family.interval import interval_over
from bayes_ss.errors import DataError, FitError
from bayes_ss.inference.intervals.confidence import Request, confidence_interval
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.notes import Note
from bayes_ss.validation import check_level, check_number


@dataclass(frozen=True, eq=False)
class Fitted:
    """`maximum` is that of the core's likelihood, or of its posterior density."""

    core: Core
    maximum: Maximum

    @classmethod
    def of(cls, core: Core) -> "Fitted":
        return cls(core, core.maximum)

    @property
    def is_mode(self) -> bool:
        return bool(self.maximum.problem.priors)

    @property
    def candidates(self) -> Candidates | None:
        return self.core.candidates

    @cached_property
    def notes(self) -> list[Note]:
        """On the fit, and on the model's own R if it has one."""
        core, maximum = self.core, self.maximum
        notes = [
            *describe_maximum(maximum),
            *few_failures(maximum),
            *poor_fits(maximum, bool(self.candidates)),
        ]
        notes += account.cautions(self.candidates) if self.candidates else []
        notes += self._pull_of_priors()
        notes += certain_only_by_fit(maximum, self.working(core.question)) if core.data.two_sided else []
        notes += [*batch_notes(core.data.samples, maximum), *core.data.notes]
        return notes + (core.question.cautions(core, maximum.theta[:, 0]) if core.data.two_sided else [])

    def _pull_of_priors(self) -> list[Note]:
        """A note if a posterior mode lies well away from the maximum of the likelihood."""
        target = self.core.target
        if self.maximum.problem is not vars(self.core).get("posterior"):
            return []
        try:
            best = self.core.maximum.local(target)
        except (DataError, FitError):
            text = "The likelihood alone has no usable maximum, so this mode rests on the priors."
            return [Note(text, "rests-on-priors")]
        with np.errstate(all="ignore"):
            pull = float(np.abs(target.value(self.maximum.theta) - best.value)[0] / best.se[0])
        if not 0.5 < pull < np.inf:
            return []
        text = (
            f"The priors put {target.name} {pull:.1f} standard errors from its maximum-likelihood "
            "value. Even under weak priors a mode depends on how the parameters are written; "
        )
        return [Note(f"{text}sample() does not.", "priors-pull", f"{text}the posterior does not.", pull=pull)]

    def scoped(self, question: Question) -> "Fitted":
        """The fit of the data that bear on a question."""
        if self.is_mode and question.measured:
            text = (
                "A posterior mode cannot carry a measured stress's uncertainty. Use fit() for a confidence "
                "interval, or with_reliability() on the draws of sample()."
            )
            raise DataError(Note(text, "bad-argument"))
        core = self.core if self.is_mode else question.scope(self.core)
        return self if core is self.core else Fitted.of(core)

    def working(self, question: Question) -> float:
        """The estimate: the log odds of a probability, and anything else on its natural scale."""
        fitted = self.scoped(question)
        target = question.held(fitted.core)
        if np.isnan(value := reported(fitted.maximum, target)) and question.at is not None:
            text = f"{target.name} could not be computed at these covariates. Check their units."
            raise FitError(Note(text, "not-computable"))
        return value if target.link.is_probability else float(target.link.natural(np.asarray(value)))

    def interval(self, question: Question, request: Request) -> Interval:
        """With the question's cautions, but for the model's own stress, whose cautions are the fit's."""
        fitted = self.scoped(question)
        interval, core = fitted.limits(question, request), fitted.core
        if isinstance(question, Reliability) and self.core.data.two_sided and not question.replaces_stress:
            return interval
        notes = question.cautions(core, fitted.maximum.theta[:, 0])
        notes += [x for x in fitted.notes if x.facts.get("side") == "stress"] if question.measured else []
        return replace(interval, notes=tuple(dict.fromkeys([*interval.notes, *notes])))

    def limits(self, question: Question, request: Request) -> Interval:
        """The interval alone, from a fit that is in the question's scope. It holds over any candidates."""
        if self.is_mode and request.method not in ("wald", "logit"):
            raise DataError(
                "A posterior mode has only the normal approximations 'wald' and 'logit'. "
                "Use sample() for a credible interval, or fit() for a confidence interval."
            )
        target = self.core.target if question.is_own(self.core.data) else question.target(self.core)
        if self.candidates and question.common:
            # What no family can answer, such as a quantile from one level, is refused for that reason.
            reported(self.maximum, target)
            return interval_over(self.candidates, question, request)
        interval = confidence_interval(self.maximum, target, request)
        if not self.candidates:
            return interval
        best = name_of(self.core.families)
        text = f"This is for the best candidate, {best}, and takes that family as given."
        return replace(interval, family=best, notes=(*interval.notes, Note(text, "family-assumed")))

    def allowable(self, question: Reliability, reliability: float, request: Request) -> float:
        """The largest factor on the stress at which the lower bound on R still meets a target."""
        reliability = check_number("reliability", reliability, 0, 1)
        # One set of resamples must serve every factor.
        seed = int(np.random.default_rng().integers(2**31)) if request.seed is None else request.seed
        request = request._replace(level=check_level(request.level), side="lower", seed=seed)
        return self.scoped(question)._allowable(question, reliability, request)

    def _allowable(self, question: Reliability, reliability: float, request: Request) -> float:
        stress: Any = question.in_service(self.core)(self.maximum.theta[:, 0])[1]
        if not (stress if isinstance(stress, float) else stress.median()) > 0:
            raise DataError("A factor makes a stress worse only if it is positive. Measure it from zero.")

        def bound(factor: float) -> Interval:
            return self.limits(question.times(factor), request)

        def odds(factor: float) -> float:
            return float(question.times(factor).target(self.core).value(self.maximum.theta)[0])

        def alone(core: Core, level: float) -> float:
            return Fitted.of(core)._allowable(question, reliability, request._replace(level=level))

        if self.candidates and not isinstance(stress, float):
            return allowable_over(self.candidates, request.level, alone, bound, reliability)
        return allowable_factor(odds, bound, reliability, request.level)
