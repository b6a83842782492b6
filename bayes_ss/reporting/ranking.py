"""A comparison of families in sentences."""

from collections.abc import Mapping
from typing import Any

from bayes_ss.analyses.comparison.compare import CLOSE_AIC
from bayes_ss.formatting import RARE, listed, percent, small
from bayes_ss.reporting.digits import chance, ranges, small_range
from bayes_ss.reporting.record import Record


def best_family(result: Record) -> str:
    """The family that fits best or, if the data cannot tell, those that fit alike."""
    if not (close := _close(result)):
        return "No family could be fitted."
    name, best = close[0]
    if len(close) > 1:
        return f"The data cannot tell {listed(x for x, _ in close)} apart (AIC within {CLOSE_AIC:g})."
    fitted = sum(row["aic"] is not None for row in result.families.values())
    lead = f"The best fit by AIC is {name}" if fitted > 1 else f"The only family fitted is {name}"
    return f"{lead}{_with_estimate(best, result.level)}."


def _with_estimate(row: Mapping[str, Any], level: float) -> str:
    if row["reliability"] is None:
        return ""
    value, limits = f"R = {chance(row['reliability'], row['failure_probability'])}", ranges(row)[0]
    if row["failure_probability"] < RARE:
        value, limits = f"a failure probability of {small(row['failure_probability'])}", small_range(row)
    return f", with {value}" + f" ({percent(level)} interval {limits})" * (row["low"] is not None)


def spread(result: Record) -> list[str]:
    """How far the answer depends on the choice."""
    close, lines = _close(result), []
    if len(close) > 1:
        lines.append(f"The lowest AIC is that of {close[0][0]}{_with_estimate(close[0][1], result.level)}.")
    if len(close) > 1 and close[0][1]["reliability"] is not None:
        rows = sorted((row for _, row in close), key=lambda row: -row["failure_probability"])
        ends = rows[0], rows[-1]
        low, high = (chance(row["reliability"], row["failure_probability"]) for row in ends)
        subject = "R"
        if close[0][1]["failure_probability"] < RARE:
            subject, (high, low) = "the failure probability", (small(x["failure_probability"]) for x in ends)
        lines.append(f"Among those families, the estimate of {subject} runs from {low} to {high}.")
    if average := result.posterior:
        lines.append(
            f"Averaged over the families, the posterior mean of R is "
            f"{chance(average['mean'], average['failure_mean'])} ({percent(result.level)} credible interval "
            f"{ranges(average)[0]})."
        )
    return lines


def _close(result: Record) -> list[tuple[str, Mapping[str, Any]]]:
    """The best family, and then those that fit about as well."""
    rows = sorted((x for x in result.families.items() if x[1]["aic"] is not None), key=lambda x: x[1]["aic"])
    return [(name, row) for name, row in rows if row["aic"] <= rows[0][1]["aic"] + CLOSE_AIC]
