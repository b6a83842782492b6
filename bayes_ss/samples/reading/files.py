"""Reading a file as two samples, one sample, or a frame for regression.

A source is the path of a text table or an Excel workbook, or "-" for standard input. Every fault is a
DataError that begins with the source.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.samples.columns import Mask
from bayes_ss.samples.reading import layout
from bayes_ss.samples.reading.account import Account, Skipped, naming
from bayes_ss.samples.reading.cells import is_number, label_key
from bayes_ss.samples.reading.decoding import Held, read_bytes
from bayes_ss.samples.reading.grid import BLOCK_ROWS
from bayes_ss.samples.reading.layout import NUMERIC_ROLES, ROLES, Roles
from bayes_ss.samples.reading.numbers import read_plain
from bayes_ss.samples.reading.options import ReadOptions
from bayes_ss.samples.reading.table import Table, open_table
from bayes_ss.samples.sample import Sample

if TYPE_CHECKING:
    import pandas as pd

Source = str | Path

_SIDES = ("strength", "stress")
_MEASURED = ("value", "lower", "upper")
_DEFAULTS = ReadOptions()


@dataclass(frozen=True)
class Reading:
    """A sample, and the account of how it was read."""

    sample: Sample
    account: Account


@dataclass(frozen=True, eq=False)
class FrameReading:
    """A cleaned table. `event` names its column of ones and zeros, if it has one."""

    frame: "pd.DataFrame"
    event: str | None
    account: Account


def read_sample(source: Source, options: ReadOptions = _DEFAULTS) -> Reading:
    """One sample: the column `value`, the columns `lower` and `upper`, or else the only column of numbers."""
    if options.group is not None:
        raise DataError(
            f"--group splits two samples. For one, choose rows with --where {options.group}=LABEL."
        )
    with naming(_name(source)):
        return _read_one(source, read_bytes(source), options)


def read_pair(
    source: Source, options: ReadOptions = _DEFAULTS, stress_source: Source | None = None
) -> tuple[Reading, Reading]:
    """The strength and the stress, in that order.

    - A long table has `group`; `strength` and `stress` are labels in it.
    - A wide table has none; `strength` and `stress` are columns, which may differ in length.
    - With `stress_source` or `stress_sheet`, each side is read as by `read_sample`, from the column that
      `strength` or `stress` names, or else from `value`.

    In a long or a wide table, `strength` and `stress` default to those very words.
    """
    if stress_source is not None or options.stress_sheet is not None:
        return _read_apart(source, source if stress_source is None else stress_source, options)
    with naming(_name(source)):
        names = [side if getattr(options, side) is None else getattr(options, side) for side in _SIDES]
        if label_key(names[0]) == label_key(names[1]):
            raise DataError(f"--strength and --stress are both {names[0]!r}. Name a different one for each.")
        read = _read_wide if options.group is None else _read_long
        strength, stress = read(source, options, names)
        return strength, stress


def read_frame(source: Source, options: ReadOptions, covariates: Sequence[str]) -> FrameReading:
    """A DataFrame for regression, with the `covariates` and the columns that the options name.

    Give the response as `options.value`, or as `lower` and `upper`. Columns are spelled as they were asked
    for. A covariate holds floats, or text with one spelling for each label. Rows that lack the response or a
    covariate are skipped. Events become 1 and 0, and responses such as '>500' add an event column. Open
    interval ends and absent truncation bounds are infinite.
    """
    import pandas as pd

    with naming(_name(source)):
        table = _open(read_bytes(source), [options], extra=covariates)
        roles = layout.find_roles(table, options)
        places = {name: table.find(name) for name in covariates}
        table = layout.hint_at_unused(table, [roles], list(places.values()))
        table = layout.apply_where(table, options, roles.columns(_MEASURED))
        for column in places.values():
            table = table.skip(table.missing(column), f"no {table.names[column]}")
        numeric = [column for column in places.values() if _mostly_numbers(table, column)]
        table, decimal = layout.settle_decimal(table, roles.columns(NUMERIC_ROLES) + numeric, options)
        sample, table = layout.build_sample(table, roles, decimal, options.failed)
        columns: dict[str, Any] = {
            name: read_plain(table, column, decimal) if column in numeric else _spelled_once(table, column)
            for name, column in places.items()
            if column not in roles.columns(_MEASURED)
        }
        event = _add_response(columns, sample, table, roles, options)
        return FrameReading(pd.DataFrame(columns), event, _account(source, table, roles, sample))


def hold(source: Source) -> Held:
    """The source, read once and for all."""
    held = Held(source)
    with naming(_name(source)):
        held.content = read_bytes(source)
    return held


def has_columns(source: Source, options: ReadOptions, names: Sequence[str]) -> bool:
    """Whether the table can be opened and has all of these columns."""
    try:
        table = _open(read_bytes(source), [options], extra=names)
        for name in names:
            table.find(name)
    except DataError:
        return False
    return True


def _name(source: Source) -> str:
    return "standard input" if str(source) == "-" else str(source)


def _open(
    data: bytes, sides: Sequence[ReadOptions], labels: Sequence[str] = (), extra: Sequence[str] = ()
) -> Table:
    options = sides[0]
    named = [name for side in sides for role in ROLES if (name := getattr(side, role)) is not None]
    columns = [*named, *layout.filter_columns(options), *extra]
    return open_table(
        data, options, columns, [*labels, *options.failed, *(label for _, label in options.where)]
    )


def _for_side(options: ReadOptions, side: str, **changes: Any) -> ReadOptions:
    own = {
        role: getattr(options, f"{side}_{role}") or getattr(options, role)
        for role in ("event", "count", "batch")
    }
    return replace(options, **own, **changes)


def _account(source: Source, table: Table, roles: Roles, sample: Sample, group: str = "") -> Account:
    sheet = "" if table.grid.sheet is None else f", sheet {table.grid.sheet!r}"
    measured = " to ".join(repr(table.names[column]) for column in roles.columns(_MEASURED))
    censored = int((~sample.exact).sum())
    selection = f"column {measured}{group}"
    return Account(
        _name(source) + sheet, selection, table.lines, censored, table.skipped, table.notes, table.word
    )


def _prepare(table: Table, sides: Sequence[ReadOptions]) -> tuple[Table, list[Roles]]:
    roles = [layout.find_roles(table, side) for side in sides]
    measured = [column for side in roles for column in side.columns(_MEASURED)]
    choosing = [table.find(name) for name in layout.filter_columns(sides[0])]
    return layout.apply_where(layout.hint_at_unused(table, roles, choosing), sides[0], measured), roles


def _finish(
    source: Source,
    table: Table,
    roles: Sequence[Roles],
    options: ReadOptions,
    parts: Sequence[tuple[Mask | slice, str]],
) -> list[Reading]:
    """A reading for each side, whose part is a mask of its rows and the words that describe them."""
    numeric = [column for side in roles for column in side.columns(NUMERIC_ROLES)]
    table, decimal = layout.settle_decimal(table, numeric, options)
    readings = []
    for side, (rows, group) in zip(roles, parts, strict=True):
        sample, used = layout.build_sample(table.only(rows), side, decimal, options.failed)
        readings.append(Reading(sample, _account(source, used, side, sample, group)))
    return readings


def _read_one(source: Source, data: bytes, options: ReadOptions) -> Reading:
    table, roles = _prepare(_open(data, [options]), [options])
    return _finish(source, table, roles, options, [(slice(None), "")])[0]


def _read_apart(first: Source, second: Source, options: ReadOptions) -> tuple[Reading, Reading]:
    if options.group is not None or options.exclude:
        raise DataError("--group and --exclude apply to one table, not to a file or a sheet for each side.")
    contents: dict[str, bytes] = {}
    readings, seen = [], set()
    for side, source, sheet in zip(
        _SIDES, (first, second), (options.sheet, options.stress_sheet or options.sheet), strict=True
    ):
        with naming(_name(source)):
            if str(source) not in contents:
                contents[str(source)] = read_bytes(source)
            own = _for_side(options, side, sheet=sheet, value=getattr(options, side) or options.value)
            readings.append(_read_one(source, contents[str(source)], own))
            seen.add((readings[-1].account.source, readings[-1].account.selection))
    if len(seen) == 1:
        raise DataError(
            f"Both sides would be {', '.join(seen.pop())}. Give each its own file, sheet or column."
        )
    return readings[0], readings[1]


def _read_wide(source: Source, options: ReadOptions, names: Sequence[str]) -> list[Reading]:
    if options.value is not None or options.lower is not None:
        raise DataError("Name the column that tells strength from stress with --group, and its two labels.")
    sides = [_for_side(options, side, value=name) for side, name in zip(_SIDES, names, strict=True)]
    table = _open(read_bytes(source), sides)
    try:
        columns = [table.find(name) for name in names]
    except DataError as error:
        raise DataError(
            f"{error} A wide table takes --strength COLUMN --stress COLUMN; a long one takes --value COLUMN "
            "--group COLUMN --strength LABEL --stress LABEL."
        ) from None
    if columns[0] == columns[1]:
        raise DataError("--strength and --stress name the same column. Name a different one for each.")
    table, roles = _prepare(table, sides)
    if options.event is not None and roles[0].event == roles[1].event:
        table = table.noting(
            f"Column {options.event!r} gives the events of both sides. For one side, use --strength-event or "
            "--stress-event."
        )
    lengths = [layout.filled_length(table, column) for column in columns]
    table = table.skip(np.arange(len(table.rows)) >= max(lengths), "no value")
    return _finish(source, table, roles, options, [(slice(length), "") for length in lengths])


def _read_long(source: Source, options: ReadOptions, labels: Sequence[str]) -> list[Reading]:
    sides = [_for_side(options, side) for side in _SIDES]
    table, roles = _prepare(_open(read_bytes(source), sides, labels), sides)
    column = table.find(str(options.group))
    masks = layout.with_labels(table, column, labels)
    either = masks[0] | masks[1]
    table = layout.keep_labelled(table, column, either, roles[0].columns(_MEASURED))
    parts = [
        (mask[either], f" where {table.names[column]} is {label!r}")
        for mask, label in zip(masks, labels, strict=True)
    ]
    return [
        replace(side, account=replace(side.account, skipped=_own(side.account.skipped, table, column, other)))
        for side, other in zip(_finish(source, table, roles, options, parts), labels[::-1], strict=True)
    ]


def _own(skipped: Sequence[Skipped], table: Table, column: int, other: str) -> tuple[Skipped, ...]:
    """Without the excluded lines that belong to the `other` side, whose account has them."""
    own = []
    for entry in skipped:
        if entry.reason == "excluded":
            cells = table.grid.cells[np.searchsorted(table.grid.lines, entry.lines), column].tolist()
            entry = Skipped(entry.reason, entry.lines[[label_key(x) != label_key(other) for x in cells]])
        own += [entry] * bool(len(entry.lines))
    return tuple(own)


def _mostly_numbers(table: Table, column: int) -> bool:
    """One stray word in a column of numbers is a fault, not a reason to make every number a category."""
    cells = table.cells(column)[:BLOCK_ROWS].tolist()
    return 2 * sum(map(is_number, cells)) > len(cells)


def _spelled_once(table: Table, column: int) -> list[str]:
    codes, spellings = table.labels(column)
    labels = list(spellings.values())
    return [labels[code] for code in codes.tolist()]


def _add_response(
    columns: dict[str, Any], sample: Sample, table: Table, roles: Roles, options: ReadOptions
) -> str | None:
    """Put the sample's columns into the frame, and return the name of the events."""
    arrays = (
        sample.lower,
        sample.lower,
        sample.upper,
        sample.counts,
        sample.truncated_below,
        sample.truncated_above,
    )
    for role, array in zip(NUMERIC_ROLES, arrays, strict=True):
        if (column := getattr(roles, role)) is not None:
            columns[getattr(options, role) or table.names[column]] = array.copy()
    if roles.value is None:
        return None
    table.refuse(
        sample.left_censored,
        roles.value,
        "is left-censored. In a regression, give such rows by --lower and --upper.",
    )
    if options.event is None and sample.exact.all():
        return None
    event = options.event or "event"
    while options.event is None and event in columns:
        event += "_"
    columns[event] = sample.exact.astype(int)
    return event
