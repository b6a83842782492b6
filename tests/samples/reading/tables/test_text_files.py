import io
import subprocess
import sys

import numpy as np
import pytest

from bayes_ss.errors import DataError
from bayes_ss.samples.reading.files import read_frame, read_pair, read_sample
from bayes_ss.samples.reading.grids import decoding, grid, limits
from bayes_ss.samples.reading.options import ReadOptions
from bayes_ss.samples.sample import Sample

inf = np.inf
CLEAN = "strength,stress\n1234.5,12.5\n987,0.25\n2000.75,\n"
PAIR = [Sample([1234.5, 987, 2000.75]), Sample([12.5, 0.25])]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def samples(path, **options):
    return [reading.sample for reading in read_pair(path, ReadOptions(**options))]


SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "quoted decimal commas": 'strength,stress\n"1234,5","12,5"\n987,"0,25"\n"2000,75",\n',
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace("2000.75", '"2,000.75"'),
    "thousands points": GERMAN.replace("1234", "1.234"),
    "thousands spaces": GERMAN.replace("1234", "1\u00a0234").encode("cp1252"),
    "thousands apostrophes": CLEAN.replace("1234", "1’234"),
    "aligned with spaces": "  strength   stress\n  1234.5   12.5\n   987  0.25 \n 2000.75  NA\n",
    "spaces and decimal commas": "strength stress\n1234,5 12,5\n987 0,25\n2000,75 NA\n",
    "numpy savetxt": "# strength stress\n1.2345e+03 1.25e+01\n9.87e+02 2.5e-01\n2.00075e+03 nan\n",
    "commas after the data only": "strength,stress\n1234.5,12.5,\n987,0.25,\n2000.75,,\n",
    "short last row": CLEAN.replace("75,", "75"),
    "stray spaces": ' strength , stress\n "1234.5" ,\u00a012.5\n987 , 0.25\n2000.75, \n',
    "letter case": CLEAN.upper(),
    "title": "Tensile tests, lot 7; strength\n\n" + CLEAN,
    "title that is a column's name": "Strength\n" + CLEAN,
    "export details": "Operator,Kim\nSpecimens,3\nDate:,2024-01-02\n\n" + CLEAN,
    "details above semicolons": "Rig 2, bay 4\nSpecimens;3\n" + GERMAN,
    "units": CLEAN.replace("stress\n", "stress\nMPa,[MPa]\n"),
    "empty rows": "\n\n" + CLEAN.replace("987", "\n , \n987") + ",\n\n",
    "separator line": "sep=;\n" + GERMAN,
    "comments": "# made on rig 2\n" + CLEAN.replace("987", "# a pause\n987"),
    "header repeated": CLEAN.replace("987", "strength,stress\n987"),
    "summary rows": "id,strength,stress\na,1234.5,12.5\nb,987,0.25\nc,2000.75,\n\nMean,1407,6\nn,3,2\n",
    "pandas index": ",strength,stress\n0,1234.5,12.5\n1,987.0,0.25\n2,2000.75,\n",
    "remarks": 'strength,stress,remark\n1234.5,12.5,"bent; 5,\nthen broke"\n987,0.25,2" bar\n2000.75,,\n',
}


