"""What became of every row of a file."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self

from bayes_ss.errors import DataError
from bayes_ss.notes import Note
from bayes_ss.samples.columns import name_numbers
from bayes_ss.samples.reading.grids.grid import Indices

# The kinds of note that only say what was done.
REMARKS = frozenset(["encoding", "events", "converted", "durations", "unit-assumed", "layout"])


@dataclass(frozen=True, eq=False)
class Skipped:
    """Lines that were left out for one reason."""

    reason: str
    lines: Indices


@dataclass(frozen=True, eq=False, repr=False)
class Account:
    """Where a sample came from, and what became of the rest of its file.

    Attributes
    ----------
    source : str
        The file, and the sheet if there is one.
    selection : str
        The column, and the group if there is one.
    lines : ndarray of int
        The file's line number (a sheet's row number) of each row of the sample.
    censored : int
        How many of those rows are censored.
    skipped : tuple
        The lines left out: each entry has a `reason` and its `lines`. The other side's rows are in its own
        account.
    notes : tuple of str
        What was assumed, or looks doubtful. Show these to the user.
    word : str
        What `lines` counts: "line", "row" for a sheet, "column" for a table that runs across, or "item".
    unit : str
        The unit of the sample's values; empty if the file names none.
    header : int or None
        The line of the columns' names.
    unused : tuple of str
        The columns that play no part.
    """

    source: str
    selection: str
    lines: Indices
    censored: int
    skipped: tuple[Skipped, ...]
    notes: tuple[str, ...]
    word: str
    unit: str = ""
    header: int | None = None
    unused: tuple[str, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notes that cast doubt on the sample, without those that only say what was done."""
        return tuple(note for note in self.notes if Note.of(note).kind not in REMARKS)

    @property
    def read(self) -> int:
        """The number of rows in the sample."""
        return len(self.lines)

    @property
    def skipped_rows(self) -> int:
        return sum(len(group.lines) for group in self.skipped)

    def describe(self) -> str:
        """One line: the rows read, censored and skipped, and why.

        Returns
        -------
        str
        """
        reasons = "; ".join(
            f"{group.reason}: {name_numbers(self.word, group.lines)}" for group in self.skipped
        )
        return (
            f"{self.source}, {self.selection}: {self.read:,} row{'s' * (self.read != 1)} read, "
            f"{self.censored:,} censored, {self.skipped_rows:,} skipped{f' ({reasons})' if reasons else ''}"
        )

    def to_dict(self) -> dict[str, Any]:
        """The counts, ready for JSON.

        Returns
        -------
        dict
        """
        return {
            "source": self.source,
            "selection": self.selection,
            "read": self.read,
            "censored": self.censored,
            "skipped": self.skipped_rows,
            "skipped_because": {group.reason: len(group.lines) for group in self.skipped},
            "unit": self.unit,
            "header": self.header,
            "unused_columns": list(self.unused),
            "notes": list(self.notes),
        }

    def naming_source(self) -> Self:
        """With the source before each warning, for a result that has more than one.

        :meta private:
        """
        notes = (Note.of(x).within(f"{self.source}: ") if x in self.warnings else x for x in self.notes)
        return replace(self, notes=tuple(notes))

    def without_batches(self, advice: str) -> Self:
        """For a model that takes no batches: with other `advice` than to name them.

        :meta private:
        """
        notes = [Note.of(note) for note in self.notes]
        said = (Note(f"{x.facts['pooled']} {advice}", x.kind) if "pooled" in x.facts else x for x in notes)
        return replace(self, notes=tuple(said))

    def __repr__(self) -> str:
        return f"Account({self.describe()})"


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Begin any DataError with the name of the file."""
    try:
        yield
    except DataError as error:
        raise DataError(error.note.within(f"{source}: ")) from None
