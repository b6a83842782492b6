"""From a table's rows and columns to a sample."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.samples.columns import Floats, Mask, RowError
from bayes_ss.samples.reading.columns.events import read_events
from bayes_ss.samples.reading.columns.measures import read_measures, unit_column
from bayes_ss.samples.reading.columns.numbers import decimal_mark, read_plain, refuse_bounds
from bayes_ss.samples.reading.columns.roles import MEASURED, Roles, filter_columns
from bayes_ss.samples.reading.columns.unused import hints
from bayes_ss.samples.reading.grids.cells import ABOVE, BELOW, EXACT, label_key
from bayes_ss.samples.reading.grids.column import Numbers
from bayes_ss.samples.reading.options import ReadOptions
from bayes_ss.samples.reading.summaries.search import without_summaries
from bayes_ss.samples.reading.tables.sections import with_unlike_sections
from bayes_ss.samples.reading.tables.table import Table, not_among
from bayes_ss.samples.reading.units import is_unit, split_name
from bayes_ss.samples.sample import Sample


class Built(NamedTuple):
    """A sample in its `unit`, the table cut down to its rows, and the columns that were not used."""

    sample: Sample
    unit: str
    table: Table
    unused: tuple[str, ...]


def specimens(table: Table, roles: Roles, measured: Sequence[int], options: ReadOptions) -> Table:
    """One side's rows, without summaries and those that the options leave out.

    `measured` holds the columns of measurements of both sides.
    """
    own, decimal = roles.columns(MEASURED), options.decimal or "."
    if options.decimal is None:
        # An ambiguous mark is refused later, if it is in the rows that remain.
        with suppress(DataError):
            decimal = decimal_mark(table, measured)[0]
    coded = [*roles.columns(("event",)), *map(table.find, filter_columns(options))]
    for column in own:
        table = without_summaries(table, column, decimal, measured, coded, options.include)
    _check_merged(table, own)
    table = _without_hidden(table, [at for at in measured if at not in own], options)
    wanted: dict[int, list[str]] = {}
    for name, label in options.where:
        wanted.setdefault(table.find(name), []).append(label)
    for column, labels in wanted.items():
        table = keep_labelled(table, column, np.any(with_labels(table, column, labels), axis=0), own)
        table = with_unit_of_label(table, column, own) if len(labels) == 1 else table
    return table


def with_unit_of_label(table: Table, column: int, measured: Sequence[int]) -> Table:
    """Rows that share a label such as 'Stress (kN)' are in that unit, unless their heading names one."""
    label = "".join(table.sampled(column, 1))
    if not label.endswith((")", "]")) or not is_unit(unit := split_name(label)[1]):
        return table
    own = (replace(x, unit=x.unit or unit) if at in measured else x for at, x in enumerate(table.headings))
    return replace(table, headings=tuple(own))


def _check_merged(table: Table, columns: Sequence[int]) -> None:
    marks, header = table.grid.marks, table.header
    for column in (at for at in columns if at + 1 < len(table.headings)):
        spans = marks is not None and header is not None and marks.merged[header, column + 1]
        if spans and not table.headings[column + 1].aliases and not table.missing(column + 1).all():
            raise DataError(
                f"{table.names[column]!r} is a merged cell over several columns of values. Give each column "
                "a name of its own, or put the values in one."
            )


def _without_hidden(table: Table, foreign: Sequence[int], options: ReadOptions) -> Table:
    """A struck-out cell strikes out its row, unless it is in one of the other side's `foreign` columns."""
    if (marks := table.grid.marks) is None:
        return table
    struck = np.delete(marks.struck, list(foreign), axis=1).any(axis=1)
    for reason, whole in (("hidden or filtered", marks.hidden), ("struck out", struck)):
        rows = table.pick(whole) & ~np.isin(table.lines, options.include)
        if options.skip_hidden:
            table = table.skip(rows, reason)
        else:
            fault = f"Values that the workbook has {reason} were read like the others,"
            table = table.doubting(rows, "hidden", fault, "To leave them out, use --skip-hidden.")
    return table


def with_labels(table: Table, column: int, labels: Sequence[str]) -> list[Mask]:
    """For each label, the rows that carry it."""
    codes, spellings = table.labels(column)
    keys = list(spellings)
    masks = []
    for label in labels:
        found = [key := label_key(label)]
        if key not in spellings:
            found = [x for x in keys[:1000] if label_key(split_name(spellings[x])[0]) == key]
        if len(found) != 1:
            known = [text for text in spellings.values() if text]
            raise not_among(f"label in column {table.names[column]!r}:", label, known)
        masks.append(codes == keys.index(found[0]))
    return masks


def keep_labelled(table: Table, column: int, kept: Mask, measured: Sequence[int]) -> Table:
    """Skip the rows of other labels, naming them so that a misspelt one shows."""
    others = table.only(~kept)
    # A label written once over a block of rows, or in a merged cell, would lose the rest of the block.
    others.refuse(
        (others.cells(column) == "") & np.any([~others.missing(at) for at in measured], axis=0),
        column,
        "leaves a value without a label. Fill in the label on every row, or use --exclude.",
    )
    codes, spellings = others.labels(column)
    labels = [repr(text) for text in spellings.values()]
    wanted = table.only(kept).labels(column)[1] if 0 < len(spellings) < 100 else {}
    near = [
        at for at, x in enumerate(spellings.values()) if wanted and label_key(x.strip(".,;:*_'`")) in wanted
    ]
    fault = "A label that differs from the chosen one only in its punctuation was left out"
    table = table.noting(
        *others.warning(np.isin(codes, near), "near-label", fault, "If it is a slip, correct it.").notes
    )
    listed = ", ".join(labels[:8]) + (", …" if len(labels) > 8 else "")
    return table.skip(~kept, f"{table.names[column]} is {listed}")


