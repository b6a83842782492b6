"""Reading a file as two samples, one sample, or a frame for regression.

A source is the path of a text table or a workbook, or "-" for standard input. Every fault is a DataError that
begins with the source. The stages are the packages `grids`, `tables`, `summaries` and `columns`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.notes import Note
from bayes_ss.samples.reading.account import Account, Skipped, naming
from bayes_ss.samples.reading.columns import assembly
from bayes_ss.samples.reading.columns.numbers import read_plain
from bayes_ss.samples.reading.columns.roles import (
    MEASURED,
    NUMERIC_ROLES,
    PER_SIDE,
    ROLES,
    Roles,
    filter_columns,
    find_roles,
)
from bayes_ss.samples.reading.grids.cells import is_number, label_key
from bayes_ss.samples.reading.grids.decoding import Held, read_bytes
from bayes_ss.samples.reading.grids.grid import BLOCK_ROWS
from bayes_ss.samples.reading.options import ReadOptions
from bayes_ss.samples.reading.reading import Reading, in_unit
from bayes_ss.samples.reading.tables.survey import open_table
from bayes_ss.samples.reading.tables.table import Table
from bayes_ss.samples.sample import Sample

if TYPE_CHECKING:
    import pandas as pd

Source = str | Path

_SIDES = ("strength", "stress")
_DEFAULTS = ReadOptions()


@dataclass(frozen=True, eq=False)
class FrameReading:
    """A cleaned table, for a regression.

    Attributes
    ----------
    frame : pandas.DataFrame
        The response and the covariates.
    event : str or None
        The name of its column of ones and zeros, if it has one.
    account : Account
        What became of each row of the file.
    """

    frame: "pd.DataFrame"
    event: str | None
    account: Account


def read_sample(source: Source, options: ReadOptions = _DEFAULTS) -> Reading:
    """Read one sample: the column `value`, the columns `lower` and `upper`, or the only column of numbers.

    Parameters
    ----------
    source : str or Path
        A text table or a workbook, or "-" for standard input.
    options : ReadOptions, optional
        The columns and rows to read, and whatever cannot be detected.

    Returns
    -------
    Reading
        The sample, and the account of the file's rows.

    Examples
    --------
    >>> import bayes_ss as ss, pathlib
    >>> _ = pathlib.Path("lives.csv").write_text("Life (h)\\n120\\n340\\n>500\\n")
    >>> reading = ss.read_sample("lives.csv")
    >>> reading.sample, reading.account.unit
    (Sample(3 units: 2 exact, 1 right-censored), 'h')
    """
    if options.group is not None:
        raise DataError(
            f"--group splits two samples. For one, choose rows with --where {options.group}=LABEL."
        )
    with naming(_name(source)):
        return _read_one(source, read_bytes(source), options)


def read_pair(
    source: Source, options: ReadOptions = _DEFAULTS, stress_source: Source | None = None
) -> tuple[Reading, Reading]:
    """Read a strength and a stress, with the stress converted to the strength's unit.

    Parameters
    ----------
    source : str or Path
        A text table or a workbook, or "-" for standard input.
    options : ReadOptions, optional
        A long table has `group`, and `strength` and `stress` are labels in it. A wide table has none, and
        they are columns, which may differ in length. Both default to those very words.
    stress_source : str or Path, optional
        The file of the stresses. With this or `options.stress_sheet`, each side is read as by `read_sample`,
        from the column that `strength` or `stress` names, or else from `value`.

    Returns
    -------
    strength, stress : Reading

    Examples
    --------
    >>> import bayes_ss as ss, pathlib
    >>> _ = pathlib.Path("bolts.csv").write_text("Strength (N),Stress (kN)\\n512,0.4\\n498,0.45\\n")
    >>> strength, stress = ss.read_pair("bolts.csv")
    >>> stress.sample.lower.tolist(), stress.account.unit
    ([400.0, 450.0], 'N')
    """
    if stress_source is not None or options.stress_sheet is not None:
        strength, stress = _read_apart(source, source if stress_source is None else stress_source, options)
    else:
        with naming(_name(source)):
            names = [side if getattr(options, side) is None else getattr(options, side) for side in _SIDES]
            if label_key(names[0]) == label_key(names[1]):
                raise DataError(
                    f"--strength and --stress are both {names[0]!r}. Name a different one for each."
                )
            strength, stress = (_read_wide if options.group is None else _read_long)(source, options, names)
    with naming(stress.account.source):
        return strength, in_unit(stress, strength.account.unit, "the stress", "the strength", strength.sample)


def read_frame(source: Source, options: ReadOptions, covariates: Sequence[str]) -> FrameReading:
    """Read a DataFrame for regression.

    Columns are spelled as they were asked for. Rows that lack the response or a covariate are skipped. Events
    become 1 and 0, and responses such as '>500' add an event column. Open interval ends and absent
    truncation bounds are infinite.

    Parameters
    ----------
    source : str or Path
        A text table or a workbook, or "-" for standard input.
    options : ReadOptions
        Give the response as `value`, or as `lower` and `upper`. Any `batch` becomes a column of labels.
    covariates : sequence of str
        Their columns. Each then holds floats, or text with one spelling for each label.

    Returns
    -------
    FrameReading

    Examples
    --------
    >>> import bayes_ss as ss, pathlib
    >>> _ = pathlib.Path("oven.csv").write_text("hours;kV\\n1,5;50\\n>900;45\\n")
    >>> ss.read_frame("oven.csv", ss.ReadOptions(value="hours"), ["kV"]).frame.to_dict("list")
    {'kV': [50.0, 45.0], 'hours': [1.5, 900.0], 'event': [1, 0]}
    """
    import pandas as pd

    with naming(_name(source)):
        roles, table = find_roles(_open(read_bytes(source), [options], extra=covariates), options)
        places = {name: table.find(name) for name in covariates}
        table = assembly.specimens(table, roles, roles.columns(MEASURED), options)
        for column in places.values():
            table = table.skip(table.missing(column), f"no {table.names[column]}")
        numeric = [column for column in places.values() if _mostly_numbers(table, column)]
        decimal, notes = assembly.settle_decimal(table, roles.columns(NUMERIC_ROLES) + numeric, options)
        taken = [*_taken(table, [roles], options), *places.values()]
        built = assembly.build_sample(table.noting(*notes), roles, decimal, options, taken)
        table = built.table
        columns: dict[str, Any] = {
            name: read_plain(table, column, decimal) if column in numeric else table.spelled_once(column)
            for name, column in places.items()
            if column not in roles.columns(MEASURED)
        }
        event = _add_response(columns, built.sample, table, roles, options)
        if options.batch is not None:
            columns.setdefault(options.batch, built.sample.batch)
        return FrameReading(pd.DataFrame(columns), event, _account(source, built, roles))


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
    columns = [*named, *filter_columns(options), *extra]
    return open_table(
        data, options, columns, [*labels, *options.failed, *(label for _, label in options.where)]
    )


def for_side(options: ReadOptions, side: str, **changes: Any) -> ReadOptions:
    """The options with that side's own events, counts and batches in place of the common ones."""
    own = {role: getattr(options, f"{side}_{role}") or getattr(options, role) for role in PER_SIDE}
    return replace(options, **own, **changes)


