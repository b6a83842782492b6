"""The check that each row lies within its truncation window."""

from bayes_ss.samples.columns import Floats, refuse_rows


def check_windows(lower: Floats, upper: Floats, below: Floats, above: Floats) -> None:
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
