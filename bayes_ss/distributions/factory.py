"""The PyMC distribution class of a family."""

from functools import cache, partial
from inspect import signature
from typing import Any, ClassVar

from pymc.distributions.distribution import Continuous, DistributionMeta

from bayes_ss.distributions.variable import FamilyRV, title
from bayes_ss.errors import DataError
from bayes_ss.families.arguments import bind
from bayes_ss.families.family import Family
from bayes_ss.families.registry import find_family

_OPTIONS = {"shape", "size", "rng", *signature(Continuous.dist).parameters} - {"dist_params", "kwargs"}
_HELD_SHAPE = "family_shape"


class FamilyDistribution(Continuous):
    """PyMC reserves `shape` for a variable's dimensions. Where a family has a parameter of that name, the
    keyword means the parameter, and dimensions are given by `size` or `dims`.
    """

    family: ClassVar[Family]

    def __new__(cls, name: str, *args: Any, **kwargs: Any) -> Any:
        if "shape" in cls.family.names:
            kwargs[_HELD_SHAPE] = kwargs.pop("shape", None)
        return super().__new__(cls, name, *args, **kwargs)

    @classmethod
    def dist(cls, *args: Any, **kwargs: Any) -> Any:
        """A variable outside any model, with parameters given in order or by name."""
        names = cls.family.names
        if len(args) > len(names):
            raise DataError(f"{cls.__name__} takes {', '.join(names)}; got {len(args)} values.")
        named = {key: kwargs.pop(key) for key in list(kwargs) if key not in _OPTIONS}
        if "shape" in names:
            # From `__new__` the parameter comes under another key, and `shape` is PyMC's own.
            shape = named.pop(_HELD_SHAPE) if _HELD_SHAPE in named else kwargs.pop("shape", None)
            named |= {} if shape is None else {"shape": shape}
        if twice := [name for name in names[: len(args)] if name in named]:
            advice = " For the variable's dimensions, use size= or dims=." * ("shape" in twice)
            raise DataError(f"{cls.__name__} got two values for {', '.join(twice)}.{advice}")
        return super().dist(bind(cls.family, dict(zip(names, args, strict=False)) | named), **kwargs)


def distribution(family: str | Family) -> Any:
    """The PyMC distribution class of a family, used like any of PyMC's own.

    Parameters
    ----------
    family : str or Family

    Returns
    -------
    type
        Call it with a name inside a model, or use its ``dist`` for an unnamed distribution.
    """
    return _class_of(find_family(family))


@cache
def _class_of(family: Family) -> Any:
    domains = ", ".join(f"{p.name} in {p.domain}" for p in family.params)
    body = {
        "__doc__": f"The {family.name} family as a PyMC distribution, with {domains}.",
        "__module__": "bayes_ss.distributions",
        "family": family,
        "rv_type": FamilyRV,
        "rv_op": staticmethod(partial(FamilyRV.build, family)),
    }
    return DistributionMeta(title(family), (FamilyDistribution,), body)