def settle_decimal(table: Table, columns: Sequence[int], options: ReadOptions) -> tuple[str, list[str]]:
    if options.decimal is not None:
        return options.decimal, []
    return decimal_mark(table, list(dict.fromkeys(columns)))


def filled_length(table: Table, column: int) -> int:
    """The length of a wide table's column without the padding that evens it up with a longer one."""
    real = np.flatnonzero(~table.missing(column))
    cells, end = table.grid.cells[:, column], len(real)
    while end and cells[table.rows[real[end - 1]]] in ("NaN", "nan"):
        end -= 1
    return int(real[end - 1]) + 1 if end else 0


def build_sample(
    table: Table, roles: Roles, decimal: str, options: ReadOptions, taken: Sequence[int]
) -> Built:
    """The sample of these rows. `taken` holds every column that is in use, by either side."""
    measured = roles.columns(MEASURED)
    table = table.skip(np.all([table.missing(column) for column in measured], axis=0), "no value")
    if not len(table.rows):
        raise DataError(f"Column {table.names[measured[0]]!r} has no values in the rows chosen.")
    values = table.pick(table.grid.column(measured[0]).numbers(decimal).values)
    table = with_unlike_sections(table, values).with_doubts_settled()
    beside = unit_column(table, measured[-1], taken)
    unit, notes = None if options.ignore_units else "", []

    def read(column: int, *, open_ended: bool = False) -> Numbers:
        nonlocal unit
        found = read_measures(table, column, decimal, beside, into=unit, open_ended=open_ended)
        unit = found.unit or unit
        notes.extend(found.notes)
        return found.numbers

    def bounds(column: int | None, unbounded: float) -> Floats:
        if column is None:
            return np.broadcast_to(unbounded, len(table.rows))
        refuse_bounds(table, column, numbers := read(column, open_ended=True))
        return np.where(np.isnan(numbers.values), unbounded, numbers.values)

    events = None
    if roles.event is not None:
        events, note = read_events(table, roles.event, options.failed)
        notes.append(note)
    if roles.value is not None:
        lower, upper = _ends(table, roles, read(roles.value), events)
    else:
        lower, upper = _inspected(
            table, roles, bounds(roles.lower, -np.inf), bounds(roles.upper, np.inf), events
        )
    below = None if roles.truncated_below is None else bounds(roles.truncated_below, -np.inf)
    above = None if roles.truncated_above is None else bounds(roles.truncated_above, np.inf)
    counts, batch = _counts(table, roles.count, decimal), _batches(table, roles.batch)
    try:
        sample = Sample.intervals(lower, upper, counts, below, above, batch=batch)
    except RowError as error:
        raise DataError(error.note.restated(table.word, table.lines)) from None
    used = {*taken, *([] if beside is None else [beside])}
    lacking = [role for role in ("event", "count", "batch") if getattr(roles, role) is None]
    notes.extend(hints(table, used, lacking, np.where(np.isfinite(lower), lower, upper)))
    unused = tuple(name for at, name in enumerate(table.names) if at not in used and any(table.sampled(at)))
    return Built(sample, unit or "", table.noting(*notes), unused)


def _ends(table: Table, roles: Roles, numbers: Numbers, events: Floats | None) -> tuple[Floats, Floats]:
    values, survived, under = numbers.values, numbers.relations == ABOVE, numbers.relations == BELOW
    if events is not None and roles.event is not None and roles.value is not None:
        unmarked = numbers.relations == EXACT
        table.refuse(
            np.isnan(events) & unmarked, roles.event, "does not say whether the unit failed. Fill it in."
        )
        table.refuse(
            survived & (events == 1), roles.value, "is censored, but its event is a failure. Correct one."
        )
        survived |= unmarked & (events == 0)
    return np.where(under, -np.inf, values), np.where(survived, np.inf, values)


def _inspected(
    table: Table, roles: Roles, lower: Floats, upper: Floats, events: Floats | None
) -> tuple[Floats, Floats]:
    """On an inspection sheet, a unit that did not fail is known to have lasted until the later time."""
    if events is None or roles.event is None:
        return lower, upper
    ended = np.isfinite(upper)
    table.refuse(np.isnan(events) & ended, roles.event, "does not say whether the unit failed. Fill it in.")
    table.refuse(
        ~ended & (events == 1), roles.event, "is a failure with no upper end. Give the time it was found."
    )
    survived = (events == 0) & ended & (lower <= upper)
    return np.where(survived, upper, lower), np.where(survived, np.inf, upper)


def _counts(table: Table, column: int | None, decimal: str) -> Floats | None:
    if column is None:
        return None
    counts = read_plain(table, column, decimal)
    table.refuse(np.isnan(counts), column, "gives no count. Write the number of units, 1 for one.")
    return counts


def _batches(table: Table, column: int | None) -> list[str] | None:
    """A side whose rows all lack a batch, as the loads in a long table may, has none."""
    if column is None or (lacking := table.missing(column)).all():
        return None
    table.refuse(lacking, column, "names no batch. Fill it in on every row.")
    return table.spelled_once(column)
