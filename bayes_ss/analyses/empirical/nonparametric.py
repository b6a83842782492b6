"""R from the ranks of two samples, with no family assumed."""

from dataclasses import dataclass, field
from typing import Any

from scipy.special import ndtri, stdtrit

from bayes_ss.analyses.empirical.mann_whitney import Share, Shares, shares
from bayes_ss.errors import DataError
from bayes_ss.formatting import number, probability, with_notes
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.samples.columns import refuse_rows
from bayes_ss.samples.sample import Sample, as_sample
from bayes_ss.validation import check_level, tail_probabilities, unknown

_METHODS = ("score", "delong")
# DeLong's interval is a normal approximation, and needs about this many units' worth of the rarer outcome.
_ENOUGH_FOR_DELONG = 10


@dataclass(frozen=True, repr=False)
class NonparametricEstimate:
    """The Mann-Whitney estimate of R, with ties counting half.

    Right censoring can leave the order of a strength and a stress unknown. `undetermined` is the probability
    of that, and `reliability` and `failure_probability` each take half of it. `variance` is DeLong's, which
    under censoring extends through Greenwood's formula.
    """

    reliability: float
    failure_probability: float
    variance: float
    undetermined: float
    notes: tuple[str, ...]
    _shares: Shares = field(repr=False)

    def interval(self, method: str | None = None, level: float = 0.95, side: str = "two-sided") -> Interval:
        """Limits for R. The lower counts all that is undetermined as failure, and the upper as success.

        "score", the default, takes the variance at the limit rather than at the estimate, as Wilson's
        interval does for a proportion, and so holds for small and separated samples. "delong" is the
        estimate ± z standard errors, cut to [0, 1].
        """
        method = "score" if method is None else method
        if method not in _METHODS:
            raise unknown("nonparametric interval method", method, _METHODS)
        below, above = tail_probabilities(level, side)
        holding, failing = self._shares.holding, self._shares.failing
        down, up = _margin(holding, method, below), _margin(failing, method, above)
        return Interval(
            holding.value - down,
            min(holding.value + self.undetermined + up, 1.0) if up < failing.value else 1.0,
            method,
            check_level(level),
            side,
            failure_low=failing.value - up,
            failure_high=min(failing.value + self.undetermined + down, 1.0) if down < holding.value else 1.0,
            notes=self._delong_doubts() if method == "delong" else (),
        )

    def _delong_doubts(self) -> tuple[str, ...]:
        rarer = min(self.reliability, self.failure_probability)
        if self.variance > 0 and rarer >= _ENOUGH_FOR_DELONG * max(self._shares.holding.weights):
            return ()
        return (
            "DeLong's interval is too narrow for samples that are small or barely overlap, as these are. "
            "Use the default, 'score'.",
        )

    def __repr__(self) -> str:
        return with_notes(
            f"Nonparametric R = {probability(self.reliability, self.failure_probability)} "
            f"(standard error {number(self.variance**0.5, 3)}), "
            f"failure probability {probability(self.failure_probability, self.reliability)}\n"
            f"{self.interval()}",
            self.notes,
        )


def nonparametric(*, strength: Any, stress: Any) -> NonparametricEstimate:
    """Estimate R = P(stress < strength) by comparing every strength with every stress.

    Each side is a Sample, list, array or Series of exact or right-censored values, with counts if need be.
    """
    found = shares(_checked(strength, "strength"), _checked(stress, "stress"))
    hidden = found.undetermined
    notes = []
    if hidden > 0:
        notes.append(
            f"Censoring leaves a probability of {number(hidden)} undetermined: the data put R anywhere from "
            f"{number(found.holding.value)} to {number(found.holding.value + hidden)}. The estimate is the "
            "middle of that range, and intervals allow for all of it."
        )
    elif 0 in (found.holding.value, found.failing.value):
        notes.append("The samples do not overlap, so the estimate is at the end of its range. Quote a bound.")
    return NonparametricEstimate(
        found.holding.value + hidden / 2,
        found.failing.value + hidden / 2,
        found.variance,
        hidden,
        tuple(notes),
        found,
    )


def _checked(data: Any, name: str) -> Sample:
    sample = as_sample(data, name)
    advice = "The nonparametric estimate takes exact and right-censored values only: fit a family instead."
    real = sample.counts > 0
    refuse_rows(sample.truncated & real, f"{name}: The sample is truncated", advice)
    refuse_rows(
        (sample.left_censored | sample.interval_censored) & real,
        f"{name}: The sample is left- or interval-censored",
        advice,
    )
    if sample.n < 2:
        raise DataError(f"{name}: One unit gives no variance. The nonparametric estimate needs two or more.")
    return sample


def _margin(share: Share, method: str, miss: float) -> float:
    """How far below a share its lower limit lies, if it may be too high with probability `miss`."""
    if miss == 0:
        return share.value
    if method == "delong":
        return share.normal_margin(-float(ndtri(miss)))
    freedom = max(sum(1 / weight - 1 for weight in share.weights), 1.0)
    return share.score_margin(-float(stdtrit(freedom, miss)), miss)
