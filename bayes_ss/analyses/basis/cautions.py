"""What to know before using a basis value."""

from bayes_ss.analyses.basis import values
from bayes_ss.analyses.basis.steps import BasisStep
from bayes_ss.formatting import listed, number
from bayes_ss.notes import Note
from bayes_ss.samples.sample import Sample
from bayes_ss.symbolic.kernel import Array

_ENOUGH_FOR_ANOVA, _MOST_LISTED = 5, 8


def on_outliers(flagged: tuple[float, ...]) -> list[Note]:
    if not flagged:
        return []
    which = listed(map(number, flagged)) if len(flagged) <= _MOST_LISTED else f"{len(flagged):,} values"
    text = (
        f"Flagged as outlying, and kept: {which}. Remove a value only if you find a cause for it in the "
        "specimen or the test."
    )
    return [Note(text, "outliers", values=flagged)]


def on_batches(sample: Sample, method: str, alike: BasisStep) -> list[Note]:
    count = len(sample.batches)
    if method == "anova" and count < _ENOUGH_FOR_ANOVA:
        text = (
            f"The ANOVA method is meant for {_ENOUGH_FOR_ANOVA} or more batches. With {count}, its values "
            "can be very low; more batches would raise them."
        )
        return [Note(text, "few-batches")]
    if method != "anova" and alike.passed is False:
        text = (
            f"The batches differ, which the {method} method ignores, so these values may be too high. "
            "Use the method 'anova'."
        )
        return [Note(text, "batches-differ")]
    if method != "anova" and alike.passed:
        text = (
            "The batches are pooled because the test did not tell them apart. It has little power with few "
            "batches, so these values can be too high more often than 1 time in 20. A fitted law's bound on "
            "the same quantile does not pool."
        )
        return [Note(text, "batches-pooled")]
    if count == 1:
        return [Note("The values come from one batch, so they say nothing of a new one.", "one-batch")]
    return []


def on_values(method: str, fit: BasisStep | None, x: Array, a: float, b: float) -> list[Note]:
    """`fit` is the test of what the method assumes."""
    notes = []
    if fit and fit.passed is False:
        if method == "anova":
            text = "The spread differs between batches, which the ANOVA method takes to be equal."
            notes.append(Note(text, "unequal-spread"))
        else:
            text = f"The {method} law does not fit these values, so its basis is doubtful."
            notes.append(Note(text, "poor-fit"))
    if method == "nonparametric" and values.order_statistic(x, values.A) is None:
        which = "The A-basis is" if values.order_statistic(x, values.B) is not None else "Both values are"
        text = (
            f"{which} by the Hanson-Koopmans method, which extrapolates below the least value. It takes the "
            "lower tail to thin out at least as fast as a power of the value."
        )
        notes.append(Note(text, "hanson-koopmans"))
    if a <= 0 < x.min():
        which = "Both values are" if b <= 0 else "The A-basis is"
        notes.append(Note(f"{which} not positive: these data show no such basis.", "not-positive"))
    return notes
