import io
import os

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt

from bayes_ss.errors import DataError
from bayes_ss.reporting.export import table_text, write_table

TEXTS = ["a|b", "<b>x</b> &amp;", "*a* _b_ c_d", "[x](y)", "`c` ~~d~~", "back\\|slash"]


def test_csv_keeps_every_digit_and_runs_no_formula():
    frame = pd.DataFrame(
        {"=name": ["=1+1", " @SUM(A1)", "-a", 'plain, "x"'], "x": [-0.1, 1 / 3, np.nan, 1e-300]}
    )
    read = pd.read_csv(io.StringIO(table_text(frame, "csv")), converters={"x": lambda x: float(x or "nan")})
    assert list(read["'=name"]) == ["'=1+1", "' @SUM(A1)", "'-a", 'plain, "x"']
    np.testing.assert_array_equal(read["x"], frame["x"])


def test_markdown_renders_as_the_very_text():
    text = table_text(pd.DataFrame({"name": [*TEXTS, "two\nlines"]}), "markdown")
    tokens = MarkdownIt().enable(["table", "strikethrough"]).parse(text)
    cells = [token.children for token in tokens if token.type == "inline"]
    assert [[(part.type, part.content) for part in cell] for cell in cells] == [
        [("text", content)] for content in ["name", *TEXTS, "two lines"]
    ]


def test_latex_escapes_text_and_sets_numbers_as_mathematics():
    frame = pd.DataFrame({"a_b": [r"[5%] \input{x} & $", None], "x": [-1.5e-7, np.inf], "n": [12345, 0]})
    lines = [" ".join(line.split()) for line in table_text(frame, "latex").splitlines()]
    assert lines[0] == r"\begin{tabular}{lrr}"
    assert lines[2] == r"a\_b & x & n \\"
    assert lines[4] == r"{[}5\%{]} \textbackslash{}input\{x\} \& \$ & $-1.5 \times 10^{-7}$ & $12345$ \\"
    assert lines[5] == r"& $\infty$ & $0$ \\"


def test_a_reliability_is_never_rounded_to_one():
    frame = pd.DataFrame(
        {"R": [0.99999876, 0.56557, 1.0, -1229.2586]}, index=pd.Index(list("abcd"), name="family")
    )
    cells = table_text(frame, "markdown").replace("|", " ").split()
    assert cells[:2] + cells[4:] == [
        "family",
        "R",
        "a",
        "0.99999876",
        "b",
        "0.5656",
        "c",
        "1",
        "d",
        "-1229.26",
    ]


def test_a_failed_write_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError("full")

    path = tmp_path / "table.CSV"
    write_table(pd.DataFrame({"x": [1]}), path)
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="full"):
        write_table(pd.DataFrame({"x": [2]}), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ['"x"\n1\n']


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("link.csv", "it is an input"),
        ("absent/t.md", "no folder"),
        ("folder.tex", "a folder"),
        ("t.doc", "format"),
    ],
)
def test_a_path_that_will_not_do_is_refused(tmp_path, name, message):
    (source := tmp_path / "data.csv").write_text("kept")
    (tmp_path / "link.csv").symlink_to(source)
    (tmp_path / "folder.tex").mkdir()
    with pytest.raises(DataError, match=message):
        write_table(pd.DataFrame({"x": [1]}), tmp_path / name, inputs=[source])
    assert source.read_text() == "kept"
