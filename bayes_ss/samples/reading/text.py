"""Splitting a text file into cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.samples.reading.cells import is_number
from bayes_ss.samples.reading.grid import BLOCK_ROWS, PROBE_ROWS, Grid, stack
from bayes_ss.samples.reading.header import find_header, has_number
from bayes_ss.samples.reading.limits import MOST_LINES, check_size
from bayes_ss.samples.reading.options import ReadOptions

# In order of trust: commas and spaces also occur inside numbers. The last is a file of one column.
_CANDIDATES = ("\t", ";", "|", ",", " ", "")
_LONGEST_PROBE = 200_000


def split_text(text: str, options: ReadOptions, notes: list[str]) -> Grid:
    check_size("lines", text.count("\n"), MOST_LINES)
    delimiter = options.delimiter
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        delimiter = declared[1] if delimiter is None else delimiter
        text = text[declared.end() - 1 :]
    if delimiter is None:
        delimiter = _detect(text[:_LONGEST_PROBE].split("\n")[:PROBE_ROWS], options)
    if delimiter == " ":
        text = re.sub(r"(?m)^[ \t]*(# +)?|[ \t]+$", lambda found: "#" * bool(found[1]), text).replace(
            "\t", " "
        )
    elif '" ' in text:
        text = re.sub(rf'" +(?=[{re.escape(delimiter)}\n]|$)', '"', text)
    lines: list[np.ndarray] = [np.zeros(0, dtype=np.intp)]
    cells, widths = stack(_blocks(text, delimiter, lines))
    return Grid(cells, np.concatenate(lines), delimiter, widths, notes=tuple(notes))


def _blocks(text: str, delimiter: str, lines: list[np.ndarray]) -> Iterator[list[list[str]]]:
    """The rows in blocks, adding to `lines` the line on which each starts."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter or "\0", skipinitialspace=True, strict=True)
    while True:
        first = reader.line_num + 1
        block: list[list[str]] = []
        try:
            block.extend(islice(reader, BLOCK_ROWS))
        except csv.Error:
            line = first + sum(map(_height, block))
            raise DataError(
                f"Line {line} has a quotation mark that is not closed at the end of its cell, or a cell of "
                f"over {csv.field_size_limit():,} characters. Correct that cell."
            ) from None
        if not block:
            return
        starts = np.arange(first, first + len(block))
        if reader.line_num != starts[-1]:
            starts = first + np.cumsum([0, *map(_height, block[:-1])])
            for line, row in zip(starts, block, strict=True):
                _refuse_swallowed(row, int(line), delimiter)
        lines.append(starts)
        yield block


def _height(row: list[str]) -> int:
    return 1 + sum(cell.count("\n") for cell in row)


def _refuse_swallowed(row: list[str], line: int, delimiter: str) -> None:
    """Two stray quotation marks, such as ditto marks, make one cell of all the rows between them."""
    for cell in row:
        for inner in cell.split("\n")[1:]:
            parts = _split(inner, delimiter)
            if len(parts) >= len(row) and has_number(parts):
                raise DataError(
                    f"A quotation mark on line {line} makes one cell of the rows below it. Remove it."
                )


def _split(line: str, delimiter: str) -> list[str]:
    try:
        text = line.strip().replace("\t", " ") if delimiter == " " else line
        row = next(csv.reader([text], delimiter=delimiter or "\0", skipinitialspace=True))
    except csv.Error:
        return [""]
    return [cell.strip() for cell in row] or [""]


def _detect(lines: list[str], options: ReadOptions) -> str:
    """The delimiter under which most lines hold a number and the header is split as well."""
    found = {}
    for delimiter in _CANDIDATES:
        rows = [_split(line, delimiter) for line in lines]
        data = [row for row in rows if has_number(row)]
        if delimiter and not (any(len(row) > 1 for row in data) or _only_header_split(rows, delimiter)):
            continue
        header = find_header(rows)
        fits = not delimiter or header is None or len(rows[header]) > 1
        found[delimiter] = len(data), fits, header
    most = max(covered for covered, _, _ in found.values())
    best = max(found, key=lambda d: (found[d][1] and 2 * found[d][0] > most, found[d][0]))
    if best in (",", " ") and _may_be_one_column(lines, best, found[best][2]):
        if best in (options.decimal, options.thousands):
            return ""
        line = next(at for at, text in enumerate(lines) if best in text.strip() and is_number(text.strip()))
        raise DataError(
            f"Line {line + 1}, {lines[line].strip()!r}, could be one number or several. If the file has "
            f"one column, use --delimiter none; if more, --delimiter {'comma' if best == ',' else 'space'}."
        )
    return best


def _only_header_split(rows: list[list[str]], delimiter: str) -> bool:
    """A table with no numbers at all should still be split, so that its error names the right fault."""
    return delimiter != " " and not any(map(has_number, rows)) and any(len(row) > 1 for row in rows)


def _may_be_one_column(lines: list[str], delimiter: str, header: int | None) -> bool:
    body = [text for line in lines[0 if header is None else header + 1 :] if (text := line.strip())]
    if not all(map(is_number, body)) or not any(delimiter in line for line in body):
        return False
    # 'Load, kN' over 12,5 is a name and a unit; 'Breaking load' over 987 and 1 234 is one name.
    if header is None or (delimiter == "," and ", " in lines[header]):
        return True
    return delimiter == " " and not all(" " in line for line in body)
