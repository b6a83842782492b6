"""A model's parameters, and the unit-free coordinates in which they are searched.

`theta` holds every parameter in the data's own unit, fixed ones too; `point` holds one coordinate for
each free parameter. Multiplying the data by a constant changes theta and leaves the point where it is.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from typing import Any, Literal, NamedTuple

import numpy as np
import pytensor.tensor as pt
from scipy.special import logit

from bayes_ss.families.family import Parameter
from bayes_ss.inference.optimise.linalg import Index, Mask, columns
from bayes_ss.inference.optimise.newton import Box
from bayes_ss.symbolic.kernel import Array, Formula, Jet, Kernel, kernel


@dataclass(frozen=True)
class Slot:
    """One parameter of a model, under the name that users see."""

    name: str
    parameter: Parameter
    fixed: float | None = None

    @property
    def variable(self) -> str:
        """Its name in PyMC and in a DataTree, which allow no slash."""
        return self.name.replace("/", "÷")


class DataBound(NamedTuple):
    """The parameter in `slot` must stay above or below `formula(extreme, *theta[slots])`."""

    slot: int
    keep: Literal["above", "below"]
    formula: Formula
    slots: tuple[int, ...]
    extreme: Array


class Transform(NamedTuple):
    """A map from a coordinate u to a domain, and back. Walls are where floating point runs out."""

    forward: Callable[..., Any]
    backward: Callable[..., Any]
    low: float
    high: float
    fallback: float = 0.1


EVEN_ODDS = 100.0
"""The value of expm1(u) that puts a parameter midway between its closed bound and its limit."""

# A closed bound is the coordinate 0, which the optimiser reaches exactly and in a few steps.
TRANSFORMS = {
    "line": Transform(
        lambda u, lo, hi, at, size: at + size * u, lambda x, lo, hi, at, size: (x - at) / size, -1e9, 1e9
    ),
    "above": Transform(
        lambda u, lo, hi, at, size: lo + size * pt.exp(u),
        lambda x, lo, hi, at, size: np.log((x - lo) / size),
        -300,
        300,
    ),
    "below": Transform(
        lambda u, lo, hi, at, size: hi - size * pt.exp(u),
        lambda x, lo, hi, at, size: np.log((hi - x) / size),
        -20,
        40,
    ),
    "within": Transform(
        lambda u, lo, hi, at, size: lo + (hi - lo) * pt.sigmoid(u),
        lambda x, lo, hi, at, size: logit((x - lo) / (hi - lo)),
        -300,
        20,
    ),
    "from": Transform(
        lambda u, lo, hi, at, size: lo + size * pt.expm1(u),
        lambda x, lo, hi, at, size: np.log1p((x - lo) / size),
        0,
        300,
    ),
    "from-to": Transform(
        lambda u, lo, hi, at, size: lo - (hi - lo) * pt.expm1(-u),
        lambda x, lo, hi, at, size: -np.log1p((lo - x) / (hi - lo)),
        0,
        20,
    ),
    # Between a closed bound and a limit, nearly a logit: ridges that run towards the bound stay straight.
    "from-limit": Transform(
        lambda u, lo, hi, at, size: lo + (hi - lo) * (pt.expm1(u) / (pt.expm1(u) + EVEN_ODDS)),
        lambda x, lo, hi, at, size: np.log1p(EVEN_ODDS * (x - lo) / (hi - x)),
        0,
        25,
        fallback=4.0,
    ),
}
Shape = tuple[tuple[str, Formula, tuple[int, ...]], ...]
"""Limits without their data: side, formula, and positions among the parameter's others (−1: itself)."""


def _bounds(parameter: Parameter, shape: Shape, extremes: Sequence[Any], others: Sequence[Any]) -> list[Any]:
    edges: dict[str, list[Any]] = {"above": [parameter.low], "below": [parameter.high]}
    for (keep, formula, positions), extreme in zip(shape, extremes, strict=True):
        edges[keep].append(
            formula(extreme, *(others[i] if i >= 0 else pt.constant(1.0, dtype="float64") for i in positions))
        )
    return [reduce(pt.maximum, edges["above"]), reduce(pt.minimum, edges["below"])]


