"""Families by name."""

from bayes_ss.families.exponential import EXPONENTIAL
from bayes_ss.families.family import Family
from bayes_ss.families.gamma import GAMMA
from bayes_ss.families.gep import GEP
from bayes_ss.families.gompertz import GOMPERTZ
from bayes_ss.families.gumbel import GUMBEL
from bayes_ss.families.loglogistic import LOGLOGISTIC
from bayes_ss.families.lognormal import LOGNORMAL
from bayes_ss.families.normal import NORMAL
from bayes_ss.families.pge1 import PGE1
from bayes_ss.families.power import POWER
from bayes_ss.families.weibull import WEIBULL
from bayes_ss.validation import unknown

_FAMILIES = {
    family.name: family
    for family in (
        PGE1,
        POWER,
        GOMPERTZ,
        GEP,
        EXPONENTIAL,
        WEIBULL,
        GAMMA,
        NORMAL,
        LOGNORMAL,
        LOGLOGISTIC,
        GUMBEL,
    )
}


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
