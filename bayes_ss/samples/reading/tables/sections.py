"""Words in the midst of a table or under it: its header again, a title, a footnote, or another table."""

import re
from dataclasses import replace

import numpy as np

from bayes_ss.samples.columns import Floats, Mask
from bayes_ss.samples.reading.grids.cells import is_measure, is_missing, is_number
from bayes_ss.samples.reading.grids.column import DIGITS
from bayes_ss.samples.reading.grids.grid import Indices
from bayes_ss.samples.reading.tables.table import Table
from bayes_ss.samples.reading.vocabulary import STATISTIC, SURVIVOR_WORDS

_AGAIN, _UNITS, _TITLE, _COMMENT, _OTHER = "the header again", "units", "title", "comment", "another table"
_MOST_SECTIONS, _MOST_HEADING_ROWS, _PLAIN_T = 500, 30, 4


def without_later_headings(table: Table, second: int | None) -> Table:
    """Set such rows aside, and mark where a new table starts. `second` is the grid's row of units."""
    reasons = {
        reason: np.zeros(len(table.rows), bool) for reason in (_AGAIN, _UNITS, _TITLE, _COMMENT, _OTHER)
    }
    for reason, row in ((_AGAIN, table.header), (_UNITS, second)):
        if row is not None and not any(map(is_number, table.grid.cells[row].tolist())):
            reasons[reason] = _repeats(table, row)
    # A section starts after an empty row, unless the whole file is double-spaced.
    starts = np.flatnonzero(~table.grid.filled[table.rows[1:] - 1] | reasons[_AGAIN][1:]) + 1
    breaks: list[int] = []
    if 0 < len(starts) <= min(_MOST_SECTIONS, len(table.rows) // 2):
        breaks = _Sections(table, second, reasons).read(starts)
    others = reasons[_OTHER].copy()
    labels = [" ".join(row) for row in table.grid.cells[table.rows[others][:40]].tolist()]
    if not any(map(STATISTIC.search, labels)):
        advice = "To read that table instead, give the line of its names with --header."
        table = table.warning(
            others, "other-table", "A table with other columns or units was left out", advice
        )
    left = np.ones(len(table.rows), bool)
    for reason, rows in reasons.items():
        table, left = table.skip(rows[left], reason), left & ~rows
    return replace(table, breaks=tuple(breaks))


def with_unlike_sections(table: Table, values: Floats) -> Table:
    """Mark a gap as the start of another table if the `values` on its sides plainly differ (Welch's t)."""
    starts = np.flatnonzero(~table.grid.filled[table.rows[1:] - 1]) + 1
    if not 0 < len(starts) < 10 or (np.diff(values) >= 0).all() or (np.diff(values) <= 0).all():
        return table
    parts = np.split(values, starts)
    with np.errstate(all="ignore"):
        unlike = [
            int(table.rows[start])
            for start, a, b in zip(starts, parts, parts[1:], strict=False)
            if min(len(a), len(b)) > 2
            and (a.mean() - b.mean()) ** 2 > _PLAIN_T**2 * (a.var(ddof=1) / len(a) + b.var(ddof=1) / len(b))
        ]
    marked = set(np.searchsorted(table.rows, table.breaks).tolist())
    new = [row for row in unlike if int(np.searchsorted(table.rows, row)) not in marked]
    return replace(table, breaks=tuple(sorted([*table.breaks, *new])))


def _repeats(table: Table, row: int) -> Mask:
    written = table.grid.cells[row]
    column = int(np.argmax(written != ""))
    repeats = table.cells(column) == written[column]
    repeats[repeats] = (table.grid.cells[table.rows[repeats]] == written).all(axis=1)
    return repeats


class _Sections:
    """Fills in `reasons` for the rows of words that open each section."""

    def __init__(self, table: Table, second: int | None, reasons: dict[str, Mask]) -> None:
        self.table, self.reasons = table, reasons
        self.known = {
            reason: row for reason, row in ((_AGAIN, table.header), (_UNITS, second)) if row is not None
        }
        first = [self._row(at) for at in range(min(5, len(table.rows)))]
        self.numeric = sorted({at for row in first for at, cell in enumerate(row) if is_measure(cell)})
        self.width = max(sum(map(bool, row)) for row in first)

    def read(self, starts: Indices) -> list[int]:
        """The grid's rows at which a new table with the same columns seems to start."""
        breaks, foreign = [], False
        for start, end in zip(starts.tolist(), [*starts[1:].tolist(), len(self.table.rows)], strict=True):
            last = min(end, start + _MOST_HEADING_ROWS)
            words = range(start, next((at for at in range(start, last) if self._has_numbers(at)), last))
            found = [self._reason(at, final=words.stop == len(self.table.rows)) for at in words]
            foreign = _OTHER in found or (foreign and _AGAIN not in found)
            if foreign:
                self.reasons[_OTHER][start:end] = True
                continue
            for at, reason in zip(words, found, strict=True):
                if reason:
                    self.reasons[reason][at] = True
            if _TITLE in found or (words.stop < end and self._starts_again(words.stop, int(starts[0]))):
                breaks.append(int(self.table.rows[start]))
        return breaks

    def _row(self, at: int) -> list[str]:
        return self.table.grid.cells[self.table.rows[at]].tolist()

    def _has_numbers(self, at: int) -> bool:
        return any(map(is_measure, self._row(at)))

    def _reason(self, at: int, final: bool) -> str | None:
        """What a row of words is; None if it may be a specimen's."""
        row = self._row(at)
        words = [column for column, cell in enumerate(row) if not is_missing(cell)]
        over_numbers = [column for column in words if column in self.numeric]
        for reason, known in self.known.items():
            written = self.table.grid.cells[known].tolist()
            alike = [column for column in over_numbers if row[column] == written[column]]
            if alike and set(over_numbers) - set(alike) <= {0}:
                return reason
        text = " ".join(row).strip()
        if not words or any(SURVIVOR_WORDS.fullmatch(cell) for cell in row) or self._is_label(row, words[0]):
            return None
        if final:
            sentence = ":" in text or (" " in row[words[0]] and not re.match(r"\W*\d", text))
            return _COMMENT if sentence or not over_numbers else None
        if len(words) > 1 and over_numbers:
            return _OTHER
        return _TITLE if self.width > 1 and (words == [0] or not over_numbers) else None

    def _is_label(self, row: list[str], column: int) -> bool:
        """Whether the cell is like the first row's, as S9 is like S1."""
        label, first = row[column], self._row(0)[column]
        return label[-1] in DIGITS and label.rstrip(DIGITS) == first.rstrip(DIGITS)

    def _starts_again(self, at: int, length: int) -> bool:
        """Whether the specimens' numbers, in the first column, begin anew."""
        labels = self.table.sampled(0, min(length, 200))
        counted = all(label[-1:].isdigit() and "." not in label for label in labels) and labels[0][-1] in "01"
        return (
            counted
            and len(set(labels)) == len(labels) > 2
            and self._row(at)[0] == labels[0]
            and self.width > 1
        )
