"""A family with numbers for its parameters."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from numbers import Real
from types import MappingProxyType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bayes_ss.errors import DataError
from bayes_ss.families import numeric
from bayes_ss.families.arguments import bind
from bayes_ss.families.family import Family
from bayes_ss.families.registry import find_family
from bayes_ss.laws import density
from bayes_ss.laws.base import BaseLaw
from bayes_ss.laws.scipy_law import ScipyLaw, is_scipy
from bayes_ss.symbolic.kernel import Array, Jet

Side = BaseLaw | float
"""A strength or a stress: a law, or a fixed number."""


@dataclass(frozen=True, repr=False)
class Law(BaseLaw):
    """One law of a family. Make one with `law`, which checks it.

    Built directly, nothing is checked, and the `values` may be arrays that broadcast against x.
    """

    family: Family
    values: tuple[Any, ...]

    def __repr__(self) -> str:
        shown = (f"{name}={np.shape(v) if np.ndim(v) else format(v, 'g')}" for name, v in self.params.items())
        return f"{self.family.name}({', '.join(shown)})"

    @property
    def params(self) -> Mapping[str, Any]:
        """The parameters by name."""
        return MappingProxyType(dict(zip(self.family.names, self.values, strict=True)))

    def fisher_information(self) -> Array:
        """The expected information in one exact observation.

        Returns
        -------
        ndarray
            Square, in the order of `params`.
        """
        return density.fisher_information(self._single())

    def evaluate(self, function: numeric.Function, x: ArrayLike, order: int = 0) -> Jet:
        """A log density or log tail, with derivatives in `values` up to `order`.

        :meta private:
        """
        return numeric.evaluate(self.family, function, x, *self.values, order=order)

    def quantile(self, logp: ArrayLike, logq: ArrayLike) -> Array:
        """The x with these two log tails. Users have `ppf` and `isf`.

        :meta private:
        """
        return numeric.quantile(self.family, logp, logq, *self.values)

    def support(self) -> tuple[Any, Any]:
        """The ends of the support.

        Returns
        -------
        low, high : float
            Either may be infinite.
        """
        if not self.family.support_moves:
            return self.family.support()
        low, high = numeric.support(self.family, *self.values)
        return np.asarray(low)[()], np.asarray(high)[()]

    def take(self, rows: Any) -> Self:
        """Some of the laws of a stack.

        :meta private:
        """
        return type(self)(self.family, tuple(v[rows] if np.asarray(v).size > 1 else v for v in self.values))

    def allowed(self) -> Any:
        """Whether each law of a stack has its parameters in their domains.

        :meta private:
        """
        allowed = np.True_
        for parameter, value in zip(self.family.params, self.values, strict=True):
            allowed = allowed & parameter.allows(value)
        return allowed


def law(family: str | Family, /, **params: float) -> Law:
    """The law of a family at given parameters.

    Parameters
    ----------
    family : str or Family
        A name such as "weibull", or what `define_family` or a generator returns.
    **params : float
        A value for each of its parameters.

    Returns
    -------
    Law
        With SciPy's method names, and moments, entropies and order statistics.

    Examples
    --------
    >>> import bayes_ss as ss
    >>> life = ss.law("weibull", shape=2, scale=300)
    >>> print(round(life.sf(300), 4), round(life.ppf(0.1), 1))
    0.3679 97.4
    """
    found = find_family(family)
    for name, value in params.items():
        if not _is_number(value):
            raise DataError(f"The {found.name} parameter {name} must be a single number; got {value!r}.")
    values = bind(found, {name: float(value) for name, value in params.items()})
    return _checked(Law(found, tuple(map(float, values))))


def as_estimate[T](law: T) -> T:
    """The same law, marked as one that a fit handed out, whose parameters are only estimates."""
    vars(marked := copy(law))["_is_estimate"] = True
    return marked


def is_estimate(side: object) -> bool:
    return getattr(side, "_is_estimate", False)


def is_known(x: object) -> bool:
    """Whether x is a law or a fixed number, and so not data."""
    return isinstance(x, BaseLaw) or _is_number(x) or is_scipy(x)


def as_side(x: Any) -> Side:
    """One of our laws, a SciPy law or a finite number, checked and ready for `log_odds`."""
    if isinstance(x, Law):
        return _checked(x)
    if isinstance(x, BaseLaw):
        return x
    if is_scipy(x):
        return ScipyLaw(x)
    if not _is_number(x):
        raise DataError(
            f"Expected a law, such as law('weibull', shape=2, scale=300), a continuous scipy.stats law or "
            f"a number; got {type(x).__name__}. To estimate R from measurements, use StressStrength."
        )
    if not np.isfinite(float(x)):
        raise DataError(f"A fixed load or strength must be a finite number; got {x}.")
    return float(x)


def _is_number(x: object) -> bool:
    number = x.item() if isinstance(x, np.ndarray) and x.ndim == 0 else x
    return isinstance(number, Real) and not isinstance(number, bool)


def _checked(law: Law) -> Law:
    for parameter, value in zip(law.family.params, law.values, strict=True):
        if np.ndim(value) or not parameter.allows(value):
            raise DataError(
                f"The {law.family.name} parameter {parameter.name} must be a number in {parameter.domain}; "
                f"got {value}."
            )
    return law