@cache
def _kernels(parameter: Parameter, transform: str, shape: Shape, others: int) -> tuple[Kernel, ...]:
    """Kernels of (centre, size, *extremes, u, *others): the parameter, and its two bounds."""
    count = len(shape)

    def bounds(*rest: Any) -> list[Any]:
        return _bounds(parameter, shape, rest[:count], rest[count + 1 :])

    formulas = (
        lambda at, size, *rest: TRANSFORMS[transform].forward(rest[count], *bounds(*rest), at, size),
        lambda at, size, *rest: bounds(*rest)[0],
        lambda at, size, *rest: bounds(*rest)[1],
    )
    return tuple(kernel(formula, 2 + count, 1 + others) for formula in formulas)


class Axis:
    """The coordinate of one free parameter."""

    def __init__(
        self, slot: int, parameter: Parameter, scale: tuple[Array, Array], limits: list[DataBound]
    ) -> None:
        self.slot, self.limits = slot, limits
        self.others = sorted({other for limit in limits for other in limit.slots} - {slot})
        sides = {limit.keep for limit in limits}
        has_low, has_high = (
            "above" in sides or parameter.low > -np.inf,
            "below" in sides or parameter.high < np.inf,
        )
        if has_low and (parameter.closed or "above" in sides):
            transform = "from-limit" if "below" in sides else "from-to" if has_high else "from"
        else:
            transform = [["line", "below"], ["above", "within"]][has_low][has_high]
        self.kind, self.transform = transform, TRANSFORMS[transform]
        self.context = (*scale, *(limit.extreme for limit in limits))
        shape = tuple(
            (limit.keep, limit.formula, tuple(-1 if s == slot else self.others.index(s) for s in limit.slots))
            for limit in limits
        )
        self._recipe = (parameter, transform, shape, len(self.others))

    def touches(self, u: Array) -> Mask:
        """Whether the parameter is at a limit, or within e⁻¹⁰ of one that its transform only approaches."""
        touching = np.zeros(u.shape, bool)
        for limit in self.limits:
            upward = limit.keep == "below" and self.kind != "below"
            touching |= u > self.transform.high - 10 if upward else u <= self.transform.low / 2
        return touching

    def _arguments(self, u: Any, theta: Array, which: Index) -> list[Any]:
        return [columns(array, which) for array in self.context] + [u] + [theta[i] for i in self.others]

    def forward(self, u: Array, theta: Array, which: Index, order: int) -> Jet:
        """The parameter, with derivatives in its coordinate and then in the parameters that limit it."""
        return _kernels(*self._recipe)[0].rows(*self._arguments(u, theta, which), order=order)

    def alone(self, u: Array, theta: Array, which: Index, order: int) -> list[Array]:
        """The parameter and its derivatives up to `order`, if no other parameter limits it."""
        return _kernels(*self._recipe)[0].parts(*self._arguments(u, theta, which), order=order)

    def backward(self, theta: Array, which: Index) -> Array:
        """The coordinate; NaN or beyond the box if the parameter is outside its bounds."""
        arguments = self._arguments(np.zeros(1), theta, which)
        low, high = (bound.parts(*arguments, order=0)[0] for bound in _kernels(*self._recipe)[1:])
        return self.transform.backward(theta[self.slot], low, high, *arguments[:2])


