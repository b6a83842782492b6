"""How to read a table: one field for each option of the command line."""

from dataclasses import dataclass

from bayes_ss.errors import DataError
from bayes_ss.validation import check_count

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "none": ""}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a table. Whatever is None is detected or absent.

    Messages spell a field as its option, such as ``--truncated-below``.

    Parameters
    ----------
    sheet, stress_sheet : str or int, optional
        A workbook's sheet, by name or by position from 1; and that of the stresses, if it is another one.
    encoding : str, optional
        A text file's encoding, as Python names it.
    delimiter : str, optional
        One character, or "comma", "semicolon", "tab", "space" (any run of blanks) or "none".
    decimal, thousands : {".", ","}, optional
        Either settles the other. Spaces and apostrophes between thousands are always understood.
    header : int, optional
        The line that holds the column names, or 0 if none does. Unnamed columns are `column1`, ...
    value : str, optional
        The column of measurements.
    group : str, optional
        In a long table, the column that tells strength from stress.
    strength, stress : str, optional
        Labels in `group` if there is one, and otherwise columns.
    event : str, optional
        The column that tells failures from right-censored values.
    failed : tuple of str
        The labels in `event` that mean a failure, where the usual codes do not apply.
    count : str, optional
        The column of how many units each row stands for.
    batch : str, optional
        The column of the batch, lot or heat that each row came from.
    strength_event, stress_event, strength_count, stress_count, strength_batch, stress_batch : str, optional
        The same for one side only.
    lower, upper : str, optional
        Columns of interval ends, in place of `value`. An empty cell is an open end.
    truncated_below, truncated_above : str, optional
        Columns of truncation bounds. An empty cell is no bound.
    where : tuple of (str, str)
        Pairs of a column and a label. A row is kept if, in each column named, it has one of the labels.
    exclude : tuple of int
        The file's line numbers (a sheet's row numbers) to leave out.
    include : tuple of int
        Those to read as data, though they look like a summary or a comment, or are hidden.
    skip_hidden : bool
        Leave out a workbook's hidden, filtered and struck-out rows.
    ignore_units : bool
        Take the numbers as they stand, whatever units the file names.

    Examples
    --------
    >>> import bayes_ss as ss
    >>> ss.ReadOptions(value="hours", event="state", failed=("broken",)).failed
    ('broken',)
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
        for name in ("exclude", "include"):
            lines = (check_count(f"Each line of --{name}", line, most=2**31) for line in getattr(self, name))
            self._set(name, tuple(lines))
        if both := sorted(set(self.exclude) & set(self.include)):
            raise DataError(f"--exclude and --include both name line {both[0]}. Give it to one of them.")

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)
