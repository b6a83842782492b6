"""From a table's rows and columns to a sample."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.samples.columns import Floats, Mask, RowError
from bayes_ss.samples.reading.cells import ABOVE, BELOW, EXACT, is_number, label_key, name_key
from bayes_ss.samples.reading.events import read_events
from bayes_ss.samples.reading.grid import PROBE_ROWS
from bayes_ss.samples.reading.numbers import decimal_mark, read_numbers, read_plain
from bayes_ss.samples.reading.options import ReadOptions
from bayes_ss.samples.reading.table import Table, not_among
from bayes_ss.samples.sample import Sample

NUMERIC_ROLES = ("value", "lower", "upper", "count", "truncated_below", "truncated_above")
ROLES = (*NUMERIC_ROLES, "event", "batch")

_TELLING_NAMES = {
    "event": re.compile(r"event|status|cens|fail(ed|ure)$|susp|run-?out|state$"),
    "count": re.compile(r"(counts?|freq|frequency|quantity|qty)$"),
}


@dataclass(frozen=True)
class Roles:
    """The position of the column that plays each part in one sample."""

    value: int | None = None
    lower: int | None = None
    upper: int | None = None
    count: int | None = None
    truncated_below: int | None = None
    truncated_above: int | None = None
    event: int | None = None
    batch: int | None = None

    def columns(self, roles: Sequence[str] = ROLES) -> list[int]:
        return [column for role in roles if (column := getattr(self, role)) is not None]


def find_roles(table: Table, options: ReadOptions) -> Roles:
    """The columns that the options name. With no value named, it is the only other column of numbers."""
    roles = Roles(
        **{role: table.find(name) for role in ROLES if (name := getattr(options, role)) is not None}
    )
    if roles.lower is not None:
        if roles.value is not None or roles.event is not None:
            raise DataError("--lower and --upper describe each row in full. Leave out --value and --event.")
        return roles
    if roles.value is not None:
        return roles
    taken = {*roles.columns(), *map(table.find, filter_columns(options))}
    free = [at for at in range(len(table.names)) if at not in taken]
    numeric = [at for at in free if any(map(is_number, table.cells(at)[:PROBE_ROWS].tolist()))] or free
    if len(numeric) != 1:
        names = ", ".join(repr(table.names[at]) for at in numeric[:30])
        raise DataError(
            f"Name the column of measurements with --value. The candidates are: {names or 'none'}."
        )
    return replace(roles, value=numeric[0])


def filter_columns(options: ReadOptions) -> list[str]:
    """The names of the columns that choose rows."""
    return [column for column, _ in options.where] + ([] if options.group is None else [options.group])


def with_labels(table: Table, column: int, labels: Sequence[str]) -> list[Mask]:
    """For each label, the rows that carry it."""
    codes, spellings = table.labels(column)
    keys = list(spellings)
    for label in labels:
        if label_key(label) not in spellings:
            known = [text for text in spellings.values() if text]
            raise not_among(f"label in column {table.names[column]!r}:", label, known)
    return [codes == keys.index(label_key(label)) for label in labels]


def keep_labelled(table: Table, column: int, kept: Mask, measured: Sequence[int]) -> Table:
    """Skip the rows of other labels, naming them so that a misspelt one shows."""
    others = table.only(~kept)
    # A label written once over a block of rows, or in a merged cell, would lose the rest of the block.
    others.refuse(
        (others.cells(column) == "") & np.any([~others.missing(at) for at in measured], axis=0),
        column,
        "leaves a value without a label. Fill in the label on every row, or use --exclude.",
    )
    labels = [repr(text) for text in others.labels(column)[1].values()]
    listed = ", ".join(labels[:8]) + (", …" if len(labels) > 8 else "")
    return table.skip(~kept, f"{table.names[column]} is {listed}")


def apply_where(table: Table, options: ReadOptions, measured: Sequence[int]) -> Table:
    wanted: dict[int, list[str]] = {}
    for name, label in options.where:
        wanted.setdefault(table.find(name), []).append(label)
    for column, labels in wanted.items():
        table = keep_labelled(table, column, np.any(with_labels(table, column, labels), axis=0), measured)
    return table


def settle_decimal(table: Table, columns: Sequence[int], options: ReadOptions) -> tuple[Table, str]:
    if options.decimal is not None:
        return table, options.decimal
    mark, notes = decimal_mark(table, list(dict.fromkeys(columns)))
    return table.noting(*notes), mark


def hint_at_unused(table: Table, sides: Sequence[Roles], used: Sequence[int] = ()) -> Table:
    """Note a column that looks like events or counts, since ignoring one changes the answer."""
    taken = {*used, *(column for roles in sides for column in roles.columns())}
    for role, pattern in _TELLING_NAMES.items():
        if all(
            getattr(roles, role) is not None or (role == "event" and roles.value is None) for roles in sides
        ):
            continue
        for at, name in enumerate(table.names):
            if at not in taken and pattern.search(name_key(name)):
                table = table.noting(
                    f"Column {name!r} was not used. If it holds {role}s, name it with --{role}."
                )
    return table


def filled_length(table: Table, column: int) -> int:
    """The length of a wide table's column without the padding that evens it up with a longer one."""
    cells = table.cells(column)
    real = np.flatnonzero(~(table.missing(column) | (cells == "NaN") | (cells == "nan")))
    return int(real[-1]) + 1 if len(real) else 0


