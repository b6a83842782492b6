"""How much a candidate family contributes to a limit, given how much worse than the best it fits.

A candidate whose AIC lies Δ above the lowest gives its own limit at the normal point

    √(z² − SLOPE · max(Δ − TIE, 0)),

where z is the point of the level that was asked for, and contributes nothing once that is imaginary. The
answer is the most cautious of those limits. With TIE = 0 and SLOPE = 1 this is the profile likelihood over
all the families together, which is too bold: the most cautious family is often the true one and yet not the
best fit, and then no other makes up for what its level has lost.
"""

from scipy.special import ndtri

from bayes_ss.inference.intervals.discount import discounted
from bayes_ss.symbolic.kernel import Array

TIE = 3.0
"""Candidates within this of the lowest AIC cannot be told from the best, and keep the whole level."""
SLOPE = 0.75
PLAUSIBLE = TIE + float(ndtri(0.975)) ** 2 / SLOPE
"""The greatest Δ that contributes to a two-sided 95% interval."""
ONE_SIDED = TIE + float(ndtri(0.95)) ** 2 / SLOPE
"""The same for a one-sided bound."""


def candidate_tails(tail: float, delta_aic: Array) -> Array:
    """The probability that each candidate's limit leaves beyond it; NaN for one that does not contribute."""
    return discounted(tail, SLOPE * (delta_aic - TIE))
