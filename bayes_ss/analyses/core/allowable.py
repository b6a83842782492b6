"""Design in reverse: the largest factor on the stress at which a lower bound on R still meets a target."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import log_expit, logit, ndtri_exp

from bayes_ss.analyses.core.unknown_family.candidates import Candidates
from bayes_ss.analyses.core.unknown_family.rule import candidate_tails
from bayes_ss.errors import DataError
from bayes_ss.formatting import percent, probability
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.notes import Note
from bayes_ss.roots import increasing_root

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
    goal, claim, margins = _score(float(logit(reliability))), _claim(reliability, level), dict[float, float]()

    def estimated(u: float) -> float:
        return _score(odds(np.exp(u))) - goal

    def shown(u: float) -> float:
        if u not in margins:
            limits = bound(np.exp(u))
            with np.errstate(divide="ignore"):
                margins[u] = _score(float(np.log(limits.low) - np.log(limits.failure_high or 0.0))) - goal
        return margins[u]

    top = _crossing(estimated, 0.0, 0.25, 1e-12, claim)
    slope = max(abs(estimated(top - 1e-4) - estimated(top)) / 1e-4, 1.0)
    root, step = _crossing(shown, top, 1 / slope, ACCURACY**1.5, claim), ACCURACY * min(1.0, 10 / slope)
    # The factor that is returned has itself been seen to meet the target.
    for back in (0, *step * 30.0 ** np.arange(5)):
        if shown(root - back) >= 0:
            return float(np.exp(root - back))
    raise _none(claim)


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


def _crossing(
    margin: Callable[[float], float], start: float, step: float, tolerance: float, claim: str
) -> float:
    """The log of the factor at which a falling margin is 0."""
    (root,) = increasing_root(
        lambda u, _: np.array([-margin(u[0])]), np.array([start]), step, -WIDEST, WIDEST, tolerance
    )
    if root >= WIDEST:
        text = f"No factor on this stress is too large for {claim}. Check that the stress is positive."
        raise DataError(Note(text, "allowable-endless"))
    if not root > -WIDEST:
        raise _none(claim)
    return float(root)
