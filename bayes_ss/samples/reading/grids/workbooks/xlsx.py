"""The features of an .xlsx or .xlsm sheet, from its XML (ECMA-376, part 1, section 18)."""

import posixpath
import re
from collections.abc import Callable
from typing import IO
from xml.parsers import expat
from zipfile import ZipFile

from bayes_ss.errors import DataError
from bayes_ss.samples.reading.grids.workbooks.features import Features, column_number, is_total
from bayes_ss.samples.reading.units import is_unit

Attributes = dict[str, str]
_YES = ("1", "true")
# A comma after the digits would scale what is shown.
_WITH_UNIT = re.compile(r'(?:General|[#0,.]*[#0])([ "\\].*)')


def parse(
    stream: IO[bytes],
    start: Callable[[str, Attributes], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    """Stream XML through these handlers. Names keep their prefixes."""

    def refuse(*_: object) -> None:
        raise DataError("The workbook declares XML entities, which no spreadsheet does. Save it again.")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
    parser.EntityDeclHandler = refuse
    parser.ParseFile(stream)


def _elements(archive: ZipFile, part: str) -> list[tuple[str, Attributes]]:
    found: list[tuple[str, Attributes]] = []
    if part in archive.namelist():
        parse(archive.open(part), lambda tag, attributes: found.append((tag.rpartition(":")[2], attributes)))
    return found


def parts(archive: ZipFile, book: str) -> dict[str, str]:
    """The path in the archive of each part that the workbook refers to, by the reference's id."""
    return {
        link["Id"]: posixpath.normpath(posixpath.join("xl", link["Target"])).lstrip("/")
        for tag, link in _elements(archive, f"xl/_rels/{book}.rels")
        if tag == "Relationship"
    }


def features(archive: ZipFile, name: str) -> Features:
    sheet = next(
        x for tag, x in _elements(archive, "xl/workbook.xml") if tag == "sheet" and x["name"] == name
    )
    link = next(value for key, value in sheet.items() if key.endswith(":id"))
    scan = _Scan(*_styles(archive))
    parse(archive.open(parts(archive, "workbook.xml")[link]), scan.start, scan.end, scan.text)
    return scan.found


def _styles(archive: ZipFile) -> tuple[set[str], dict[str, str]]:
    """The styles that strike a cell out, and the unit of those that show one, as 0.00" kN" does."""
    fonts: list[bool] = []
    styles: list[Attributes] = []
    section, shown = "", {}
    for tag, attributes in _elements(archive, "xl/styles.xml"):
        if tag in ("numFmts", "fonts", "fills", "cellStyleXfs", "cellXfs", "cellStyles", "dxfs"):
            section = tag
        elif (section, tag) == ("numFmts", "numFmt"):
            found = _WITH_UNIT.fullmatch(attributes["formatCode"])
            if found and is_unit(unit := re.sub(r'["\\]', "", found[1]).strip()):
                shown[attributes["numFmtId"]] = unit
        elif (section, tag) == ("fonts", "font"):
            fonts.append(False)
        elif (section, tag) == ("fonts", "strike"):
            fonts[-1] = attributes.get("val", "1") in _YES
        elif (section, tag) == ("cellXfs", "xf"):
            styles.append(attributes)
    struck = {str(at) for at, font in enumerate(fonts) if font}
    return (
        {str(at) for at, style in enumerate(styles) if style.get("fontId", "0") in struck},
        {
            str(at): shown[style["numFmtId"]]
            for at, style in enumerate(styles)
            if style.get("numFmtId") in shown
        },
    )


class _Scan:
    def __init__(self, struck: set[str], units: dict[str, str]) -> None:
        self.found, self._struck, self._units = Features(), struck, units
        self._row = self._column = -1
        self._cell: Attributes = {}
        self._inside = self._value = ""
        self._formula: str | None = None
        self._shared: dict[str | None, bool] = {}
        self._group: str | None = None

    def start(self, tag: str, attributes: Attributes) -> None:
        self._inside = tag = tag.rpartition(":")[2]
        if tag == "c":
            self._cell, self._value, self._formula = attributes, "", None
            if place := attributes.get("r"):
                letters = place.rstrip("0123456789")
                self._row, self._column = int(place[len(letters) :]) - 1, column_number(letters.upper())
            else:
                self._column += 1
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
            if attributes.get("hidden") in _YES or attributes.get("ht") == "0":
                self.found.hidden.add(self._row)
        elif tag == "f":
            self._formula, self._group = "", attributes.get("si")
        elif tag == "mergeCell":
            first, _, last = attributes["ref"].partition(":")
            left, right = (x.rstrip("0123456789") for x in (first, last or first))
            self.found.merge(int(first[len(left) :]) - 1, column_number(left), column_number(right))

    def text(self, text: str) -> None:
        if self._inside == "f":
            self._formula = (self._formula or "") + text
        elif self._inside in ("v", "t"):
            self._value = text

    def end(self, tag: str) -> None:
        self._inside = ""
        if tag.rpartition(":")[2] != "c" or not (
            self._value or self._formula is not None or "t" in self._cell
        ):
            return
        place, kind = (self._row, self._column), self._cell.get("t", "n")
        if kind == "n" and not self._value and self._formula is None:
            return
        self.found.reach(*place)
        if self._cell.get("s") in self._struck:
            self.found.struck.add(place)
        if kind == "e":
            self.found.texts[place] = self._value
        elif kind == "n" and self._value and (unit := self._units.get(self._cell.get("s", ""))):
            self.found.texts[place] = f"{self._value} {unit}"
        if self._formula is not None:
            # Of cells that were filled with one formula, only the first has its text.
            if self._formula:
                self._shared[self._group] = is_total(self._formula, self._column)
            if self._shared.get(self._group):
                self.found.totals.add(place)
            if not self._value and kind != "str":
                self.found.texts[place] = f"={self._formula}"