def _taken(table: Table, roles: Sequence[Roles], options: ReadOptions) -> list[int]:
    return [
        *(column for side in roles for column in side.columns()),
        *map(table.find, filter_columns(options)),
    ]


def _account(source: Source, built: assembly.Built, roles: Roles, group: str = "") -> Account:
    table = built.table
    sheet = "" if table.grid.sheet is None else f", sheet {table.grid.sheet!r}"
    measured = " to ".join(repr(table.names[column]) for column in roles.columns(MEASURED))
    return Account(
        source=_name(source) + sheet,
        selection=f"column {measured}{group}",
        lines=table.lines,
        censored=int((~built.sample.exact).sum()),
        skipped=table.skipped,
        notes=table.notes,
        word=table.word,
        unit=built.unit,
        header=None if table.header is None else int(table.grid.lines[table.header]),
        unused=built.unused,
    )


def _finish(source: Source, options: ReadOptions, sides: Sequence[tuple[Table, Roles, str]]) -> list[Reading]:
    """A reading for each side, from its rows, its columns and the words that describe its group."""
    tables, roles, _ = zip(*sides, strict=True)
    either = np.zeros(len(tables[0].grid.lines), bool)
    for table in tables:
        either[table.rows] = True
    whole = replace(tables[0], rows=np.flatnonzero(either))
    decimal, notes = assembly.settle_decimal(
        whole, [at for x in roles for at in x.columns(NUMERIC_ROLES)], options
    )
    readings = []
    for table, own, group in sides:
        built = assembly.build_sample(
            table.noting(*notes), own, decimal, options, _taken(table, roles, options)
        )
        readings.append(Reading(built.sample, _account(source, built, own, group)))
    return readings


