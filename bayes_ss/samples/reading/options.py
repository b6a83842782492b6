"""How to read a table: one field for each option of the command line."""

from dataclasses import dataclass

from bayes_ss.errors import DataError
from bayes_ss.validation import check_count

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "none": ""}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Whatever is None is detected or absent. Messages spell a field as its option: `--truncated-below`.

    Attributes:
        sheet: a workbook's sheet, by name or by position from 1.
        stress_sheet: the sheet that holds the stresses, if it is another one.
        encoding: a text file's encoding, as Python names it.
        delimiter: one character, or "comma", "semicolon", "tab", "space" (any run of blanks) or "none".
        decimal: "." or ",".
        thousands: "," or "."; either settles `decimal` too. Spaces and apostrophes are always understood.
        header: the line that holds the column names, or 0 if none does. Unnamed columns are `column1`, ...
        value: the column of measurements.
        group: in a long table, the column that tells strength from stress.
        strength, stress: labels in `group` if there is one, and otherwise columns.
        event: the column that tells failures from right-censored values.
        failed: the labels in `event` that mean a failure, where the usual codes do not apply.
        count: the column of how many units each row stands for.
        strength_event, stress_event, strength_count, stress_count: the same for one side only.
        lower, upper: columns of interval ends, in place of `value`. An empty cell is an open end.
        truncated_below, truncated_above: columns of truncation bounds. An empty cell is no bound.
        where: (column, label) pairs. A row is kept if, in each column named, it has one of the labels.
        exclude: the file's line numbers (a sheet's row numbers) to leave out.
    """

    sheet: str | int | None = None
    stress_sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    header: int | None = None
    value: str | None = None
    group: str | None = None
    strength: str | None = None
    stress: str | None = None
    event: str | None = None
    failed: tuple[str, ...] = ()
    count: str | None = None
    strength_event: str | None = None
    stress_event: str | None = None
    strength_count: str | None = None
    stress_count: str | None = None
    batch: str | None = None
    strength_batch: str | None = None
    stress_batch: str | None = None
    lower: str | None = None
    upper: str | None = None
    truncated_below: str | None = None
    truncated_above: str | None = None
    where: tuple[tuple[str, str], ...] = ()
    exclude: tuple[int, ...] = ()
    include: tuple[int, ...] = ()
    skip_hidden: bool = False
    ignore_units: bool = False

    def __post_init__(self) -> None:
        if self.delimiter is not None:
            delimiter = _DELIMITERS.get(self.delimiter.lower(), self.delimiter)
            if len(delimiter) > 1 or delimiter.isalnum() or delimiter in ('"', "\n", "\r", "."):
                raise DataError(
                    "--delimiter must be one character such as ';', or comma, semicolon, tab, space or none; "
                    f"got {self.delimiter!r}."
                )
            self._set("delimiter", delimiter)
        if self.decimal not in (None, ".", ","):
            raise DataError(f"--decimal must be '.' or ','; got {self.decimal!r}.")
        if self.thousands not in (None, ".", ",", " ", "'"):
            raise DataError(f"--thousands must be ',' or '.'; got {self.thousands!r}.")
        if self.decimal is not None and self.decimal == self.thousands:
            raise DataError(f"--decimal and --thousands cannot both be {self.decimal!r}.")
        if self.decimal is None and self.thousands in (".", ","):
            self._set("decimal", "," if self.thousands == "." else ".")
        if self.header is not None:
            check_count("--header", self.header, least=0)
        if (self.lower is None) != (self.upper is None):
            raise DataError("--lower and --upper go together: name the column of each end of the intervals.")
        # Labels and column names may arrive from a model file as numbers.
        for name in ("value", "group", "strength", "stress"):
            if getattr(self, name) is not None:
                self._set(name, str(getattr(self, name)))
        failed = self.failed if isinstance(self.failed, tuple | list) else [self.failed]
        self._set("failed", tuple(map(str, failed)))
        self._set("where", tuple((str(column), str(label)) for column, label in self.where))
        self._set("exclude", tuple(check_count("Each line of --exclude", line) for line in self.exclude))

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)
