"""Finding the table in a file: its header, its units, and which of the other rows hold data."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.notes import Note
from bayes_ss.samples.columns import name_numbers
from bayes_ss.samples.reading.grids.cells import is_measure, is_missing, is_number, name_key
from bayes_ss.samples.reading.grids.decoding import decode, is_workbook
from bayes_ss.samples.reading.grids.grid import PROBE_ROWS, Grid, Indices
from bayes_ss.samples.reading.options import ReadOptions
from bayes_ss.samples.reading.tables.header import Top, headings, is_rule, is_unit_cell
from bayes_ss.samples.reading.tables.sections import without_later_headings
from bayes_ss.samples.reading.tables.sliding import check_widths, has_row_names
from bayes_ss.samples.reading.tables.table import Table
from bayes_ss.samples.reading.tables.text import split_text
from bayes_ss.samples.reading.units import is_unit, split_name, unbracketed

_MOST_ACROSS = 20


def open_table(data: bytes, options: ReadOptions, columns: Sequence[str], labels: Sequence[str]) -> Table:
    """The table in a file's content. The `columns` and `labels` that will be asked for help to find it."""
    grid = _grid(data, options, columns, labels)
    rows, top = _extent(grid)
    if options.header is None and (across := _rows_across(top, columns)):
        note = Note(f"The table runs across, so each {grid.word} was read as a column.", "layout")
        grid = grid.turned(rows[across], note)
        rows, top = _extent(grid)
    header = _header_row(grid, rows, top, options.header, columns)
    table, second = _headed(grid, rows, header)
    table = _without_excluded(table.skip(~table.pick(grid.filled), "empty"), options)
    table = without_later_headings(_without_comments(table, options.include), second)
    if not len(table.rows):
        raise DataError("The file has no rows of data below its header. If it has no header, use --header 0.")
    if header is not None and has_row_names(table, columns):
        names, under = (
            None if row is None else ["", *grid.cells[row, :-1].tolist()] for row in (header, second)
        )
        table = replace(table, headings=tuple(headings(names or [], under, None)))
        return table.noting(Note("The first column has no name, and was read as the rows' names.", "layout"))
    check_widths(table)
    return table


def _grid(data: bytes, options: ReadOptions, columns: Sequence[str], labels: Sequence[str]) -> Grid:
    if is_workbook(data):
        from bayes_ss.samples.reading.grids.workbooks.sheets import read_sheet

        return read_sheet(data, options.sheet, columns)
    if options.sheet is not None:
        raise DataError("The file is text, so it has no sheets. Leave out --sheet.")
    text, notes = decode(data, options.encoding, [*columns, *labels])
    if options.skip_hidden:
        notes.append(Note("The file is text, so --skip-hidden finds no hidden rows in it.", "layout"))
    return split_text(text, options, columns, notes)


def _extent(grid: Grid) -> tuple[Indices, Top]:
    """The rows from the first that has anything to the last, and a look at the first of them."""
    if not grid.filled.any():
        raise DataError("The file is empty. Check that it was saved or exported in full.")
    rows = np.arange(np.argmax(grid.filled), len(grid.filled) - np.argmax(grid.filled[::-1]))
    return rows, Top(grid.cells[rows[:PROBE_ROWS]].tolist())


def _rows_across(top: Top, wanted: Sequence[str]) -> list[int]:
    """The rows of a table whose names run down its first column and whose values run across; else none."""
    long = [at for at, row in enumerate(top.rows) if sum(map(bool, row)) > 2]
    numeric = [at for at in long if top.numeric[at]]
    if len(top.rows) > _MOST_ACROSS or not numeric or max(len(top.numeric[at]) for at in numeric) < 3:
        return []
    if any(top.numeric[at] for at in range(long[0], len(top.rows)) if at not in long):
        return []
    names = [next(cell for cell in top.rows[at] if cell) for at in long]
    keys = set(map(name_key, wanted))
    if keys:
        down = {name_key(x) for name in names for x in (name, split_name(name)[0]) if not is_measure(name)}
        along = any(top.matches(at, keys) == len(keys) for at in range(len(top.rows)) if top.is_text(at))
        return long if keys <= down and not along else []
    headed = any(
        top.is_text(at) and len({re.sub(r"\d+", "", x) for x in top.rows[at][1:] if x}) > 1 for at in long
    )
    labelled = not any(map(is_measure, names)) or len(long) == 1
    return long if labelled and not headed and len(long) < len(top.numeric[numeric[0]]) else []


def _header_row(grid: Grid, rows: Indices, top: Top, line: int | None, columns: Sequence[str]) -> int | None:
    if line is None:
        found = top.header(columns)
        return None if found is None else int(rows[found])
    if line and line not in grid.lines[rows]:
        raise DataError(f"--header is {line}, but no row of the table starts on that line.")
    return int(np.searchsorted(grid.lines, line)) if line else None


