"""Design in reverse: the largest factor on the stress at which a lower bound on R still meets a target."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy.special import log_expit, logit, ndtri, ndtri_exp

from bayes_ss.analyses.core.unknown_family.candidates import Candidates
from bayes_ss.analyses.core.unknown_family.rule import candidate_tails
from bayes_ss.errors import DataError
from bayes_ss.formatting import percent, probability
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.notes import Note

ACCURACY = 1e-5
"""Of the factor, relative to itself."""
WIDEST = 30.0
"""The log of the largest factor tried, and minus that of the smallest."""


def allowable_factor(
    odds: Callable[[float], float], bound: Callable[[float], Interval], reliability: float, level: float
) -> float:
    """`odds` gives the estimated log odds of R at a factor, which is cheap, and `bound` its lower bound.

    Both fall as the factor grows. The estimate brackets the answer from above, and sets the steps down.
    """
    from scipy.optimize import brentq

    goal = _score(float(logit(reliability)))

    @cache
    def estimated(u: float) -> float:
        return _score(odds(np.exp(u))) - goal

    @cache
    def shown(u: float) -> float:
        found = bound(np.exp(u))
        with np.errstate(divide="ignore"):
            return _score(float(np.log(found.low) - np.log(found.failure_high or 0.0))) - goal

    claim = _claim(reliability, level)
    top = brentq(estimated, *_bracket(estimated, 0.0, 0.25, claim), xtol=1e-9)
    slope = abs(estimated(top - 1e-4) - estimated(top)) / 1e-4
    step = float(np.clip(1.3 * max(abs(shown(top)), 0.1 * ndtri(level)) / slope, 1e-7, 1.0))
    low, high = _bracket(shown, top, step, claim)
    tolerance = ACCURACY * min(1.0, 10 / slope)
    root = brentq(shown, low, high, xtol=tolerance / 2)
    # The factor that is returned has itself been seen to meet the target.
    return float(
        np.exp(next(u for u in (root, root - tolerance, root - 30 * tolerance, low) if shown(u) >= 0))
    )


def allowable_over(
    candidates: Candidates,
    level: float,
    own: Callable[[Any, float], float],
    bound: Callable[[float], Interval],
    reliability: float,
) -> float:
    """The least of the candidates' `own` factors, each from its core and at its own level.

    Only a candidate that sets the `bound` at the least factor so far can have a smaller one.
    """
    levels = 1 - candidate_tails(1 - level, candidates.delta_aic[:, 0])
    index, factor, solved = int(candidates.best[0]), np.inf, set()
    while index not in solved:
        solved.add(index)
        try:
            factor = min(factor, own(candidates.core(index), float(levels[index])))
        except DataError as error:
            if error.kind == "no-allowable":
                raise _none(_claim(reliability, level)) from None
            raise
        if ((found := bound(factor)).failure_high or 0.0) <= 1 - reliability:
            break
        index = candidates.names.index(str(found.family))
    return factor


def _claim(reliability: float, level: float) -> str:
    return f"R ≥ {probability(reliability)} at {percent(level)} confidence"


def _none(claim: str) -> DataError:
    text = f"No load is small enough for these data to show {claim}. Test more units, or lower the target."
    return DataError(Note(text, "no-allowable"))


def _score(log_odds: float) -> float:
    """As a normal score, which is nearly straight in the log of the factor."""
    return float(np.clip(-np.sign(log_odds) * ndtri_exp(log_expit(-abs(log_odds))), -40, 40))


def _bracket(margin: Callable[[float], float], start: float, step: float, claim: str) -> tuple[float, float]:
    """Two logs of the factor, with the margin not negative at the first and negative at the second."""
    sign, here = 1.0 if margin(start) >= 0 else -1.0, start
    while abs(here) < WIDEST:
        there = float(np.clip(here + sign * step, -WIDEST, WIDEST))
        if (margin(there) >= 0) != (sign > 0):
            return min(here, there), max(here, there)
        here, step = there, 2 * step
    if sign > 0:
        text = f"No factor on this stress is too large for {claim}. Check that the stress is positive."
        raise DataError(Note(text, "allowable-endless"))
    raise _none(claim)
