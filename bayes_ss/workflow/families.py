"""Families side by side as records: the candidates of an unknown family, and the table of `compare`."""

import math
from contextlib import suppress
from typing import Any

from bayes_ss.analyses.core.fitted import Fitted
from bayes_ss.analyses.models.fit import fitted_of
from bayes_ss.errors import DataError, FitError
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.notes import Note
from bayes_ss.reporting.result import plain
from bayes_ss.workflow.inputs import Inputs
from bayes_ss.workflow.work import Fields, Work

_CRITERIA = ("loglik", "aic", "aicc", "bic", "reliability", "failure_probability")
_LIMITS = ("low", "high", "failure_low", "failure_high", "method")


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
    if (found := fitted_of(fit).candidates) is None:
        return {}
    every = rows_of(fit.candidates, work.inputs)
    chosen = {next(iter(every)), bound and bound.family}
    rows = {}
    for name, row in every.items():
        index = found.names.index(name)
        if name in chosen or len(set(found.families_of(index).values())) == 1:
            own = (
                None
                if row["aic"] is None
                else type(fit)(fit.model, Fitted(found.core(index), found.maximum(index)))
            )
            rows[name] = _compared(own, row, work)
    least = min(row["aic"] for row in rows.values() if row["aic"] is not None)
    odds = {name: 0.0 if x["aic"] is None else math.exp((least - x["aic"]) / 2) for name, x in rows.items()}
    weighed = {name: row | {"weight": odds[name] / sum(odds.values())} for name, row in rows.items()}
    return {"candidates": every, "families": weighed}


def _compared(fit: Any, row: dict[str, Any], work: Work) -> dict[str, Any]:
    interval = None
    if fit and work.settings.for_review and row["reliability"] is not None:
        with suppress(DataError, FitError):
            interval = fit.interval(*work.request(side="two-sided"))
    cells = {name: row[name] if name in row else getattr(fit, name, None) for name in _CRITERIA}
    return plain(
        cells | {name: getattr(interval, name, None) for name in _LIMITS} | {"status": row["status"]}
    )
