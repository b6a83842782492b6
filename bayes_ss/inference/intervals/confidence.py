"""One data set's interval as users get it: checked, on the natural scale, and with its doubts in words."""

from typing import Any, NamedTuple

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.inference.intervals.interval import Interval, from_log_odds
from bayes_ss.inference.intervals.methods import Intervals, Limits, check_method, check_resamples
from bayes_ss.inference.intervals.methods.batch import doubts_of_others
from bayes_ss.inference.intervals.table import BOOTSTRAPS, DEFAULT
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.notes import Note
from bayes_ss.validation import check_seed, tail_probabilities


class Request(NamedTuple):
    """The arguments of `Fit.interval` that say how limits are to be found."""

    method: str | None = None
    level: float = 0.95
    side: str = "two-sided"
    resamples: int = 2000
    seed: int | None = None

    def checked(self) -> tuple[str, tuple[float, float], int, np.random.SeedSequence]:
        """The method, the probabilities beyond the limits, the resamples and their source."""
        method, tails = check_method(self.method), tail_probabilities(self.level, self.side)
        resamples = check_resamples(self.resamples, tails if method in BOOTSTRAPS else (0.5,))
        return method, tails, resamples, np.random.SeedSequence(check_seed(self.seed))


def confidence_interval(estimate: Maximum, target: Target, request: Request) -> Interval:
    """The interval, or a DataError that says why the method does not apply and which one does."""
    method, tails, resamples, seed = request.checked()
    intervals = Intervals(estimate, target, resamples, seed)
    limits = intervals.limits(method, tails)
    if reason := limits.reasons[0]:
        raise _refusal(intervals, method, reason, tails)
    return interval_of(intervals, limits, request.level, request.side, tails)


def interval_of(
    intervals: Intervals, limits: Limits, level: float, side: str, tails: tuple[float, float]
) -> Interval:
    """The first data set's limits on the natural scale, with their doubts."""
    used, target = limits.methods[0], intervals.target
    fields: dict[str, Any] = {"method": used, "level": float(level), "side": side, "of": target.name}
    if used in BOOTSTRAPS:
        fields |= {"resamples": intervals.resamples, "failed": intervals.bootstrap(0).failed}
    fields["notes"] = tuple(_doubts(intervals, used, tails, limits.values[:, 0]))
    if target.link.is_probability:
        return from_log_odds(*limits.values[:, 0], **fields)
    low, high = target.link.natural(limits.values[:, 0])
    return Interval(float(low), float(high), **fields)


def _refusal(intervals: Intervals, method: str, reason: str, tails: tuple[float, float]) -> DataError:
    name, facts = intervals.target.name, {"method": method, "reason": reason}
    if Note.of(reason).kind == "work-limit":
        text = f"There is no interval for {name}: {reason}. Use a family with fewer parameters, or "
        return DataError(Note(f"{text}sample().", "work-limit", f"{text}--posterior.", **facts))
    if method != DEFAULT and (other := intervals.suggestion(method, tails)):
        text = f"The {method} interval does not apply here: {reason}. Use {other!r}."
        return DataError(Note(text, "method-does-not-apply", None, instead=other, **facts))
    if intervals.degeneracy.few_levels[0]:
        text = (
            f"There is no interval for {name}: a test at one level shows only the share that passes there. "
            "Ask for that share, test at another level too, or fix the shape."
        )
        return DataError(Note(text, "one-level", None, **facts))
    if not intervals.local.usable[0]:
        text = f"There is no interval for {name}: {reason}. Test at other levels, or fix a parameter."
        return DataError(Note(text, "no-interval", None, **facts))
    text = (
        f"There is no interval for {name}: {reason}. "
        "Try a family without a moving end point or with fewer parameters, or the posterior from "
    )
    return DataError(Note(f"{text}sample().", "no-interval", f"{text}--posterior.", **facts))


def _doubts(intervals: Intervals, method: str, tails: tuple[float, float], limits: np.ndarray) -> list[Note]:
    name, closed, outward = intervals.target.name, np.array(tails) > 0, np.array([-np.inf, np.inf])
    doubts = intervals.method(method).doubts(0, min(tail for tail in tails if tail))
    doubts += doubts_of_others(intervals.estimate, method)
    if method != "wald" and ((limits == outward) & (limits != intervals.local.value[0]) & closed).any():
        doubts.append(Note(f"The data set no limit on {name} on one side at this level.", "no-limit"))
    if method != "exact" and (limits == -outward).any():
        text = (
            f"The limit puts {name} at the very end of its range only because the family's support ends, or "
            "its tail is too thin to compute. That is no guarantee: compare a family with a longer tail."
        )
        doubts.append(Note(text, "limit-at-end"))
    return doubts
