"""What became of every row of a file."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from bayes_ss.errors import DataError
from bayes_ss.notes import Note
from bayes_ss.samples.columns import RowError, name_numbers
from bayes_ss.samples.reading.grid import Indices

REMARKS = frozenset(["encoding", "events", "converted", "durations", "unit-assumed", "layout"])


@dataclass(frozen=True, eq=False)
class Skipped:
    """Lines that were left out for one reason."""

    reason: str
    lines: Indices


@dataclass(frozen=True, eq=False, repr=False)
class Account:
    """Where a sample came from.

    Attributes:
        source: the file, and the sheet if there is one.
        selection: the column, and the group if there is one.
        lines: the file's line number (a sheet's row number) of each row of the sample.
        censored: how many of those rows are censored.
        skipped: the lines left out, by reason. The other side's rows are in its own account.
        notes: what was assumed, or looks doubtful. Show these to the user.
        word: "line", or "row" for a sheet.
    """

    source: str
    selection: str
    lines: Indices
    censored: int
    skipped: tuple[Skipped, ...]
    notes: tuple[str, ...]
    word: str
    unit: str = ""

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
        """One line: the rows read, censored and skipped, and why."""
        reasons = "; ".join(
            f"{group.reason}: {name_numbers(self.word, group.lines)}" for group in self.skipped
        )
        return (
            f"{self.source}, {self.selection}: {self.read:,} row{'s' * (self.read != 1)} read, "
            f"{self.censored:,} censored, {self.skipped_rows:,} skipped{f' ({reasons})' if reasons else ''}"
        )

    def to_dict(self) -> dict[str, Any]:
        """The counts, ready for JSON."""
        return {
            "source": self.source,
            "selection": self.selection,
            "read": self.read,
            "censored": self.censored,
            "skipped": self.skipped_rows,
            "skipped_because": {group.reason: len(group.lines) for group in self.skipped},
            "notes": list(self.notes),
        }

    def restate(self, error: RowError) -> DataError:
        """An error about rows of the sample, as one about lines of the file."""
        return DataError(error.note.restated(self.word, self.lines).within(f"{self.source}: "))

    def __repr__(self) -> str:
        return f"Account({self.describe()})"


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Begin any DataError with the name of the file."""
    try:
        yield
    except DataError as error:
        raise DataError(error.note.within(f"{source}: ")) from None
