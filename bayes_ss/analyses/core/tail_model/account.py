"""What an answer of the tail model rests on, in words, and how it goes with the standard list's."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from bayes_ss.analyses.core.questions import Question
from bayes_ss.analyses.core.tail_model.model import TailModel
from bayes_ss.analyses.core.tail_model.parts import SplicedPart
from bayes_ss.analyses.core.tail_model.priors import bend_prior, tail_priors
from bayes_ss.errors import DataError, FitError
from bayes_ss.formatting import UP, listed, number, small
from bayes_ss.inference.intervals.confidence import Request
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.inference.intervals.table import TAIL
from bayes_ss.notes import Note

STRAIGHT, WIDER = 0.01, 1.5
"""The standard deviation of a bend that is all but ruled out, and the factor on that of a wider prior."""


def more_cautious(own: Interval, other: Interval) -> Interval:
    """The outer limits of two intervals, under the name of the one that sets the bound."""

    def lowness(x: Interval) -> tuple[float, float]:
        return x.low, -(x.failure_high or 0.0)

    def highness(x: Interval) -> tuple[float, float]:
        return x.high, -(x.failure_low or 0.0)

    lower, upper = min(own, other, key=lowness), max(own, other, key=highness)
    ends = replace(upper if own.side == "upper" else lower, low=lower.low, high=upper.high)
    notes = tuple(dict.fromkeys([*own.notes, *other.notes]))
    return replace(ends, failure_low=upper.failure_low, failure_high=lower.failure_high, notes=notes)


def explain(
    tail: TailModel,
    question: Question,
    request: Request,
    bound: Interval,
    rivals: dict[str, Callable[[], Interval]],
) -> list[Note]:
    """The model, how far its bound rests on the prior, and the bounds of `rivals` that assume more."""
    notes = [Note(_model(tail, question, bound), "tail-model")]
    if bound.method == TAIL:
        with suppress(DataError, FitError):
            notes.append(Note(_sensitivity(tail, question, request), "bend-sensitivity"))
    found = []
    for name, ask in rivals.items():
        with suppress(DataError, FitError):
            found.append(f"{_figure(ask())} {name}")
    if found:
        text = f"If you can assume more, the bound on {_subject(bound)} is {', or '.join(found)}."
        notes.append(Note(text, "naming-gain"))
    return notes


def _model(tail: TailModel, question: Question, bound: Interval) -> str:
    sources = []
    for side, part in tail.spliced.items():
        upper = question.rests_on_upper(side)
        noun = {"sample": "values", "stress": "stresses"}.get(side, "strengths")
        if size := part.layout.sizes[upper] + upper * part.layout.top_seen:
            sources.append(f"the {size:,} {'highest' if upper else 'lowest'} {noun}")
    text = "The family is unknown, so the tail model learns each tail from its own data"
    text += f", here {listed(sources)}" * bool(sources) + ", and allows for it to bend beyond them."
    if tail.batched:
        setter = "the tail model" if bound.method == TAIL else f"the list, under {bound.family}"
        text += (
            " It leaves out the batches, so the bound is the more cautious of its own and the standard "
            f"list's, which allows for them. Here that is {setter}."
        )
    return text


def _sensitivity(tail: TailModel, question: Question, request: Request) -> str:
    def under(change: Callable[[SplicedPart], SplicedPart]) -> Interval:
        return tail.with_parts({k: change(x) for k, x in tail.spliced.items()}).interval(question, request)

    straight = under(lambda x: x.with_bends(*[bend_prior(0.0, STRAIGHT)] * 2))
    text = f"With no bend allowed, the bound on {_subject(straight)} would be {_figure(straight)}"
    if any(prior.given for x in tail.spliced.values() for prior in x.tail_priors):
        usual = under(lambda x: replace(x, tail_priors=tuple(tail_priors(x.layout))))
        return f"It uses your prior on a tail. {text}; with the default priors, {_figure(usual)}."
    wide = under(lambda x: x.with_bends(*tail_priors(x.layout, WIDER)[1::2]))
    return f"{text}; with a prior on the bend half as wide again, {_figure(wide)}."


def _subject(bound: Interval) -> str:
    return bound.of if bound.failure_high is None else "the failure probability"


def _figure(bound: Interval) -> str:
    return number(bound.low, 4) if bound.failure_high is None else small(bound.failure_high, UP)
