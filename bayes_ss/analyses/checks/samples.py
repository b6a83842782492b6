"""Refuse samples from which a family cannot be fitted, before any number is computed."""

from collections.abc import Sequence

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.families.family import Family
from bayes_ss.families.numeric import support
from bayes_ss.inference.likelihood.space import Slot
from bayes_ss.samples.columns import refuse_rows
from bayes_ss.samples.sample import Sample


def check_support(sample: Sample, family: Family, name: str) -> None:
    """A positive family gives no probability to zero or below."""
    if family.real:
        return
    negative = np.isfinite(sample.lower) & (sample.lower < 0)
    refuse_rows(
        (negative | (sample.upper <= 0)) & (sample.counts > 0),
        f"{name}: {_literal(family.name)} needs positive values, but there is {{:g}}",
        "If such a value means 'below a detection limit', enter it as left-censored at that limit "
        "(<0.5 in a file, or Sample.intervals); otherwise use a family on the whole line, such as normal "
        "or gumbel.",
        np.where(negative, sample.lower, sample.upper),
    )


def check_failures(sample: Sample, family: Family, name: str) -> None:
    """Rows that all bound the values from the same side let the law move away without end."""
    present = sample.counts > 0
    if sample.right_censored[present].all():
        raise DataError(
            f"{name}: there are no failures; all {sample.n:,} values are right-censored, so no law can "
            "be fitted. Check that an event of 1 means a failure, test until some fail, or give a known law."
        )
    if (sample.lower[present] <= (-np.inf if family.real else 0)).all():
        raise DataError(
            f"{name}: all {sample.n:,} values are left-censored, so no law can be fitted. "
            "Measure some of them, or give a known law or a fixed value."
        )


def check_sample(sample: Sample, family: Family, slots: Sequence[Slot], name: str) -> None:
    """Every check, for a sample whose family has its parameters in `slots`."""
    check_support(sample, family, name)
    _check_fixed_end(sample, family, slots, name)
    free = [slot for slot in slots if slot.fixed is None]
    if not free:
        return
    check_failures(sample, family, name)
    present = sample.counts > 0
    failed = sample.exact & present
    values = sample.lower[failed]
    if not len(values) or np.ptp(values) > 0:
        return
    if failed[present].all() and (sample.n > 1 or len(free) > 1):
        advice = "Give more values, with all their digits, or give a constant stress as a number."
        fault = "all values are equal, at {:g}," if sample.n > 1 else "a single value, {:g}, shows no spread"
        refuse_rows(failed, f"{name}: {fault}", advice, sample.lower)
    # The law can then close in on that one value, and its density grows without bound.
    if len(free) > 1 and not (present & ((sample.lower > values[0]) | (sample.upper < values[0]))).any():
        refuse_rows(
            failed,
            f"{name}: the only failure time, {{:g}}, is also the largest value",
            f"That leaves the spread of {family.name} unknown. Fix its shape (see `fixed`), use exponential, "
            "or test until another unit fails.",
            sample.lower,
        )


def _check_fixed_end(sample: Sample, family: Family, slots: Sequence[Slot], name: str) -> None:
    if not family.end:
        return
    low, high = support(family, *(np.nan if slot.fixed is None else slot.fixed for slot in slots))
    refuse_rows(
        (sample.counts > 0) & ((sample.lower > high) | (sample.upper <= low)),
        f"{name}: the fixed parameters confine {_literal(family.name)} to ({low:g}, {high:g}], "
        "but there is {:g}",
        f"Change the fixed value, or let {family.end.parameter} be fitted.",
        np.where(sample.lower > high, sample.lower, sample.upper),
    )


def _literal(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")
