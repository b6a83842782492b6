"""The features of an .xlsb sheet, from its binary records (Microsoft's specification [MS-XLSB])."""

import struct
from collections.abc import Iterator
from zipfile import ZipFile

from bayes_ss.samples.reading.grids.workbooks.features import Features
from bayes_ss.samples.reading.grids.workbooks.xlsx import parts

_ROW, _FONT, _STYLE, _SHEET, _MERGE, _CELL_STYLES = 0, 43, 47, 156, 176, 617
_CELLS, _ERRORS = range(2, 12), (3, 11)
_ERROR_NAMES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


def features(archive: ZipFile, name: str) -> Features:
    links = dict(_sheet(body) for kind, body in _records(archive, "xl/workbook.bin") if kind == _SHEET)
    found, struck, row = Features(), _struck_styles(archive), 0
    for kind, body in _records(archive, parts(archive, "workbook.bin")[links[name]]):
        if kind == _ROW:
            (row,) = struct.unpack_from("<I", body)
            if body[11] & 0x10:
                found.hidden.add(row)
        elif kind in _CELLS:
            column, style = struct.unpack_from("<II", body)
            found.reach(row, column)
            if style & 0xFFFFFF in struck:
                found.struck.add((row, column))
            if kind in _ERRORS:
                found.texts[row, column] = _ERROR_NAMES.get(body[8], "#ERROR!")
        elif kind == _MERGE:
            top, _, first, last = struct.unpack_from("<4I", body)
            found.merge(top, first, last)
    return found


def _records(archive: ZipFile, part: str) -> Iterator[tuple[int, bytes]]:
    """Each record's type and body. The type and the length have seven bits to a byte, lowest first."""
    data, at = archive.read(part) if part in archive.namelist() else b"", 0
    while at < len(data):
        numbers = []
        for most in (2, 4):
            number = 0
            for shift in range(most):
                number, at = number | (data[at] & 0x7F) << 7 * shift, at + 1
                if data[at - 1] < 0x80:
                    break
            numbers.append(number)
        kind, length = numbers
        yield kind, data[at : at + length]
        at += length


def _sheet(body: bytes) -> tuple[str, str]:
    """A sheet's name, and the id of the reference to its part."""
    texts, at = [], 8
    for _ in range(2):
        length = 2 * max(struct.unpack_from("<i", body, at)[0], 0)
        texts.append(body[at + 4 : at + 4 + length].decode("utf-16-le"))
        at += 4 + length
    return texts[1], texts[0]


def _struck_styles(archive: ZipFile) -> set[int]:
    fonts: list[bool] = []
    styles: list[int] = []
    for kind, body in _records(archive, "xl/styles.bin"):
        if kind == _FONT:
            fonts.append(bool(body[2] & 0x08))
        elif kind == _CELL_STYLES:
            styles = []
        elif kind == _STYLE:
            styles.append(struct.unpack_from("<H", body, 4)[0])
    return {style for style, font in enumerate(styles) if font < len(fonts) and fonts[font]}
