"""The lower bound and the intervals of a fit, and what they rest on."""

from contextlib import suppress

from scipy.special import expit

from bayes_ss.analyses.checks.sparse_fits import has_laws
from bayes_ss.analyses.core.core import Core
from bayes_ss.analyses.core.fitted import Fitted
from bayes_ss.analyses.core.questions import OfParameters, Quantile, Question
from bayes_ss.analyses.core.tail_model import account
from bayes_ss.analyses.core.unknown_family.account import explain
from bayes_ss.errors import DataError, FitError
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.inference.intervals.table import BOOTSTRAPS, DEFAULT, TAIL
from bayes_ss.notes import Note
from bayes_ss.workflow.work import Fields, Work

LITERATURE = ("wald", "logit", "boot-p")
"""The intervals that papers report for R."""


def limits(fitted: Fitted, question: Question, work: Work) -> Fields:
    """The recommended lower bound, and two-sided intervals by the methods named or else the usual ones."""
    named, intervals, recommended = work.settings.methods, {}, None
    estimate = fitted.working(question)
    # A named method may yet be refused, and a refusal should stand alone.
    if not named:
        work.announce("Computing the bound and the intervals")
    for method in named or _usual(fitted, work):
        try:
            found = fitted.interval(question, work.request(method, "two-sided"))
        except (DataError, FitError) as error:
            if named:
                raise
            work.note([error.note])
            continue
        intervals[found.method] = found
        recommended = found.method if method in (DEFAULT, TAIL) else recommended
    if not named and recommended == TAIL:
        with suppress(DataError, FitError):
            listed = fitted.scoped(question).over_the_list.limits(question, work.request(side="two-sided"))
            intervals[listed.method] = listed
    bound = _bound(fitted, question, work)
    for found in intervals.values():
        work.note(_unsaid(found), f"{found.method}: ")
    fields: Fields = {"bound": bound, "intervals": intervals}
    if isinstance(question, Quantile):
        fields |= {"of": question.name, "estimate": estimate}
    else:
        holds, fails = float(expit(estimate)), float(expit(-estimate))
        fields |= {"of": "R", "estimate": holds, "reliability": holds, "failure_probability": fails}
    return fields | {"recommended": recommended or (bound and bound.method)}


def _usual(fitted: Fitted, work: Work) -> list[str]:
    """The literature's intervals stand beside the recommended one where the model is of its kind."""
    samples = fitted.core.data.samples
    in_batches = any(x.batch is not None for x in samples.values())
    if "sample" in samples or in_batches or fitted.candidates or not has_laws(fitted.maximum):
        return [DEFAULT]
    quick = (
        x for x in LITERATURE if x not in BOOTSTRAPS or work.affords(samples, f"The {x} interval", "--method")
    )
    return [DEFAULT, *quick]


def _bound(fitted: Fitted, question: Question, work: Work) -> Interval | None:
    try:
        bound = fitted.interval(question, work.request())
    except (DataError, FitError) as error:
        work.warn([error.note])
        return None
    work.weigh(bound.notes)
    work.assume(_reasons(fitted.scoped(question), question, bound, work))
    return bound


def _reasons(fitted: Fitted, question: Question, bound: Interval, work: Work) -> list[Note]:
    """With no one family named, what the bound allows for, and what assuming more would give."""
    if (candidates := fitted.candidates) is None:
        return []

    def under(core: Core) -> Interval:
        return Fitted.of(core).limits(question, work.request())

    if (tail := fitted.tail_for(question)) is None:
        return explain(candidates, bound, under)
    best = int(candidates.best[0])
    rivals = {
        'with family "standard", a list of seven': lambda: fitted.over_the_list.limits(
            question, work.request()
        ),
        f"with {candidates.names[best]}, which fits best": lambda: under(candidates.core(best)),
    }
    return account.explain(tail, question, work.request(), bound, rivals)


def _unsaid(interval: Interval) -> list[str]:
    """Its notes, less what its table shows anyway: an infinite limit, and whose the parameters are."""
    return [x for x in interval.notes if Note.of(x).kind not in ("no-limit", "family-assumed")]


def parameter_limits(fitted: Fitted, method: str, work: Work) -> Fields:
    """An interval for each free parameter that has one."""
    found = {}
    for name in (slot.name for slot in fitted.core.problem.slots if slot.fixed is None):
        try:
            found[name] = fitted.interval(
                OfParameters(name, fitted.maximum.theta[:, 0]), work.request(method, "two-sided")
            )
            work.note(_unsaid(found[name]), f"{name}: ")
        except (DataError, FitError) as error:
            work.note([error.note])
    return {"parameter_intervals": found}
