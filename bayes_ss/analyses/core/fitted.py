"""A model at its maximum, and its answers to any question."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayes_ss.analyses.checks.cautions import few_failures
from bayes_ss.analyses.checks.maxima import certain_only_by_fit, describe_maximum
from bayes_ss.analyses.checks.misfit import poor_fits
from bayes_ss.analyses.checks.sparse_fits import has_laws, reported
from bayes_ss.analyses.core.allowable import allowable_factor, allowable_over
from bayes_ss.analyses.core.batches import batch_notes
from bayes_ss.analyses.core.core import Core
from bayes_ss.analyses.core.questions import Question, Reliability
from bayes_ss.analyses.core.sides import name_of
from bayes_ss.analyses.core.tail_model.account import more_cautious
from bayes_ss.analyses.core.tail_model.model import TailModel
from bayes_ss.analyses.core.tail_model.parts import NamedPart
from bayes_ss.analyses.core.unknown_family import account
from bayes_ss.analyses.core.unknown_family.candidates import Candidates
from bayes_ss.analyses.core.unknown_family.interval import interval_over
from bayes_ss.errors import DataError, FitError
from bayes_ss.inference.intervals.confidence import Request, confidence_interval
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.inference.intervals.table import DEFAULT, TAIL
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
        core = self.core
        notes = self._notes_on_tail(core.tail) if core.tail else self._notes_on_families()
        notes += [*batch_notes(core.data.samples, self.maximum), *core.data.notes]
        notes += [core.no_tail] if core.no_tail and not core.data.designs and has_laws(self.maximum) else []
        return notes + (self._cautions(core.question) if core.data.two_sided else [])

    def _notes_on_families(self) -> list[Note]:
        core, maximum = self.core, self.maximum
        notes = [
            *describe_maximum(maximum),
            *few_failures(maximum),
            *poor_fits(maximum, bool(self.candidates)),
        ]
        notes += account.cautions(self.candidates) if self.candidates else []
        notes += self._pull_of_priors()
        return notes + (
            certain_only_by_fit(maximum, self.working(core.question)) if core.data.two_sided else []
        )

    def _notes_on_tail(self, tail: TailModel) -> list[Note]:
        """How well a candidate fits has no bearing on the tail model. That of a named side has."""
        named = (Fitted.of(x.core) for x in tail.parts.values() if isinstance(x, NamedPart))
        notes = [note for fitted in named for note in fitted._notes_on_families()]
        return notes + (account.cautions(self.candidates) if tail.batched and self.candidates else [])

    def _cautions(self, question: Question) -> list[Note]:
        """The tail model allows for what lies beyond the data, so that is no cause for a caution."""
        notes, tail = question.cautions(self.core, self.maximum.theta[:, 0]), self.tail_for(question)
        unassumed = tail and tail.assumes_no_family
        return [x for x in notes if not (unassumed and x.kind == "beyond-data")]

    def tail_for(self, question: Question) -> TailModel | None:
        """The tail model, if it answers this question, which must be in the fit's scope."""
        return self.core.tail if question.common else None

    @property
    def over_the_list(self) -> "Fitted":
        """The same fit as if its family had been given as the standard list."""
        core = copy(self.core)
        core.tail = None
        return Fitted(core, self.maximum)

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
        if tail := fitted.tail_for(question):
            return tail.estimate(question)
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
        notes = fitted._cautions(question)
        notes += [core.no_tail] if core.no_tail and question.measured and not core.data.designs else []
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
        if tail := self.tail_for(question):
            return self._beside_the_list(tail, question, request)
        if request.method == TAIL:
            text = (
                "The tail interval is for R, a quantile or a survival, where the tail model applies. Use "
                "'default'."
            )
            raise DataError(Note(text, "method-does-not-apply", None, method=TAIL, instead=DEFAULT))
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

    def _beside_the_list(self, tail: TailModel, question: Question, request: Request) -> Interval:
        """The tail model's limits. The standard list's serve for a named method, and as well for batches."""
        if request.checked()[0] not in (DEFAULT, TAIL):
            found = self.over_the_list.limits(question, request)
            text = (
                f"The {request.method} method needs a family, so these limits are over the standard list. "
                "They assume more than the default ones, which are the tail model's."
            )
            return replace(found, notes=(*found.notes, Note(text, "list-in-place")))
        own = replace(tail.interval(question, request), family=name_of(self.core.families))
        if not tail.batched:
            return own
        return more_cautious(own, self.over_the_list.limits(question, request._replace(method=None)))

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
        if tail := self.tail_for(question):
            if request.checked()[0] not in (DEFAULT, TAIL):
                return self.over_the_list._allowable(question, reliability, request)
            factor, request = tail.allowable(question, reliability, request), request._replace(method=None)
            # One bound shows whether the list's own factor, which is slow to find, could be the less.
            if (
                tail.batched
                and (self.limits(question.times(factor), request).failure_high or 0) > 1 - reliability
            ):
                return min(factor, self.over_the_list._allowable(question, reliability, request))
            return factor

        def bound(factor: float) -> Interval:
            return self.limits(question.times(factor), request)

        def odds(factor: float) -> float:
            return float(question.times(factor).target(self.core).value(self.maximum.theta)[0])

        def alone(core: Core, level: float) -> float:
            return Fitted.of(core)._allowable(question, reliability, request._replace(level=level))

        if self.candidates and not isinstance(stress, float):
            return allowable_over(self.candidates, request.level, alone, bound, reliability)
        return allowable_factor(odds, bound, reliability, request.level)