def _headed(grid: Grid, rows: Indices, header: int | None) -> tuple[Table, int | None]:
    """The rows under the header, with its names; and the grid's row of units, if it has one."""
    if header is None:
        return Table(
            grid, tuple(headings([""] * grid.cells.shape[1], None, None)), rows, notes=grid.notes
        ), None
    below = Top(grid.cells[header : header + 30].tolist())
    names, found = below.rows[0], below.second_row(0)
    # Names may run over two rows, with the units in a third.
    middle = None
    if (
        found is not None
        and (third := below.second_row(found))
        and any(map(is_unit, map(unbracketed, below.rows[third])))
    ):
        middle, found = header + found, third
    over = grid.cells[header - 1].tolist() if header else []
    under = None if found is None else below.rows[found]
    if middle is not None:
        names = [" ".join(parts).strip() for parts in zip(names, grid.cells[middle].tolist(), strict=True)]
    # A row such as 'Preload, 5, MPa' is a detail of the test, and names nothing under it.
    named = headings(
        names, under, over if sum(map(bool, over)) > 1 and not any(map(is_number, over)) else None
    )
    if middle is not None:
        named = [replace(x, aliases=(*x.aliases, top)) for x, top in zip(named, below.rows[0], strict=True)]
    table = Table(grid, tuple(named), rows, header, notes=grid.notes)
    table = table.only((grid.filled[rows] | (rows > header)) & (rows != header))
    table = table.skip(table.rows < header, "above the header")
    table = table.skip(table.rows == middle, "the header's second row")
    if found is not None and under is not None:
        own = table.rows == header + found
        if not any(map(is_unit_cell, under)) and not below.lacks_label(found):
            fault = "Words stand over the numbers, and were taken as units or names,"
            table = table.warning(own, "second-header", fault, "If they are results, correct them.")
        table = table.skip(own, "units")
    if sum(map(bool, names)) == 1 and not below.numeric[0] and re.match(r"\W*\d", name := max(names)):
        text = f"{name!r} was taken as the column's name. If it is a value, correct it."
        table = table.noting(Note(text, "numeric-name"))
    return table, None if found is None else header + found


def _without_excluded(table: Table, options: ReadOptions) -> Table:
    for option, lines in (("exclude", options.exclude), ("include", options.include)):
        if absent := sorted(set(lines).difference(table.lines[np.isin(table.lines, lines)].tolist())):
            raise DataError(
                f"--{option} names {name_numbers(table.word, absent)}, where the table has no data."
            )
    return table.skip(np.isin(table.lines, options.exclude), "excluded")


def _without_comments(table: Table, included: Sequence[int]) -> Table:
    """Set aside lines drawn across the table, and comments, which may be rows that were commented out."""
    starts = table.cells(0).astype("U1")
    marked = np.flatnonzero(np.isin(starts, list("#`/")))
    # Where most rows start so, '#12' names a specimen.
    usual = 2 * len(marked) >= len(starts) and len(marked) > 1
    comments, with_numbers, rules = (np.zeros(len(starts), bool) for _ in range(3))
    for at in marked[: PROBE_ROWS if usual else None]:
        row = table.grid.cells[table.rows[at]].tolist()
        error = re.fullmatch(r"#[A-Z/0]+[!?]?|##+", row[0]) or is_missing(row[0])
        if row[0].startswith(("#", "```", "//")) and not error and table.lines[at] not in included:
            with_numbers[at] = any(map(is_measure, [row[0].lstrip("#/ "), *row[1:]]))
            comments[at] = not (usual and with_numbers[at])
    drawn = np.isin(starts, list("=_+:~─━═")) | np.strings.startswith(table.cells(0), "--")
    drawn[:2] = True
    for at in np.flatnonzero(drawn):
        rules[at] = is_rule(table.grid.cells[table.rows[at]].tolist())
    fault, advice = (
        "Numbers were left out as a comment",
        "If they are data, use --include or remove the mark.",
    )
    table = table.warning(comments & with_numbers, "commented-out", fault, advice)
    signed = np.isin(starts, list("%!;")) | (np.strings.startswith(table.cells(0), "--") & ~rules)
    if 2 * signed.sum() < len(signed):
        fault = "A row starts with a sign that may mark a comment, and was read as data,"
        signed[signed] = [not is_missing(cell) for cell in table.cells(0)[signed].tolist()]
        table = table.doubting(signed, "maybe-comment", fault, "If it is one, leave it out with --exclude.")
    return table.skip(comments, "comment").skip(rules[~comments], "a ruled line")
