"""The lower bound and the intervals of a fit, and what they rest on."""

from functools import partial
from typing import Any

from bayes_ss.analyses.checks.sparse_fits import has_laws
from bayes_ss.analyses.models.unknown_family.account import explain
from bayes_ss.errors import DataError, FitError
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.inference.intervals.table import BOOTSTRAPS, DEFAULT
from bayes_ss.notes import Note
from bayes_ss.workflow.families import is_unknown
from bayes_ss.workflow.questions import Question, question_of
from bayes_ss.workflow.work import Fields, Work

LITERATURE = ("wald", "logit", "boot-p")
"""The intervals that papers report for R."""


def limits(fit: Any, question: Question, work: Work) -> Fields:
    """The recommended lower bound, and two-sided intervals by the methods named or else the usual ones."""
    named, intervals, recommended = work.settings.methods, {}, None
    # A named method may yet be refused, and a refusal should stand alone.
    if not named:
        work.announce("Computing the bound and the intervals")
    for method in named or _usual(fit, work):
        try:
            found = work.ask(question.interval, method, "two-sided")
        except (DataError, FitError) as error:
            if named:
                raise
            work.note([error.note])
            continue
        intervals[found.method] = found
        recommended = found.method if method == DEFAULT else recommended
    bound = _bound(fit, question, work)
    for found in intervals.values():
        work.note(_unsaid(found), f"{found.method}: ")
    fields = {"of": question.name, "estimate": question.estimate, "bound": bound, "intervals": intervals}
    if question.failure_probability is not None:
        fields |= {"reliability": question.estimate, "failure_probability": question.failure_probability}
    return fields | {"recommended": recommended or (bound and bound.method)}


def _usual(fit: Any, work: Work) -> list[str]:
    """The literature's intervals stand beside the recommended one where the model is of its kind."""
    samples = fit.model.samples
    in_batches = any(x.batch is not None for x in samples.values())
    if "sample" in samples or in_batches or is_unknown(fit.model) or not has_laws(fit.maximum):
        return [DEFAULT]
    quick = (
        x for x in LITERATURE if x not in BOOTSTRAPS or work.affords(samples, f"The {x} interval", "--method")
    )
    return [DEFAULT, *quick]


def _bound(fit: Any, question: Question, work: Work) -> Interval | None:
    lower = partial(work.ask, method=DEFAULT, side="lower")
    try:
        bound = lower(question.interval)
    except (DataError, FitError) as error:
        work.warn([error.note])
        return None
    work.warn(bound.notes)
    if is_unknown(fit.model):

        def under(named: Any) -> Interval:
            same = question_of(named, work.settings.quantile, work.conditions)
            assert same is not None
            return lower(same.interval)

        work.assume(explain(fit, bound, under))
    return bound


def _unsaid(interval: Interval) -> list[str]:
    """Its notes, less what its table shows anyway: an infinite limit, and whose the parameters are."""
    return [x for x in interval.notes if Note.of(x).kind not in ("no-limit", "family-assumed")]


def parameter_limits(fit: Any, method: str, work: Work) -> Fields:
    """An interval for each free parameter that has one."""
    found = {}
    for name in fit.standard_errors:
        try:
            found[name] = work.ask(fit.interval, method, "two-sided", of=name)
            work.note(_unsaid(found[name]), f"{name}: ")
        except (DataError, FitError) as error:
            work.note([error.note])
    return {"parameter_intervals": found}
