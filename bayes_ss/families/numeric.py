"""A family's formulas on arrays. Points and parameters broadcast, and nothing is checked."""

from typing import Literal

from numpy.typing import ArrayLike

from bayes_ss.families.family import Family
from bayes_ss.symbolic.kernel import Array, Jet, kernel

Function = Literal["logpdf", "logcdf", "logsf"]


def evaluate(family: Family, function: Function, x: ArrayLike, *params: ArrayLike, order: int = 0) -> Jet:
    """A log density or log tail at any x, with its derivatives in the parameters up to `order`."""
    return kernel(getattr(family.everywhere, function), 1, len(params)).rows(x, *params, order=order)


def quantile(family: Family, logp: ArrayLike, logq: ArrayLike, *params: ArrayLike) -> Array:
    """The x whose log cdf is `logp` and whose log survival is `logq`."""
    assert family.quantile is not None
    return kernel(family.quantile, 2, len(params))(logp, logq, *params)


def support(family: Family, *params: ArrayLike) -> tuple[Array, Array]:
    """The lower and the upper end of the support."""
    raise NotImplementedError
