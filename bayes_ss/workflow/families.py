"""Families side by side as records: the candidates of an unknown family, and the table of `compare`."""

import math
from contextlib import suppress
from typing import Any

from bayes_ss.errors import DataError, FitError
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.inference.intervals.table import DEFAULT
from bayes_ss.notes import Note
from bayes_ss.reporting.result import plain
from bayes_ss.workflow.inputs import Inputs
from bayes_ss.workflow.work import Fields, Work

_CRITERIA = ("loglik", "aic", "aicc", "bic", "reliability", "failure_probability")
_LIMITS = ("low", "high", "failure_low", "failure_high", "method")


def is_unknown(model: Any) -> bool:
    """Whether the model allows for several families."""
    return getattr(model, "candidates", None) is not None


def rows_of(table: Any, inputs: Inputs) -> dict[str, dict[str, Any]]:
    """A table by family, with any reason for a failure naming the file's lines."""
    rows = plain(table.to_dict("index"))
    return {name: row | {"status": _in_lines(Note.of(row["status"]), inputs)} for name, row in rows.items()}


def _in_lines(status: Note, inputs: Inputs) -> str:
    if "why" not in status.facts:
        return inputs.in_lines(status)
    return Note.of(inputs.in_lines(status.facts["why"])).as_status(status.facts["outcome"])


def candidates(fit: Any, bound: Interval | None, work: Work) -> Fields:
    """Every candidate, and under `families` a comparison of the few that a reader would look for.

    Those are the best, the one that set the bound, and each that has one family on both sides. Their own
    intervals are slow, and are found only for a report.
    """
    if not is_unknown(fit.model):
        return {}
    every, found = rows_of(fit.candidates, work.inputs), fit.model.candidates
    chosen = {next(iter(every)), bound and bound.family}
    rows = {}
    for name, row in every.items():
        index = found.names.index(name)
        if name in chosen or len(set(found.families_of(index).values())) == 1:
            own = None if row["aic"] is None else type(fit)(found.model(index), found.maximum(index))
            rows[name] = _compared(own, row, work)
    least = min(row["aic"] for row in rows.values() if row["aic"] is not None)
    odds = {name: 0.0 if x["aic"] is None else math.exp((least - x["aic"]) / 2) for name, x in rows.items()}
    weighed = {name: row | {"weight": odds[name] / sum(odds.values())} for name, row in rows.items()}
    return {"candidates": every, "families": weighed}


def _compared(fit: Any, row: dict[str, Any], work: Work) -> dict[str, Any]:
    interval = None
    if fit and work.settings.for_review and row["reliability"] is not None:
        with suppress(DataError, FitError):
            interval = work.ask(fit.interval, DEFAULT, "two-sided")
    cells = {name: row[name] if name in row else getattr(fit, name, None) for name in _CRITERIA}
    return plain(
        cells | {name: getattr(interval, name, None) for name in _LIMITS} | {"status": row["status"]}
    )
