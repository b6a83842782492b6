"""OpenDocument and binary workbooks, written here from their specifications."""

import io
import struct
import zipfile

import pytest

from bayes_ss.errors import DataError
from bayes_ss.samples.reading.files import read_sample
from bayes_ss.samples.reading.options import ReadOptions

ODS = """<?xml version="1.0" encoding="UTF-8"?>
<office:document-content xmlns:office="o" xmlns:table="t" xmlns:text="x" xmlns:style="s">
<office:automatic-styles><style:style style:name="out" style:family="table-cell">
<style:text-properties style:text-line-through-style="solid"/></style:style></office:automatic-styles>
<office:body><office:spreadsheet><table:table table:name="Data">{}</table:table></office:spreadsheet>
</office:body></office:document-content>"""


def zipped(parts):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return packed.getvalue()


def ods_row(value, row="", cell=""):
    kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
    return (
        f'<table:table-row {row}><table:table-cell {cell} office:value-type="{kind}">'
        f"<text:p>{value}</text:p></table:table-cell></table:table-row>"
    )


def ods(*rows):
    mimetype = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(
        {
            "mimetype": mimetype,
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": ODS.format("".join(rows)),
        }
    )


def record(kind, body=b""):
    return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(body)]) + body


def wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def xlsb_row(at, value, hidden=False, style=0):
    kind, body = (6, wide(value)) if isinstance(value, str) else (5, struct.pack("<d", value))
    row = struct.pack("<IIHBBBI", at, 0, 300, 0, 0x10 * hidden, 0, 0)
    return record(0, row) + record(kind, struct.pack("<II", 0, style) + body)


def xlsb(*rows):
    sheet = record(156, struct.pack("<II", 0, 1) + wide("rId1") + wide("Data"))
    fonts = [record(43, struct.pack("<HH", 220, flags) + bytes(17) + wide("Arial")) for flags in (0, 8)]
    styles = [record(47, struct.pack("<HHH", 0, 0, font) + bytes(10)) for font in (0, 1)]
    extent = record(148, struct.pack("<4I", 0, len(rows) - 1, 0, 0))
    link = '<Relationship Id="rId1" Type="worksheet" Target="worksheets/sheet1.bin"/>'
    return zipped(
        {
            "xl/workbook.bin": record(131) + record(143) + sheet + record(144) + record(132),
            "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
            "xl/styles.bin": b"".join([*fonts, record(617, struct.pack("<I", 2)), *styles]),
            "xl/worksheets/sheet1.bin": b"".join([record(129), extent, record(145), *rows, record(146)]),
        }
    )


BOOKS = {
    "ods": ods(
        ods_row("Load (kN)"),
        ods_row(1.234, row='table:number-rows-repeated="2"'),
        ods_row(7, row='table:visibility="filter"'),
        ods_row(9, cell='table:style-name="out"'),
        ods_row(2.5),
        ods_row(4.4, cell='table:formula="of:=TRIMMEAN([.A2:.A6];0.4)"'),
    ),
    "xlsb": xlsb(
        *(xlsb_row(at, value) for at, value in enumerate(["Load (kN)", 1.234, 1.234])),
        xlsb_row(3, 7, hidden=True),
        xlsb_row(4, 9, style=1),
        xlsb_row(5, 2.5),
    ),
}


@pytest.mark.parametrize("kind", BOOKS)
def test_values_units_and_hidden_rows(save, kind):
    path = save(BOOKS[kind], f"book.{kind}")
    whole, shown = read_sample(path), read_sample(path, ReadOptions(skip_hidden=True))
    assert (whole.sample.lower.tolist(), whole.account.unit) == ([1.234, 1.234, 7, 9, 2.5], "kN")
    assert [note.facts["lines"].tolist() for note in whole.account.warnings] == [[4], [5]]
    assert (shown.sample.lower.tolist(), shown.account.warnings) == ([1.234, 1.234, 2.5], ())


def test_repeats_past_the_limit_are_refused_before_they_are_unfolded(save):
    book = ods(ods_row(1, 'table:number-rows-repeated="1000000"', 'table:number-columns-repeated="1000"'))
    with pytest.raises(DataError, match="cells, which is the limit"):
        read_sample(save(book))
