"""A sample with its account, and the same in another unit."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayes_ss.notes import Note
from bayes_ss.samples.reading.account import Account
from bayes_ss.samples.reading.units import convert, is_unit, same_unit
from bayes_ss.samples.sample import Sample

_SCALED = ("lower", "upper", "truncated_below", "truncated_above")
_FAR = 6


@dataclass(frozen=True)
class Reading:
    """A sample, and the account of how it was read.

    Attributes
    ----------
    sample : Sample
        The values, with their censoring, counts and batches.
    account : Account
        What became of each row of the file, the unit, and notes on what was assumed.
    """

    sample: Sample
    account: Account


def in_unit(reading: Reading, unit: str, what: str, other: str, beside: Sample | None = None) -> Reading:
    """The reading of `what` in the `unit` of `other`, with a note if it had another or none.

    `beside` is the sample of `other`.
    """
    sample, own = reading.sample, reading.account.unit
    if same_unit(own, unit):
        return reading
    if not (own and unit):
        if not is_unit(own or unit):
            return reading
        bare, named = (other, what) if own else (what, other)
        text = f"No unit is given for {bare}, so it is taken to be in {own or unit}, like {named}."
        sizes = sorted(map(_size, (sample, beside or sample)))
        if sizes[1] > _FAR * sizes[0] > 0:
            note = Note(f"{text} Their sizes differ so much that it may not be: check that.", "units-differ")
        else:
            note = Note(text, "unit-assumed")
    elif (one := convert(np.array([0.0, 1.0]), own, unit)) is None:
        text = (
            f"The units differ, and one cannot be converted to the other: {what} is in {own!r} and {other} "
            f"in {unit!r}. The numbers were taken as they stand. If that is right, say so with "
            "--ignore-units."
        )
        note = Note(text, "units-differ", units=(own, unit))
    else:
        columns = sample.to_columns()[0]
        scaled: dict[str, Any] = {name: convert(columns[name], own, unit) for name in _SCALED}
        sample = Sample.intervals(**columns | scaled)
        rate = f" (1 {own} = {one[1]:.6g} {unit})" if one[0] == 0 else ""
        text = f"{what.capitalize()} was converted from {own} to {unit}, the unit of {other}{rate}."
        note, own = Note(text, "converted", units=(own, unit)), unit
    return Reading(sample, replace(reading.account, notes=(*reading.account.notes, note), unit=own))


def _size(sample: Sample) -> float:
    ends = np.r_[sample.lower, sample.upper]
    return float(np.median(np.abs(ends[np.isfinite(ends)]))) if np.isfinite(ends).any() else 0.0
