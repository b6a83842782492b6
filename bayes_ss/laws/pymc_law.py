"""PyMC's continuous distributions, behind the interface of our own laws."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any, NamedTuple, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pymc.distributions import transforms
from pymc.distributions.distribution import support_point
from pymc.logprob.transforms import IntervalTransform
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import explicit_graph_inputs
from scipy import special

from bayes_ss.distributions.variable import FamilyRV
from bayes_ss.errors import DataError
from bayes_ss.families.family import Family
from bayes_ss.families.inversion import Searched, search
from bayes_ss.families.numeric import Function
from bayes_ss.families.registry import BUILT_IN
from bayes_ss.laws.base import BaseLaw
from bayes_ss.symbolic.kernel import Array, Formula, Jet, kernel
from bayes_ss.symbolic.scalars import guarded, on_scalars
from bayes_ss.symbolic.tracing import Traced, stabilised

_OURS = {
    pm.Normal: "normal",
    pm.LogNormal: "lognormal",
    pm.Weibull: "weibull",
    pm.Gamma: "gamma",
    pm.Gumbel: "gumbel",
    pm.Logistic: "logistic",
    pm.Exponential: "exponential",
}
"""Those that are built in here too, with tails and quantiles that are quick and keep their digits."""
_DOUBTFUL = np.log(1e-5)
"""Below this a tail that was found by subtraction has lost digits that matter."""
_T = np.arange(-36, 29)[:, None] / 10
_STEPS, _WEIGHTS = np.exp(np.pi / 2 * np.sinh(_T)), np.pi / 20 * np.cosh(_T)
"""A double-exponential rule for the half-line, with weights for the log of the step."""


class Source(NamedTuple):
    """Formulas read from PyMC's graphs. Each takes (x, *params), and the last three ignore x."""

    name: str
    logpdf: Formula
    logcdf: Formula
    logsf: Formula
    low: Formula
    high: Formula
    centre: Formula


@lru_cache(maxsize=64)
def read(dist: Any) -> tuple[Callable[..., BaseLaw] | Family, list[Any]]:
    """An unnamed distribution as one of our families, or else as a maker of laws, and its parameters."""
    op, inputs = dist.owner.op, dist.owner.inputs
    if isinstance(op, FamilyRV):
        return op.family, list(inputs[2:])
    for ours, name in _OURS.items():
        if type(op) is ours.rv_type:
            return BUILT_IN[name], [1 / inputs[2]] if ours is pm.Exponential else list(inputs[2:])
    name = (op.name or type(op).__name__).removesuffix("_rv")
    try:
        if not dist.dtype.startswith("float"):
            raise ValueError("it is discrete")
        source, params = _trace(name, dist)
    except (NotImplementedError, ValueError, TypeError) as error:
        raise DataError(
            f"PyMC's {name} cannot be a strength or a stress: {error}. R needs a continuous law of one "
            "variable with an elementwise logcdf. Write its log cdf for define_family, and pass "
            "distribution(family).dist(...)."
        ) from error
    return partial(PymcLaw, source), params


def _trace(name: str, dist: Any) -> tuple[Source, list[Any]]:
    given = [x for x in dict.fromkeys(dist.owner.inputs) if isinstance(x, pt.TensorVariable)]
    stand_ins = {x: pt.dscalar() for x in given if not (isinstance(x, Constant) and x.data.size == 1)}
    x = pt.dscalar()
    graphs = [f(dist, x, warn_rvs=False) for f in (pm.logp, pm.logcdf, pm.logccdf)]
    graphs += [*map(pt.as_tensor_variable, _ends(dist)), support_point(dist)]
    graphs = [guarded(stabilised(on_scalars(graph, stand_ins | {x: x}))) for graph in graphs]
    used = set(explicit_graph_inputs(graphs))
    params = [variable for variable, scalar in stand_ins.items() if scalar in used]
    scalars = [stand_ins[variable] for variable in params]
    formulas = [Traced([x, *scalars], graph) for graph in graphs]
    return Source(name, *formulas), params


def _ends(dist: Any) -> tuple[Any, Any]:
    """Limits that hold the support. Where it stops short of them, R only takes longer to find."""
    transform = transforms._default_transform(dist.owner.op, dist)
    if isinstance(transform, IntervalTransform):
        return transform.get_a_and_b(dist.owner.inputs)[:2]
    return {transforms.log: (0.0, np.inf), transforms.logodds: (0.0, 1.0)}.get(transform, (-np.inf, np.inf))


