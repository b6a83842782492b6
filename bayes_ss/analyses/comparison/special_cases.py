"""Which families are special cases of which, and at what values of the larger one's parameters."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from bayes_ss.errors import DataError
from bayes_ss.families.exponential import EXPONENTIAL
from bayes_ss.families.family import RECIPES, Family
from bayes_ss.families.generated import generate
from bayes_ss.families.registry import BUILT_IN

Embedding = Callable[..., Sequence[Any]]
"""The larger family's parameters, from the smaller one's."""

LIMIT = 1e10
"""Stands for a parameter that reaches the special case only at infinity."""

_DIRECT: dict[str, dict[str, Embedding]] = {
    "weibull": {"exponential": lambda lam: (1.0, 1 / lam), "rayleigh": lambda sigma: (2.0, 2**0.5 * sigma)},
    "gamma": {"exponential": lambda lam: (1.0, 1 / lam)},
    "gompertz": {"exponential": lambda lam: (lam, 0.0)},
    "lomax": {"exponential": lambda lam: (LIMIT, LIMIT / lam)},
    "weibull3": {"weibull": lambda shape, scale: (shape, scale, 0.0)},
    "burr12": {
        "loglogistic": lambda shape, scale: (shape, 1.0, scale),
        "lomax": lambda shape, scale: (1.0, shape, scale),
        "weibull": lambda shape, scale: (shape, LIMIT, scale * LIMIT ** (1 / shape)),
    },
    "exponential_geometric": {"exponential": lambda lam: (lam, 0.0)},
    "poisson_exponential": {"exponential": lambda lam: (0.0, lam)},
    "exponential_poisson": {"exponential": lambda lam: (0.0, lam)},
    "gep": {
        "exponential_geometric": lambda lam, eta: (0.0, lam, eta),
        "poisson_exponential": lambda theta, lam: (theta, lam, 0.0),
    },
}
_NEUTRAL: dict[str, tuple[tuple[float, ...], tuple[float, ...]]] = {
    "geometric_poisson": ((0.0,), (0.0,)),
    "pathway": ((1.0, 1.0), (1.0,)),
    "exponentiated": ((1.0,), ()),
    "beta": ((1.0, 1.0), ()),
    "kumaraswamy": ((1.0, 1.0), ()),
}
"""The values, before and after the baseline's own, at which each generator leaves it as it is."""
_OF_EXPONENTIATED: dict[str, Embedding] = {
    "pathway": lambda alpha, *rest: (1.0, alpha, *rest, 1.0),
    "beta": lambda alpha, *rest: (alpha, 1.0, *rest),
    "kumaraswamy": lambda alpha, *rest: (alpha, 1.0, *rest),
}


def embeddings(small: Family, large: Family) -> Iterator[Embedding]:
    """Every known way in which one family lies within another."""
    if small is large:
        yield lambda *values: values
    elif len(small.params) < len(large.params):
        for between, outer in _special_cases(large):
            yield from (_composed(outer, inner) for inner in embeddings(small, between))


def is_built_in(family: Family) -> bool:
    """Whether the family is one of ours, or generated from one, so that its special cases are known."""
    origin = _origin(family)
    return is_built_in(origin[1]) if origin else BUILT_IN.get(family.name) is family


def _composed(outer: Embedding, inner: Embedding) -> Embedding:
    return lambda *values: outer(*inner(*values))


def _origin(family: Family) -> tuple[str, Family] | None:
    """The generator and the baseline that make a family, if any do."""
    make, arguments = RECIPES.get(family, (None, ()))
    if make is generate:
        return arguments[0], arguments[1]
    if BUILT_IN.get(family.name) is not family:
        return None
    for generator in _NEUTRAL:
        base = BUILT_IN.get(family.name.removeprefix(f"{generator}_"), family)
        base = EXPONENTIAL if base is family else base
        if generate(generator, base) is family:
            return generator, base
    return None


def _special_cases(family: Family) -> Iterator[tuple[Family, Embedding]]:
    """The families one step down."""
    if BUILT_IN.get(family.name) is family:
        yield from ((BUILT_IN[name], embed) for name, embed in _DIRECT.get(family.name, {}).items())
    if not (origin := _origin(family)):
        return
    generator, base = origin
    before, after = _NEUTRAL[generator]
    yield base, lambda *values: (*before, *values, *after)
    if generator in _OF_EXPONENTIATED:
        yield generate("exponentiated", base), _OF_EXPONENTIATED[generator]
    for smaller, embed in _special_cases(base):
        with suppress(DataError):
            yield generate(generator, smaller), _within(embed, len(before), len(before) + len(smaller.params))


def _within(embed: Embedding, first: int, last: int) -> Embedding:
    return lambda *values: (*values[:first], *embed(*values[first:last]), *values[last:])
