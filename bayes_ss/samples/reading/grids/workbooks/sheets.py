"""Choosing a sheet and making a grid of it. Values come through calamine, or through xlrd for .xls."""

import datetime
import io
import zipfile
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import batched, islice
from typing import Any

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.samples.reading.grids.cells import name_key
from bayes_ss.samples.reading.grids.decoding import ZIP
from bayes_ss.samples.reading.grids.grid import BLOCK_ROWS, PROBE_ROWS, Grid, Marks, stack
from bayes_ss.samples.reading.grids.limits import MOST_BYTES, check_size
from bayes_ss.samples.reading.grids.workbooks import ods, xlsb, xlsx
from bayes_ss.samples.reading.grids.workbooks.features import Features
from bayes_ss.samples.reading.units import split_name
from bayes_ss.validation import unknown

Content = tuple[Iterator[list[Any]], Features]
# Each sheet's name, whether it is visible, and a way to load its rows and features.
Sheets = dict[str, tuple[bool, Callable[[], Content]]]


def read_sheet(data: bytes, sheet: str | int | None, wanted: Sequence[str]) -> Grid:
    """The named sheet, or else the only one that has data, or the only one with the `wanted` columns."""
    try:
        sheets = _zipped_sheets(data) if data.startswith(ZIP) else _legacy_sheets(data)
        name = _find_sheet(sheets, wanted) if sheet is None else _named_sheet(sheets, sheet)
        return _grid(*sheets[name][1](), name)
    except (DataError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        # A damaged file surfaces from these libraries as almost anything, a panic in Rust included.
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
    visible = [name for name, (shown, _) in sheets.items() if shown]
    if len(visible) == 1:
        return visible[0]
    tops = {
        name: {_text(x) for row in islice(sheets[name][1]()[0], PROBE_ROWS) for x in row} for name in visible
    }
    filled = [name for name, cells in tops.items() if cells - {""}] or list(sheets)
    keys = set(map(name_key, wanted))

    def having(spell: Callable[[str], str]) -> list[str]:
        return [name for name in filled if keys <= {name_key(spell(cell)) for cell in tops.get(name, ())}]

    fitting = having(str) or having(lambda cell: split_name(cell)[0]) or filled
    if len(fitting) > 1:
        raise DataError(
            f"The workbook has several sheets: {', '.join(map(repr, fitting))}. Choose with --sheet."
        )
    return fitting[0]


def _text(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else str(value)
    if isinstance(value, datetime.date) and value.year == 1900:
        # A duration of over a day, in a cell formatted as a time. Spreadsheets count a 29 February 1900.
        start = datetime.datetime(1899, 12, 31 if value.month < 3 else 30)
        value = datetime.datetime.fromisoformat(value.isoformat()) - start
    if isinstance(value, datetime.timedelta) and value >= datetime.timedelta(0):
        seconds = 86_400 * value.days + value.seconds
        fraction = f".{value.microseconds:06}" if value.microseconds else ""
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}{fraction}"
    return str(value)


def _grid(rows: Iterator[list[Any]], features: Features, name: str) -> Grid:
    height, width = features.height, max(features.width, 1)
    stored = np.zeros((height, width), bool)

    def blocks() -> Iterator[list[list[str]]]:
        for number, block in enumerate(batched(range(height), BLOCK_ROWS)):
            values = [(next(rows, []) + [""] * width)[:width] for _ in block]
            start = number * BLOCK_ROWS
            stored[start : start + len(block)] = [[type(x) in (int, float) for x in row] for row in values]
            yield [list(map(_text, row)) for row in values]

    cells, widths = stack(blocks())
    for place, text in features.texts.items():
        cells[place] = text
    struck, totals, merged = (np.zeros_like(stored) for _ in range(3))
    for mask, places in ((struck, features.struck), (totals, features.totals), (merged, features.merged)):
        for row, column in places:
            mask[row : row + 1, column : column + 1] = True
    hidden = np.isin(np.arange(height), list(features.hidden))
    marks = Marks(stored, struck & (cells != ""), totals, merged, hidden)
    return Grid(cells, np.arange(1, height + 1), None, widths, marks, name, word="row")


def _zipped_sheets(data: bytes) -> Sheets:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    archive = zipfile.ZipFile(io.BytesIO(data))
    # zipfile never unpacks more than an entry declares, so the declared sizes can be trusted.
    check_size("bytes once unpacked", sum(entry.file_size for entry in archive.infolist()), MOST_BYTES)
    names = archive.namelist()
    scan: Callable[[str], Features]
    if "xl/workbook.xml" in names or "xl/workbook.bin" in names:
        scan = partial(xlsx.features if "xl/workbook.xml" in names else xlsb.features, archive)
    elif "mimetype" in names and b"opendocument.spreadsheet" in archive.read("mimetype"):
        scan = ods.features(archive).__getitem__
    else:
        raise DataError("The file is an archive or a document, not a workbook. Save it as .xlsx or CSV.")
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    @cache
    def load(name: str) -> tuple[Features, Any]:
        return scan(name), book.get_sheet_by_name(name)

    def content(name: str) -> Content:
        features, sheet = load(name)
        if sheet.start is None:
            return iter(()), features
        features.reach(*sheet.end)
        # calamine gives the empty rows above the first cell, but not the empty columns before it.
        return ([""] * sheet.start[1] + row for row in sheet.iter_rows()), features

    return {
        sheet.name: (sheet.visible == SheetVisibleEnum.Visible, partial(content, sheet.name))
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    }


def _legacy_sheets(data: bytes) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), ragged_rows=True, formatting_info=True
    )
    struck = {at for at, style in enumerate(book.xf_list) if book.font_list[style.font_index].struck_out}

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            shown = book.format_map[book.xf_list[cell.xf_index].format_key].format_str.lower()
            if "h" in shown and not {"d", "y"} & set(shown):
                return datetime.timedelta(seconds=round(86_400 * cell.value, 3))
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def content(sheet: Any) -> Content:
        features = Features(hidden={row for row, info in sheet.rowinfo_map.items() if info.hidden})
        for top, _, first, stop in sheet.merged_cells:
            features.merge(top, first, stop - 1)
        for row, cells in enumerate(sheet.get_rows()):
            for column in (at for at, cell in enumerate(cells) if cell.value != ""):
                features.reach(row, column)
                if cells[column].xf_index in struck:
                    features.struck.add((row, column))
        return ([value(cell) for cell in row] for row in sheet.get_rows()), features

    return {sheet.name: (sheet.visibility == 0, partial(content, sheet)) for sheet in book.sheets()}
