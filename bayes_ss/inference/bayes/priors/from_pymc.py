"""A PyMC distribution as a prior. Its range and its description are found from its density and its draws."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.compile.mode import Mode
from pytensor.graph.replace import vectorize_graph
from pytensor.graph.rewriting.utils import rewrite_graph
from pytensor.graph.utils import MethodNotDefined

from bayes_ss.errors import DataError
from bayes_ss.formatting import number
from bayes_ss.inference.bayes.priors.prior import FLAT, Prior
from bayes_ss.symbolic.kernel import Array, kernel

SPELLINGS = {
    "Beta": ("alpha beta", "mu sigma"),
    "Cauchy": ("alpha beta",),
    "Exponential": ("lam", "scale"),
    "Flat": ("",),
    "Gamma": ("alpha beta", "mu sigma"),
    "HalfCauchy": ("beta",),
    "HalfFlat": ("",),
    "HalfNormal": ("sigma",),
    "HalfStudentT": ("nu sigma",),
    "InverseGamma": ("alpha beta", "mu sigma"),
    "Laplace": ("mu b",),
    "Logistic": ("mu s",),
    "LogNormal": ("mu sigma",),
    "Normal": ("mu sigma",),
    "Pareto": ("alpha m",),
    "StudentT": ("nu mu sigma",),
    "TruncatedNormal": ("mu sigma lower upper", "mu sigma lower", "mu sigma upper"),
    "Uniform": ("lower upper",),
    "Weibull": ("alpha beta",),
}
"""The PyMC distributions that text may name, with their sets of arguments. Unnamed ones follow the first."""
EXAMPLES = "such as 'between(2, 5)', 'LogNormal(0, 1)', 'flat' or pm.LogNormal.dist(0, 1)"
_PYTHON = Mode("py", None)
_REACH = 20
"""An end is sought within this many times the range of the draws. No chain would meet one further off."""


@lru_cache(maxsize=256)
def from_pymc(dist: Any, text: str | None = None) -> Prior:
    """The prior that an unnamed distribution of one number states."""
    import pymc as pm
    from pymc.distributions.shape_utils import change_dist_size
    from pymc.logprob.abstract import MeasurableOp
    from pymc.logprob.utils import ParameterValueError
    from pymc.pytensorf import rvs_in_graph

    if not dist.owner or not isinstance(dist.owner.op, MeasurableOp):
        raise DataError(f"{dist} is an expression and no distribution. Give one, {EXAMPLES}.")
    if dist.ndim or not dist.dtype.startswith("float"):
        raise DataError(f"it must be a continuous distribution of one number, with no shape, {EXAMPLES}.")
    if (kind := type(dist.owner.op).__name__) in ("FlatRV", "HalfFlatRV"):
        return FLAT if kind == "FlatRV" else Prior("flat above 0", low=0.0)
    if kind == "CensoredRV":
        raise DataError("a censored distribution puts probability on single points. Use pm.Truncated.")
    value = pt.dscalar()
    density = pm.logp(dist, value, warn_rvs=False)
    if rvs_in_graph(density):
        raise DataError("it depends on other random variables. Build a hierarchical model in PyMC itself.")
    name = getattr(dist.owner.op, "_print_name", (kind,))[0]
    impossible = DataError(f"{text or name} has impossible numbers. Check their signs and their order.")
    try:
        with np.errstate(all="ignore"):
            density.eval({value: 0.5}, mode=_PYTHON)
            draws = draw(dist, 400, 0)
    except (ParameterValueError, ValueError, OverflowError):
        raise impossible from None
    plain = rewrite_graph(density, include=("canonicalize", "local_remove_check_parameter"))

    def formula(x: Any) -> Any:
        return vectorize_graph(plain, {value: x})

    try:
        logpdf = kernel(formula, 0, 1)
        logpdf.rows(0.5, order=2)
    except (NotImplementedError, MethodNotDefined):
        raise DataError(
            f"{text or name} has no simple density with two derivatives. "
            f"Use a plain distribution, {EXAMPLES}."
        ) from None
    draws = np.sort(draws[np.isfinite(logpdf(draws))])
    if len(draws) < 2 or draws[0] == draws[-1]:
        raise impossible
    low, high = (
        _end(logpdf, x, x + sign * _REACH * np.ptp(draws)) for sign, x in ((-1, draws[0]), (1, draws[-1]))
    )
    text = text or _describe(dist, name, draws, logpdf)
    # Resizing makes a copy with its own generator, so that one distribution can serve two parameters.
    return Prior(text, formula, (), lambda pm: change_dist_size(dist, ()), low=low, high=high)


def draw(dist: Any, size: int, seed: int) -> Array:
    """From an unnamed distribution, or an expression of one, without waiting for a compiler."""
    import pymc as pm
    from pymc.distributions.shape_utils import change_dist_size
    from pymc.pytensorf import rvs_in_graph

    larger = {x: change_dist_size(x, size) for x in rvs_in_graph(dist)}
    many = larger[dist] if dist in larger else vectorize_graph(dist, larger)
    return np.asarray(pm.draw(many, random_seed=seed, mode=Mode("py", "fast_compile")), float)


def constant_value(graph: Any) -> float:
    """A constant's value, without waiting for a compiler."""
    with np.errstate(all="ignore"):
        return float(pt.as_tensor_variable(graph).eval(mode=_PYTHON))


def _end(logpdf: Callable[[Any], Array], inside: float, far: float) -> float:
    """Where the density stops, on the way from a point inside to one far off; infinite if it does not."""
    if logpdf(far) > -np.inf:
        positive = 0 < far < inside and not logpdf(-1e-9 * inside) > -np.inf
        return 0.0 if positive else float(np.copysign(np.inf, far - inside))
    span = abs(far - inside)
    for _ in range(10):
        grid = np.linspace(inside, far, 129)
        first = int(np.argmin(logpdf(grid) > -np.inf))
        inside, far = grid[max(first - 1, 0)], grid[first]
    return 0.0 if abs(inside) < 1e-15 * span else float(f"{inside:.15g}")


def _describe(dist: Any, name: str, draws: Array, logpdf: Callable[[Any], Array]) -> str:
    """With the arguments that users give PyMC, if those can be recovered from the ones that it keeps."""
    import pymc as pm

    op, points = dist.owner.op, draws[:: max(1, len(draws) // 4)]
    inputs = op.dist_params(dist.owner) if getattr(op, "ndims_params", None) else dist.owner.inputs
    kept = [constant_value(x) for x in inputs if isinstance(x, pt.TensorVariable) and x.ndim == 0]
    base = name.removeprefix("Truncated")
    own, ends = (kept[:-2], kept[-2:]) if base != name else (kept, [])
    keys = SPELLINGS.get(base, ("",))[0].split()
    with np.errstate(all="ignore"):
        # PyMC keeps a scale in place of a rate, and a location of zero for a half distribution.
        for values in (own, [*own[:-1], *np.reciprocal(own[-1:])], own[-1:]):
            try:
                make = getattr(pm, base).dist
                again = make(**dict(zip(keys, values, strict=True))) if keys else make(*values)
                again = pm.Truncated.dist(again, *ends) if ends else again
                found = pm.logp(again, points).eval(mode=_PYTHON)
            except (AttributeError, NotImplementedError, TypeError, ValueError):
                continue
            if np.allclose(found, logpdf(points), rtol=1e-5, atol=1e-5):
                return f"{name}({', '.join(map(number, [*values, *ends]))})"
    low, high = np.quantile(draw(dist, 20_000, 0), [0.05, 0.95])
    return f"{name}, with 90% from about {number(low, 3)} to {number(high, 3)}"
