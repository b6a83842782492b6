"""Refuse samples from which a family cannot be fitted, before any number is computed."""

from collections.abc import Sequence

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.families.family import Family
from bayes_ss.families.numeric import support
from bayes_ss.inference.intervals.degeneracy import moving_parameters
from bayes_ss.inference.likelihood.space import Slot
from bayes_ss.notes import Note
from bayes_ss.samples.columns import refuse_rows
from bayes_ss.samples.sample import Sample


def check_support(sample: Sample, family: Family, name: str) -> None:
    """A positive family gives no probability to zero or below."""
    if family.real:
        return
    advice = (
        "If such a value means 'below a detection limit', enter it as left-censored at that limit "
        "(<0.5 in a file{}); otherwise use a family on the whole line, such as normal or gumbel."
    )
    negative = np.isfinite(sample.lower) & (sample.lower < 0)
    refuse_rows(
        (negative | (sample.upper <= 0)) & (sample.counts > 0),
        f"{_literal(family.name)} needs positive values, but there is {{:g}}",
        Note(advice.format(", or Sample.intervals"), "not-positive", advice.format("")),
        np.where(negative, sample.lower, sample.upper),
        side=name,
    )


def check_failures(sample: Sample, family: Family, name: str) -> None:
    """A law cannot be fitted to units that all survived, or that all lie below a limit."""
    present = sample.counts > 0
    if sample.right_censored[present].all():
        text = (
            f"{name}: there are no failures; all {sample.n:,} values are right-censored, so no law can be "
            "fitted. Check that an event of 1 means a failure. If so, three things give an answer: name a "
            "family and fix its shape ({}), for an exact bound; give every parameter a proper prior ({}), "
            "for a posterior; or take the binomial bound against a fixed load that the units reached ({})."
        )
        python = text.format("`fixed`", "`priors`, then sample()", "ss.nonparametric")
        command = text.format("--fixed", "--prior", "--load")
        raise DataError(Note(python, "no-failures", command, side=name))
    if (sample.lower[present] <= (-np.inf if family.real else 0)).all():
        text = (
            f"{name}: all {sample.n:,} values are left-censored, so no law can be fitted. "
            "Measure some of them, fix the shape, or give a known law or a fixed value."
        )
        raise DataError(Note(text, "all-left-censored", side=name))


def check_sample(sample: Sample, family: Family, slots: Sequence[Slot], name: str) -> None:
    """Every check, for a sample whose family has its parameters in `slots`."""
    check_support(sample, family, name)
    _check_fixed_end(sample, family, slots, name)
    if free := sum(slot.fixed is None for slot in slots):
        check_failures(sample, family, name)
        _check_spread(sample, family, free, name)


def check_side(sample: Sample, family: Family, slots: Sequence[Slot], name: str, informed: bool) -> None:
    """`check_sample` for an independent sample, which needs no failure if only its scale is unknown.

    In a model that is `informed`, by priors or an earlier test, it needs neither a failure nor a spread until
    it is fitted or sampled: see `sparse_fits`.
    """
    free = [i for i, slot in enumerate(slots) if slot.fixed is None]
    one_mover = len(free) == 1 and free[0] in moving_parameters(family) and not sample.exact.any()
    if (informed or one_mover) and len(sample.batches) < 2:
        check_support(sample, family, name)
        _check_fixed_end(sample, family, slots, name)
    else:
        check_sample(sample, family, slots, name)


def _check_spread(sample: Sample, family: Family, free: int, name: str) -> None:
    present = sample.counts > 0
    failed = sample.exact & present
    values = sample.lower[failed]
    if not len(values) or np.ptp(values) > 0:
        return
    if failed[present].all() and (sample.n > 1 or free > 1):
        advice = "Give more values, with all their digits, or give a constant stress as a number."
        fault = "all values are equal, at {:g}," if sample.n > 1 else "a single value, {:g}, shows no spread"
        refuse_rows(failed, fault, Note(advice, "one-value"), sample.lower, side=name)
    # The law can then close in on that one value, and its density grows without bound.
    if free > 1 and not (present & ((sample.lower > values[0]) | (sample.upper < values[0]))).any():
        start = f"That leaves the spread of {family.name} unknown. Fix its shape "
        end = " or give it a proper prior, use exponential, or test until another unit fails."
        note = Note(f"{start}(see `fixed`){end}", "one-failure", f"{start}(--fixed){end}")
        refuse_rows(
            failed, "the only failure time, {:g}, is also the largest value", note, sample.lower, side=name
        )


def _check_fixed_end(sample: Sample, family: Family, slots: Sequence[Slot], name: str) -> None:
    if not family.end:
        return
    low, high = support(family, *(np.nan if slot.fixed is None else slot.fixed for slot in slots))
    refuse_rows(
        (sample.counts > 0) & ((sample.lower > high) | (sample.upper <= low)),
        f"the fixed parameters confine {_literal(family.name)} to ({low:g}, {high:g}], but there is {{:g}}",
        Note(f"Change the fixed value, or let {family.end.parameter} be fitted.", "beyond-fixed-end"),
        np.where(sample.lower > high, sample.lower, sample.upper),
        side=name,
    )


def _literal(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")