def _read_one(source: Source, data: bytes, options: ReadOptions) -> Reading:
    roles, table = find_roles(_open(data, [options]), options)
    table = assembly.specimens(table, roles, roles.columns(MEASURED), options)
    return _finish(source, options, [(table, roles, "")])[0]


def _read_apart(first: Source, second: Source, options: ReadOptions) -> tuple[Reading, Reading]:
    if options.group is not None or options.exclude or options.include:
        raise DataError(
            "--group, --exclude and --include apply to one table, not to a file or a sheet for each side."
        )
    contents: dict[str, bytes] = {}
    readings, seen = [], set()
    for side, source, sheet in zip(
        _SIDES, (first, second), (options.sheet, options.stress_sheet or options.sheet), strict=True
    ):
        with naming(_name(source)):
            if str(source) not in contents:
                contents[str(source)] = read_bytes(source)
            own = for_side(options, side, sheet=sheet, value=getattr(options, side) or options.value)
            readings.append(_read_one(source, contents[str(source)], own))
            seen.add((readings[-1].account.source, readings[-1].account.selection))
    if len(seen) == 1:
        raise DataError(
            f"Both sides would be {', '.join(seen.pop())}. Give each its own file, sheet or column."
        )
    strength, stress = (replace(x, account=x.account.naming_source()) for x in readings)
    return strength, stress


def _read_wide(source: Source, options: ReadOptions, names: Sequence[str]) -> list[Reading]:
    if options.value is not None or options.lower is not None:
        raise DataError("Name the column that tells strength from stress with --group, and its two labels.")
    sides = [for_side(options, side, value=name) for side, name in zip(_SIDES, names, strict=True)]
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
    roles = [find_roles(table, side)[0] for side in sides]
    for role, what in (("event", "events"), ("batch", "batches")):
        if (name := getattr(options, role)) is not None and getattr(roles[0], role) == getattr(
            roles[1], role
        ):
            text = (
                f"Column {name!r} gives the {what} of both sides. For one side, use --strength-{role} or "
                f"--stress-{role}."
            )
            table = table.noting(Note(text, "both-sides"))
    tables = [assembly.specimens(table, own, columns, options) for own in roles]
    # The empty end of the shorter column is padding; a row that is empty in both is skipped by both.
    ends = [
        own.rows[: assembly.filled_length(own, at)].max(initial=-1)
        for own, at in zip(tables, columns, strict=True)
    ]
    tables = [own.skip(own.rows > max(ends), "no value") for own in tables]
    parts = [(own.only(own.rows <= end), x, "") for own, end, x in zip(tables, ends, roles, strict=True)]
    return _finish(source, options, parts)


def _read_long(source: Source, options: ReadOptions, labels: Sequence[str]) -> list[Reading]:
    sides = [for_side(options, side) for side in _SIDES]
    first, table = find_roles(_open(read_bytes(source), sides, labels), sides[0])
    roles = [first, find_roles(table, sides[1])[0]]
    table = assembly.specimens(table, first, first.columns(MEASURED), options)
    column = table.find(str(options.group))
    masks = assembly.with_labels(table, column, labels)
    either = masks[0] | masks[1]
    table = assembly.keep_labelled(table, column, either, first.columns(MEASURED))
    parts = [
        (
            assembly.with_unit_of_label(
                replace(table.only(mask[either]), skipped=_own(table, column, other)),
                column,
                own.columns(MEASURED),
            ),
            own,
            f" where {table.names[column]} is {label!r}",
        )
        for mask, own, label, other in zip(masks, roles, labels, labels[::-1], strict=True)
    ]
    return _finish(source, options, parts)


def _own(table: Table, column: int, other: str) -> tuple[Skipped, ...]:
    """The skipped lines without those that belong to the `other` side, whose account has them."""
    own = []
    for entry in table.skipped:
        cells = table.grid.cells[np.searchsorted(table.grid.lines, entry.lines), column].tolist()
        others = {cell for cell in set(cells) if label_key(cell) == label_key(other)}
        if len(lines := entry.lines[[cell not in others for cell in cells]]):
            own.append(Skipped(entry.reason, lines))
    return tuple(own)


def _mostly_numbers(table: Table, column: int) -> bool:
    """One stray word in a column of numbers is a fault, not a reason to make every number a category."""
    cells = table.sampled(column, BLOCK_ROWS)
    return 2 * sum(map(is_number, cells)) > len(cells)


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