@dataclass(frozen=True, repr=False)
class PymcLaw(BaseLaw):
    """Many of PyMC's tails are differences, which end near 1e-16. There the density is integrated instead,
    unless the law is `plain`."""

    source: Source
    values: tuple[Any, ...]
    plain: bool = False

    def __repr__(self) -> str:
        return f"PyMC's {self.source.name}"

    @np.errstate(all="ignore")
    def evaluate(self, function: Function, x: ArrayLike, order: int = 0) -> Jet:
        if function == "logpdf" or self.plain:
            return self._given(function, x, order)
        jet, opposite = (
            self._given(f, x, order) for f in (function, "logsf" if function == "logcdf" else "logcdf")
        )
        for own, tail in ((True, jet), (False, opposite)):
            if (far := ~(tail.value > _DOUBTFUL) & np.isfinite(x)).any():
                points, *values = (np.broadcast_to(array, far.shape)[far] for array in (x, *self.values))
                law = replace(self, values=tuple(values))
                value, slopes, settled = law._integrated(points, (function == "logsf") == own, order)
                rounding = np.abs(np.exp(value) - np.exp(tail.value[far]))
                value = np.where(settled & ~(rounding > 1e-12), value, tail.value[far])
                slopes = np.where(settled & ~(rounding > 1e-12), slopes, tail.gradient[:, far])
                jet.value[far] = value if own else np.log1p(-np.exp(value))
                jet.gradient[:, far] = np.where(
                    value > -np.inf, slopes if own else -slopes / np.expm1(-value), 0
                )
        return jet

    def quantile(self, logp: ArrayLike, logq: ArrayLike) -> Array:
        def at(function: Function, x: Array, *values: Array) -> Array:
            return replace(self, values=values).evaluate(function, x).value

        (low, high), centre = self.support(), self._of_parameters(self.source.centre)
        size = np.nan_to_num(np.exp(-self.logpdf(centre)), nan=1.0, posinf=1.0).clip(1e-300)
        law = Searched(at, low, high, centre, size)
        x = search(law, centre, logp, logq, *self.values)
        return np.where(
            np.equal(logp, -np.inf), low, np.where(np.equal(logq, -np.inf), high, x.clip(low, high))
        )

    def support(self) -> tuple[Any, Any]:
        return self._of_parameters(self.source.low), self._of_parameters(self.source.high)

    def take(self, rows: Any) -> Self:
        return replace(self, values=tuple(v[rows] if np.size(v) > 1 else v for v in self.values))

    def allowed(self) -> Any:
        return ~np.isnan(self._given("logcdf", self._of_parameters(self.source.centre), 0).value)

    def _of_parameters(self, formula: Formula) -> Array:
        return kernel(formula, 1, len(self.values))(0.0, *self.values)

    def _given(self, function: Function, x: ArrayLike, order: int) -> Jet:
        return kernel(getattr(self.source, function), 1, len(self.values)).rows(x, *self.values, order=order)

    def _integrated(self, x: Array, upper: bool, order: int) -> tuple[Array, Array, Any]:
        """The log of the density's integral beyond x, its gradient, and whether half the nodes agree.

        At a finite end the gradient would lack the term of the end's own movement, so it is not `settled`.
        """
        end, sign = self.support()[upper], 1.0 if upper else -1.0
        nudge = 1e-3 * np.minimum(np.abs(x - self._of_parameters(self.source.centre)), np.abs(end - x))
        here, further = self._given("logpdf", x + sign * nudge * np.array([[0.0], [1.0]]), 0).value
        length = nudge / (here - further)
        # The step runs over a half-line either way, and the density falls about exponentially in it.
        reach = np.where(np.isfinite(end), np.abs(end - x), -np.abs(1e3 * nudge))
        rate = np.where(length > 0, length, np.abs(reach)) / reach
        gap = -reach * np.expm1(-np.minimum(_STEPS * rate, 700).clip(-300))
        density = self._given("logpdf", x + sign * gap, order)
        logs = density.value + np.log(_WEIGHTS * _STEPS * rate * reach) - _STEPS * rate
        logs = np.where((logs < np.inf) & (_STEPS * rate > -300), logs, -np.inf)
        value = special.logsumexp(logs, axis=0)
        shares = np.exp(logs - value)
        settled = (np.abs(2 * shares[::2].sum(axis=0) - 1) < 1e-5) & (np.isinf(end) | (end == 0))
        return value, np.where(shares > 0, shares * density.gradient, 0.0).sum(axis=1), settled
