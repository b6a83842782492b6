"""The families that users name for each side."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol

from numpy.typing import ArrayLike

from bayes_ss.errors import DataError
from bayes_ss.families.family import Family
from bayes_ss.families.registry import find_family
from bayes_ss.laws.base import BaseLaw
from bayes_ss.samples.sample import Sample
from bayes_ss.validation import unknown

SIDES = ("strength", "stress")
STANDARD = ("weibull", "lognormal", "gamma", "loglogistic", "normal", "gumbel", "exponential")
"""The candidates for a family that is not named."""
UNKNOWN, STANDARD_LIST = "unknown", "standard"


class Unknown(tuple[Family, ...]):
    """The standard list of a side whose family is unknown. The tail model answers for it where it can."""


class Leading(tuple[str, ...]):
    """Candidates of which the first gives the estimates, unless the data rule it out."""


class FrozenLaw(Protocol):
    """A continuous law of `scipy.stats`."""

    def logpdf(self, x: Any, /) -> Any: ...
    def logcdf(self, x: Any, /) -> Any: ...


type SampleOrKnown = Sample | ArrayLike | BaseLaw | FrozenLaw
type FamilyList = str | Family | Sequence[str | Family] | None
"""One family, a list of candidates, "standard" for the standard list, or None or "unknown"."""
type FamilyBySide = FamilyList | Mapping[str, FamilyList]


def candidates_by_side(family: FamilyBySide, sides: Iterable[str]) -> dict[str, tuple[Family, ...]]:
    """The families that each side may have; one, if it is named."""
    if not isinstance(family, Mapping):
        return dict.fromkeys(sides, _listed(family))
    for side in family:
        if side not in SIDES:
            raise unknown("side in `family`", side, SIDES)
    if missing := [side for side in sides if side not in family]:
        raise DataError(
            f"`family` names none for {missing[0]}. Add one, or 'unknown', or give a "
            "single name for both sides."
        )
    return {side: _listed(family[side]) for side in sides}


def one_sample_family(family: FamilyBySide) -> FamilyList:
    if isinstance(family, Mapping):
        raise DataError("One sample takes a family or a list of them, not one for each side.")
    return family


def families_by_side(family: FamilyBySide, sides: Iterable[str]) -> dict[str, Family]:
    """The one family of each side, where an unknown family is not allowed for."""
    found = candidates_by_side(family, sides)
    if any(len(families) > 1 for families in found.values()):
        raise DataError("This takes one family for each side, not a list or an unknown one. Name it.")
    return {side: families[0] for side, families in found.items()}


def _listed(given: FamilyList) -> tuple[Family, ...]:
    if given is None or isinstance(given, Unknown) or (isinstance(given, str) and given == UNKNOWN):
        return Unknown(_listed(STANDARD))
    if isinstance(given, str) and given == STANDARD_LIST:
        given = STANDARD
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        return (find_family(given),)
    found: dict[str, Family] = {}
    for family in (family for entry in given for family in _listed(entry)):
        if found.setdefault(family.name, family) is not family:
            raise DataError(f"Two different families are both called {family.name!r}. Rename one of them.")
    if not found:
        raise DataError("The list of families is empty. Give at least one, or None if it is unknown.")
    return tuple(found.values())


def name_of(families: Mapping[str, Family]) -> str:
    """Such as "weibull/gumbel" for strength/stress, or "weibull" if it serves every side."""
    return "/".join(dict.fromkeys(family.name for family in families.values()))
