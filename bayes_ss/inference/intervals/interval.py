"""A confidence interval, as users receive it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from scipy.special import expit

from bayes_ss.formatting import number, percent, probability, with_notes
from bayes_ss.inference.intervals.table import TAIL


@dataclass(frozen=True, repr=False)
class Interval:
    """Confidence limits for a quantity. It unpacks as ``low, high``.

    Attributes
    ----------
    low, high : float
        The limits. The open end of a one-sided bound is the end of the quantity's range.
    method : str
        The method that was used.
    level : float
        The confidence level.
    side : str
        "two-sided", "lower" or "upper".
    of : str
        The quantity's name.
    failure_low, failure_high : float or None
        For a probability, limits for its complement, which keep their digits however small they are.
    resamples, failed : int
        For a bootstrap, how many resamples were drawn, and how many of them could not be fitted.
    notes : tuple of str
        Whatever is doubtful about these limits.
    family : str or None
        With several candidate families, the one that set the lower limit, or the only one. If `method` is
        "tail", no family set it, and this is the one that fits best.
    """

    low: float
    high: float
    method: str
    level: float
    side: str
    of: str = "R"
    failure_low: float | None = None
    failure_high: float | None = None
    resamples: int = 0
    failed: int = 0
    notes: tuple[str, ...] = ()
    family: str | None = None

    def __iter__(self) -> Iterator[float]:
        return iter((self.low, self.high))

    def __repr__(self) -> str:
        if self.failure_low is None or self.failure_high is None:
            return with_notes(self._headline(number(self.low), number(self.high)), self.notes)
        text = self._headline(
            probability(self.low, self.failure_high), probability(self.high, self.failure_low)
        )
        least, most = probability(self.failure_low, self.high), probability(self.failure_high, self.low)
        failure = {"lower": f"at most {most}", "upper": f"at least {least}"}.get(
            self.side, f"{least} to {most}"
        )
        return with_notes(f"{text}; failure probability {failure}", self.notes)

    def _headline(self, low: str, high: str) -> str:
        limits = {"lower": f"{self.of} >= {low}", "upper": f"{self.of} <= {high}"}
        claim = limits.get(self.side, f"{self.of} in ({low}, {high})")
        how = f"{self.method}, set by {self.family}" if self.family and self.method != TAIL else self.method
        return f"{claim} at {percent(self.level)} confidence ({how})"


def from_log_odds(low: float, high: float, **fields: Any) -> Interval:
    """The interval for a probability whose log odds lie between `low` and `high`."""
    return Interval(
        float(expit(low)),
        float(expit(high)),
        failure_low=float(expit(-high)),
        failure_high=float(expit(-low)),
        **fields,
    )
