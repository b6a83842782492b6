"""One data set's interval over the candidates, as users get it."""

from dataclasses import replace

import numpy as np

from bayes_ss.analyses.models.unknown_family.candidates import Candidates
from bayes_ss.analyses.models.unknown_family.envelope import Envelope, Question
from bayes_ss.errors import DataError
from bayes_ss.formatting import listed
from bayes_ss.inference.intervals.confidence import interval_of
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.inference.intervals.methods import Limits, check_method, check_resamples
from bayes_ss.inference.intervals.table import BOOTSTRAPS
from bayes_ss.notes import Note
from bayes_ss.validation import check_seed, tail_probabilities


def interval_over(
    candidates: Candidates,
    question: Question,
    method: str | None,
    level: float,
    side: str,
    resamples: int,
    seed: int | None,
) -> Interval:
    """The interval, or a DataError that says which candidate has none, and why."""
    method, tails = check_method(method), tail_probabilities(level, side)
    resamples = check_resamples(resamples, tails if method in BOOTSTRAPS else (0.5,))
    envelope = Envelope(candidates, question, resamples, np.random.SeedSequence(check_seed(seed)))
    found = envelope.limits(method, tails)
    setter = int(found.setters[int(side == "upper"), 0])
    intervals = envelope.intervals(setter)
    if reason := found.reasons[0]:
        text = (
            f"There is no interval for {intervals.target.name} that holds over the candidate families: "
            f"{reason}. Name a family on physical grounds, or list fewer."
        )
        raise DataError(Note(text, "no-interval"))
    link = intervals.target.link
    working = found.values if link.is_probability else link.working(found.values)
    interval = interval_of(intervals, Limits(working, found.methods, found.reasons), level, side, tails)
    notes = list(interval.notes)
    if silent := [candidates.names[i] for i in np.flatnonzero(found.silent[:, 0])]:
        text = (
            f"There is no limit under {listed(silent)}, which the data do not rule out. The interval does "
            "not allow for that, and may be too bold."
        )
        notes.append(Note(text, "candidate-silent", families=silent))
    interval = replace(interval, family=candidates.names[setter], notes=tuple(notes))
    if link.is_probability:
        return interval
    low, high = found.values[:, 0].tolist()
    return replace(interval, low=max(low, 0.0) if candidates.positive else low, high=high)
