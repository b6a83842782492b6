"""Answers go to standard output, and everything else to standard error."""

import codecs
import io
import json
import os
import re
import shlex
import shutil
import sys
from collections.abc import Sequence
from typing import Any

from bayes_ss.formatting import printable

_ASCII = {
    "−": "-",
    "–": "-",
    "×": "x",
    "·": "*",
    "²": "^2",
    "≥": ">=",
    "≤": "<=",
    "±": "+/-",
    "…": "...",
    "∞": "inf",
}


def command_line(words: Sequence[str]) -> str:
    """The words as this system's shell would take them."""
    return " ".join(map(_for_windows, words)) if sys.platform == "win32" else shlex.join(words)


def _for_windows(word: str) -> str:
    """Quoted as programs split their arguments there, and also where cmd.exe or PowerShell sees a symbol."""
    if re.fullmatch(r"[\w.:/\\=+*-]+", word):
        return word
    # Backslashes count double only before a quotation mark.
    escaped = re.sub(r'(\\*)("|$)', lambda x: 2 * x[1] + "\\" * len(x[2]) + x[2], word)
    return f'"{escaped}"'


def tolerate_any_encoding() -> None:
    """A character that the terminal lacks is spelled in ASCII instead of ending the run."""
    codecs.register_error("bayes-ss", _spelled)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="bayes-ss")


def _spelled(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    lacking = error.object[error.start : error.end]
    return "".join(_ASCII.get(x, ascii(x)[1:-1]) for x in lacking), error.end


def say(message: str) -> None:
    """One line on standard error."""
    print(printable(message), file=sys.stderr, flush=True)


def announce(stage: str) -> None:
    say(f"{stage}...")


def print_text(text: str) -> None:
    print("\n".join(map(printable, text.split("\n"))))


def print_json(record: Any) -> None:
    print(json.dumps(record, indent=2, allow_nan=False))


def width(most: int) -> int:
    """Of the terminal; a file or a pipe always gets the most."""
    return max(min(shutil.get_terminal_size().columns - 1, most), 40) if sys.stdout.isatty() else most


def takes_bold() -> bool:
    plain = os.environ.get("NO_COLOR") or os.environ.get("TERM", "dumb") == "dumb"
    return sys.stdout.isatty() and not plain