@pytest.mark.parametrize("name", SAME)
def test_files_as_people_save_them_give_the_clean_answer(save, name):
    assert samples(save(SAME[name])) == PAIR


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("strength,stress\n", "no rows of data"),
        (b"%PDF-1.7", "a PDF"),
        (bytes(range(256)), "not text"),
        (CLEAN.replace("strength", "strenght"), "Did you mean 'strenght'"),
        ("strength,stress,Stress ,stress\n1,2,3,4\n", "column2 or column4"),
        (
            'strength,stress\n"1,234",5\n987,6\n',
            "'1,234' in line 2, column 'strength', is ambiguous.*--thousands",
        ),
        ("strength;stress\n1,234;5\n", "ambiguous.*--decimal ','"),
        ("strength;stress\n1.234;5\n", "ambiguous.*--thousands '.'"),
        ("strength\tstress\n1.234\t5\n987\t6\n", "ambiguous"),
        ("strength,stress\n1.234,5\n987,6\n", "ambiguous"),
        ("strength;stress\n1,5;1\n2.5;2\n", "'2.5' in line 3.*decimal comma"),
        ("strength,stress\n1,234.5,12\n987,13\n", "line 2.*beyond the last named column"),
        ("strength,stress,\n1,234.5,12,\n987,13,\n", "line 2.*beyond the last named column"),
        ("strength,stress\n987,12\n2,000.75,\n", "'2' in line 3.*cut a number in two"),
        ("strength,stress,note\n1,234,12,\n987,13,\n", "'1' in line 2.*cut a number in two"),
        ("strength stress\n1.5 2\n    3\n", "line 3.*which column is empty"),
        ('strength,stress,note\n1,2,"\n3,4,"\n5,6,\n', "quotation mark on line 2"),
        ('strength,stress\n1,2\n"3,4\n5,6\n', "Line 3 has a quotation mark"),
        *[
            (f"strength,stress\n1.5,2\n{cell},3\n4,5\n", "in line 3, column 'strength'")
            for cell in (
                "NaN",
                "inf",
                "1e999",
                "#DIV/0!",
                "12 MPa",
                "1_0",
                "10²",
                "5%",
                "1-2",
                "1.2.3",
                "ND",
                ">5+",
            )
        ],
        ("strength,stress\nbroke,\n1,2\n", "'broke' in line 2"),
        ("strength,stress\n1,\n2,\n", "'stress' has no values"),
    ],
)
def test_doubtful_files_are_refused_with_the_cause(save, content, message):
    with pytest.raises(DataError, match=f"table.csv: .*{message}"):
        samples(save(content))


@pytest.mark.parametrize(
    ("content", "options", "values"),
    [
        ("load\n1,234\n987\n", {"thousands": ","}, [1234, 987]),
        ("load\n1,234\n987\n", {"decimal": ","}, [1.234, 987]),
        ("load\n1,234\n2,5\n", {}, [1.234, 2.5]),
        ("load\n1,234\n2.5\n", {}, [1234, 2.5]),
        ("load\n1,234,567\n12,34,567\n1,000\n", {}, [1234567, 1234567, 1000]),
        ("load\n1.234\n2.345\n3\n", {}, [1.234, 2.345, 3]),
        ("Breaking load\n−1.5\n+2\n.5\n１２\n", {}, [-1.5, 2, 0.5, 12]),
        ("1.5\n2.5\n", {}, [1.5, 2.5]),
        ("1,5\n2,5\n", {"decimal": ","}, [1.5, 2.5]),
        ("1,5\n2,6\n", {"delimiter": "comma", "value": "column2"}, [5, 6]),
        ("Report\nSpecimens,2\n\nname,load\n,kN\na,1\nb,2\n", {}, [1, 2]),
        ("5,15\n1.5,2.5\n15,5\n", {"value": "15"}, [2.5, 5]),
        ("7\n1\n2\n", {"header": 1}, [1, 2]),
        ("Load_kN,lot\n1,a\n2,B\n3,c\n", {"value": "load kn", "where": (("lot", "A"), ("lot", "b"))}, [1, 2]),
        ("load\n1\nbroke\n3\n", {"exclude": (3,)}, [1, 3]),
        ("broke,load\nY,1\nY,2\nN,3\n", {}, [1, 2, 3]),
        ("load,2020\n1,5\n2,6\n", {"value": "load"}, [1, 2]),
        ("by,load\nMax,1\nAnn,2\nMax,3\n", {}, [1, 2, 3]),
        ("id,load\n#1,1\n# 2,2\n", {}, [1, 2]),
    ],
)
def test_one_sample(save, content, options, values):
    assert read_sample(save(content), ReadOptions(**options)).sample == Sample(values)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,5\n2,5\n", "one number or several.*--delimiter"),
        ("Load, kN\n1,5\n2,5\n", "one number or several"),
        ("a,b\n1,2\n", "--value.*'a', 'b'"),
        ("1\n2\nbroke\n4\n", "'broke' in line 3"),
    ],
)
def test_one_sample_is_never_guessed(save, content, message):
    with pytest.raises(DataError, match=message):
        read_sample(save(content))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1252", "Größe"), ("cp1250", "Síła"), ("cp1251", "Прочность"), ("cp932", "強度")],
)
def test_code_pages_are_told_from_the_names_asked_for(save, encoding, name):
    reading = read_sample(save(f"id;{name}\n1;2,5\n".encode(encoding)), ReadOptions(value=name))
    assert reading.sample == Sample([2.5])
    assert "--encoding" in reading.account.notes[0]


