import datetime
import zipfile
from pathlib import Path

import pytest
from openpyxl import Workbook, load_workbook

from bayes_ss.errors import DataError
from bayes_ss.samples.reading.files import read_pair, read_sample
from bayes_ss.samples.reading.grids.workbooks import sheets
from bayes_ss.samples.reading.grids.workbooks.features import is_total
from bayes_ss.samples.reading.options import ReadOptions
from bayes_ss.samples.sample import Sample

TABLE = [["strength", "stress"], [1.234, 1], [987, 2.5], [">5"]]
PAIR = [Sample([1.234, 987, 5], [1, 1, 0]), Sample([1, 2.5])]


@pytest.fixture
def save(tmp_path):
    def write(**sheets):
        book = Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write


def samples(path, **options):
    return [reading.sample for reading in read_pair(path, ReadOptions(**options))]


def test_the_one_sheet_with_the_columns_is_found(save):
    shifted = [["Lot 7"], [], *([None, *row] for row in TABLE)]
    strength, stress = read_pair(save(Notes=[["see the next sheet"]], Data=shifted, Empty=[]))
    assert [strength.sample, stress.sample] == PAIR
    assert strength.account.lines.tolist() == [4, 5, 6]
    assert strength.account.source.endswith("sheet 'Data'")


def test_several_likely_sheets_need_a_choice(save):
    path = save(Old=[TABLE[0], [7, 8]], New=TABLE)
    assert samples(path, sheet="new") == samples(path, sheet=2) == samples(path, sheet="2") == PAIR
    with pytest.raises(DataError, match=r"'Old', 'New'.*--sheet"):
        samples(path)
    with pytest.raises(DataError, match="Did you mean 'New'"):
        samples(path, sheet="Neww")


def test_one_sheet_a_side(save):
    path = save(A=[["load"], [1], [2]], B=[["load"], [3]])
    assert samples(path, sheet="B", stress_sheet="A") == [Sample([3]), Sample([1, 2])]


def test_a_decimal_comma_in_text_cells_leaves_stored_numbers_alone(save):
    assert read_sample(save(A=[["load"], [1.234], ["2,5"], [1e-7]])).sample == Sample([1.234, 2.5, 1e-7])


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("=A2*2", "formula with no saved result"),
        ("#REF!", "'#REF!'"),
        (datetime.date(2024, 5, 1), "2024-05-01"),
        (True, "True"),
    ],
)
def test_cells_that_are_no_measurement_are_refused(save, cell, message):
    with pytest.raises(DataError, match=message) as caught:
        read_sample(save(A=[["load"], [1], [cell], [3]]))
    assert "in row 3" in str(caught.value)


def test_a_wrongly_declared_extent_loses_no_rows(save, tmp_path):
    with zipfile.ZipFile(save(A=TABLE)) as source, zipfile.ZipFile(tmp_path / "short.xlsx", "w") as target:
        assert b'ref="A1:B4"' in source.read("xl/worksheets/sheet1.xml")
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b'ref="A1:B4"', b'ref="A1:B2"'))
    assert samples(tmp_path / "short.xlsx") == PAIR


def test_a_legacy_workbook():
    path = Path(__file__).with_name("legacy.xls")
    assert samples(path, strength_event="failed") == [Sample([1.234, 5, 3], [1, 0, 1]), Sample([1, 2.5])]


def test_a_damaged_workbook_is_refused(save):
    path = save(A=TABLE)
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(DataError, match="cannot be opened"):
        samples(path)


def test_a_workbook_that_unpacks_past_the_limit_is_refused(save, monkeypatch):
    path = save(A=TABLE)
    monkeypatch.setattr(sheets, "MOST_BYTES", path.stat().st_size)
    with pytest.raises(DataError, match="once unpacked"):
        samples(path)


@pytest.mark.parametrize(
    ("shown", "stored", "values", "unit"),
    [('0.0" kN"', [1.234, 2], [1.234, 2], "kN"), ("h:mm", [0.5, 2, 2.25, 70.5], [12, 48, 54, 1692], "h")],
)
def test_a_cells_format_may_give_its_unit(save, shown, stored, values, unit):
    book = load_workbook(path := save(A=[["x"], *([x] for x in stored)]))
    for cell in book.active["A"]:
        cell.number_format = shown
    book.save(path)
    reading = read_sample(path)
    assert (reading.sample, reading.account.unit) == (Sample(values), unit)


@pytest.mark.parametrize(
    ("formula", "total"),
    [
        ("MAX(B$2:B9)", True),
        ("(B2+B3+B4)/3", True),
        ("B4+A5", False),
        ("SUM(C5:E5)", False),
        ("MAX(Raw!B2:B9)", False),
    ],
)
def test_a_formula_over_its_own_column_is_a_summary(formula, total):
    assert is_total(formula, 1) == total
