"""Judge a maximum: refuse one that cannot be used, and put into words what is unusual about the rest."""

from collections.abc import Iterable

import numpy as np

from bayes_ss.errors import FitError
from bayes_ss.formatting import number
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.search import estimate
from bayes_ss.inference.likelihood.targets import Target


def checked_estimate(problem: Problem, target: Target) -> Maximum:
    """The maximum for one data set, which must determine the target."""
    found = estimate(problem)
    if found.local(target).usable[0]:
        return found
    if not np.isfinite(found.iterate.value[0]):
        raise FitError(
            "The data have no probability under any parameters that were tried. "
            "Check the fixed values and the unit of the data, or use another family."
        )
    next_step = "Fix or share a parameter, use a family with fewer of them, or add data."
    if not found.converged[0]:
        steep = np.abs(found.iterate.gradient[:, 0]) > 0.1 * np.abs(found.iterate.gradient).max()
        raise FitError(
            f"The likelihood has no maximum: it keeps rising with {_named(found, steep)}. {next_step}"
        )
    if not found.on_ridge.any():
        raise FitError(f"{target.name} could not be computed at the maximum. Try another family.")
    truncated = any((term.weights < 0).any() for term in problem.terms)
    cause = (
        " Truncation can do this: the rows inside their windows say little of how many lie outside."
        * truncated
    )
    raise FitError(
        f"These data do not determine {target.name}: the likelihood stays level or rises without end along "
        f"{_named(found, found.on_ridge[:, 0])}, and {target.name} moves with it.{cause} {next_step}"
    )


def describe_maximum(found: Maximum) -> list[str]:
    """Notes on boundaries, ridges and rival maxima."""
    space, notes = found.problem.space, []
    for i, slot in enumerate(space.free):
        name, value = space.names[slot], number(found.theta[slot, 0])
        if found.on_observation[i, 0]:
            place = f"{name} = {value} puts an end of the support on the most extreme observation"
        elif found.at_extreme[i, 0] or found.point[i, 0] == space.box.low[i, 0] == 0:
            place = f"{name} is on its boundary, at {value}"
        else:
            continue
        notes.append(f"{place}. That is a valid maximum; standard errors treat {name} as known.")
    # A shape of a million is a limit of the family too, even where its ridge is too curved to be flat.
    shapes = np.array([space.slots[slot].parameter.unit == "none" for slot in space.free], bool)
    far = (found.held & (found.point != 0))[:, 0] | (shapes & (np.abs(found.point[:, 0]) > 14))
    if (ridge := (found.on_ridge[:, 0] | far) & ~found.at_extreme[:, 0]).any():
        notes.append(
            f"The likelihood is flat along {_named(found, ridge)}: the family is at one of its limits, "
            "and other values there fit as well. Trust the fitted law, not those values; a simpler "
            "family may serve."
        )
    if found.doubtful[0]:
        notes.append(
            "This maximum is doubtful: the likelihood climbs higher elsewhere without reaching another. "
            "Compare a family with fewer parameters, or look at the posterior."
        )
    return notes


def _named(found: Maximum, chosen: Iterable[bool]) -> str:
    space = found.problem.space
    return " and ".join(space.names[slot] for slot, keep in zip(space.free, chosen, strict=True) if keep)
