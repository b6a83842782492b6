"""Judge a maximum: refuse one that cannot be used, and put into words what is unusual about the rest."""

from collections.abc import Iterable
from itertools import product

import numpy as np
from scipy.special import logit

from bayes_ss.analyses.checks.sparse_fits import (
    accepted_without_maximum,
    check_estimable,
    has_laws,
    sparse_notes,
)
from bayes_ss.analyses.checks.two_parts import doubts_of_parts, small_parts
from bayes_ss.errors import FitError
from bayes_ss.formatting import listed, number
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.search import estimate
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.inference.optimise.linalg import Mask
from bayes_ss.inference.optimise.newton import Box, maximise
from bayes_ss.laws.batch_effect import SHARE
from bayes_ss.laws.law import Law
from bayes_ss.notes import Note

AS_GOOD, SAME_LAW = 0.05, 0.2
"""Laws within the first of the best log-likelihood must agree within the second in their log odds."""
SHARES = np.array([[0.001], [0.03], [0.5], [0.97], [0.999]])


def checked_estimate(problem: Problem, target: Target, known: Maximum | None = None) -> Maximum:
    """The maximum for one data set, which must determine the target. One that is `known` is tried first."""
    check_estimable(problem)
    if known is not None and _serves(known, target):
        return known
    if _serves(found := estimate(problem), target):
        return found
    if not np.isfinite(found.iterate.value[0]):
        text = (
            "The data have no probability under any parameters that were tried. "
            "Check the fixed values and the unit of the data, or use another family."
        )
        raise FitError(Note(text, "impossible-data"))
    if (kinked := found.at_kink[:, 0]).any():
        slots = np.array(problem.space.free)[kinked]
        place = ", ".join(f"{problem.space.names[i]} = {number(found.theta[i, 0])}" for i in slots)
        text = (
            f"The likelihood peaks at a kink, near {place}, so its curvature gives no standard error and no "
            "interval. Fix that parameter, use a smooth family (logistic for Laplace), or use "
        )
        raise FitError(Note(f"{text}sample().", "maximum-at-kink", f"{text}--posterior."))
    next_step = "Fix or share a parameter, use a family with fewer of them, or add data."
    if not found.converged[0]:
        steep = np.abs(found.iterate.gradient[:, 0]) > 0.1 * np.abs(found.iterate.gradient).max()
        text = f"The likelihood has no maximum: it keeps rising with {_named(found, steep)}. {next_step}"
        raise FitError(Note(text, "no-maximum"))
    if not found.on_ridge.any():
        text = f"{target.name} could not be computed at the maximum. Try another family."
        raise FitError(Note(text, "not-computable"))
    truncated = any((term.weights < 0).any() for term in problem.terms)
    cause = (
        " Truncation can do this: the rows inside their windows say little of how many lie outside."
        * truncated
    )
    text = (
        f"These data do not determine {target.name}: the likelihood stays level or rises without end along "
        f"{_named(found, found.on_ridge[:, 0])}, and {target.name} moves with it.{cause} {next_step}"
    )
    raise FitError(Note(text, "undetermined"))


def _serves(found: Maximum, target: Target) -> bool:
    return accepted_without_maximum(found, target) or bool(found.local(target).usable[0])


def describe_maximum(found: Maximum) -> list[Note]:
    """Notes on boundaries, ridges and rival maxima."""
    if notes := sparse_notes(found) or doubts_of_parts(found):
        return notes
    space = found.problem.space
    for i, slot in enumerate(space.free):
        name, value = space.names[slot], number(found.theta[slot, 0])
        if space.slots[slot].parameter is SHARE:
            continue
        if found.on_observation[i, 0]:
            place = f"{name} = {value} puts an end of the support on the most extreme observation"
        elif found.at_extreme[i, 0] or found.point[i, 0] == space.box.low[i, 0] == 0:
            place = f"{name} is on its boundary, at {value}"
        else:
            continue
        text = f"{place}. That is a valid maximum; standard errors treat {name} as known."
        notes.append(Note(text, "boundary", parameter=name))
    if (ridge := found.at_limit[:, 0]).any():
        text = f"The likelihood is flat along {_named(found, ridge)}: "
        if one_law := _one_law_along(found, ridge):
            text += (
                "the family is at one of its limits, and other values there give the same law. Trust the "
                "fitted law, not those values; a simpler family may serve."
            )
            notes.append(Note(text, "ridge"))
        elif one_law is False or not found.is_peak[0]:
            text += (
                "other values fit as well, and may give another law, above all in its tails. Rely on "
                "intervals and not on the fitted law; fix a parameter, or use a simpler family."
            )
            notes.append(Note(text, "law-undetermined"))
    notes += _abrupt_ends(found) + small_parts(found)
    if found.doubtful[0]:
        text = (
            "This maximum is doubtful: the likelihood climbs higher elsewhere without reaching another. "
            "Compare a family with fewer parameters, or look at the posterior."
        )
        notes.append(Note(text, "doubtful-maximum"))
    return notes


def _abrupt_ends(found: Maximum) -> list[Note]:
    """The information is infinite if a density falls to its end no faster than a line does (Smith 1985)."""
    notes = []
    for block, upper in product(found.problem.plain, (False, True)):
        if block.family.vanishing_ends:
            law = Law(block.family, tuple(found.theta[list(block.slots), 0].tolist()))
            if np.isfinite(end := law.support()[upper]) and law.exponent(upper).least < 2:
                text = (
                    f"The law fitted to the {block.name} ends abruptly at {number(end)}, where large-sample "
                    "theory fails, so the bounds may be too bold. Fix the shape, or use a family with no end."
                )
                notes.append(Note(text, "abrupt-end", side=block.name))
    return notes


def certain_only_by_fit(found: Maximum, log_odds: float) -> list[Note]:
    """A note if the fitted R, which has these log odds, is 0 or 1."""
    if np.isfinite(log_odds) or not has_laws(found):
        return []
    text = (
        f"R is exactly {int(log_odds > 0)} only because the fitted laws do not overlap. An estimated end of "
        "a support is no guarantee: quote a bound, which allows for where that end may lie."
    )
    return [Note(text, "no-overlap")]


@np.errstate(all="ignore")
def _one_law_along(found: Maximum, ridge: Mask) -> bool | None:
    """Whether the ridge's other points give the same law from 0.1% to 99.9%; None if none is found."""
    problem, points = found.problem, []
    for axis, step in product(np.flatnonzero(ridge), (-1.5, 1.5)):
        low, high = (end.copy() for end in problem.space.box)
        low[axis] = high[axis] = np.clip(found.point[axis] + step, low[axis], high[axis])
        other = maximise(problem.evaluate, found.point, Box(low, high), 1e-6, 60)
        if other.value[0] > found.iterate.value[0] - AS_GOOD and low[axis, 0] != found.point[axis, 0]:
            points.append(other.point)
    for point, block in product(points, problem.blocks):
        theta = problem.space.at(point, found.which).theta
        for best, other_margin in zip(block.margins(found.theta), block.margins(theta), strict=True):
            x = best.law.ppf(SHARES[..., None])
            odds = other_margin.law.logcdf(x) - other_margin.law.logsf(x)
            if not (np.abs(odds - logit(SHARES[..., None])) < SAME_LAW).all():
                return False
    return True if points else None


def _named(found: Maximum, chosen: Iterable[bool]) -> str:
    space = found.problem.space
    return listed(space.names[slot] for slot, keep in zip(space.free, chosen, strict=True) if keep)
