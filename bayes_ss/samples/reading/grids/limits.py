"""Sizes past which a file is refused, all far above a real test's data."""

from collections.abc import Iterable

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.notes import Note

MOST_BYTES = 256_000_000
MOST_LINES = 10_000_000
MOST_COLUMNS = 16_384
MOST_CELLS = 50_000_000
CHUNK = 1 << 20


def check_size(what: str, size: int, limit: int) -> None:
    if size > limit:
        text = (
            f"The file has more than {limit:,} {what}, which is the limit. Save only the rows and columns "
            "that you need, or load them in Python and pass arrays."
        )
        raise DataError(Note(text, "too-large", what=what, limit=limit))


def check_extent(height: int, width: int) -> None:
    check_size("lines", height, MOST_LINES)
    check_size("columns", width, MOST_COLUMNS)
    check_size("cells", height * width, MOST_CELLS)


def check_text(chunks: Iterable[bytes], delimiter: str | None = None) -> None:
    """Count a text's lines and columns as it streams by, and stop as soon as they pass a limit.

    With no `delimiter`, it is the first of the usual ones that most of the first lines have.
    """
    height, width, carried, quoted, newline = 0, 1, 0, 0, b""
    for chunk in chunks:
        if not newline:
            newline = b"\r" if b"\r" in chunk and b"\n" not in chunk else b"\n"
            top = chunk.split(newline, 200)[:200]
            usual = (x for x in "\t;|, " if 2 * sum(x.encode() in line for line in top) > len(top))
            delimiter = next(usual, "") if delimiter is None else delimiter
        codes = np.frombuffer(chunk, np.uint8)
        ends = codes == ord(newline)
        marks = codes == ord(delimiter) if delimiter and delimiter.isascii() else np.zeros_like(ends)
        if delimiter == " ":
            # A run of blanks is one delimiter, and indentation is none.
            marks[1:] &= codes[:-1] > ord(" ")
        if quoted or b'"' in chunk:
            inside = np.logical_xor.accumulate(codes == ord('"')) ^ bool(quoted)
            marks, quoted = marks & ~inside, inside[-1]
        starts = np.flatnonzero(ends)
        counts = np.add.reduceat(marks, np.concatenate([[0], starts]), dtype=np.int32)
        counts[0] = carried + (counts[0] if not ends[0] else 0)
        height, width, carried = height + len(starts), max(width, int(counts.max()) + 1), int(counts[-1])
        check_extent(height, width)
