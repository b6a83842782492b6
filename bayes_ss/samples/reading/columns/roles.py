"""Which column plays which part in a sample."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from bayes_ss.errors import DataError
from bayes_ss.notes import Note
from bayes_ss.samples.reading.grids.cells import (
    THREE_PARTS,
    TWO_PARTS,
    is_measure,
    is_missing,
    is_number,
    split_quantity,
)
from bayes_ss.samples.reading.options import ReadOptions
from bayes_ss.samples.reading.tables.labels import is_counter, is_identifier, mostly
from bayes_ss.samples.reading.tables.table import Table

MEASURED = ("value", "lower", "upper")
NUMERIC_ROLES = (*MEASURED, "count", "truncated_below", "truncated_above")
ROLES = (*NUMERIC_ROLES, "event", "batch")
PER_SIDE = ("event", "count", "batch")

_DATE = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{1,4}\b")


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


def filter_columns(options: ReadOptions) -> list[str]:
    """The names of the columns that choose rows."""
    return [column for column, _ in options.where] + ([] if options.group is None else [options.group])


def find_roles(table: Table, options: ReadOptions) -> tuple[Roles, Table]:
    """The columns that the options name. With no value named, it is the only other column of measurements."""
    roles = Roles(
        **{role: table.find(name) for role in ROLES if (name := getattr(options, role)) is not None}
    )
    if roles.lower is not None and roles.value is not None:
        raise DataError("--lower and --upper stand in place of --value. Leave out one or the other.")
    if roles.lower is not None or roles.value is not None:
        return roles, table
    taken = {*roles.columns(), *map(table.find, filter_columns(options))}
    free = {at: table.sampled(at) for at in range(len(table.headings)) if at not in taken}
    if len(free) > 1:
        free = {at: cells for at, cells in free.items() if any(cells)}
    numeric = [at for at, cells in free.items() if any(map(is_number, cells))]
    indexed = all(is_identifier(free[at]) or is_counter(free[at]) for at in numeric)
    rivals = [at for at, cells in free.items() if at not in numeric and _may_be_measured(cells, indexed)]
    candidates = sorted(numeric + rivals) or list(free)
    # As pandas and R write it, the first column has no name and counts the rows.
    if (
        len(candidates) == 2
        and table.header is not None
        and candidates[0] == 0
        and not table.headings[0].aliases
    ):
        candidates = candidates[1:] if is_counter(free[0]) and is_identifier(free[0]) else candidates
    if len(candidates) != 1:
        names = ", ".join(repr(table.names[at]) for at in candidates[:30])
        text = f"Name the column of measurements with --value. The candidates are: {names or 'none'}."
        raise DataError(Note(text, "which-column", candidates=[table.names[at] for at in candidates]))
    cells = free[candidates[0]]
    if len(free) > 1 and len(cells) > 4 and is_counter(cells) and is_identifier(cells):
        text = (
            f"Column {table.names[candidates[0]]!r} was taken as the measurements, but it counts "
            f"{', '.join(cells[:3])} and so on. If it numbers the specimens, name the right column with "
            "--value."
        )
        table = table.noting(Note(text, "index-as-value"))
    return replace(roles, value=candidates[0]), table


def _may_be_measured(cells: list[str], indexed: bool) -> bool:
    """Whether a column without plain numbers could be the measurements. More could beside a mere index."""
    present = [cell for cell in cells if not is_missing(cell)]
    if indexed:
        return mostly(
            lambda x: re.match(r"([^\w#]*|\w+\.? +(?=\d+[.,]\d))\d", x) and not _DATE.match(x), present
        )
    if 2 * len(set(present)) <= len(present):
        return False
    if not mostly(is_measure, present):
        return mostly(re.compile(r"\W?\d+[.,]\d+ ?[^\d.,/-]").match, present)
    # A column such as 10:30, 11:15 is more often the time of day.
    parts = [part for cell in present if (part := split_quantity(cell))]
    return any(
        unit not in (TWO_PARTS, THREE_PARTS) or float(number.strip("<>≤≥=+ ")) > 24 for number, unit in parts
    )
