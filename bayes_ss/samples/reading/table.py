"""A file as named columns of text, with the rows that hold no data set aside."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from difflib import get_close_matches
from typing import Self

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.samples.columns import Mask, name_numbers
from bayes_ss.samples.reading.account import Skipped
from bayes_ss.samples.reading.cells import MISSING, label_key, name_key
from bayes_ss.samples.reading.decoding import decode
from bayes_ss.samples.reading.grid import PROBE_ROWS, Grid, Indices, Strings
from bayes_ss.samples.reading.header import find_header, has_number, is_units
from bayes_ss.samples.reading.options import ReadOptions
from bayes_ss.samples.reading.text import split_text
from bayes_ss.samples.reading.workbook import is_workbook, read_sheet
from bayes_ss.validation import unknown

_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|summe|mean|average|avg|median|mittelwert|moyenne|min(imum)?|max(imum)?"
    r"|count|n|s\.?d|std?\.? ?dev|std|standard deviation|variance|c\.?o?\.?v|range)\.?( ?\(.*\))? ?[:=]?",
    re.IGNORECASE,
)
_MOST_LISTED = 30


@dataclass(frozen=True, eq=False)
class Table:
    """The `rows` of a grid that are still in play. Columns are addressed by position."""

    grid: Grid
    names: tuple[str, ...]
    rows: Indices
    skipped: tuple[Skipped, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def lines(self) -> Indices:
        return self.grid.lines[self.rows]

    @property
    def word(self) -> str:
        return "line" if self.grid.sheet is None else "row"

    def find(self, name: str) -> int:
        """The column of that name, whatever its case and spacing."""
        alike = [at for at, known in enumerate(self.names) if name_key(known) == name_key(name)]
        alike = alike or [at for at, known in enumerate(self.names) if label_key(known) == label_key(name)]
        found = [at for at in alike if self.names[at] == name] or alike
        if len(found) > 1:
            choices = " or ".join(f"column{at + 1}" for at in found)
            raise DataError(f"{len(found)} columns are named {name!r}. Choose by position: {choices}.")
        if found:
            return found[0]
        if (place := re.fullmatch(r"column(\d{1,6})", name_key(name))) and 1 <= int(place[1]) <= len(
            self.names
        ):
            return int(place[1]) - 1
        raise not_among("column", name, self.names)

    def cells(self, column: int) -> Strings:
        cells = self.grid.cells[:, column]
        first, last = (self.rows[0], self.rows[-1] + 1) if len(self.rows) else (0, 0)
        # Picking strings out of an array copies each of them; a slice is free.
        return cells[first:last] if last - first == len(self.rows) else cells[self.rows]

    def stored(self, column: int) -> Mask:
        """Which cells a workbook holds as numbers."""
        stored = self.grid.stored
        return np.zeros(len(self.rows), dtype=bool) if stored is None else stored[self.rows, column]

    def missing(self, column: int) -> Mask:
        cells = self.cells(column)
        missing = cells == ""
        wordy = np.flatnonzero(~missing & (np.strings.rstrip(cells, "0123456789") == cells))
        missing[wordy] = [cell.lower() in MISSING for cell in cells[wordy].tolist()]
        return missing

    def labels(self, column: int) -> tuple[Indices, dict[str | Decimal, str]]:
        """Each row's position among the distinct labels, and each label's key and first spelling."""
        cells = self.cells(column).tolist()
        spellings: dict[str | Decimal, str] = {}
        keys = {cell: label_key(cell) for cell in dict.fromkeys(cells)}
        for cell, key in keys.items():
            spellings.setdefault(key, cell)
        position = {key: at for at, key in enumerate(spellings)}
        codes = {cell: position[key] for cell, key in keys.items()}
        return np.fromiter(map(codes.__getitem__, cells), np.intp, len(cells)), spellings

    def only(self, kept: Mask | slice) -> Self:
        """Without the other rows, which are accounted for elsewhere."""
        return replace(self, rows=self.rows[kept])

    def skip(self, left_out: Mask, reason: str) -> Self:
        if not left_out.any():
            return self
        return replace(self.only(~left_out), skipped=(*self.skipped, Skipped(reason, self.lines[left_out])))

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes))))

    def place(self, row: int, column: int) -> str:
        """A cell and its content, for a message."""
        cell = str(self.grid.cells[self.rows[row], column])
        shown = repr(cell if len(cell) <= 40 else cell[:40] + "…") if cell else "The empty cell"
        return f"{shown} in {self.word} {self.lines[row]}, column {self.names[column]!r},"

    def refuse(self, bad: Mask, column: int, fault: str) -> None:
        """Raise if any row is `bad`, naming the first such cell and the lines of the rest."""
        if bad.any():
            rows = np.flatnonzero(bad)
            others = f" See also {name_numbers(self.word, self.lines[rows[1:]])}." if len(rows) > 1 else ""
            raise DataError(f"{self.place(rows[0], column)} {fault}{others}")


def not_among(kind: str, name: str, valid: Sequence[str]) -> DataError:
    """`unknown`, for lists that may be very long."""
    if len(valid) > _MOST_LISTED:
        nearest = get_close_matches(name, valid[:10_000], n=1)
        valid = [*dict.fromkeys([*nearest, *valid[:_MOST_LISTED]]), "…"]
    return unknown(kind, name, [known if known.isprintable() else repr(known) for known in valid])


def open_table(data: bytes, options: ReadOptions, columns: Sequence[str], labels: Sequence[str]) -> Table:
    """The table in a file's content. The `columns` and `labels` that will be asked for help to find it."""
    if is_workbook(data):
        grid = read_sheet(data, options.sheet, columns)
    elif options.sheet is not None:
        raise DataError("The file is text, so it has no sheets. Leave out --sheet.")
    else:
        text, notes = decode(data, options.encoding, [*columns, *labels])
        grid = split_text(text, options, notes)
    filled = (grid.cells != "").any(axis=1)
    if not filled.any():
        raise DataError("The file is empty. Check that it was saved or exported in full.")
    rows = np.arange(np.argmax(filled), len(filled) - np.argmax(filled[::-1]))
    header = _header_row(grid, rows, options.header, columns)
    written = [""] * grid.cells.shape[1] if header is None else grid.cells[header].tolist()
    names = tuple(name or f"column{at + 1}" for at, name in enumerate(written))
    table = Table(grid, names, rows, notes=grid.notes)
    if header is not None:
        table = table.only(filled[rows] | (rows > header))
        table = _below_header(table.skip(table.rows < header, "above the header"), header, written)
    table = _without_excluded(table.skip(~filled[table.rows], "empty"), options.exclude)
    table = _without_summaries(_without_comments(table), labels)
    if not len(table.rows):
        raise DataError("The file has no rows of data below its header. If it has no header, use --header 0.")
    _check_widths(table, written)
    if grid.delimiter == ",":
        _check_cut_numbers(table, 0 if header is None else int(grid.widths[header]))
    return table