def test_typed_censoring(save):
    reading = read_sample(save("load\n>500\n<0.1\n500+\n≥ 7\n3\n"))
    assert reading.sample == Sample.intervals([500, -inf, 500, 7, 3], [inf, 0.1, inf, inf, 3])
    assert reading.account.censored == 4


@pytest.mark.parametrize(
    "codes",
    ["1/0", "1.0/0.0", "TRUE/FALSE", "T/F", "F/S", "f/c", "Failed/suspended", "yes/no", "WAHR/FALSCH"],
)
def test_event_codes(save, codes):
    failed, survived = codes.split("/")
    path = save(f"hours,state\n1,{failed}\n2,{survived}\n>3,\n")
    assert read_sample(path, ReadOptions(event="state")).sample == Sample([1, 2, 3], [1, 0, 0])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("t,censored\n1,0\n2,1\n", "--failed"),
        ("t,status\n1,2\n2,1\n", "'2' in line 2.*--failed"),
        ("t,status\n1,T\n2,F\n3,S\n", "'F' in line 3"),
        ("t,status\n1,1\n2,\n", "line 3.*does not say"),
        ("t,status\n1,1\n>2,1\n", "'>2' in line 3.*its event is a failure"),
    ],
)
def test_unclear_events_are_refused(save, content, message):
    with pytest.raises(DataError, match=message):
        read_sample(save(content), ReadOptions(value="t", event="column2"))


def test_the_failed_label_settles_a_censoring_column(save):
    options = ReadOptions(value="t", event="censored", failed=("0",))
    assert read_sample(save("t,censored\n1,0\n2,1\n"), options).sample == Sample([1, 2], [1, 0])


def test_intervals_counts_and_windows(save):
    path = save("from,to,n,entry\n,2,3,\n2,4,0,1\n4,Inf,5,NA\n")
    options = ReadOptions(lower="from", upper="to", count="n", truncated_below="entry")
    expected = Sample.intervals([-inf, 2, 4], [2, 4, inf], [3, 0, 5], [-inf, 1, -inf])
    assert read_sample(path, options).sample == expected
    with pytest.raises(DataError, match=r"above the upper end 3 in line 4"):
        read_sample(save("from,to,n,entry\n\n1,2,1,\n4,3,1,\n"), options)


def test_a_long_table_accounts_for_every_line(save):
    path = save('Lot 7\ngauge,load,note\n5,10,"two\nlines"\n15,1,\n\n5.0,>20,\n10,7,\n15.00,n/a,\n15,2,\n')
    strength, stress = read_pair(path, ReadOptions(value="load", group="gauge", strength="5", stress="15"))
    assert (strength.sample, stress.sample) == (Sample([10, 20], [1, 0]), Sample([1, 2]))
    assert (strength.account.lines.tolist(), stress.account.lines.tolist()) == ([3, 7], [5, 10])
    assert stress.account.describe().endswith(
        "2 rows read, 0 censored, 4 skipped "
        "(above the header: line 1; empty: line 6; gauge is '10': line 8; no value: line 9)"
    )
    assert strength.account.to_dict()["censored"] == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("g,v\nstrength,1\n,2\nstress,3\n", "line 3.*without a label"),
        ("g,v\nstrength,1\nstres,3\n", "mean 'stres'"),
    ],
)
def test_faulty_labels_are_refused(save, content, message):
    with pytest.raises(DataError, match=message):
        samples(save(content), group="g")


