"""Rows of a text file that do not fit their header. None is ever slid into place."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.samples.columns import Floats, Mask
from bayes_ss.samples.reading.grids.cells import is_measure, parse_number
from bayes_ss.samples.reading.tables.labels import is_counter, is_identifier, mostly
from bayes_ss.samples.reading.tables.table import Table
from bayes_ss.samples.reading.vocabulary import STATISTIC

_ADVICE = "Make that row's delimiters match the header's, one between each two cells."


def has_row_names(table: Table, wanted: Sequence[str]) -> bool:
    """Whether every row has one cell more than the header because it starts with its name, as R writes them.

    The last column could as well be the one without a name. The reading that puts measurements under more of
    the `wanted` names is taken; a tie is refused.
    """
    grid, last = table.grid, table.grid.cells.shape[1] - 1
    if grid.delimiter is None or table.header is None or grid.widths[table.header] != last:
        return False
    labels = table.sampled(0)
    distinct = len(set(labels)) == len(labels) > 2 and not any(map(is_measure, labels))
    if (grid.widths[table.rows] <= last).any() or not any(table.sampled(last)):
        return False
    # The rows of a sorted or filtered frame keep their old numbers.
    shuffled = len(set(labels)) == len(labels) > 2 and all(map(str.isdecimal, labels))
    if not (distinct or is_identifier(labels) or (shuffled and mostly(is_measure, table.sampled(last)))):
        return False
    if (
        grid.delimiter == ","
        and not distinct
        and mostly(re.compile(r"\d{3}(\.\d*)?").fullmatch, table.sampled(1))
    ):
        return False
    columns = []
    for name in wanted:
        with suppress(DataError):
            columns.append(table.find(name))

    def measured(shift: int) -> int:
        cells = (table.sampled(column + shift) for column in columns or range(last) if column + shift <= last)
        return sum(mostly(is_measure, own) and not is_counter(own) for own in cells)

    if measured(1) > measured(0) and (columns or last == 1):
        return True
    table.refuse(
        (np.arange(len(table.rows)) == 0) & (measured(1) >= measured(0)),
        0,
        "starts a row with one cell more than the header, as every row does, so the names may belong one "
        "column to the right. Give the first or the last column a name.",
    )
    return False


def check_widths(table: Table) -> None:
    """Refuse a row whose cells may have slid into the wrong columns."""
    delimiter = table.grid.delimiter
    if not delimiter or table.word != "line":
        return
    written = [""] * len(table.headings) if table.header is None else table.grid.cells[table.header].tolist()
    written = [name or "".join(x.aliases[:1]) for name, x in zip(written, table.headings, strict=True)]
    named = max((at + 1 for at, name in enumerate(written) if name), default=0)
    expected = 0 if table.header is None else int(table.grid.widths[table.header])
    # Only a comma or a space can fall inside a cell by accident.
    widths = table.grid.widths[table.rows]
    # A spreadsheet pads every row to one width, and may have remarks or statistics beside its table.
    aside = named < expected and (widths == expected).all() and not any(map(is_measure, table.sampled(named)))
    for column in range(named, len(written)) if named and delimiter in (",", " ") and not aside else ():
        table.refuse(
            table.cells(column) != "",
            column,
            "lies beyond the last named column, so a cell may have been cut in two. Put quotation marks "
            "round cells that contain the delimiter, name every column, or use --delimiter or --header.",
        )
    if delimiter == " ":
        last = (named or len(written)) - 1
        table.refuse(
            widths <= last,
            last,
            "leaves its row short, and spaces do not show which column is empty. Write NA in the gap.",
        )
    elif delimiter == ",":
        _check_cut_numbers(table.only(widths > max(expected, int(widths.min()))))
    if widths.min() < widths.max() or (expected and widths[0] != expected):
        _check_strays(table, written, expected)
        _check_neighbours(table)


def _check_cut_numbers(longer: Table) -> None:
    """An unquoted 1,234 makes its row longer than the others, even if all that overflows is an empty cell."""
    for column in range(len(longer.headings) - 1 if len(longer.rows) else 0):
        whole = np.strings.isdecimal(np.strings.lstrip(longer.cells(column), "+-<>"))
        longer.refuse(
            whole & np.strings.isdecimal(longer.cells(column + 1).astype("U1")),
            column,
            "is in a row with more cells than the others, so a comma may have cut a number in two. Put "
            "quotation marks round such numbers, or remove the extra comma.",
        )


def _check_strays(table: Table, written: list[str], expected: int) -> None:
    """A doubled or a missing delimiter leaves a number where the other rows have none."""
    widths = table.grid.widths[table.rows]
    usual = expected or int(np.bincount(widths).argmax())
    odd, regular = table.only(widths != usual), table.only(widths == usual)
    if not len(regular.rows):
        # Every row differs from the header, so only a gap among the named columns shows a slide.
        gaps = [odd.cells(at) == "" for at, name in enumerate(written[:-1]) if name]
        odd = odd.only(np.any(gaps, axis=0) if gaps else slice(0))
    for column in range(len(written)) if len(odd.rows) else ():
        cells = regular.sampled(column)
        if not written[column] and not any(cells) and (column or len(regular.rows)):
            numbers = np.array([is_measure(cell) for cell in odd.cells(column).tolist()])
            if len(regular.rows) or column >= usual:
                odd.refuse(
                    numbers, column, f"is under no name, so the cells of its row may have slid. {_ADVICE}"
                )
        elif column == 0 and len(cells) > 1:
            counted = is_identifier(cells)
            if counted or not any(map(is_measure, cells)):
                short = odd.only(table.grid.widths[odd.rows] < usual)
                stray = [is_measure(x) and not (counted and x.isdecimal()) for x in short.cells(0).tolist()]
                fault = f"is a number among labels, in a short row whose cells may have slid. {_ADVICE}"
                short.refuse(np.array(stray, bool), 0, fault)


def _check_neighbours(table: Table) -> None:
    """In a row of another length than most, a number that suits the next column and not its own has slid."""
    widths = table.grid.widths[table.rows]
    usual = int(np.bincount(widths).argmax())
    regular, odd = table.only(widths == usual), table.only(widths != usual).only(slice(200))
    # Short rows at the end are those of the longer column.
    ragged_end = (np.diff(widths) <= 0).all() and len(odd.rows) > 1
    if len(regular.rows) < 5 or ragged_end:
        return
    odd = odd.only(np.array([not STATISTIC.search(cell) for cell in odd.sampled(0)], bool))
    columns = range(min(len(table.headings), 60))
    known = [x[~np.isnan(x)] for x in (_numbers(regular, at) for at in columns)]

    def suit(values: Floats, at: int, margin: float) -> Mask:
        if at not in columns or not len(known[at]):
            return np.zeros(len(values), bool)
        reach = margin * (np.ptp(known[at]) + 0.05 * np.abs(known[at]).max())
        return (known[at].min() - reach <= values) & (values <= known[at].max() + reach)

    short = table.grid.widths[odd.rows] < usual
    for at in columns if len(odd.rows) else ():
        values = _numbers(odd, at)
        # A longer row may simply fill a column that the others leave out, if it has no gap before it.
        gap = (table.grid.cells[odd.rows, :at] == "").any(axis=1)
        elsewhere = np.where(short, suit(values, at + 1, 0.5), gap & suit(values, at - 1, 0.5))
        fault = f"suits the next column better than its own, so the cells of its row may have slid. {_ADVICE}"
        odd.refuse(elsewhere & ~suit(values, at, 2), at, fault)


def _numbers(table: Table, column: int) -> Floats:
    found = (parse_number(cell, ".") or parse_number(cell, ",") for cell in table.sampled(column))
    return np.array([np.nan if x is None or abs(x[0]) > 1e300 else x[0] for x in found], float)
