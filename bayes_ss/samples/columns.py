"""Turning what a user passes into checked, read-only columns of floats."""

from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayes_ss.errors import DataError
from bayes_ss.notes import Note

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

_LISTED = 8
_LARGEST_COUNT = 2.0**53


class RowNote(Note):
    """A sentence about rows of a sample, which can be said again of the lines of their file.

    Its facts are the `side` (None if unknown), the `fault`, the rows' `positions` from 0, the `advice`, and
    whatever was put `before` and `after` it.
    """

    @classmethod
    def about(cls, word: str = "row", numbers: Any = None, /, **facts: Any) -> "RowNote":
        facts = {"side": None, "before": "", "after": ""} | facts
        rows = name_numbers(word, facts["positions"] + 1 if numbers is None else numbers)
        side, advice = f"{facts['side']}: " if facts["side"] else "", Note.of(facts["advice"])
        whole = advice.within(f"{facts['before']}{side}{facts['fault']} in {rows}. ", facts["after"])
        return cls(whole, advice.kind or "rows", whole.cli, **facts)

    def within(self, before: str = "", after: str = "") -> "RowNote":
        around = {"before": before + self.facts["before"], "after": self.facts["after"] + after}
        return self.about(**{**self.facts, **around})

    def restated(self, word: str, lines: NDArray[np.integer]) -> Note:
        """The same, where `lines` holds the number of the `word` behind each row of the sample."""
        said = self.about(word, lines[self.facts["positions"]], **self.facts)
        return Note(said, said.kind, said.cli, **said.facts)


class RowError(DataError):
    """A fault in particular rows of the sample `side`, which a reader can restate with its file's lines."""

    def __init__(self, fault: str, positions: NDArray[np.intp], advice: str, side: str | None = None) -> None:
        super().__init__(fault, positions, advice, side)
        self.fault, self.positions, self.advice, self.side = fault, positions, advice, side

    @property
    def note(self) -> RowNote:
        return RowNote.about(side=self.side, fault=self.fault, positions=self.positions, advice=self.advice)

    def __str__(self) -> str:
        return str.__str__(self.note)


def name_numbers(word: str, numbers: Any) -> str:
    """'line 3', or 'lines 1, 2 and 40 more', at a cost that does not grow with their number."""
    more = f" and {len(numbers) - _LISTED:,} more" if len(numbers) > _LISTED else ""
    return f"{word}{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:_LISTED]))}{more}"


def refuse_rows(bad: Mask, fault: str, advice: str, *shown: Any, side: str | None = None) -> None:
    """Raise if any row is `bad`; the first such row's entries of `shown` fill the braces of `fault`.

    `side` names the sample, as "strength", "stress" or "sample", and comes before the message.
    """
    if bad.any():
        positions = np.flatnonzero(bad)
        raise RowError(fault.format(*(column[positions[0]] for column in shown)), positions, advice, side)


def constant(value: float, rows: int) -> Floats:
    """A read-only column that takes no memory."""
    return np.broadcast_to(np.float64(value), (rows,))


def as_column(data: Any, name: str, rows: int | None = None, *, flags: bool = False) -> Floats:
    """A one-dimensional copy of `data` without NaN. Where `rows` is known, one number stands for them all."""
    array = _as_array(data, name)
    if array.ndim == 0 and rows is not None:
        return constant(as_column(array.reshape(1), name, flags=flags)[0], rows)
    if array.ndim == 0:
        raise DataError(f"Expected a list, array or Series for the {name}; got {type(data).__name__}.")
    if array.ndim > 1:
        raise DataError(f"Expected one column for the {name}; got shape {array.shape}. Pass a single column.")
    if rows is not None and len(array) != rows:
        raise DataError(f"The sample has {rows:,} rows but {len(array):,} {name}. Give one for each row.")
    if array.dtype.kind in "OUST":
        array = _from_objects(np.asarray(data, dtype=object).reshape(-1), name, flags)
    elif array.dtype.kind not in "fiu" + "b" * flags:
        raise DataError(
            f"The {name} have type {array.dtype}. Convert them to real numbers (durations to hours, say)."
        )
    column = np.array(array, dtype=float)
    refuse_rows(
        np.isnan(column), f"The {name} have a missing entry (NaN)", "Remove such rows, or fill them in."
    )
    return column


def as_counts(data: Any, name: str, rows: int) -> Floats:
    """A column of whole numbers that are not negative."""
    counts = as_column(data, name, rows)
    refuse_rows(
        (counts < 0) | (counts != np.floor(counts)) | (counts > _LARGEST_COUNT),
        f"The {name} include {{:g}}",
        "Each must be a whole number of units, zero or more; weights and proportions are not counts.",
        counts,
    )
    return counts


def _as_array(data: Any, name: str) -> NDArray[Any]:
    if isinstance(data, np.ma.MaskedArray):
        refuse_rows(
            np.ma.getmaskarray(data).reshape(-1),
            f"The {name} have a masked entry",
            "Remove such rows (with .compressed(), say), or fill them in.",
        )
    try:
        return np.asarray(data)
    except ValueError:
        raise DataError(f"The {name} are nested lists of unequal length. Pass one flat list.") from None


def _from_objects(cells: NDArray[Any], name: str, flags: bool) -> Floats:
    kinds = set(map(type, cells))
    missing = {kind for kind in kinds if kind.__name__ in ("NoneType", "NAType")}
    booleans = kinds & {bool, np.bool_}
    numeric = {kind for kind in kinds if issubclass(kind, Real | Decimal)}
    accepted = missing | (numeric | booleans if flags else numeric - booleans)
    if kinds - accepted:
        refuse_rows(
            np.array([type(cell) not in accepted for cell in cells]),
            f"The {name} include {{!r}}, which is not a number,",
            "Code events as 1 (failed) or 0 (censored)."
            if flags
            else "Convert text to numbers first, and mark censored values with event= or Sample.intervals.",
            cells,
        )
    if missing:
        return np.array([np.nan if type(cell) in missing else cell for cell in cells], dtype=float)
    return cells.astype(float)
