"""Excel workbooks, through openpyxl (.xlsx, .xlsm) and xlrd (.xls)."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import batched, islice
from typing import Any

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.samples.reading.cells import name_key
from bayes_ss.samples.reading.grid import BLOCK_ROWS, PROBE_ROWS, Grid, stack
from bayes_ss.samples.reading.limits import MOST_BYTES, MOST_CELLS, check_size
from bayes_ss.validation import unknown

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SHEET_ROWS = 1_048_576

Values = Iterator[Sequence[Any]]
# Each sheet's name, whether it is visible, and a way to go through its rows.
Sheets = dict[str, tuple[bool, Callable[[], Values]]]


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND))


def read_sheet(data: bytes, sheet: str | int | None, wanted: Sequence[str]) -> Grid:
    """The named sheet, or else the only one that has data, or the only one with the `wanted` columns."""
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it would lose on saving.
            warnings.filterwarnings("ignore", module="openpyxl")
            sheets = _modern_sheets(data) if data.startswith(_ZIP) else _legacy_sheets(data)
            name = _find_sheet(sheets, wanted) if sheet is None else _named_sheet(sheets, sheet)
            return _grid(sheets[name][1](), name)
    except DataError:
        raise
    except Exception as error:
        # A damaged file surfaces from these libraries as almost any exception.
        raise DataError(
            f"The workbook cannot be opened ({error}). It may be damaged or have a password: "
            "open it and save it again as .xlsx or CSV."
        ) from None


def _named_sheet(sheets: Sheets, sheet: str | int) -> str:
    names = list(sheets)
    if isinstance(sheet, str):
        for name in [sheet] * (sheet in sheets) + names:
            if name_key(name) == name_key(sheet):
                return name
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise unknown("sheet", sheet, names)


def _find_sheet(sheets: Sheets, wanted: Sequence[str]) -> str:
    tops = {
        name: {name_key(_text(cell)) for row in islice(rows(), PROBE_ROWS) for cell in row} - {""}
        for name, (visible, rows) in sheets.items()
        if visible
    }
    filled = [name for name, cells in tops.items() if cells] or list(sheets)
    fitting = [name for name in filled if set(map(name_key, wanted)) <= tops.get(name, set())] or filled
    if len(fitting) > 1:
        raise DataError(
            f"The workbook has several sheets: {', '.join(map(repr, fitting))}. Choose with --sheet."
        )
    return fitting[0]


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None else str(value)


def _grid(rows: Values, name: str) -> Grid:
    numbers: list[list[bool]] = []

    def blocks() -> Iterator[list[list[str]]]:
        visited = 0
        for block in batched(_trimmed(rows), BLOCK_ROWS):
            visited += len(block)
            check_size("rows", visited, _SHEET_ROWS)
            numbers.extend([type(cell) in (int, float) for cell in row] for row in block)
            yield [[_text(cell) for cell in row] for row in block]

    cells, widths = stack(blocks())
    stored = np.zeros(cells.shape, dtype=bool)
    for at, row in enumerate(numbers):
        stored[at, : len(row)] = row
    return Grid(cells, np.arange(1, len(cells) + 1), None, widths, stored, name)


def _trimmed(rows: Values) -> Values:
    """Rows without the empty cells that formatting leaves at their ends."""
    cells = 0
    for row in rows:
        cells += len(row)
        check_size("cells", cells, MOST_CELLS)
        yield row[: next((at for at in range(len(row), 0, -1) if row[at - 1] is not None), 0)]


def _modern_sheets(data: bytes) -> Sheets:
    from openpyxl import load_workbook
    from openpyxl.cell.read_only import EMPTY_CELL

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never unpacks more than an entry declares, so the declared sizes can be trusted.
        check_size("bytes once unpacked", sum(entry.file_size for entry in archive.infolist()), MOST_BYTES)
        if "xl/workbook.xml" not in archive.namelist():
            raise DataError(
                "The file is an archive or a document, not an .xlsx workbook. Save it as .xlsx or CSV."
            )

    @cache
    def book(results: bool) -> Any:
        return load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)

    def rows(name: str, results: bool) -> Iterator[Any]:
        sheet = book(results)[name]
        # Some programs declare a wrong extent, which would cut the table short.
        sheet.reset_dimensions()
        yield from sheet.iter_rows()

    def values(name: str) -> Values:
        formulas = enumerate(rows(name, False))
        for at, row in enumerate(rows(name, True)):
            cells = [cell.value for cell in row]
            blank = [i for i, cell in enumerate(row) if cell is not EMPTY_CELL and cell.value is None]
            # A formula that was never calculated would pass for an empty cell.
            if blank := [i for i in blank if row[i].data_type == "n"]:
                written = next(later for position, later in formulas if position == at)
                for i in blank:
                    cells[i] = written[i].value
            yield cells

    return {
        sheet.title: (sheet.sheet_state == "visible", partial(values, sheet.title))
        for sheet in book(True).worksheets
    }


def _legacy_sheets(data: bytes) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def values(sheet: Any) -> Values:
        return ([value(cell) for cell in row] for row in sheet.get_rows())

    return {sheet.name: (sheet.visibility == 0, partial(values, sheet)) for sheet in book.sheets()}