def test_each_side_of_a_wide_table_has_its_own_events_and_gaps(save):
    path = save("strength,broke,stress\n1,1,4\n2,0,\n3,1,5\n4,1,\n")
    strength, stress = read_pair(path, ReadOptions(strength_event="broke"))
    assert (strength.sample, stress.sample) == (Sample([1, 2, 3, 4], [1, 0, 1, 1]), Sample([4, 5]))
    assert stress.account.describe().endswith("1 skipped (no value: line 3)")


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("load,status\n1,F\n2,S\n", "--event"),
        ("load\n1\n5\n2\n8\n9\n5\n", "equals the mean"),
        ("12.5x\n1\n2\n", "taken as the column's name"),
        ("load\n1.234\n2,5\n", "read as 1234"),
    ],
)
def test_doubts_become_notes(save, content, note):
    assert note in " ".join(read_sample(save(content)).account.notes)


def test_one_file_a_side_and_standard_input(save, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO("load\n1,5\n2\n".encode("utf-16"))))
    strength, stress = read_pair(save("7\n8\n"), stress_source="-")
    assert (strength.sample, stress.sample) == (Sample([7, 8]), Sample([1.5, 2]))
    assert stress.account.source == "standard input"
    with pytest.raises(DataError, match="Both sides"):
        read_pair(save("7\n8\n"), stress_source=save("7\n8\n"))


def test_a_frame_for_regression(save):
    path = save("Hours;kV;Lot\n1,5;50;old\n>900;52,5;OLD\n3;;new\n4;55;new\n")
    reading = read_frame(path, ReadOptions(value="hours"), ["kv", "lot"])
    expected = {
        "kv": [50, 52.5, 55],
        "lot": ["old", "old", "new"],
        "hours": [1.5, 900, 4],
        "event": [1, 0, 1],
    }
    assert (reading.frame.to_dict("list"), reading.event) == (expected, "event")
    assert "no kV: line 4" in reading.account.describe()
    for content, message in [("t,x\n1,5\n2,six\n3,7\n", "'six' in line 3"), ("t,x\n<1,5\n", "left-censored")]:
        with pytest.raises(DataError, match=message):
            read_frame(save(content), ReadOptions(value="t"), ["x"])


def test_rows_keep_their_lines_across_blocks(save):
    rows = 2 * grid.BLOCK_ROWS + 7
    reading = read_sample(
        save("load,note\n" + "".join(f"{line}.5\n" for line in range(2, rows)) + f"{rows}.5,x\n"),
        ReadOptions(delimiter="comma"),
    )
    np.testing.assert_array_equal(reading.sample.lower, np.arange(2, rows + 1) + 0.5)
    np.testing.assert_array_equal(reading.account.lines, np.arange(2, rows + 1))


@pytest.mark.parametrize(
    ("module", "limit"),
    [(decoding, "MOST_BYTES"), *((limits, f"MOST_{what}") for what in ("LINES", "CELLS", "COLUMNS"))],
)
def test_limits_on_size(save, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(DataError, match="which is the limit"):
        samples(save(CLEAN))


@pytest.mark.parametrize(
    "options",
    [
        {"decimal": ";"},
        {"decimal": ",", "thousands": ","},
        {"delimiter": "ab"},
        {"encoding": "klingon"},
        {"encoding": "utf-32"},
        {"header": 99},
        {"exclude": (99,)},
        {"lower": "strength"},
        {"sheet": "a"},
        {"stress": "Strength"},
    ],
)
def test_senseless_options_are_refused_by_name(save, options):
    with pytest.raises(DataError, match=f"--{next(iter(options))}"):
        samples(save(CLEAN), **options)


def test_a_missing_file_or_a_folder_is_a_data_error(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(DataError, match="cannot be read"):
            read_sample(path)


def test_a_plain_file_loads_no_heavy_library(save):
    code = (
        "import sys; from bayes_ss.samples.reading.files import read_pair; read_pair(sys.argv[1]);"
        "print({'pandas', 'scipy', 'pint', 'python_calamine', 'charset_normalizer'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, save(CLEAN)], text=True).strip() == "set()"