def build_sample(table: Table, roles: Roles, decimal: str, failed: tuple[str, ...]) -> tuple[Sample, Table]:
    """The sample, and the table cut down to its rows."""
    measured = roles.columns(("value", "lower", "upper"))
    table = table.skip(np.all([table.missing(column) for column in measured], axis=0), "no value")
    if not len(table.rows):
        raise DataError(f"Column {table.names[measured[0]]!r} has no values in the rows chosen.")

    def bounds(column: int | None, unbounded: float) -> Floats | None:
        if column is None:
            return None
        values = read_plain(table, column, decimal, open_ended=True)
        return np.where(np.isnan(values), unbounded, values)

    if roles.value is not None:
        lower, upper, table = _ends(table, roles.value, roles.event, decimal, failed)
    else:
        lower, upper = np.asarray(bounds(roles.lower, -np.inf)), np.asarray(bounds(roles.upper, np.inf))
    counts = None
    if roles.count is not None:
        counts = read_plain(table, roles.count, decimal)
        table.refuse(np.isnan(counts), roles.count, "gives no count. Write the number of units, 1 for one.")
    below, above = bounds(roles.truncated_below, -np.inf), bounds(roles.truncated_above, np.inf)
    batch = None
    if roles.batch is not None and not (lacking := table.missing(roles.batch)).all():
        table.refuse(lacking, roles.batch, "names no batch. Fill it in on every row.")
        codes, spellings = table.labels(roles.batch)
        batch = np.array(list(spellings.values()))[codes]
    try:
        extra = {} if batch is None else {"batch": batch}
        return Sample.intervals(lower, upper, counts, below, above, **extra), table
    except RowError as error:
        raise DataError(error.note.restated(table.word, table.lines)) from None


def _ends(
    table: Table, column: int, event: int | None, decimal: str, failed: tuple[str, ...]
) -> tuple[Floats, Floats, Table]:
    numbers = read_numbers(table, column, decimal)
    values, survived, under = numbers.values, numbers.relations == ABOVE, numbers.relations == BELOW
    if event is not None:
        events, notes = read_events(table, event, failed)
        unmarked = numbers.relations == EXACT
        table.refuse(np.isnan(events) & unmarked, event, "does not say whether the unit failed. Fill it in.")
        table.refuse(
            survived & (events == 1), column, "is censored, but its event is a failure. Correct one."
        )
        survived |= unmarked & (events == 0)
        table = table.noting(*notes)
    table = table.noting(*_unlabelled_summary(table, column, values))
    return np.where(under, -np.inf, values), np.where(survived, np.inf, values), table


def _unlabelled_summary(table: Table, column: int, values: Floats) -> list[str]:
    if len(values) < 6 or np.ptp(values) == 0:
        return []
    with np.errstate(over="ignore", invalid="ignore"):
        summaries = {"sum": values[:-1].sum(), "mean": values[:-1].mean()}
    return [
        f"{table.place(-1, column)} equals the {name} of the values above it. If it is no measurement, "
        "leave it out with --exclude."
        for name, summary in summaries.items()
        if abs(values[-1] - summary) <= min(1e-6 * abs(summary), 1e-3 * np.ptp(values))
    ]
