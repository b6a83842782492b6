"""Every family as a PyMC distribution: `GEP`, `PGE1`, `Weibull`, ..., or `distribution(family)`."""

from bayes_ss.distributions.factory import distribution
from bayes_ss.distributions.variable import title as _title
from bayes_ss.families.registry import BUILT_IN as _BUILT_IN

_NAMES = {_title(family): family for family in _BUILT_IN.values()}
__all__ = ["distribution"]
__all__ += _NAMES


def __getattr__(name: str) -> type:
    if name not in _NAMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return distribution(_NAMES[name])


def __dir__() -> list[str]:
    return __all__
