"""Families by name."""

from bayes_ss.families.family import Family
from bayes_ss.families.weibull import WEIBULL
from bayes_ss.validation import unknown

_FAMILIES = {family.name: family for family in (WEIBULL,)}


def family_names() -> list[str]:
    """Every registered name."""
    return list(_FAMILIES)


def find_family(family: str | Family) -> Family:
    """The family of that name; a family passes through."""
    if isinstance(family, Family):
        return family
    if family not in _FAMILIES:
        raise unknown("family", family, _FAMILIES)
    return _FAMILIES[family]
