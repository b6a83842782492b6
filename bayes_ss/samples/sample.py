"""One sample: exact, censored, counted and truncated rows in any mix."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayes_ss.errors import DataError
from bayes_ss.samples.columns import Floats, Mask, as_column, as_counts, constant, refuse_rows
from bayes_ss.samples.labels import Labels, as_labels, number_labels
from bayes_ss.samples.schemes import Hybrid, Progressive, Scheme, TypeI, TypeII, scheme_from
from bayes_ss.samples.windows import check_windows

_COLUMNS = ("lower", "upper", "counts", "truncated_below", "truncated_above")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Sample:
    """Observations of one variable.

    Row i stands for `counts[i]` units whose values lie in `(lower[i], upper[i]]`, or equal `lower[i]` where
    the two are the same. Those units could only have entered the sample with a value between
    `truncated_below[i]` and `truncated_above[i]`. A row with a count of zero, such as an empty class of a
    grouped table, is kept and carries no weight.

    Parameters
    ----------
    values : array_like
        The measurements.
    event : array_like, optional
        1 or True where the unit failed at its value, 0 or False where it outlasted it.
    counts : array_like, optional
        How many units each row stands for.
    truncated_below, truncated_above : array_like, optional
        Each row's window, or one number for all rows.
    batch : array_like, optional
        The label of the batch, lot or heat that each row came from. A model then allows for differences
        between batches, and answers for a unit from a new batch.

    Examples
    --------
    >>> import bayes_ss as ss
    >>> ss.Sample([412, 398, 450, 450], event=[1, 1, 0, 0])
    Sample(4 units: 2 exact, 2 right-censored)
    >>> ss.Sample([412, 398, 431, 440], batch=["A", "A", "B", "B"])
    Sample(4 units: all exact; 2 batches)
    """

    lower: Floats
    upper: Floats
    counts: Floats
    truncated_below: Floats
    truncated_above: Floats
    scheme: Scheme | None
    batch: Labels | None

    def __init__(
        self,
        values: ArrayLike,
        event: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        truncated_below: ArrayLike | None = None,
        truncated_above: ArrayLike | None = None,
        *,
        batch: ArrayLike | None = None,
    ) -> None:
        lower = upper = _finite(values, "values")
        if event is not None:
            failed = as_column(event, "events", len(lower), flags=True)
            refuse_rows(
                (failed != 0) & (failed != 1),
                "The events include {:g}",
                "Use 1 for a failure and 0 for a right-censored value.",
                failed,
            )
            upper = np.where(failed == 1, lower, np.inf)
        self._fill(lower, upper, counts, truncated_below, truncated_above, batch=batch)

    @classmethod
    def intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        counts: ArrayLike | None = None,
        truncated_below: ArrayLike | None = None,
        truncated_above: ArrayLike | None = None,
        *,
        batch: ArrayLike | None = None,
    ) -> Self:
        """Values known to lie in (lower, upper].

        Parameters
        ----------
        lower, upper : array_like
            The ends. Equal ends are an exact value; an infinite end is open.
        counts, truncated_below, truncated_above, batch : array_like, optional
            As for `Sample`.

        Returns
        -------
        Sample

        Examples
        --------
        >>> import bayes_ss as ss
        >>> ss.Sample.intervals([0, 10, 20], [10, 20, float("inf")], counts=[3, 5, 2])
        Sample(10 units: 2 right-censored, 8 interval-censored)
        """
        low = as_column(lower, "lower ends (-inf if open)")
        high = as_column(upper, "upper ends (inf if open)", len(low))
        refuse_rows(
            low > high, "The lower end {:g} is above the upper end {:g}", "Check their order.", low, high
        )
        refuse_rows(
            np.isinf(low) & np.isinf(high),
            "The interval ({:g}, {:g}) has no finite end",
            "Such a row says nothing: remove it.",
            low,
            high,
        )
        return cls.__new__(cls)._fill(low, high, counts, truncated_below, truncated_above, batch=batch)

    @classmethod
    def type1(cls, failures: ArrayLike, n: int, time: float) -> Self:
        """A test that stopped at a fixed time.

        Parameters
        ----------
        failures : array_like
            The values at which units failed; it may be empty.
        n : int
            The number of units on test.
        time : float
            When the test stopped.

        Returns
        -------
        Sample

        Examples
        --------
        >>> import bayes_ss as ss
        >>> ss.Sample.type1([120, 340], n=10, time=500)
        Sample(10 units: 2 exact, 8 right-censored; Type I, stopped at 500)
        """
        return cls._stopped(_finite(failures, "failures"), TypeI(n, time))

    @classmethod
    def type2(cls, failures: ArrayLike, n: int) -> Self:
        """A test that stopped at the last of its failures.

        Parameters
        ----------
        failures : array_like
            The first failures.
        n : int
            The number of units on test.

        Returns
        -------
        Sample

        Examples
        --------
        >>> import bayes_ss as ss
        >>> ss.Sample.type2([120, 340], n=10)
        Sample(10 units: 2 exact, 8 right-censored; Type II, stopped at failure 2)
        """
        values = _finite(failures, "failures")
        _refuse_empty(values)
        return cls._stopped(values, TypeII(n, len(values)))

    @classmethod
    def progressive(cls, failures: ArrayLike, removed: ArrayLike) -> Self:
        """A test that withdrew survivors at its failures.

        Parameters
        ----------
        failures : array_like
            The failures, in increasing order.
        removed : array_like
            How many survivors were withdrawn at each.

        Returns
        -------
        Sample

        Examples
        --------
        >>> import bayes_ss as ss
        >>> ss.Sample.progressive([120, 340], removed=[3, 5])
        Sample(10 units: 2 exact, 8 right-censored; progressive, 8 withdrawn over 2 failures)
        """
        values = _finite(failures, "failures")
        _refuse_empty(values)
        withdrawn = as_counts(removed, "numbers removed", len(values))
        return cls._stopped(values, Progressive(tuple(map(int, withdrawn))))

    @classmethod
    def hybrid(
        cls, failures: ArrayLike, n: int, r: int, time: float, stop: Literal["first", "last"] = "first"
    ) -> Self:
        """A test that stopped at its r-th failure or at a fixed time.

        Parameters
        ----------
        failures : array_like
            The values at which units failed.
        n : int
            The number of units on test.
        r : int
            The number of failures that the plan named.
        time : float
            The time that the plan named.
        stop : {"first", "last"}
            Whether the test ended at whichever of the two came first, or waited for both.

        Returns
        -------
        Sample

        Examples
        --------
        >>> import bayes_ss as ss
        >>> sample = ss.Sample.hybrid([120, 340], n=10, r=4, time=500)
        >>> float(sample.lower[-1]), int(sample.counts[-1])
        (500.0, 8)
        """
        return cls._stopped(_finite(failures, "failures"), Hybrid(n, r, time, stop))

    @classmethod
    def from_columns(cls, columns: Mapping[str, ArrayLike], scheme: Mapping[str, Any] | None = None) -> Self:
        """The sample that `to_columns` took apart.

        Parameters
        ----------
        columns : mapping
            Arrays by the names of the arguments of `Sample.intervals`.
        scheme : mapping, optional
            The record of the rule that ended the test. One of an unknown kind is an error.

        Returns
        -------
        Sample
        """
        given: dict[str, Any] = dict(columns)
        sample = cls.intervals(**given)
        object.__setattr__(sample, "scheme", None if scheme is None else scheme_from(scheme))
        return sample

    def to_columns(self) -> tuple[dict[str, NDArray[Any]], dict[str, Any] | None]:
        """The sample as plain data.

        Returns
        -------
        columns : dict
            An array for each argument of `Sample.intervals`; `batch` is there only if the sample has labels.
        scheme : dict or None
            The record of the rule that ended the test, which JSON can hold.
        """
        columns = {name: getattr(self, name) for name in (*_COLUMNS, "batch")}
        record = None if self.scheme is None else self.scheme.record()
        return {name: column for name, column in columns.items() if column is not None}, record

    @classmethod
    def _stopped(cls, failures: Floats, scheme: Scheme) -> Self:
        times, survivors = scheme.survivors(failures)
        times, survivors = times[survivors > 0], survivors[survivors > 0]
        return cls.__new__(cls)._fill(
            np.concatenate([failures, times]),
            np.concatenate([failures, constant(np.inf, len(times))]),
            np.concatenate([constant(1, len(failures)), survivors]),
            None,
            None,
            scheme,
        )

    def _fill(
        self,
        lower: Floats,
        upper: Floats,
        counts: Any,
        below: Any,
        above: Any,
        scheme: Scheme | None = None,
        batch: Any = None,
    ) -> Self:
        _refuse_empty(lower)
        rows = len(lower)
        windowed = below is not None or above is not None
        counts = constant(1, rows) if counts is None else as_counts(counts, "counts", rows)
        if not counts.any():
            raise DataError("Every count is zero, so the sample is empty. Check the counts.")
        below = as_column(-np.inf if below is None else below, "lower truncation bounds (-inf if none)", rows)
        above = as_column(np.inf if above is None else above, "upper truncation bounds (inf if none)", rows)
        if windowed:
            check_windows(lower, upper, below, above)
        columns = zip(_COLUMNS, (lower, upper, counts, below, above), strict=True)
        self.__setstate__(
            dict(columns, scheme=scheme, batch=None if batch is None else as_labels(batch, rows))
        )
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Unpickled and deep-copied arrays come back writable.
        for column in state.values():
            if isinstance(column, np.ndarray):
                column.flags.writeable = False
        self.__dict__.update({"batch": None, **state})

    @property
    def n(self) -> int:
        """The number of units."""
        return int(self.counts.sum())

    @property
    def failures(self) -> int:
        """The number of units that are not right-censored."""
        return self._units(~self.right_censored)

    @property
    def batches(self) -> tuple[str | float, ...]:
        """The labels of the batches that have units, in order of appearance; empty if there are no labels."""
        return () if self.batch is None else tuple(number_labels(self.batch[self.counts > 0])[0].tolist())

    @property
    def exact(self) -> Mask:
        """Which rows are exact values."""
        return self.lower == self.upper

    @property
    def right_censored(self) -> Mask:
        """Which rows are known only to exceed `lower`."""
        return self.upper == np.inf

    @property
    def left_censored(self) -> Mask:
        """Which rows are known only to be at most `upper`."""
        return self.lower == -np.inf

    @property
    def interval_censored(self) -> Mask:
        """Which rows are known only to lie between two finite ends."""
        return ~(self.exact | self.right_censored | self.left_censored)

    @property
    def truncated(self) -> Mask:
        """Which rows have a truncation window."""
        return (self.truncated_below > -np.inf) | (self.truncated_above < np.inf)

    def _units(self, rows: Mask) -> int:
        return int(self.counts.sum(where=rows))

    def describe(self) -> str:
        """The sample in one line.

        Returns
        -------
        str
            Such as '30 units: 20 exact, 10 right-censored; Type II, stopped at failure 20'.
        """
        kinds = {
            "exact": self._units(self.exact),
            "right-censored": self._units(self.right_censored),
            "left-censored": self._units(self.left_censored),
            "interval-censored": self._units(self.interval_censored),
        }
        listed = ", ".join(
            f"all {kind}" if units == self.n else f"{units:,} {kind}"
            for kind, units in kinds.items()
            if units
        )
        parts = [f"{self.n:,} unit{'s' * (self.n != 1)}: {listed}"]
        if truncated := self._units(self.truncated):
            parts.append(f"{truncated:,} truncated")
        if batches := len(self.batches):
            parts.append(f"{batches:,} batch{'es' * (batches > 1)}")
        if self.scheme is not None:
            parts.append(self.scheme.describe())
        return "; ".join(parts)

    def __repr__(self) -> str:
        return f"Sample({self.describe()})"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sample):
            return NotImplemented
        return self.scheme == other.scheme and all(
            np.array_equal(getattr(self, name), getattr(other, name)) for name in (*_COLUMNS, "batch")
        )

    def __hash__(self) -> int:
        return hash((len(self.lower), float(self.lower[0]), float(self.upper[-1]), self.scheme))


def as_sample(data: Any, name: str = "sample") -> Sample:
    """`data` itself if it is a Sample, else a complete sample of its values; errors begin with `name`."""
    if isinstance(data, Sample):
        return data
    try:
        return Sample(data)
    except DataError as error:
        raise DataError(error.note.within(f"{name}: ")) from None


def _finite(data: ArrayLike, name: str) -> Floats:
    values = as_column(data, name)
    refuse_rows(
        np.isinf(values),
        f"The {name} include {{:g}}",
        "For a unit that did not fail, give the last value it withstood, as right-censored.",
        values,
    )
    return values


def _refuse_empty(values: Floats) -> None:
    if not len(values):
        raise DataError("The sample is empty. Give at least one observation.")
