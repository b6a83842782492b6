"""A family's formulas on arrays. Points and parameters broadcast, and nothing is checked."""

from functools import cache, partial
from typing import Literal

import numpy as np
import pytensor.tensor as pt
from numpy.typing import ArrayLike

from bayes_ss.families.family import Family
from bayes_ss.families.inversion import invert
from bayes_ss.symbolic.incomplete import mend
from bayes_ss.symbolic.kernel import Array, Jet, Kernel, kernel

Function = Literal["logpdf", "logcdf", "logsf"]


def evaluate(family: Family, function: Function, x: ArrayLike, *params: ArrayLike, order: int = 0) -> Jet:
    """A log density or log tail at any x, with its derivatives in the parameters up to `order`."""
    if not family.support_moves:
        (low, high), x = family.support(), np.asarray(x, dtype=float)
        # Most calls lie wholly within the support, where the masks for its outside would double the work.
        if x.size and low < x.min() and x.max() < high:
            return kernel(getattr(family.inside, function), 1, len(params)).rows(x, *params, order=order)
    formula = kernel(getattr(family.everywhere, function), 1, len(params))
    jet = formula.rows(x, *params, order=order)
    if function == "logpdf":
        low = support(family, *params)[0] if family.end else -np.inf if family.real else 0.0
        if np.any(edge := np.equal(x, low) & np.isfinite(low)):
            jet.value[...] = np.where(edge, _density_at_start(family, low, *params), jet.value)
    return jet


def _density_at_start(family: Family, low: Array | float, *params: ArrayLike) -> Array:
    """The limit of the log density at the lower end, where it behaves as a power of the distance."""
    step = np.maximum(np.spacing(np.abs(low)), 1e-250)
    logpdf = kernel(family.everywhere.logpdf, 1, len(params))
    nearer, near = logpdf(low + step, *params), logpdf(low + 2 * step, *params)
    with np.errstate(invalid="ignore"):
        return np.select([nearer - near > 1e-10, near - nearer > 1e-10], [np.inf, -np.inf], nearer)


def quantile(family: Family, logp: ArrayLike, logq: ArrayLike, *params: ArrayLike) -> Array:
    """The x whose log cdf is `logp` and whose log survival is `logq`."""
    low, high = support(family, *params) if family.support_moves else family.support()
    if family.quantile:
        x = kernel(family.quantile, 2, len(params))(logp, logq, *params)
    elif family.solver:
        with np.errstate(all="ignore"):
            x = family.solver(*(np.asarray(value, dtype=float) for value in (logp, logq, *params)))
        x = mend(np.isnan(x), x, partial(invert, family), low, high, logp, logq, *params)
    else:
        x = invert(family, low, high, logp, logq, *params)
    x = np.asarray(x.clip(low, high) if family.support_moves or (x < low).any() else x)
    for tail, end in ((logq, high), (logp, low)):
        if (reached := np.equal(tail, -np.inf)).any():
            x = np.where(reached, end, x)
    return x


def support(family: Family, *params: ArrayLike) -> tuple[Array, Array]:
    """The lower and the upper end of the support, each in the shape that the parameters broadcast to."""
    shape = np.broadcast_shapes(*map(np.shape, params))
    low, high = (np.full(shape, end) if isinstance(end, float) else end(*params) for end in _ends(family))
    return low, high


@cache
def _ends(family: Family) -> list[float | Kernel]:
    def moving(side: int) -> Kernel:
        return Kernel(lambda *params: family.support(*params)[side], 0, len(family.params))

    ends = family.support(*(pt.dscalar() for _ in family.params))
    return [end if isinstance(end, float) else moving(side) for side, end in enumerate(ends)]