class Space:
    """Slots, with a centre and a size for each free one, taken from each data set.

    `mix`, if given, is that of `Problem`, over the first of the slots.
    """

    def __init__(
        self,
        slots: Sequence[Slot],
        scales: dict[int, tuple[Array, Array]],
        limits: Sequence[DataBound],
        mix: Array | None,
    ) -> None:
        self.slots, self.scales, self.mix = tuple(slots), scales, mix
        self.free = [i for i, slot in enumerate(slots) if slot.fixed is None]
        self.axes = [
            Axis(i, slots[i].parameter, scales[i], [x for x in limits if x.slot == i]) for i in self.free
        ]
        self.box = Box(
            *(np.array([axis.transform[k] for axis in self.axes], float).reshape(-1, 1) for k in (2, 3))
        )
        if mix is not None:
            # The box holds the point, so a coordinate with bounds, as from a prior, must stay unmixed.
            on_line = np.array([axis.kind == "line" for axis in self.axes], bool)
            whole = np.eye(len(slots))
            whole[: len(mix), : len(mix)] = mix
            self.mix = np.where(on_line[:, None], whole[np.ix_(self.free, self.free)], np.eye(len(on_line)))
        self._order = sorted(range(len(self.axes)), key=lambda i: bool(self.axes[i].limits))
        self._fixed = np.array([[np.nan if slot.fixed is None else slot.fixed] for slot in slots])

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(slot.name for slot in self.slots)

    @cached_property
    def unbounded(self) -> Mask:
        """Coordinates (coordinate, 1) along which a likelihood can grow without bound.

        A weight such as GEP's eta is not one: next to 1 the family is at a limit that is still a law.
        """
        finite = [self.slots[axis.slot].parameter.high < np.inf and not axis.limits for axis in self.axes]
        return ~np.array(finite, bool).reshape(-1, 1)

    def at(self, point: Array, which: Index, order: int = 0) -> "Place":
        """The parameters at each column of `point`, for the data sets `which`."""
        coordinates = point if self.mix is None else self.mix @ point
        theta = np.repeat(self._fixed, len(which), axis=1)
        maps, own = [], np.zeros((order, *theta.shape))
        own[:1] = 1.0
        for i in self._order:
            axis = self.axes[i]
            if axis.others:
                maps.append((axis, axis.forward(coordinates[i], theta, which, order)))
                theta[axis.slot] = maps[-1][1].value
            else:
                theta[axis.slot], *slopes = axis.alone(coordinates[i], theta, which, order)
                for k, slope in enumerate(slopes):
                    own[k, axis.slot] = slope
        return Place(self, theta, own, maps)

    def locate(self, theta: Array, which: Index) -> Array:
        """The point for guessed parameters; a guess that its limits exclude moves well inside them."""
        theta = np.where(np.isnan(self._fixed), theta, self._fixed)
        point = np.empty((len(self.axes), len(which)))
        with np.errstate(all="ignore"):
            for i, axis in enumerate(self.axes):
                u = axis.backward(theta, which)
                usable = (
                    (u >= axis.transform.low) & (u < axis.transform.high) & (u != 0 if axis.limits else True)
                )
                point[i] = np.where(usable, u, axis.transform.fallback)
        return point if self.mix is None else np.linalg.solve(self.mix, point)

    def on_edge(self, point: Array) -> Mask:
        """Which coordinates lie on a closed bound or at a wall."""
        return (point <= self.box.low) | (point >= self.box.high)


class Place(NamedTuple):
    """Parameters, with what the chain rule needs to carry derivatives back to coordinates."""

    space: Space
    theta: Array
    own: Array
    """Derivatives (order, slot, stack) of the parameters that depend on their own coordinate alone."""
    maps: list[tuple[Axis, Jet]]
    """The other parameters, in the order in which they were found."""

    def pull(self, jet: Jet) -> Jet:
        """Turn derivatives in theta into derivatives in the point. The arrays of `jet` are overwritten."""
        value, gradient, hessian = jet
        for axis, inner in reversed(self.maps) if len(gradient) else ():
            slot, slope = axis.slot, gradient[axis.slot].copy()
            for array in (gradient, hessian, hessian.swapaxes(0, 1))[: 3 if len(hessian) else 1]:
                for other, factor in zip(axis.others, inner.gradient[1:], strict=True):
                    array[other] += factor * array[slot]
                array[slot] *= inner.gradient[0]
            if len(hessian):
                involved = np.array([slot, *axis.others])
                hessian[involved[:, None], involved] += slope * inner.hessian
        if len(hessian):
            hessian *= self.own[0]
            hessian *= self.own[0][:, None]
            np.einsum("iib->ib", hessian)[...] += gradient * self.own[1]
        if len(gradient):
            gradient *= self.own[0]
        free, mix = self.space.free, self.space.mix
        if len(free) < len(gradient):
            gradient, hessian = gradient[free], hessian[free][:, free] if len(hessian) else hessian
        if mix is not None and len(gradient):
            gradient = mix.T @ gradient
            hessian = np.einsum("ia,ijb,jc->acb", mix, hessian, mix) if len(hessian) else hessian
        return Jet(value, gradient, hessian)

    def pull_gradient(self, gradient: Array) -> Array:
        """The same for a gradient alone, which is left as it was."""
        return self.pull(Jet(self.theta[0], gradient.copy(), np.empty((0, 0)))).gradient

    def jacobian(self) -> Array:
        """d theta / d point, as (slot, coordinate, stack)."""
        count, size = self.theta.shape
        if not self.maps and self.space.mix is None:
            return np.eye(count)[:, self.space.free, None] * self.own[0][:, None]
        return np.stack([self.pull_gradient(np.repeat(row[:, None], size, axis=1)) for row in np.eye(count)])
