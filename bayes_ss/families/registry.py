"""Families by name."""

import re

from bayes_ss.errors import DataError
from bayes_ss.families.burr12 import BURR12
from bayes_ss.families.combined import RULES, combine
from bayes_ss.families.compound import EXPONENTIAL_GEOMETRIC, EXPONENTIAL_POISSON, POISSON_EXPONENTIAL
from bayes_ss.families.exponential import EXPONENTIAL
from bayes_ss.families.family import RECIPES, Family
from bayes_ss.families.frechet import FRECHET
from bayes_ss.families.gamma import GAMMA
from bayes_ss.families.generated import GENERATORS, generate
from bayes_ss.families.gep import GEP
from bayes_ss.families.gev import GEV
from bayes_ss.families.gompertz import GOMPERTZ
from bayes_ss.families.gumbel import GUMBEL
from bayes_ss.families.gumbel_min import GUMBEL_MIN
from bayes_ss.families.hints import unknown_family
from bayes_ss.families.lindley import LINDLEY
from bayes_ss.families.logistic import LOGISTIC
from bayes_ss.families.loglogistic import LOGLOGISTIC
from bayes_ss.families.lognormal import LOGNORMAL
from bayes_ss.families.lomax import LOMAX
from bayes_ss.families.normal import NORMAL
from bayes_ss.families.pge1 import PGE1
from bayes_ss.families.power import POWER
from bayes_ss.families.rayleigh import RAYLEIGH
from bayes_ss.families.weibull import WEIBULL
from bayes_ss.families.weibull3 import WEIBULL3

BUILT_IN = {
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
        GUMBEL_MIN,
        GEV,
        LOGISTIC,
        LINDLEY,
        LOMAX,
        BURR12,
        FRECHET,
        RAYLEIGH,
        WEIBULL3,
        EXPONENTIAL_GEOMETRIC,
        POISSON_EXPONENTIAL,
        EXPONENTIAL_POISSON,
        generate("exponentiated", EXPONENTIAL),
        generate("exponentiated", EXPONENTIAL_POISSON),
        generate("exponentiated", WEIBULL),
        generate("beta", WEIBULL),
        generate("beta", NORMAL),
        generate("kumaraswamy", NORMAL),
    )
}
RESERVED = BUILT_IN.keys() - {"gev", "gumbel_min", "logistic"}
"""Those three came later than programs that define a family of the same name, so they give way to it."""
_OWN: dict[str, Family] = {}


def family_names() -> list[str]:
    """The built-in names, then those of users' own families."""
    return list(BUILT_IN | _OWN)


def find_family(family: str | Family) -> Family:
    """The family of a name such as GENERATOR_BASELINE or RULE_FIRST_and_SECOND; a family passes through."""
    if isinstance(family, Family):
        return family
    if not isinstance(family, str):
        raise DataError(
            f"A family is a name such as 'weibull', or what define_family returns; got {family!r}."
        )
    if found := _look_up(family):
        return found
    raise unknown_family(family, family_names())


def register(family: Family) -> None:
    """Give a user's family its name, in place of an earlier one of theirs but never a reserved one."""
    if family.name not in RESERVED:
        _OWN[family.name] = family


def _look_up(name: str, depth: int = 3) -> Family | None:
    """Nesting is limited: a name may come from a file, and each level multiplies the formulas' size."""
    if found := _OWN.get(name) or BUILT_IN.get(name):
        return found
    for generator in GENERATORS if depth else ():
        if name.startswith(f"{generator}_") and (base := _look_up(name[len(generator) + 1 :], depth - 1)):
            return generate(generator, base)
    rule, _, rest = name.partition("_")
    for joint in re.finditer("(?=_and_)", rest) if depth and rule in RULES else ():
        first, second = (_look_up(x, depth - 1) for x in (rest[: joint.start()], rest[joint.start() + 5 :]))
        if first and second:
            return combine(rule, first, second)
    return None


def _built_in(name: str) -> Family:
    return BUILT_IN[name]


RECIPES.update({family: (_built_in, (name,)) for name, family in BUILT_IN.items()})