def _header_row(grid: Grid, rows: Indices, line: int | None, columns: Sequence[str]) -> int | None:
    if line is None:
        found = find_header(grid.cells[rows[:PROBE_ROWS]].tolist(), columns)
        return None if found is None else int(rows[found])
    if line and line not in grid.lines[rows]:
        raise DataError(f"--header is {line}, but no row of the table starts on that line.")
    return int(np.searchsorted(grid.lines, line)) if line else None


def _below_header(table: Table, header: int, written: list[str]) -> Table:
    table = table.only(table.rows != header)
    cells = table.grid.cells
    if len(table.rows) and is_units(cells[table.rows[0]].tolist()):
        table = table.skip(table.rows == table.rows[0], "units")
    if has_number(written):
        return table
    if sum(map(bool, written)) == 1 and re.match(r"\W*\d", name := max(written)):
        table = table.noting(f"{name!r} was taken as the column's name. If it is a value, correct it.")
    named = written.index(max(written))
    repeats = table.cells(named) == written[named]
    repeats[repeats] = (cells[table.rows[repeats]] == cells[header]).all(axis=1)
    return table.skip(repeats, "the header again")


def _without_excluded(table: Table, exclude: tuple[int, ...]) -> Table:
    if absent := sorted(set(exclude).difference(table.lines[np.isin(table.lines, exclude)].tolist())):
        raise DataError(f"--exclude names {name_numbers(table.word, absent)}, where the table has no data.")
    return table.skip(np.isin(table.lines, exclude), "excluded")


def _without_comments(table: Table) -> Table:
    first = table.cells(0)
    comments = np.strings.startswith(first, "#") | np.strings.startswith(first, "```")
    for at in np.flatnonzero(comments):
        row = table.grid.cells[table.rows[at]].tolist()
        # '#12' may name a specimen, and '#DIV/0!' is a value gone wrong.
        comments[at] = not has_number(row) and not re.fullmatch(r"#[A-Z/0]+[!?]?|##+|#\d+", row[0])
    return table.skip(comments, "comment")


def _without_summaries(table: Table, labels: Sequence[str]) -> Table:
    """Set aside the rows at the foot that carry a word such as 'Mean' which no other row has."""
    summary = np.zeros(len(table.rows), dtype=bool)
    asked = set(map(label_key, labels))
    for at in range(len(table.rows) - 1, max(len(table.rows) - 20, 0), -1):
        row = table.grid.cells[table.rows[at]].tolist()
        column = next(column for column, cell in enumerate(row) if cell)
        word = row[column]
        if _SUMMARY.fullmatch(word) and label_key(word) not in asked:
            summary[at] = (table.cells(column) == word).sum() == 1
        elif has_number(row):
            break
    # Alone, N is as likely to be the 'no' of an event column.
    if summary.sum() == 1 and {"n", "N"} & set(table.grid.cells[table.rows[summary][0]].tolist()):
        return table
    return table.skip(summary, "summary, such as a mean or a total")


def _check_widths(table: Table, written: list[str]) -> None:
    """Refuse a row whose cells may have slid into the wrong columns."""
    delimiter = table.grid.delimiter
    named = max((at + 1 for at, name in enumerate(written) if name), default=0)
    if delimiter == " ":
        last = (named or len(written)) - 1
        table.refuse(
            table.cells(last) == "",
            last,
            "leaves its row short, and spaces do not show which column is empty. Write NA in the gap.",
        )
    # Only a comma or a space can fall inside a cell by accident.
    if delimiter not in (",", " ") or not named:
        return
    for column in range(named, len(written)):
        table.refuse(
            table.cells(column) != "",
            column,
            "lies beyond the last named column, so a cell may have been cut in two. Put quotation marks "
            "round cells that contain the delimiter, name every column, or use --delimiter or --header.",
        )


def _check_cut_numbers(table: Table, expected: int) -> None:
    """An unquoted 1,234 makes its row longer than the others, even if all that overflows is an empty cell."""
    widths = table.grid.widths[table.rows]
    longer = table.only(widths > max(expected, int(widths.min())))
    for column in range(len(table.names) - 1 if len(longer.rows) else 0):
        whole = np.strings.isdecimal(np.strings.lstrip(longer.cells(column), "+-<>"))
        longer.refuse(
            whole & np.strings.isdecimal(longer.cells(column + 1).astype("U1")),
            column,
            "is in a row with more cells than the others, so a comma may have cut a number in two. Put "
            "quotation marks round such numbers, or remove the extra comma.",
        )
