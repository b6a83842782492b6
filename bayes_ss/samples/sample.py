"""One sample: exact, censored, counted and truncated rows in any mix."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bayes_ss.errors import DataError
from bayes_ss.samples.columns import Floats, Mask, as_column, as_counts, constant, refuse_rows
from bayes_ss.samples.schemes import Progressive, Scheme, TypeI, TypeII

_COLUMNS = ("lower", "upper", "counts", "truncated_below", "truncated_above")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Sample:
    """Observations of one variable.

    Row i stands for `counts[i]` units whose values lie in `(lower[i], upper[i]]`, or equal `lower[i]` where
    the two are the same. Those units could only have entered the sample with a value between
    `truncated_below[i]` and `truncated_above[i]`. A row with a count of zero, such as an empty class of a
    grouped table, is kept and carries no weight.

    Args:
        values: the measurements.
        event: 1 or True where the unit failed at its value, 0 or False where it outlasted it.
        counts: how many units each row stands for.
        truncated_below, truncated_above: each row's window, or one number for all rows.
    """

    lower: Floats
    upper: Floats
    counts: Floats
    truncated_below: Floats
    truncated_above: Floats
    scheme: Scheme | None

    def __init__(
        self,
        values: ArrayLike,
        event: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        truncated_below: ArrayLike | None = None,
        truncated_above: ArrayLike | None = None,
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
        self._fill(lower, upper, counts, truncated_below, truncated_above)

    @classmethod
    def intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        counts: ArrayLike | None = None,
        truncated_below: ArrayLike | None = None,
        truncated_above: ArrayLike | None = None,
    ) -> Self:
        """Values known to lie in (lower, upper]. Equal ends are an exact value; an infinite end is open."""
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
        return cls.__new__(cls)._fill(low, high, counts, truncated_below, truncated_above)

    @classmethod
    def type1(cls, failures: ArrayLike, n: int, time: float) -> Self:
        """The failures among `n` units in a test that stopped at a fixed `time`."""
        scheme = TypeI(n, time)
        values = _finite(failures, "failures")
        refuse_rows(
            values > scheme.time,
            f"The test stopped at {scheme.time:g}, yet there is a failure at {{:g}}",
            "Correct `time`, or leave out the units that outlasted it.",
            values,
        )
        return cls._stopped(values, np.array([scheme.time]), np.array([_survivors(values, n)]), scheme)

    @classmethod
    def type2(cls, failures: ArrayLike, n: int) -> Self:
        """The first failures among `n` units in a test that stopped at the last of them."""
        values = _finite(failures, "failures")
        _refuse_empty(values)
        scheme = TypeII(n, len(values))
        return cls._stopped(values, values.max(keepdims=True), np.array([_survivors(values, n)]), scheme)

    @classmethod
    def progressive(cls, failures: ArrayLike, removed: ArrayLike) -> Self:
        """Failures in increasing order, with `removed[i]` survivors withdrawn at the i-th."""
        values = _finite(failures, "failures")
        _refuse_empty(values)
        withdrawn = as_counts(removed, "numbers removed", len(values))
        refuse_rows(
            np.diff(values, prepend=-np.inf) < 0,
            "The failure at {:g} is earlier than the one before it",
            "List the failures in increasing order, each with its number removed.",
            values,
        )
        return cls._stopped(values, values, withdrawn, Progressive(tuple(map(int, withdrawn))))

    @classmethod
    def _stopped(cls, failures: Floats, times: Floats, survivors: Floats, scheme: Scheme) -> Self:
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
        self, lower: Floats, upper: Floats, counts: Any, below: Any, above: Any, scheme: Scheme | None = None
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
            _check_windows(lower, upper, below, above)
        self.__setstate__(
            dict(zip(_COLUMNS, (lower, upper, counts, below, above), strict=True), scheme=scheme)
        )
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Unpickled and deep-copied arrays come back writable.
        for name in _COLUMNS:
            state[name].flags.writeable = False
        self.__dict__.update(state)

    @property
    def n(self) -> int:
        """The number of units."""
        return int(self.counts.sum())

    @property
    def failures(self) -> int:
        """The number of units that are not right-censored."""
        return self._units(~self.right_censored)

    @property
    def exact(self) -> Mask:
        return self.lower == self.upper

    @property
    def right_censored(self) -> Mask:
        return self.upper == np.inf

    @property
    def left_censored(self) -> Mask:
        return self.lower == -np.inf

    @property
    def interval_censored(self) -> Mask:
        return ~(self.exact | self.right_censored | self.left_censored)

    @property
    def truncated(self) -> Mask:
        return (self.truncated_below > -np.inf) | (self.truncated_above < np.inf)

    def _units(self, rows: Mask) -> int:
        return int(self.counts.sum(where=rows))

    def describe(self) -> str:
        """One line, such as '30 units: 20 exact, 10 right-censored; Type II, stopped at failure 20'."""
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
        if self.scheme is not None:
            parts.append(self.scheme.describe())
        return "; ".join(parts)

    def __repr__(self) -> str:
        return f"Sample({self.describe()})"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sample):
            return NotImplemented
        return self.scheme == other.scheme and all(
            np.array_equal(getattr(self, name), getattr(other, name)) for name in _COLUMNS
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
        raise DataError(f"{name}: {error}") from None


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


def _survivors(failures: Floats, n: int) -> float:
    if len(failures) > n:
        raise DataError(f"There are {len(failures):,} failures but n is {n:,}. n counts every unit on test.")
    return float(n - len(failures))


def _check_windows(lower: Floats, upper: Floats, below: Floats, above: Floats) -> None:
    refuse_rows(
        below >= above,
        "The truncation window from {:g} to {:g} is empty",
        "truncated_below must be less than truncated_above.",
        below,
        above,
    )
    advice = "A unit outside its window could not have been observed: check the value and the bounds."
    exact = lower == upper
    refuse_rows(
        exact & ((lower < below) | (lower > above)),
        "The value {:g} is outside its truncation window, {:g} to {:g},",
        advice,
        lower,
        below,
        above,
    )
    refuse_rows(
        ~exact & ((upper <= below) | (lower >= above)),
        "The range {:g} to {:g} is outside its truncation window, {:g} to {:g},",
        advice,
        lower,
        upper,
        below,
        above,
    )
