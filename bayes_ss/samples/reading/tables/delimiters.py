"""Choosing the delimiter: the one under which the first lines make the most consistent table."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from bayes_ss.errors import DataError
from bayes_ss.samples.reading.grids.cells import is_measure, is_number, name_key
from bayes_ss.samples.reading.options import ReadOptions
from bayes_ss.samples.reading.tables.header import Top
from bayes_ss.samples.reading.tables.pasted import ALIGNED, Alignment, with_units_attached

# In order of trust: commas and spaces also occur inside numbers. The last is a file of one column.
_CANDIDATES = ("\t", ";", "|", ",", " ", ALIGNED, "")


class _Trial(NamedTuple):
    """The table that one delimiter gives: its rows with numbers, and how many of them fit the header."""

    header: int | None
    covered: int
    fitting: int
    names_found: bool


def split_line(line: str, delimiter: str) -> list[str]:
    try:
        if delimiter == " ":
            line = with_units_attached(re.sub(r"^# +", "#", line.strip()).replace("\t", " "))
        row = next(csv.reader([line], delimiter=delimiter or "\0", skipinitialspace=True))
    except csv.Error:
        return [""]
    return [cell.strip() for cell in row] or [""]


def detect(lines: list[str], options: ReadOptions, wanted: Sequence[str]) -> str:
    """The most trusted delimiter that explains most rows. The `wanted` columns decide between close ones."""
    text = "\n".join(lines)
    trials = {
        delimiter: trial
        for delimiter in _CANDIDATES
        if delimiter in text and (trial := _try(lines, delimiter, wanted)) is not None
    }
    most = max(trial.covered for trial in trials.values())
    good = {delimiter: trial for delimiter, trial in trials.items() if 2 * trial.fitting > most}
    good = {delimiter: trial for delimiter, trial in good.items() if trial.names_found} or good
    # Blanks are no delimiter if the lines do as well without: '512.3 MPa' is one cell.
    for blanks, rival in ((" ", ALIGNED), (" ", ""), (ALIGNED, "")):
        if blanks in good and rival in good:
            lead = good[rival].fitting - good[blanks].fitting
            if lead > 0 or (lead == 0 and not rival and not _only_numbers(lines, good[blanks].header)):
                del good[blanks]
    best = next(iter(good)) if good else max(trials, key=lambda x: (trials[x].names_found, trials[x].covered))
    if best in (",", " ") and _may_be_one_column(lines, best, trials[best].header):
        if best in (options.decimal, options.thousands):
            return ""
        line = next(at for at, text in enumerate(lines) if best in text.strip() and is_number(text.strip()))
        raise DataError(
            f"Line {line + 1}, {lines[line].strip()!r}, could be one number or several. If the file has "
            f"one column, use --delimiter none; if more, --delimiter {'comma' if best == ',' else 'space'}."
        )
    return best


def _try(lines: list[str], delimiter: str, wanted: Sequence[str]) -> _Trial | None:
    if delimiter == ALIGNED:
        rows = list(map(Alignment(lines).split, lines))
    else:
        rows = [split_line(line, delimiter) for line in lines]
    top = Top(rows)
    header = top.header(wanted)
    body = [rows[at] for at in range(0 if header is None else header + 1, len(rows)) if top.numeric[at]]
    keys = set(map(name_key, wanted))
    found = header is not None and bool(keys) and top.matches(header, keys) == len(keys)
    if not delimiter:
        return _Trial(header, len(body), len(body), found)
    blanks = delimiter in (" ", ALIGNED)
    if not body:
        # A table with no numbers at all should still be split, so that its error names the right fault.
        split = not blanks and not any(top.numeric) and any(len(row) > 1 for row in rows)
        return _Trial(header, 0, 0, found) if split else None
    widths = Counter(map(len, body))
    named = None if header is None else len(rows[header])
    # One line with a comma or a blank in it is a title, unless a header or its own numbers say otherwise.
    vouched = all(map(is_number, body[0])) and len(body[0]) > 1 if named is None else named > 1
    if widths[1] == len(body) or (2 * widths[1] >= len(body) and not found and (blanks or not vouched)):
        return None
    if named == 1:
        fitting = 0
    elif blanks:
        usual = max(widths, key=lambda width: (widths[width], width))
        # A cell more than the header may be the row's name, but an exact fit is better.
        fitting = widths[usual] if named is None else max(widths[named], widths[named + 1] - 1)
    else:
        fitting = sum(not any(_is_cut(cell, delimiter) for cell in row) for row in body)
    return _Trial(header, len(body), fitting, found)


def _is_cut(cell: str, delimiter: str) -> bool:
    """Whether a comma has left the end of one number with the start of the next, as in '5 12'."""
    return delimiter == "," and bool(re.fullmatch(r"\d+ +\d+", cell)) and not is_number(cell)


def _body(lines: list[str], header: int | None) -> list[str]:
    return [text for line in lines[0 if header is None else header + 1 :] if (text := line.strip())]


def _only_numbers(lines: list[str], header: int | None) -> bool:
    return not any(is_measure(line) and not is_number(line) for line in _body(lines, header))


def _may_be_one_column(lines: list[str], delimiter: str, header: int | None) -> bool:
    body = _body(lines, header)
    if not all(map(is_number, body)) or not any(delimiter in line for line in body):
        return False
    # 'Load, kN' over 12,5 is a name and a unit; 'Breaking load' over 987 and 1 234 is one name.
    if header is None or (delimiter == "," and ", " in lines[header]):
        return True
    return delimiter == " " and not all(" " in line for line in body)
