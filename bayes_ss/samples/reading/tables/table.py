"""A file as named columns of text, and the record of the rows that were set aside."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from difflib import get_close_matches
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from bayes_ss.errors import DataError
from bayes_ss.notes import Note
from bayes_ss.samples.columns import Mask, name_numbers
from bayes_ss.samples.reading.account import Skipped
from bayes_ss.samples.reading.grids.cells import is_measure, label_key, name_key
from bayes_ss.samples.reading.grids.column import Strings
from bayes_ss.samples.reading.grids.grid import Grid, Indices
from bayes_ss.samples.reading.tables.header import Heading
from bayes_ss.validation import unknown

_MOST_LISTED = 30


class Doubt(NamedTuple):
    """A warning about rows of the grid, or a refusal if it is `fatal`."""

    rows: Indices
    kind: str
    fault: str
    advice: str
    fatal: bool


@dataclass(frozen=True, eq=False)
class Table:
    """The `rows` of a grid that are still in play. Columns are addressed by position.

    `header` is the grid's row of names. At each of the grid's rows in `breaks`, another table seems to start.
    """

    grid: Grid
    headings: tuple[Heading, ...]
    rows: Indices
    header: int | None = None
    skipped: tuple[Skipped, ...] = ()
    notes: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    breaks: tuple[int, ...] = ()

    @property
    def names(self) -> list[str]:
        return [heading.name for heading in self.headings]

    @property
    def lines(self) -> Indices:
        return self.grid.lines[self.rows]

    @property
    def word(self) -> str:
        return self.grid.word

    def find(self, name: str) -> int:
        """The column of that name, whatever its case and spacing, and with or without its unit."""
        names, key = self.names, name_key(name)
        alike = [at for at, known in enumerate(names) if name_key(known) == key]
        alike = alike or [at for at, known in enumerate(names) if label_key(known) == label_key(name)]
        found = [at for at in alike if names[at] == name] or alike
        if len(found) > 1:
            choices = " or ".join(f"column{at + 1}" for at in found)
            raise DataError(f"{len(found)} columns are named {name!r}. Choose by position: {choices}.")
        if (place := re.fullmatch(r"column(\d{1,6})", key)) and 1 <= int(place[1]) <= len(names):
            found = found or [int(place[1]) - 1]
        found = found or [at for at, x in enumerate(self.headings) if key in map(name_key, x.aliases)]
        if len(found) > 1:
            choices = " or ".join(repr(names[at]) for at in found[:_MOST_LISTED])
            raise DataError(
                f"{name!r} heads {len(found)} columns, as a merged cell or with different units. Choose "
                f"{choices}."
            )
        if not found:
            raise not_among("column", name, names)
        return found[0]

    def pick(self, whole: NDArray[Any]) -> NDArray[Any]:
        """Of an array with an entry for each row of the grid, those in play."""
        first, last = (self.rows[0], self.rows[-1] + 1) if len(self.rows) else (0, 0)
        # Picking strings out of an array copies each of them; a slice is free.
        return whole[first:last] if last - first == len(self.rows) else whole[self.rows]

    def cells(self, column: int) -> Strings:
        return self.pick(self.grid.cells[:, column])

    def sampled(self, column: int, most: int = 200) -> list[str]:
        """The column's first cells, to judge it by."""
        return self.grid.cells[self.rows[:most], column].tolist()

    def missing(self, column: int) -> Mask:
        return self.pick(self.grid.column(column).missing)

    def labels(self, column: int) -> tuple[Indices, dict[str | Decimal, str]]:
        """Each row's position among the distinct labels, and each label's key and first spelling."""
        cells = self.cells(column).tolist()
        spellings: dict[str | Decimal, str] = {}
        keys = {cell: label_key(cell) for cell in dict.fromkeys(cells)}
        for cell, key in keys.items():
            spellings.setdefault(key, cell)
        position = {key: at for at, key in enumerate(spellings)}
        codes = {cell: position[key] for cell, key in keys.items()}
        return np.fromiter(map(codes.__getitem__, cells), np.intp, len(cells)), spellings

    def spelled_once(self, column: int) -> list[str]:
        """The column's labels, each in its first spelling."""
        codes, spellings = self.labels(column)
        return list(map(list(spellings.values()).__getitem__, codes.tolist()))

    def only(self, kept: Mask | slice) -> Self:
        """Without the other rows, which are accounted for elsewhere."""
        return replace(self, rows=self.rows[kept])

    def skip(self, left_out: Mask, reason: str) -> Self:
        if not left_out.any():
            return self
        lines = {entry.reason: entry.lines for entry in self.skipped}
        lines[reason] = np.sort(np.r_[lines.get(reason, self.rows[:0]), self.lines[left_out]])
        return replace(self.only(~left_out), skipped=tuple(Skipped(*entry) for entry in lines.items()))

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes))))

    def doubting(self, rows: Mask, kind: str, fault: str, advice: str, *, fatal: bool = False) -> Self:
        """With a doubt that counts only if one of these rows is still in use at the end."""
        doubts = (*self.doubts, Doubt(self.rows[rows], kind, fault, advice, fatal))
        return replace(self, doubts=doubts) if rows.any() else self

    def warning(self, rows: Mask, kind: str, fault: str, advice: str) -> Self:
        return self.noting(self._about(self.rows[rows], kind, fault, advice)) if rows.any() else self

    def with_doubts_settled(self) -> Self:
        notes = []
        for doubt in self.doubts:
            if len(rows := doubt.rows[np.isin(doubt.rows, self.rows)]):
                notes.append(self._about(rows, doubt.kind, doubt.fault, doubt.advice))
                if doubt.fatal:
                    raise DataError(notes[-1])
        starts = np.array([row for row in self.breaks if self.rows[0] < row <= self.rows[-1]], dtype=np.intp)
        if len(starts):
            fault = "The values before and after were read as one sample, though another table seems to start"
            advice = (
                "If they do not belong together, leave some out with --exclude, or save each table apart."
            )
            notes.append(self._about(starts, "stacked", fault, advice))
        return replace(self.noting(*notes), doubts=(), breaks=())

    def _about(self, rows: Indices, kind: str, fault: str, advice: str) -> Note:
        lines = self.grid.lines[rows]
        words = (
            next((x for x in row if x and not is_measure(x)), "")
            for row in self.grid.cells[rows[:3]].tolist()
        )
        labels = ", ".join(repr(word[:30]) for word in dict.fromkeys(words) if word)
        place = name_numbers(self.word, lines) + (f" ({labels})" if labels else "")
        return Note(f"{fault} in {place}. {advice}", kind, lines=lines)

    def place(self, row: int, column: int) -> str:
        """A cell and its content, for a message."""
        cell = str(self.grid.cells[self.rows[row], column])
        shown = repr(cell if len(cell) <= 40 else cell[:40] + "…") if cell else "The empty cell"
        return f"{shown} in {self.word} {self.lines[row]}, column {self.names[column]!r},"

    def refuse(self, bad: Mask, column: int, fault: str) -> None:
        """Raise if any row is `bad`, naming the first such cell and the lines of the rest."""
        if bad.any():
            rows = np.flatnonzero(bad)
            others = f" See also {name_numbers(self.word, self.lines[rows[1:]])}." if len(rows) > 1 else ""
            text = f"{self.place(rows[0], column)} {fault}{others}"
            raise DataError(Note(text, "cell", lines=self.lines[rows], column=self.names[column]))


def not_among(kind: str, name: str, valid: Sequence[str]) -> DataError:
    """`unknown`, for lists that may be very long."""
    if len(valid) > _MOST_LISTED:
        nearest = get_close_matches(name, valid[:10_000], n=1)
        valid = [*dict.fromkeys([*nearest, *valid[:_MOST_LISTED]]), "…"]
    return unknown(kind, name, [known if known.isprintable() else repr(known) for known in valid])
