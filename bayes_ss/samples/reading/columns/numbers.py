"""Columns of numbers: which decimal mark they use, and their values."""

from collections.abc import Iterator, Sequence

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.notes import Note
from bayes_ss.samples.columns import Floats, Mask
from bayes_ss.samples.reading.grids.cells import EXACT, is_number, parse_number, split_quantity
from bayes_ss.samples.reading.grids.column import Numbers, Strings
from bayes_ss.samples.reading.grids.grid import BLOCK_ROWS, PROBE_ROWS
from bayes_ss.samples.reading.tables.table import Table
from bayes_ss.samples.reading.vocabulary import SURVIVOR_WORDS

_OPEN = frozenset(["inf", "infinity", "∞", "nan"])
_MARK_NAMES = {".": "point", ",": "comma"}


def decimal_mark(table: Table, columns: Sequence[int]) -> tuple[str, list[str]]:
    """The decimal mark of these columns, and a note if it makes a thousand of a cell such as 1,234."""
    doubtful: dict[str, tuple[int, int]] = {}
    mark = None
    for column in columns:
        if table.grid.delimiter == "," and not _containing(table, column, ",").any():
            settled = _settles(table, column, ".")
            if settled or not _mixes_magnitudes(table, column, closely=True):
                mark = mark or ("." if settled else None)
                continue
        for row, cell in _marked_cells(table, column):
            readings = [decimal for decimal in ".," if parse_number(cell, decimal)]
            if len(readings) == 2:
                doubtful.setdefault("," if "," in cell else ".", (row, column))
            elif readings:
                mark = mark or readings[0]
                break
    if mark is None and doubtful:
        mark = _from_context(table, columns, doubtful)
    mark = mark or "."
    other = "," if mark == "." else "."
    return mark, _thousands_note(table, columns, mark, other)


def _bare(table: Table, column: int) -> Strings:
    return table.pick(table.grid.column(column).bare.cells)


def _containing(table: Table, column: int, mark: str) -> Mask:
    return table.pick(table.grid.column(column).containing(mark))


def _marked_cells(table: Table, column: int) -> Iterator[tuple[int, str]]:
    cells = _bare(table, column)
    rows = np.flatnonzero(_containing(table, column, ",") | _containing(table, column, "."))
    for start in range(0, len(rows), BLOCK_ROWS):
        block = rows[start : start + BLOCK_ROWS]
        yield from zip(block.tolist(), cells[block].tolist(), strict=True)


def _settles(table: Table, column: int, mark: str) -> bool:
    """Whether one of the column's first cells is a number only with this decimal mark."""
    rows, marks = table.rows[:PROBE_ROWS], table.grid.marks
    cells = table.grid.cells[rows if marks is None else rows[~marks.stored[rows, column]], column].tolist()
    top = [cell if is_number(cell) or ":" in cell else (split_quantity(cell) or [""])[0] for cell in cells]
    other = "," if mark == "." else "."
    return any(parse_number(cell, mark) and not parse_number(cell, other) for cell in top)


def _from_context(table: Table, columns: Sequence[int], doubtful: dict[str, tuple[int, int]]) -> str:
    """The mark when every cell that has one is like 1,234 or 1.234."""
    delimiter = table.grid.delimiter
    elsewhere = {mark for mark in ".," if any(_settles(table, at, mark) for at in range(len(table.names)))}
    customary = {",": ".", ";": ","}.get(delimiter or "")
    if customary is not None and elsewhere == {customary}:
        return customary
    if set(doubtful) == {"."} and "," not in elsewhere:
        plain = delimiter != ";" and not any(_mixes_magnitudes(table, column) for column in columns)
        if elsewhere or plain:
            return "."
    mark = min(doubtful)
    raise DataError(
        f"{table.place(*doubtful[mark])} is ambiguous. Use --thousands '{mark}' if the {_MARK_NAMES[mark]} "
        f"separates thousands, or --decimal '{mark}' if it is the decimal mark."
    )


def _mixes_magnitudes(table: Table, column: int, *, closely: bool = False) -> bool:
    """Whether values such as 1.234 stand among whole numbers such as 987, as thousands would.

    With `closely`, the whole numbers must all be of the size that thousands would continue.
    """
    pointed = _containing(table, column, ".")

    def values(rows: np.ndarray) -> list[float]:
        cells = _bare(table, column)[rows][:BLOCK_ROWS].tolist()
        return [number[0] for cell in cells if (number := parse_number(cell, "."))]

    small, whole = values(pointed), values(~pointed)
    if closely and whole and not 10 <= min(whole) <= max(whole) < 1000:
        return False
    return bool(small and whole) and max(whole) >= max(100, 10 * min(small))


def _thousands_note(table: Table, columns: Sequence[int], mark: str, other: str) -> list[str]:
    for column in columns:
        for row in np.flatnonzero(_containing(table, column, other))[:PROBE_ROWS]:
            cell = table.grid.column(column).bare.cells[table.rows[row]]
            if (number := parse_number(cell, mark)) and parse_number(cell, other):
                text = (
                    f"{table.place(row, column)} was read as {number[0]:g}, because other cells have a "
                    f"decimal {_MARK_NAMES[mark]}."
                )
                return [Note(text, "thousands")]
    return []


def read_numbers(table: Table, column: int, decimal: str, *, open_ended: bool = False) -> Numbers:
    """A column's numbers, without their units. With `open_ended`, an infinity or NaN is an empty cell."""
    whole = table.grid.column(column).numbers(decimal)
    values, relations = table.pick(whole.values), table.pick(whole.relations)
    bad = np.isnan(values) & ~table.missing(column)
    if bad.any() and open_ended:
        bad[bad] = [cell.lower().lstrip("+-−") not in _OPEN for cell in table.cells(column)[bad].tolist()]
    if bad.any():
        table.refuse(bad, column, _why_not(str(_bare(table, column)[np.argmax(bad)]), decimal))
    return Numbers(values, relations)


def read_plain(table: Table, column: int, decimal: str) -> Floats:
    """A column in which neither a censored value nor a unit has a meaning."""
    numbers = read_numbers(table, column, decimal)
    refuse_bounds(table, column, numbers)
    if (units := table.grid.column(column).bare.units) is not None:
        table.refuse(table.pick(units) != "", column, "has a unit, but this column needs plain numbers.")
    return numbers.values


def refuse_bounds(table: Table, column: int, numbers: Numbers) -> None:
    table.refuse(numbers.relations != EXACT, column, "is a bound, but this column needs plain numbers.")


def _why_not(cell: str, decimal: str) -> str:
    if cell.startswith("="):
        return "is a formula with no saved result. Open the file in a spreadsheet program and save it again."
    if SURVIVOR_WORDS.search(cell):
        return (
            "is not a number. Write a unit that did not fail like >500, or mark it in a column for --event."
        )
    if is_number(cell) and parse_number(cell, decimal) is None:
        return (
            f"does not fit the decimal {_MARK_NAMES[decimal]} of the other cells or of --decimal. "
            "Write every number the same way, or correct --decimal."
        )
    return (
        "is not a finite number. Correct it, or leave its row out with --exclude. A missing value is an "
        "empty cell or NA; a censored one is written like >500 or <0.1."
    )
