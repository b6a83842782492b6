"""What an interval is for: R, a parameter, or any function of the parameters."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, logit

from bayes_ss.errors import DataError
from bayes_ss.inference.likelihood.space import Slot, Space
from bayes_ss.inference.optimise.linalg import Index
from bayes_ss.symbolic.kernel import Array


@dataclass(frozen=True)
class Link:
    """The working scale of a quantity between `low` and `high`: plain, a log, or log odds."""

    kind: str = "plain"
    low: float = -np.inf
    high: float = np.inf
    is_probability: bool = False

    def working(self, value: Array) -> Array:
        with np.errstate(all="ignore"):
            if self.kind == "logit":
                return logit((value - self.low) / (self.high - self.low))
            return np.log(value - self.low) if self.kind == "log" else value

    def natural(self, value: Array) -> Array:
        with np.errstate(over="ignore"):
            if self.kind == "logit":
                return self.low + (self.high - self.low) * expit(value)
            return self.low + np.exp(value) if self.kind == "log" else np.clip(value, self.low, self.high)

    def along_tangent(self, value: Array, step: Array) -> Array:
        """Where a step on the working scale lands if taken straight on the natural one, cut to the range."""
        with np.errstate(all="ignore"):
            if self.kind == "logit":
                gain, loss = np.maximum(step * expit(-value), -1), np.maximum(-step * expit(value), -1)
                return value + np.log1p(gain) - np.log1p(loss)
            return value + (np.log1p(np.maximum(step, -1)) if self.kind == "log" else step)

    def large(self, value: Array) -> Array:
        """A standard error that leaves the quantity all but unknown."""
        return 10 * np.abs(value) if self.kind == "plain" else np.full(value.shape, 10.0)


PLAIN, LOG, LOG_ODDS = Link(), Link("log", 0.0), Link("logit", 0.0, 1.0, is_probability=True)


@dataclass(frozen=True)
class Target:
    """A function of theta (slot, stack), on the working scale of its link.

    `with_gradient(theta, rough)` gives the value and its gradient in theta, to about four digits if
    `rough`. Without it, the gradient comes from differences.
    """

    name: str
    link: Link
    value: Callable[[Array], Array]
    with_gradient: Callable[[Array, bool], tuple[Array, Array]] | None = None
    rough: Callable[[Array], Array] | None = None
    """The value alone to about three digits, if that is cheaper."""

    def slope(self, space: Space, point: Array, which: Index, rough: bool = False) -> tuple[Array, Array]:
        """The value, and its gradient in the point."""
        if self.with_gradient:
            place = space.at(point, which, order=1)
            value, gradient = self.with_gradient(place.theta, rough)
            return value, place.pull_gradient(gradient)
        steps = _inward(space, point, np.full(point.shape, 1e-5))
        points = np.concatenate([point, _shifted(point, steps), _shifted(point, 2 * steps)], axis=1)
        values = self.value(space.at(points, np.tile(which, 2 * len(point) + 1)).theta).reshape(
            -1, len(which)
        )
        near, far = np.split(values[1:] - values[0], 2)
        return values[0], (4 * near - far) / (2 * steps)

    def curve(
        self, space: Space, point: Array, which: Index, steps: Array, rough: bool = False
    ) -> tuple[Array, Array, Array]:
        """The value, gradient and Hessian, the last by differences of the gradient over `steps`."""
        count, steps = len(point), _inward(space, point, steps)
        points = np.concatenate([point, _shifted(point, steps)], axis=1)
        values, gradients = self.slope(space, points, np.tile(which, count + 1), rough)
        gradients = gradients.reshape(count, count + 1, -1)
        hessian = (gradients[:, 1:] - gradients[:, :1]) / steps
        return values[: len(which)], gradients[:, 0], (hessian + hessian.swapaxes(0, 1)) / 2


def _inward(space: Space, point: Array, steps: Array) -> Array:
    return np.where(point + 4 * steps > space.box.high, -steps, steps)


def _shifted(point: Array, steps: Array) -> Array:
    """The stack once for each coordinate, with that coordinate moved."""
    count = len(point)
    return (point[:, None] + np.eye(count)[..., None] * steps).reshape(count, count * point.shape[1])


def parameter_target(slots: Sequence[Slot], index: int) -> Target:
    """One parameter: on the log or logit scale, unless it may lie on a bound."""
    parameter = slots[index].parameter
    unbounded = parameter.closed or parameter.low == -np.inf
    kind = "plain" if unbounded else "log" if parameter.high == np.inf else "logit"
    link = Link(kind, parameter.low, parameter.high)
    return Target(slots[index].name, link, lambda theta: link.working(theta[index]))


def function_target(names: Sequence[str], function: Callable[..., Any], theta: Array) -> Target:
    """A user's function of a dict of parameters, or of some by name, first tried at the vector theta."""
    arguments = inspect.signature(function).parameters.values()
    wanted = [argument.name for argument in arguments if argument.name in names]
    if any(argument.kind is argument.VAR_KEYWORD for argument in arguments):
        wanted = list(names)

    def call(values: Array) -> Any:
        named = dict(zip(names, values, strict=True))
        return function(**{name: named[name] for name in wanted}) if wanted else function(named)

    try:
        first = float(call(theta))
    except (KeyError, TypeError) as error:
        raise DataError(
            f"The function given as `of` failed: {error!r}. It must take a dict of the parameters, or "
            f"some of them by name ({', '.join(names)}), and return one number."
        ) from error
    if not np.isfinite(first):
        raise DataError(f"The function given as `of` returns {first} at the fitted parameters.")

    def one(values: Array) -> float:
        try:
            return float(call(values))
        except (ValueError, ArithmeticError):
            return np.nan

    name = getattr(function, "__name__", "<lambda>").replace("<lambda>", "the function")
    return Target(name, PLAIN, lambda thetas: np.array([one(values) for values in thetas.T]))
