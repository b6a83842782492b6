"""Splitting a text file into cells."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import batched, islice, zip_longest

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.notes import Note
from bayes_ss.samples.reading.grids.cells import is_number
from bayes_ss.samples.reading.grids.grid import BLOCK_ROWS, PROBE_ROWS, Grid, stack
from bayes_ss.samples.reading.grids.limits import CHUNK, check_text
from bayes_ss.samples.reading.options import ReadOptions
from bayes_ss.samples.reading.tables.delimiters import detect, split_line
from bayes_ss.samples.reading.tables.pasted import ALIGNED, Alignment, as_lists, with_units_attached

_LONGEST_PROBE = 200_000
_BOX = str.maketrans("│┃║┌┬┐├┼┤└┴┘", "|||+++++++++")


def split_text(text: str, options: ReadOptions, wanted: Sequence[str], notes: list[str]) -> Grid:
    """The grid of a text. The `wanted` columns help to tell its delimiter."""
    delimiter = options.delimiter
    if declared := re.match(r'"?sep=([^"\n])"?[,;\t]*\n', text, re.IGNORECASE):
        delimiter = declared[1] if delimiter is None else delimiter
        text = text[declared.end() - 1 :]
    if "│" in text[:_LONGEST_PROBE]:
        text = text.translate(_BOX)
    text = _without_quoted_titles(text)
    top = text[:_LONGEST_PROBE].split("\n")[:PROBE_ROWS]
    if delimiter is None and text.count("\n") < 30 and len(lists := as_lists(text)) >= max(len(wanted), 1):
        return _list_grid(lists, notes)
    if delimiter is None:
        delimiter = detect(top, options, wanted)
    chunks = (text[at : at + CHUNK].encode(errors="replace") for at in range(0, len(text), CHUNK))
    check_text(chunks, delimiter[:1])
    if delimiter == ALIGNED:
        rows = map(Alignment(top).split, text.split("\n"))
        cells, widths = stack(map(list, batched(rows, BLOCK_ROWS)))
        return Grid(cells, np.arange(1, len(cells) + 1), " ", widths, notes=tuple(notes))
    if delimiter == " ":
        text = re.sub(r"(?m)^[ \t]*(# +)?|(?<![ \t])[ \t]+$", lambda found: "#" * bool(found[1]), text)
        *head, rest = text.replace("\t", " ").split("\n", PROBE_ROWS)
        text = "\n".join([*map(with_units_attached, head), rest])
    elif '" ' in text:
        text = re.sub(rf'" +(?=[{re.escape(delimiter)}\n]|$)', '"', text)
    if delimiter == "|":
        # Markdown's bold type.
        text = re.sub(r"\*\*([^|*\n]+)\*\*", r"\1", text)
    lines: list[np.ndarray] = [np.zeros(0, dtype=np.intp)]
    cells, widths = stack(_blocks(text, delimiter, lines))
    return Grid(cells, np.concatenate(lines), delimiter, widths, notes=tuple(notes))


def _without_quoted_titles(text: str) -> str:
    """A first line such as `"Lot 7" results` is no quoted cell, so its marks become typographic ones."""
    found = re.match(r'\s*"[^"\n]*" +[^\W\d][^"\n,;\t]*\n', text)
    return found[0].replace('"', "”") + text[found.end() :] if found else text


def _list_grid(lists: list[list[str]], notes: list[str]) -> Grid:
    cells, widths = stack([list(map(list, zip_longest(*lists, fillvalue="")))])
    note = Note("The file has no table, and its numbers were read as a list.", "layout")
    return Grid(cells, np.arange(len(cells)), "", widths, notes=(*notes, note), word="item")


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
            parts = split_line(inner, delimiter)
            if len(parts) >= len(row) and any(map(is_number, parts)):
                raise DataError(
                    f"A quotation mark on line {line} makes one cell of the rows below it. Remove it."
                )
