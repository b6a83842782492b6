"""The features of the sheets of an .ods file, from its XML (OASIS OpenDocument 1.3, part 3)."""

import re
from itertools import product
from zipfile import ZipFile

from bayes_ss.samples.reading.grids.limits import MOST_CELLS, check_size
from bayes_ss.samples.reading.grids.workbooks.features import Features, is_total
from bayes_ss.samples.reading.grids.workbooks.xlsx import Attributes, parse

_CELLS = ("table:table-cell", "table:covered-table-cell")
_MOST_REPEATS = 100_000


def features(archive: ZipFile) -> dict[str, Features]:
    """Those of every sheet, by name: they are all in one part, and calamine loads them all at once."""
    scan = _Scan()
    parse(archive.open("content.xml"), scan.start, text=scan.text)
    check_size("cells", sum(x.height * x.width for x in scan.sheets.values()), MOST_CELLS)
    return scan.sheets


class _Scan:
    """Rows and cells may each stand for many alike, so `_rows` and `_columns` are ranges."""

    def __init__(self) -> None:
        self.sheets: dict[str, Features] = {}
        self._sheet = Features()
        self._struck: set[str] = set()
        self._style = ""
        self._rows = self._columns = range(0)
        self._row_style: str | None = None
        self._hidden = self._error = False

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "style:style":
            self._style = attributes.get("style:name", "")
        elif attributes.get("style:text-line-through-style", "none") != "none":
            self._struck.add(self._style)
        elif tag == "table:table":
            self._sheet = self.sheets.setdefault(attributes.get("table:name", ""), Features())
            self._rows = range(0)
        elif tag == "table:table-row":
            self._rows = _next(self._rows, attributes.get("table:number-rows-repeated"))
            self._columns, self._row_style = range(0), attributes.get("table:default-cell-style-name")
            self._hidden = attributes.get("table:visibility", "visible") != "visible"
        elif tag in _CELLS:
            self._columns = _next(self._columns, attributes.get("table:number-columns-repeated"))
            self._cell(attributes)

    def text(self, text: str) -> None:
        if self._error and text.strip():
            self._sheet.texts.update(dict.fromkeys(self._places(), text))
            self._error = False

    def _places(self) -> list[tuple[int, int]]:
        return list(product(self._rows[: _MOST_REPEATS // len(self._columns)], self._columns))

    def _cell(self, attributes: Attributes) -> None:
        sheet, formula = self._sheet, attributes.get("table:formula")
        self._error = attributes.get("calcext:value-type") == "error"
        if formula is None and not any(key.startswith("office:") for key in attributes):
            return
        sheet.reach(self._rows[-1], self._columns[-1])
        first = self._columns[0]
        sheet.merge(self._rows[0], first, first + int(attributes.get("table:number-columns-spanned", 1)) - 1)
        if self._hidden:
            sheet.hidden.update(self._rows)
        if attributes.get("table:style-name", self._row_style) in self._struck:
            sheet.struck.update(self._places())
        # A range on the same sheet is written [.B2:.B9].
        if formula and is_total(re.sub(r"\[\.([$\w]+):\.([$\w]+)\]", r"\1:\2", formula), first):
            sheet.totals.update(self._places())


def _next(last: range, repeats: str | None) -> range:
    return range(last.stop, last.stop + max(int(repeats or 1), 1))
