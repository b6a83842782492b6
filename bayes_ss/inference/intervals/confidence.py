"""One data set's interval as users get it: checked, on the natural scale, and with its doubts in words."""

from typing import Any

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.inference.intervals.interval import Interval, from_log_odds
from bayes_ss.inference.intervals.methods import BOOTSTRAPS, DEFAULT, Intervals, check_method, check_resamples
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.validation import check_seed, tail_probabilities

MANY_FAILED = 0.05
FEW_IN_TAIL = 5


def confidence_interval(
    estimate: Maximum,
    target: Target,
    method: str | None,
    level: float,
    side: str,
    resamples: int,
    seed: int | None,
) -> Interval:
    """The interval, or a DataError that says why the method does not apply and which one does."""
    method, tails = check_method(method), tail_probabilities(level, side)
    resamples = check_resamples(resamples, tails if method in BOOTSTRAPS else (0.5,))
    intervals = Intervals(estimate, target, resamples, np.random.SeedSequence(check_seed(seed)))
    limits = intervals.limits(method, tails)
    if reason := limits.reasons[0]:
        raise _refusal(intervals, method, reason, tails)
    used = limits.methods[0]
    fields: dict[str, Any] = {"method": used, "level": float(level), "side": side, "of": target.name}
    if used in BOOTSTRAPS:
        fields |= {"resamples": resamples, "failed": intervals.bootstrap(0).failed}
    fields["notes"] = tuple(_doubts(intervals, used, tails, limits.values[:, 0]))
    if target.link.is_probability:
        return from_log_odds(*limits.values[:, 0], **fields)
    low, high = target.link.natural(limits.values[:, 0])
    return Interval(float(low), float(high), **fields)


def _refusal(intervals: Intervals, method: str, reason: str, tails: tuple[float, float]) -> DataError:
    if method != DEFAULT and (other := intervals.suggestion(method, tails)):
        return DataError(f"The {method} interval does not apply here: {reason}. Use {other!r}.")
    return DataError(
        f"There is no interval for {intervals.target.name}: {reason}. "
        "Try a family without a moving end point or with fewer parameters, or the posterior from sample()."
    )


def _doubts(intervals: Intervals, method: str, tails: tuple[float, float], limits: np.ndarray) -> list[str]:
    name, doubts = intervals.target.name, []
    if method in BOOTSTRAPS:
        failed, total = intervals.bootstrap(0).failed, intervals.resamples
        if failed:
            warning = " That is many: the limits may be too narrow." if failed > MANY_FAILED * total else ""
            doubts.append(
                f"{failed:,} of {total:,} resamples could not be fitted and were left out.{warning}"
            )
        if (total - failed) * min(tail for tail in tails if tail) < FEW_IN_TAIL - 1e-6:
            doubts.append(
                f"Fewer than {FEW_IN_TAIL} resamples lie beyond a limit at this level. Use more resamples."
            )
    if intervals.rests_on_extreme[0] and not intervals.pinned[0] and method != "boot-t":
        doubts.append(
            f"{name} depends on an end of the support that is estimated by an extreme observation, "
            f"which the {method} interval does not allow for. Prefer 'boot-t'."
        )
    if method != "wald" and np.isinf(limits[np.array(tails) > 0]).any():
        doubts.append(f"The data set no limit on {name} on one side at this level.")
    return doubts
