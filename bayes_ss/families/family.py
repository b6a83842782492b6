"""The record that describes a family, whether built in or a user's own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayes_ss.symbolic.kernel import Array, Formula

Unit = Literal["none", "scale", "rate", "location", "log"]
"""What multiplying the data by s does to a parameter: nothing, × s, ÷ s, × s (of any sign), + log s."""


@dataclass(frozen=True)
class Parameter:
    """A parameter between `low` and `high`.

    If `closed`, `low` is itself allowed, and the formulas and their first two derivatives are finite there.
    """

    name: str
    unit: Unit = "none"
    low: float = 0.0
    high: float = np.inf
    closed: bool = False

    def allows(self, value: Any) -> Any:
        """Whether numbers, or a PyTensor variable, lie in the domain."""
        return ((value >= self.low) if self.closed else (value > self.low)) & (value < self.high)

    def rescaled(self, value: Any, factor: Any) -> Any:
        """The value that suits data multiplied by `factor`."""
        if self.unit == "log":
            return value + np.log(factor)
        return value * factor ** {"none": 0, "rate": -1}.get(self.unit, 1)

    @property
    def domain(self) -> str:
        return f"{'[' if self.closed else '('}{self.low:g}, {self.high:g})"


class Summary(NamedTuple):
    """What starting values are made from, one element a sample. The logs are of positive values alone."""

    mean: Array
    sd: Array
    log_mean: Array
    log_sd: Array
    smallest: Array
    largest: Array


@dataclass(frozen=True)
class End:
    """An end of the support that moves with the parameters.

    `at(*params)` is the end. `touching(x, *params)` is the value of `parameter` that puts the end at x,
    whatever value is passed for that parameter; the support holds x when the parameter is `keep` it.
    """

    side: Literal["lower", "upper"]
    at: Formula
    parameter: str
    touching: Formula
    keep: Literal["above", "below"]


@dataclass(frozen=True)
class Constraint:
    """Fits and posteriors `keep` the `parameter` above or below `edge(*params)`, which must ignore it.

    An edge may use parameters with constraints of their own only if they come earlier in the family.
    """

    parameter: str
    keep: Literal["above", "below"]
    edge: Formula


@dataclass(frozen=True)
class Proportional:
    """One `tail` is exp(−rate·H(x)), where rate = parameter ** power(*params) and H ignores the parameter."""

    parameter: str
    power: Callable[..., Any] = lambda *params: 1.0
    tail: Literal["sf", "cdf"] = "sf"


@dataclass(frozen=True)
class LocationScale:
    """x, or log x if `log`, is location + scale·Z, where Z has the `standard` law.

    The location is `offset` plus the parameter `shift`, or plus its log if its unit is a scale, or less its
    log if that is a rate. The scale is `factor` times the parameter `stretch`, if any, to the `power`.
    """

    standard: Literal["normal", "gumbel_min", "gumbel", "logistic"]
    """The family whose law at mu = 0 and sigma = 1 is that of Z."""
    shift: str
    stretch: str | None
    log: bool = False
    power: float = 1.0
    offset: float = 0.0
    factor: float = 1.0


@dataclass(frozen=True)
class Recentring:
    """Other values for two `parameters`, which say where the whole law lies and how wide it is.

    Data pin those down however the shapes trade off. Each formula takes all the parameters: `whole` gives
    these values from the family's own, and `own` is its inverse. With each positive parameter on a log scale,
    the change keeps volumes.
    """

    parameters: tuple[str, ...]
    whole: tuple[Formula, ...]
    own: tuple[Formula, ...]


class Formulas(NamedTuple):
    """Each is a function of (x, *params)."""

    logpdf: Formula
    logcdf: Formula
    logsf: Formula

    def mirrored(self) -> "Formulas":
        """With the tails exchanged, which turns a rule for maxima into one for minima."""
        return Formulas(self.logpdf, self.logsf, self.logcdf)


_STANDARD_MOMENTS = {
    "normal": (0.0, 1.0),
    "gumbel": (np.euler_gamma, np.pi / np.sqrt(6)),
    "gumbel_min": (-np.euler_gamma, np.pi / np.sqrt(6)),
    "logistic": (0.0, np.pi / np.sqrt(3)),
}
"""The mean and the standard deviation of each standard law."""

RECIPES: dict["Family", tuple[Callable[..., "Family"], tuple[Any, ...]]] = {}
"""The call that finds each family again, so that a process compiles it once however often it is sent."""


@dataclass(frozen=True, eq=False)
class Family:
    """A family of continuous laws.

    `inside` holds formulas that need be right only within the support; `everywhere` masks them.
    `quantile(logcdf, logsf, *params)` gets both tails of one probability, so that either keeps its digits;
    without it, quantiles are found numerically, by a `solver` of the same arguments as arrays, and where
    that is absent or gives NaN, by Newton's method from `rough_quantile`.
    `start` gives one or more guesses at the parameters, the best first.
    The support is the positive half-line, or the whole line if `real`, cut at any `end`.
    `vanishing_ends(*params)` gives both ends where they move but the density vanishes at them, so that no
    maximum lies there and a search need not know of them. `inside` is then right beyond them too.

    `concave` names the samples whose log-likelihood is concave in some coordinates, so that it has one
    maximum and one start finds it: "complete" ones, or "censored" ones of any kind too. Truncation voids
    it. A location-scale family with a log-concave density is concave in (location/scale, 1/scale).

    `moments(*params)` gives the mean and the standard deviation of x, or of log x for a positive family.
    Declare it if that has a log-concave law with a location, but no `location_scale`: it then takes batches.
    A family whose density jumps is `kinked`, and its R is integrated by a rule that allows for that.
    """

    name: str
    params: tuple[Parameter, ...]
    inside: Formulas
    start: Callable[[Summary], Sequence[Sequence[Any]]]
    quantile: Formula | None = None
    real: bool = False
    end: End | None = None
    proportional: Proportional | None = None
    rough_quantile: Formula | None = None
    location_scale: LocationScale | None = None
    concave: Literal["complete", "censored"] | None = None
    solver: Callable[..., Array] | None = None
    vanishing_ends: Formula | None = None
    recentring: Recentring | None = None
    moments: Formula | None = None
    constraints: tuple[Constraint, ...] = ()
    kinked: bool = False

    def __repr__(self) -> str:
        return f"<family {self.name}({', '.join(self.names)})>"

    def __reduce__(self) -> tuple[Callable[..., "Family"], tuple[Any, ...]]:
        return RECIPES.get(self) or (Family, tuple(getattr(self, field.name) for field in fields(self)))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.params)

    @property
    def support_moves(self) -> bool:
        return bool(self.end or self.vanishing_ends)

    def to_location_scale(self, params: Sequence[Any], log: Callable[[Any], Any] = np.log) -> tuple[Any, Any]:
        """The location and the scale of `location_scale`; pass `pt.log` for PyTensor variables.

        :meta private:
        """
        form, named, sign = self._form(), dict(zip(self.names, params, strict=True)), self._shift_sign()
        location = sign * log(named[form.shift]) if sign else named[form.shift]
        return location + form.offset, form.factor * (
            named[form.stretch] ** form.power if form.stretch else 1
        )

    def from_location_scale(
        self, location: Any, scale: Any, exp: Callable[[Any], Any] = np.exp
    ) -> tuple[Any, ...]:
        """The inverse of `to_location_scale`. A family whose scale is a constant ignores `scale`.

        :meta private:
        """
        form, sign = self._form(), self._shift_sign()
        shift = exp(sign * (location - form.offset)) if sign else location - form.offset
        return tuple(
            shift if name == form.shift else (scale / form.factor) ** (1 / form.power) for name in self.names
        )

    @cached_property
    def line_moments(self) -> Formula | None:
        """`moments`, or those that a `location_scale` implies.

        :meta private:
        """
        if (form := self.location_scale) is None:
            return self.moments
        mean, sd = map(np.float64, _STANDARD_MOMENTS[form.standard])

        def moments(*params: Any) -> tuple[Any, Any]:
            location, scale = self.to_location_scale(params, pt.log)
            return location + scale * mean, scale * sd

        return moments

    def _form(self) -> LocationScale:
        if self.location_scale is None:
            raise TypeError(f"{self.name} is no location-scale family of x or of log x.")
        return self.location_scale

    def _shift_sign(self) -> int:
        return {"scale": 1, "rate": -1}.get(self.params[self.names.index(self._form().shift)].unit, 0)

    def support(self, *params: Any) -> tuple[Any, Any]:
        """The two ends, as numbers or PyTensor variables.

        :meta private:
        """
        ends: dict[str, Any] = {"lower": -np.inf if self.real else 0.0, "upper": np.inf}
        if self.vanishing_ends:
            ends["lower"], ends["upper"] = self.vanishing_ends(*params)
        if self.end:
            ends[self.end.side] = self.end.at(*params)
        return ends["lower"], ends["upper"]

    @cached_property
    def everywhere(self) -> Formulas:
        """The formulas on the whole line, with gradients that stay finite outside the support."""
        return Formulas(
            self._masked(self.inside.logpdf, -np.inf, -np.inf, holds_end=True),
            self._masked(self.inside.logcdf, -np.inf, 0.0),
            self._masked(self.inside.logsf, 0.0, -np.inf),
        )

    def _masked(self, formula: Formula, below: float, above: float, holds_end: bool = False) -> Formula:
        def masked(x: Any, *params: Any) -> Any:
            held = [disconnected_grad(pt.as_tensor_variable(value)) for value in params]
            low, high = self.support(*held)
            under = pt.le(x, low)
            over = (pt.gt(x, high) | pt.eq(x, np.inf)) if holds_end else pt.ge(x, high)
            # A discarded branch still enters the gradient, as 0 × NaN, unless its argument is harmless.
            value = formula(pt.switch(under | over, self.interior(*held), x), *params)
            return pt.switch(under, below, pt.switch(over, above, value))

        return masked

    def size(self, *params: Any) -> Any:
        """A length in the unit of the data, as a PyTensor variable; 1 if no parameter has a unit.

        :meta private:
        """
        typical = self._by_unit(params)
        if "scale" in typical:
            return typical["scale"]
        return 1 / typical["rate"] if "rate" in typical else pt.exp(typical.get("log", np.float64(0)))

    def interior(self, *params: Any) -> Any:
        """A point well within the support, as a PyTensor variable.

        :meta private:
        """
        (low, high), size = self.support(*params), self.size(*params)
        if self.end and self.end.side == "lower":
            return low + size
        centre = self._by_unit(params).get("location", 0 * size) if self.real else size
        return pt.minimum(centre, high - size if self.real else high / 2) if self.end else centre

    def _by_unit(self, params: Sequence[Any]) -> dict[str, Any]:
        """Summed, since a closed parameter may be zero."""
        totals: dict[str, Any] = {}
        for parameter, value in zip(self.params, params, strict=True):
            totals[parameter.unit] = totals.get(parameter.unit, 0) + value
        return totals
