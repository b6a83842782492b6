"""One whole column of a grid, parsed once however often it is asked for."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayes_ss.samples.columns import Floats, Mask
from bayes_ss.samples.reading.grids.cells import (
    EXACT,
    THREE_PARTS,
    TWO_PARTS,
    is_missing,
    parse_number,
    split_quantity,
)

Strings = NDArray[Any]
DIGITS = "0123456789"


class Numbers(NamedTuple):
    """Values, NaN where there is no number, and whether each is EXACT or a bound such as '>500'."""

    values: Floats
    relations: NDArray[np.int8]


class Bare(NamedTuple):
    """Cells without their units. A decimal mark does not apply to the `stored` ones."""

    cells: Strings
    stored: Mask
    units: Strings | None


class Column:
    def __init__(self, cells: Strings, stored: Mask) -> None:
        self._cells, self._stored = cells, stored
        self._numbers: dict[str, Numbers] = {}
        self._marks: dict[str, Mask] = {}

    @cached_property
    def _wordy(self) -> Mask:
        """The cells that do not end in a digit."""
        return np.strings.rstrip(self._cells, DIGITS) == self._cells

    @cached_property
    def _plain(self) -> Mask:
        """The cells that hold nothing but what a plain number does."""
        return ~self._wordy & (np.strings.strip(self._cells, DIGITS + "eE-+.,") == "")

    @cached_property
    def missing(self) -> Mask:
        missing, words = self._wordy.copy(), self._cells[self._wordy].tolist()
        verdicts = {word: is_missing(word) for word in set(words)}
        missing[self._wordy] = list(map(verdicts.__getitem__, words))
        return missing

    @cached_property
    def bare(self) -> Bare:
        rows = np.flatnonzero(~self._plain & ~self.missing)
        parts = zip(rows.tolist(), map(split_quantity, self._cells[rows].tolist()), strict=True)
        if not (found := {row: part for row, part in parts if part}):
            return Bare(self._cells, self._stored, None)
        cells, units = self._cells.copy(), np.zeros_like(self._cells)
        cells[list(found)], units[list(found)] = zip(*found.values(), strict=True)
        return Bare(cells, self._stored | (units == TWO_PARTS) | (units == THREE_PARTS), units)

    def containing(self, mark: str) -> Mask:
        """The cells in which this point or comma is the writer's own."""
        if mark not in self._marks:
            self._marks[mark] = (np.strings.find(self.bare.cells, mark) >= 0) & ~self.bare.stored
        return self._marks[mark]

    def numbers(self, decimal: str) -> Numbers:
        if decimal not in self._numbers:
            self._numbers[decimal] = self._parse(decimal)
        return self._numbers[decimal]

    def _parse(self, decimal: str) -> Numbers:
        cells, stored, _ = self.bare
        values, relations = np.full(len(cells), np.nan), np.full(len(cells), EXACT, dtype=np.int8)
        plain = self._plain & ~self.containing("," if decimal == "." else ".")
        # Whole blocks at once; one with a cell such as 1-2 is left to be read cell by cell.
        for start in range(0, len(cells), 10_000):
            block = slice(start, start + 10_000)
            digits = cells[block] if plain[block].all() else cells[block][plain[block]]
            try:
                pointed = digits if decimal == "." else np.strings.replace(digits, ",", ".")
                values[block][plain[block]] = pointed.astype(float)
            except ValueError:
                plain[block] = False
        rest = np.flatnonzero(~plain & ~self.missing)
        for row, cell in zip(rest.tolist(), cells[rest].tolist(), strict=True):
            if number := parse_number(cell, "." if stored[row] else decimal):
                values[row], relations[row] = number
        values[np.isinf(values)] = np.nan
        return Numbers(values, relations)
