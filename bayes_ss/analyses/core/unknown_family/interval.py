"""One data set's interval over the candidates, as users get it."""

from dataclasses import replace

import numpy as np

from bayes_ss.analyses.core.questions import Question
from bayes_ss.analyses.core.unknown_family.candidates import Candidates
from bayes_ss.analyses.core.unknown_family.envelope import Envelope
from bayes_ss.errors import DataError
from bayes_ss.formatting import listed
from bayes_ss.inference.intervals.confidence import Request, interval_of
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.inference.intervals.methods import Limits
from bayes_ss.notes import Note


def interval_over(candidates: Candidates, question: Question, request: Request) -> Interval:
    """The interval, or a DataError that says which candidate has none, and why."""
    (method, tails, resamples, seed), level, side = request.checked(), request.level, request.side
    envelope = Envelope(candidates, question, resamples, seed)
    limits = envelope.limits(method, tails)
    binding = int(limits.binding[int(side == "upper"), 0])
    intervals = envelope.intervals(binding)
    if reason := limits.reasons[0]:
        text = (
            f"There is no interval for {intervals.target.name} that holds over the candidate families: "
            f"{reason}. Name a family on physical grounds, or list fewer."
        )
        raise DataError(Note(text, "no-interval"))
    link = intervals.target.link
    working = limits.values if link.is_probability else link.working(limits.values)
    interval = interval_of(intervals, Limits(working, limits.methods, limits.reasons), level, side, tails)
    notes = list(interval.notes)
    if lacking := [candidates.names[i] for i in np.flatnonzero(limits.no_limit[:, 0])]:
        text = (
            f"There is no limit under {listed(lacking)}, which the data do not rule out. The interval does "
            "not allow for that, and may be too bold."
        )
        notes.append(Note(text, "candidate-silent", families=lacking))
    interval = replace(interval, family=candidates.names[binding], notes=tuple(notes))
    if link.is_probability:
        return interval
    low, high = limits.values[:, 0].tolist()
    return replace(interval, low=max(low, 0.0) if candidates.positive else low, high=high)
