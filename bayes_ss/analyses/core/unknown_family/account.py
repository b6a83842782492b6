"""The candidates of one data set as users see them: a table, notes, and a bound's reasons in words."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from bayes_ss.analyses.core.parameters import left_out
from bayes_ss.analyses.core.unknown_family.candidates import Candidates, SideFit
from bayes_ss.analyses.core.unknown_family.rule import PLAUSIBLE, TIE
from bayes_ss.errors import DataError, FitError, Refusal, reason_of
from bayes_ss.formatting import UP, listed, number, small
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.notes import Note


def failure_of(part: SideFit) -> Note:
    """Why a family has no fit."""
    return reason_of(part.error) if part.error else Note("Its likelihood has no maximum.", "no-maximum")


def check_any_fit(candidates: Candidates) -> None:
    """Raise the error of a side for which no family has a fit."""
    for group in candidates.groups:
        if all(np.isinf(part.aic[0]) for part in group):
            first = next((part for part in group if not part.excluded[0]), group[0])
            if isinstance(first.error, Refusal):
                raise first.error
            names = listed(part.name for part in group)
            raise FitError(failure_of(first).within(f"None of {names} could be fitted. {first.name}: "))


def plausible(candidates: Candidates) -> list[int]:
    """The best first."""
    delta_aic = candidates.delta_aic[:, 0]
    order = [int(candidates.best[0]), *np.argsort(delta_aic, kind="stable").tolist()]
    return [i for i in dict.fromkeys(order) if delta_aic[i] <= PLAUSIBLE]


def families_within(candidates: Candidates, side: str, delta_aic: float = PLAUSIBLE) -> list[str]:
    """The families of one side in the candidates that are this near the best, the best first."""
    near = (i for i in plausible(candidates) if candidates.delta_aic[i, 0] <= delta_aic)
    return list(dict.fromkeys(candidates.families_of(i)[side].name for i in near))


def status_of(candidates: Candidates, index: int) -> Note:
    for part in candidates.members[index]:
        if np.isinf(part.aic[0]):
            return failure_of(part).as_status("failed")
    return Note("ok", "ok")


def describe(candidates: Candidates, side: str) -> str:
    """Such as 'unknown family (weibull fits best)', for a model's description."""
    best, *tied = families_within(candidates, side, TIE)
    if len(candidates.families[side]) == 1:
        return best
    if candidates.delta_aic[lead := candidates.best[0], 0] > 0:
        return f"unknown family (the estimates are those of {candidates.names[lead]})"
    return f"unknown family ({listed([best, *tied])} {'fit alike' if tied else 'fits best'})"


def cautions(candidates: Candidates) -> list[Note]:
    """What the limits could not allow for. A family that the data rule out is no loss."""
    notes = []
    for group in candidates.groups:
        if lost := [part for part in group if np.isinf(part.aic[0]) and not part.excluded[0]]:
            names, sides = [part.name for part in lost], listed(lost[0].families)
            lead = (
                f"{listed(names)} could not be fitted to the {sides}, so the bounds do not allow for "
                f"{'them' if len(lost) > 1 else 'it'} and may be too bold. {lost[0].name}: "
            )
            why = failure_of(lost[0]).within(lead)
            notes.append(Note(why, "candidate-failed", why.cli, **{**why.facts, "families": names}))
        if doubtful := [x.name for x in group if x.maximum and x.maximum.doubtful[0] and x.aic[0] < np.inf]:
            text = f"The maximum for {listed(doubtful)} is doubtful, and so is its part in the bounds."
            notes.append(Note(text, "candidate-doubtful"))
    lacking: dict[tuple[str, ...], dict[str, None]] = {}
    for index in plausible(candidates):
        if unused := candidates.unused(index):
            lacking.setdefault(unused, {}).update((part.name, None) for part in candidates.members[index])
    return notes + [left_out(unused, names) for unused, names in lacking.items()]


def explain(candidates: Candidates, bound: Interval, ask: Callable[[Any], Interval]) -> list[Note]:
    """Which families a lower bound allows for, which set it, and what naming one would gain.

    `ask` gives the same bound from one candidate's core.
    """
    lists = {side: listed(sorted(families_within(candidates, side))) for side in candidates.families}
    allowed = "; ".join(f"{names} for the {side}" for side, names in lists.items())
    if len(set(lists.values())) == 1:
        allowed = next(iter(lists.values())) + " on each side" * (len(lists) > 1)
    setter, best = candidates.names.index(str(bound.family)), int(candidates.best[0])
    text = (
        f"The family is unknown, so the bound allows for {allowed}. "
        f"It is set by {_spelled(candidates, setter)}."
    )
    notes = [Note(text, "families-allowed")]
    with suppress(DataError, FitError):
        notes.append(Note(_gain(candidates, best, bound, ask(candidates.core(best))), "naming-gain"))
    return notes


def _gain(candidates: Candidates, best: int, bound: Interval, named: Interval) -> str:
    tied = (candidates.delta_aic[:, 0] <= TIE).sum() > 1
    lead = f"The estimate is from {_spelled(candidates, best)}, "
    if candidates.delta_aic[best, 0] > 0:
        lead += "the usual family, which these data allow"
    else:
        lead += "one of several that fit alike" if tied else "which fits best"
    if bound.failure_high is None or named.failure_high is None:
        gains, now = (
            named.low > bound.low + 0.005 * abs(bound.low),
            f"a {bound.of} of at least {number(named.low, 4)}",
        )
    else:
        gains = named.failure_high < 0.98 * bound.failure_high
        now = f"a failure probability of at most {small(named.failure_high, UP)}"
    if not gains:
        return f"{lead}. Naming that would gain nothing."
    return f"{lead}. Named on physical grounds, that would give {now}."


def _spelled(candidates: Candidates, index: int) -> str:
    families = candidates.families_of(index)
    if len(set(families.values())) == 1:
        return candidates.names[index] + " on both sides" * (len(families) > 1)
    return " with ".join(f"a {family.name} {side}" for side, family in families.items())


def plausible_laws(candidates: Candidates | None) -> dict[str, dict[str, Any]]:
    """By side and then by family, the best first; empty if the family was named."""
    laws: dict[str, dict[str, Any]] = {}
    if candidates is not None:
        for part in dict.fromkeys(part for i in plausible(candidates) for part in candidates.members[i]):
            assert part.maximum is not None
            theta = part.maximum.theta[:, 0]
            for block in (side for whole in part.maximum.problem.blocks for side in whole.sides):
                laws.setdefault(block.name, {}).setdefault(part.families[block.name].name, block.law(theta))
    return laws
