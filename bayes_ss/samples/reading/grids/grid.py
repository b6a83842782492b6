"""A file's cells as text, before anything is known about their meaning."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bayes_ss.samples.columns import Mask
from bayes_ss.samples.reading.grids.column import Column, Strings
from bayes_ss.samples.reading.grids.limits import check_extent

Indices = NDArray[np.intp]
Rows = Sequence[Sequence[str]]

BLOCK_ROWS = 2000
PROBE_ROWS = 200


@dataclass(frozen=True, eq=False)
class Marks:
    """What a sheet knows of its cells beside their values.

    `stored` cells are held as numbers, so no decimal mark applies to them. `totals` are formulas over their
    own column. `merged` cells continue the one on their left. `hidden` has an entry for each row.
    """

    stored: Mask
    struck: Mask
    totals: Mask
    merged: Mask
    hidden: Mask


@dataclass(frozen=True, eq=False)
class Grid:
    """Trimmed cells, the line of the file on which each row starts, and how many cells each row had.

    `delimiter` is None for a sheet. `word` is what the file's user would call one of the `lines`.
    """

    cells: Strings
    lines: Indices
    delimiter: str | None
    widths: Indices
    marks: Marks | None = None
    sheet: str | None = None
    notes: tuple[str, ...] = ()
    word: str = "line"
    _columns: dict[int, Column] = field(default_factory=dict, init=False)

    @cached_property
    def filled(self) -> Mask:
        """The rows that are not empty."""
        return (self.cells != "").any(axis=1)

    def column(self, at: int) -> Column:
        if at not in self._columns:
            stored = np.zeros(len(self.cells), bool) if self.marks is None else self.marks.stored[:, at]
            self._columns[at] = Column(self.cells[:, at], stored)
        return self._columns[at]

    def turned(self, rows: Indices, note: str) -> "Grid":
        """The `rows` as columns, for a table that runs across the page."""
        cells, old = self.cells[rows].T.copy(), self.marks
        marks = None
        if old is not None:
            nothing = np.zeros(cells.shape, bool)
            struck = (old.struck | old.hidden[:, None])[rows].T
            marks = Marks(old.stored[rows].T, struck, nothing, nothing, nothing[:, 0])
        places, widths = np.arange(1, len(cells) + 1), np.full(len(cells), len(rows))
        return Grid(cells, places, self.delimiter, widths, marks, self.sheet, (*self.notes, note), "column")


def stack(blocks: Iterable[list[list[str]]]) -> tuple[Strings, Indices]:
    """Blocks of ragged rows as one array, and each row's width. Blocks keep Python's bulky strings few."""
    arrays, height, width = [], 0, 1
    lengths: list[int] = []
    for block in blocks:
        lengths.extend(map(len, block))
        widths = set(lengths[-len(block) :])
        height, width = height + len(block), max(width, *widths)
        check_extent(height, width)
        rows = block if widths == {width} else [row + [""] * (width - len(row)) for row in block]
        arrays.append(np.strings.strip(np.array(rows, dtype=np.dtypes.StringDType())))
    cells = np.zeros((height, width), dtype=np.dtypes.StringDType())
    while arrays:
        array = arrays.pop()
        cells[height - len(array) : height, : array.shape[1]] = array
        height -= len(array)
    return cells, np.array(lengths, dtype=np.intp)
