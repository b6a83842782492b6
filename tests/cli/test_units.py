from pathlib import Path

import pytest

KSI = 6.894757293168361  # MPa, from NIST Special Publication 811
QUICK = "--family normal --no-posterior --method wald --json"


@pytest.fixture
def table(cli, sides):
    def write(name, header, scale=1.0, side=0):
        Path(name).write_text(header + "\n" + "".join(f"{x / scale!r}\n" for x in sides[side]))
        return name

    return write


def test_a_load_is_converted_to_the_unit_of_the_file(cli, table):
    table("a.csv", "Strength (MPa)")
    found = cli(f"analyze a.csv --load '60 ksi' {QUICK}").json
    assert found["estimate"] == pytest.approx(
        cli(f"analyze a.csv --load {60 * KSI} {QUICK}").json["estimate"]
    )
    assert found["unit"] == "MPa"
    assert "60 ksi, was converted to 413.685 MPa" in str(found)
    assert not any("convert" in warning for warning in found["warnings"])


def test_two_files_in_two_units_give_the_answer_of_one(cli, table):
    line = f"analyze {table('a.csv', 'Rm [N/mm²]')} {table('b.csv', 'Stress, ksi', KSI, side=1)} {QUICK}"
    assert cli(line).json["estimate"] == pytest.approx(cli(f"analyze wide.csv {QUICK}").json["estimate"])


def test_a_stated_unit_labels_bare_numbers_and_converts_others(cli, table):
    bare = cli(f"analyze {table('a.csv', 'Strength')} --unit MPa --load '0.4 GPa' {QUICK}").json
    other = cli(f"analyze {table('b.csv', 'Strength (ksi)', KSI)} --unit MPa --load 400 {QUICK}").json
    assert (other["estimate"], other["unit"]) == (pytest.approx(bare["estimate"]), "MPa")


def test_a_word_in_brackets_labels_nothing(cli, table):
    assert not cli(f"analyze {table('a.csv', 'Strength (dry)')} --load 400 {QUICK}").json.get("unit")


@pytest.mark.parametrize(
    ("header", "load", "message"),
    [
        ("Strength", "60 ksi", "--unit"),
        ("Strength (MPa)", "60 kN", "measure different things"),
        ("Strength (MPa)", "60 blips", "cannot be converted to 'MPa'"),
    ],
)
def test_a_load_that_cannot_be_converted_is_refused(cli, table, header, load, message):
    assert message in cli(f"analyze {table('a.csv', header)} --load '{load}' {QUICK}").refusal
