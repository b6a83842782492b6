"""A table as CSV, Markdown or LaTeX, in which users' text stays text."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayes_ss.errors import DataError
from bayes_ss.files import PathLike, check_writable, replacing
from bayes_ss.validation import unknown

if TYPE_CHECKING:
    import pandas as pd

SUFFIXES = {".csv": "csv", ".md": "markdown", ".tex": "latex"}
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
_MARKDOWN = re.compile(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])")
_HTML = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    # At the start of a row, these would be read as options of the line break before it.
    | {character: f"{{{character}}}" for character in "[]*"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}"}
)


def table_text(frame: "pd.DataFrame", format: str) -> str:
    """The table as "csv", with every digit, or as "markdown" or "latex", rounded for reading.

    Parameters
    ----------
    frame : pandas.DataFrame
        Such as the table of `study` or `compare`. An index of labels becomes the first column.
    format : {"csv", "markdown", "latex"}
        Which text.

    Returns
    -------
    str
        The table, with any text in it escaped for that format.

    Examples
    --------
    >>> import bayes_ss as ss
    >>> print(ss.table_text(ss.datasets.load("jute").head(1), "csv"))
    "gauge_mm","strength"
    5,566.31
    """
    writers = {"csv": _csv, "markdown": _markdown, "latex": _latex}
    if format not in writers:
        raise unknown("table format", format, writers)
    if any(frame.index.names) or frame.index.dtype.kind != "i":
        frame = frame.reset_index(allow_duplicates=True)
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    numeric = [dtype.kind in "iuf" for dtype in frame.dtypes]
    return writers[format]([list(map(str, frame.columns)), *rows], numeric)


def format_of(path: PathLike) -> str:
    """The format that a file's suffix asks for."""
    if (suffix := Path(path).suffix.lower()) not in SUFFIXES:
        raise DataError(f"Cannot tell the format of {path}. End its name in one of {', '.join(SUFFIXES)}.")
    return SUFFIXES[suffix]


def write_table(frame: "pd.DataFrame", path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Write the table in the format of the suffix. A failed write leaves any old file whole.

    Parameters
    ----------
    frame : pandas.DataFrame
        As in `table_text`.
    path : str or path
        It ends in .csv, .md or .tex.
    inputs : list of str or path, optional
        Files that must not be replaced.

    Examples
    --------
    >>> import bayes_ss as ss
    >>> ss.write_table(ss.datasets.load("jute"), "jute.md")
    """
    text = table_text(frame, format_of(path))
    with replacing(check_writable(path, inputs)) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def _csv(rows: list[list[Any]], numeric: list[bool]) -> str:
    def cell(value: Any) -> Any:
        # A spreadsheet runs text that begins like a formula, unless an apostrophe comes first.
        return f"'{value}" if not isinstance(value, Real) and _FORMULA.match(str(value)) else value

    text = io.StringIO()
    # With text quoted, a spreadsheet that splits at semicolons finds no new cell inside it.
    csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_STRINGS).writerows(map(cell, row) for row in rows)
    return text.getvalue()


def _markdown(rows: list[list[Any]], numeric: list[bool]) -> str:
    header, *body = _aligned(
        rows, numeric, lambda text: _MARKDOWN.sub(r"\\\g<0>", text).translate(_HTML), str
    )
    rule = [
        "-" * (len(cell) - 1) + (":" if right else "-") for cell, right in zip(header, numeric, strict=True)
    ]
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *body))


def _latex(rows: list[list[Any]], numeric: list[bool]) -> str:
    def mathematics(digits: str) -> str:
        powers = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", digits)
        return "$" + powers.replace("inf", r"\infty") + "$"

    cells = _aligned(rows, numeric, lambda text: text.translate(_LATEX), mathematics)
    header, *body = (f"{' & '.join(row)} \\\\" for row in cells)
    columns = "".join("r" if right else "l" for right in numeric)
    lines = [
        rf"\begin{{tabular}}{{{columns}}}",
        r"\hline",
        header,
        r"\hline",
        *body,
        r"\hline",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _aligned(
    rows: list[list[Any]], numeric: list[bool], as_text: Callable[[str], str], as_number: Callable[[str], str]
) -> list[list[str]]:
    def cell(value: Any) -> str:
        if isinstance(value, Real) and not isinstance(value, bool):
            return as_number(_digits(value))
        printable = "".join(c if c.isprintable() else " " for c in ("" if value is None else str(value)))
        return as_text(printable)

    cells = [list(map(cell, row)) for row in rows]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    return [
        [x.rjust(w) if right else x.ljust(w) for x, w, right in zip(row, widths, numeric, strict=True)]
        for row in cells
    ]


def _digits(value: Real) -> str:
    """Four significant digits; more for large values, and where a probability would round to 1."""
    x = float(value)
    if isinstance(value, Integral):
        return str(value)
    if 0.99 < x < 1:
        return f"{x:.{2 - math.floor(math.log10(1 - x))}f}".rstrip("0")
    return f"{x:.2f}".rstrip("0").rstrip(".") if 100 <= abs(x) < 1e7 else f"{x:.4g}"
