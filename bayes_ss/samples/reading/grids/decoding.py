"""From a path or standard input to bytes, and from bytes to text."""

import codecs
import sys
from collections.abc import Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from unicodedata import normalize

from bayes_ss.errors import DataError
from bayes_ss.notes import Note
from bayes_ss.samples.reading.grids.limits import CHUNK, MOST_BYTES, check_size, check_text

# The mark of little-endian UTF-32 begins with that of UTF-16, so it goes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850", "cp866"),
)
_NOT_TABLES = {
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed with gzip",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"PAR1": "a Parquet file",
    b"\x89HDF": "an HDF5 or netCDF file",
    b"{\\rtf": "a rich-text document",
    b"<?xml": "XML",
    b"<html": "a web page",
    b"<!DOCTYPE": "a web page",
}
_PROBE = 100_000
ZIP, COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class Held(str):
    """The name of a source with its `content`, for reading it more than once: a pipe allows only once."""

    content: bytes


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP, COMPOUND))


def read_bytes(source: str | Path) -> bytes:
    """The content of a file, or of standard input for "-"."""
    if isinstance(source, Held):
        return source.content
    try:
        if str(source) == "-":
            data = sys.stdin.buffer.read(MOST_BYTES + 1)
            if len(data) > 16 * CHUNK and not is_workbook(data):
                check_text(data[at : at + CHUNK] for at in range(0, len(data), CHUNK))
        else:
            path = Path(source).expanduser()
            check_size("bytes", path.stat().st_size, MOST_BYTES)
            with path.open("rb") as file:
                if path.stat().st_size > 16 * CHUNK and not is_workbook(file.peek(8)):
                    # Counted before it is held in memory.
                    check_text(iter(partial(file.read, CHUNK), b""))
                    file.seek(0)
                data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise DataError(f"The file cannot be read: {error.strerror}. Check its path.") from None
    check_size("bytes", len(data), MOST_BYTES)
    return data


def decode(data: bytes, encoding: str | None, expected: Sequence[str]) -> tuple[str, list[str]]:
    """The text, with one kind of line end, and a note if its encoding had to be guessed.

    `expected` holds the names and labels that the user asked for, which are the best clue to a code page.
    """
    for start, kind in _NOT_TABLES.items():
        if data.startswith(start):
            raise DataError(f"The file is {kind}, not a table. Save the table as CSV or .xlsx.")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = encoding or marked or _unmarked_utf16(data)
    notes: list[str] = []
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise DataError(
            f"Unknown --encoding {encoding!r}. Common ones are utf-8, utf-16 and cp1252."
        ) from None
    except UnicodeError as error:
        if encoding is not None:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise DataError(
                f"Line {line} is not valid {encoding}. Name the encoding with --encoding."
            ) from None
        encoding = _code_page(data, expected)
        text = data.decode(encoding, errors="replace")
        guess = f"The file is not UTF-8 and was read as {encoding}. If names look wrong, use --encoding."
        notes.append(Note(guess, "encoding", encoding=encoding))
    if "\0" in text:
        raise DataError("The file is not text. Save the table as CSV or .xlsx, or name its --encoding.")
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), notes


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:2000:2], data[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _code_page(data: bytes, expected: Sequence[str]) -> str:
    from charset_normalizer import from_bytes

    foreign = (line for line in data[: 100 * _PROBE].splitlines() if not line.isascii())
    probe = b"\n".join(islice(foreign, 500))[:_PROBE]
    words = [normalize("NFKC", word).casefold() for word in expected if not word.isascii()]

    def found(page: str) -> int:
        text = normalize("NFKC", probe.decode(page, errors="replace")).casefold()
        return sum(word in text for word in words)

    if found(best := max(_CODE_PAGES, key=found)):
        return best
    matches = from_bytes(probe, cp_isolation=list(_CODE_PAGES))
    likeliest = matches.best()
    # A few accents fit many code pages equally well, and the Western one is by far the commonest.
    if likeliest is None or any(
        "cp1252" in match.could_be_from_charset and match.chaos <= likeliest.chaos + 0.1 for match in matches
    ):
        return "cp1252"
    return likeliest.encoding
