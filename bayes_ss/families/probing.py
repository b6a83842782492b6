"""What trying a user's formula at a few parameter values shows: its faults, units and structure."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, Literal

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.families import numeric
from bayes_ss.families.family import Family, Parameter, Proportional, Unit
from bayes_ss.families.seams import moves_a_jump
from bayes_ss.families.starts import scattered
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array, kernel
from bayes_ss.symbolic.tracing import Traced

Tail = Literal["logsf", "logcdf"]
LEVELS = np.linspace(0.01, 0.99, 99)
_EXPONENTS = np.unique(np.r_[np.linspace(-300, 300, 601), np.linspace(-6, 6, 1201)])
_MOVING_END = (
    "If the support stops at a parameter, name it with lower= or upper=. An end that is a constant or a "
    "function of the parameters must first be made a parameter"
)


def _trials(family: Family, count: int = 6) -> list[Array]:
    """Moderate values of the parameters, none of them round."""
    return list(scattered(family.params, count, -0.8, 1.2).T)


def _quantiles(family: Family, params: Array, levels: Array = LEVELS) -> Array:
    return numeric.quantile(family, np.log(levels), np.log1p(-levels), *params)


def _logit(family: Family, x: Any, *params: Any) -> Array:
    logp, logq = (numeric.evaluate(family, tail, x, *params).value for tail in ("logcdf", "logsf"))
    with np.errstate(invalid="ignore"):
        return logp - logq


def check_distribution(family: Family, given: Tail) -> None:
    """Refuse a formula that is not the log tail of a continuous law on the declared support."""
    trials = _trials(family)
    edges = [
        np.where(np.arange(len(family.params)) == i, p.low, trials[0])
        for i, p in enumerate(family.params)
        if p.closed
    ]
    for params in trials + edges:
        with np.errstate(all="ignore"):
            fault = _fault(family, given, params)
        if fault:
            values = ", ".join(
                f"{name} = {value:.3g}" for name, value in zip(family.names, params, strict=True)
            )
            text = (
                f"The {given} of {family.name} is no distribution at {values}: {fault}. "
                "Check the formula, the support and the parameters' domains."
            )
            raise DataError(Note(text, "no-distribution"))
    logtail = getattr(family.inside, given)
    # A piece of the formula may begin far from where the trial laws lie.
    x = _grid(*map(float, numeric.support(family, *trials[0])))
    slopes = [kernel(logtail, 1, len(p)).rows(x, *p, order=1).gradient for p in trials]
    used = np.any(np.abs(slopes) > 0, axis=(0, 2))
    if unused := [name for name, matters in zip(family.names, used, strict=True) if not matters]:
        raise DataError(f"The {given} of {family.name} ignores {', '.join(unused)}. Remove it from params.")


def check_seams(family: Family, seams: Iterable[Traced]) -> None:
    """Refuse a density that jumps at a point that moves with a parameter."""
    for seam, params in product(seams, _trials(family, 3)):
        if names := moves_a_jump(family, seam, _quantiles(family, params, LEVELS[9::20]), params):
            text = (
                f"The density of {family.name} has a jump at a change point that moves with "
                f"{' and '.join(names)}. The likelihood then jumps at every observation, and neither its "
                "maximum nor an interval can be trusted. Write the change point as a number, or blend the "
                "pieces smoothly, as with pt.softplus."
            )
            raise DataError(Note(text, "moving-jump", parameters=names))


def _grid(low: float, high: float) -> Array:
    gap = 10.0**_EXPONENTS
    if low > -np.inf:
        x = low + gap if high == np.inf else high / (1 + 1 / gap)
    else:
        x = np.r_[-gap, gap] if high == np.inf else high - gap
    return np.unique(x[(x > low) & (x < high)])


def _fault(family: Family, given: Tail, params: Array) -> str | None:
    x = _grid(*map(float, numeric.support(family, *params)))
    value = kernel(getattr(family.inside, given), 1, len(params))(x, *params)
    cdf = np.exp(value) if given == "logcdf" else -np.expm1(value)
    # Overflow far beyond the bulk of a law is no fault of the formula.
    bulk = np.flatnonzero((cdf > 1e-9) & (cdf < 1 - 1e-9))
    near = slice(max(bulk[0] - 2, 0), bulk[-1] + 3) if bulk.size else slice(None)
    if (above := np.flatnonzero((value > 1e-9) & (value < np.inf))).size:
        worst = above[np.argmin(np.abs(np.log(np.abs(x[above]))))]
        found = f"it is {value[worst]:.3g} at x = {x[worst]:.3g}"
        return f"{found}, and the log of a probability is never positive. {_MOVING_END}"
    if (undefined := x[near][np.isnan(value[near])]).size:
        return f"it is NaN at x = {undefined[0]:.3g}. {_MOVING_END}"
    x, cdf = x[~np.isnan(value) & (value < np.inf)], cdf[~np.isnan(value) & (value < np.inf)]
    if (drop := np.maximum.accumulate(cdf) - cdf).max(initial=0) > 1e-9:
        return f"the cdf falls as x rises, near x = {x[np.argmax(drop > drop.max() / 2)]:.3g}"
    if not _vanishes(cdf):
        advice = "" if family.real else '. For a law on the whole line, pass support="real"'
        return f"the cdf starts from {cdf[0]:.3g}, not 0{advice}"
    if not _vanishes(1 - cdf[::-1]):
        return f"the cdf rises only to {cdf[-1]:.6g}, not 1"
    return _fault_within(family, params)


def _vanishes(tail: Array) -> bool:
    """Whether a tail, listed from its far end, is gone or still plainly going where the numbers run out."""
    return bool(tail[0] < 1e-9 or (tail[0] < 0.2 and tail[0] < 0.99 * tail[min(30, tail.size - 1)]))


def _fault_within(family: Family, params: Array) -> str | None:
    x = _quantiles(family, params)
    reached = np.exp(numeric.evaluate(family, "logcdf", x, *params).value)
    inner = (np.abs(x) < 1e300) & (np.abs(x) > 1e-300)
    if (jumps := x[inner & ~(np.abs(reached - LEVELS) < 1e-6)]).size:
        return f"the cdf jumps at x = {jumps[0]:.3g}, and only continuous laws are supported"
    density = numeric.evaluate(family, "logpdf", x[inner], *params, order=2)
    if not np.isfinite(density.value).all() or not np.isfinite(density.hessian[..., inner.sum() // 2]).all():
        return "its density, or a derivative of that, is not finite"
    # A law that stops short has the same quantile for every small enough tail, and a density there.
    far = np.array([-300.0, -600.0])
    for logp, logq, end in ((far, -np.exp(far), 0), (-np.exp(far), far, 1)):
        x = numeric.quantile(family, logp, logq, *params)
        if (
            not np.isclose(x[0], numeric.support(family, *params)[end], atol=1e-12)
            and np.isclose(x[0], x[1], rtol=1e-9, atol=0)
            and 1e-300 < abs(x[0]) < 1e300
        ):
            # From a true end the tail grows as a power. Where rounding ends it, it is level or ragged.
            inward = -1 if end else 1
            logit = _logit(family, x[0] + inward * abs(x[0]) * np.array([1e-7, 1e-5, 1e-3]), *params)
            if np.all(inward * np.diff(logit) > 0.7):
                return f"its support stops at x = {x[0]:.3g}. {_MOVING_END}"
    return None


def with_units(family: Family) -> tuple[Parameter, ...]:
    """The parameters with the units under which rescaled data have the same law, if there are any."""

    def choices(parameter: Parameter) -> tuple[Unit, ...]:
        if parameter.high < np.inf or parameter.low not in (0, -np.inf):
            return ("none",)
        return ("none", "scale", "rate") if parameter.low == 0 else ("none", "location", "log")

    options = list(product(*([replace(p, unit=unit) for unit in choices(p)] for p in family.params)))
    for params, factor in zip(_trials(family), (1.7, 0.6, 3.1, 1e-3, 1e7), strict=False):
        x = _quantiles(family, params, LEVELS[9::20])[:, None]
        moved = np.array(
            [[p.rescaled(v, factor) for p, v in zip(option, params, strict=True)] for option in options]
        )
        miss = np.abs(_logit(family, factor * x, *moved.T) - _logit(family, x, *params)).max(axis=0)
        if not (options := [option for option, gap in zip(options, miss, strict=True) if gap < 1e-7]):
            return family.params
    return options[0]


def _constant(value: float, *params: Any) -> float:
    return value


def proportional(family: Family) -> Proportional | None:
    """A parameter that multiplies or divides one log tail, if there is one."""
    tails: dict[Literal["sf", "cdf"], Tail] = {"sf": "logsf", "cdf": "logcdf"}
    trials = np.array(_trials(family)).T

    def holds(function: Tail, i: int, power: float, factor: Any) -> bool:
        own = np.arange(len(trials))[:, None] == i
        params = np.where(own, factor * trials, trials)
        x = _quantiles(family, params, LEVELS[9::20, None])
        before, after = (
            numeric.evaluate(family, function, x, *p).value for p in (params, params * (1 + own))
        )
        return np.allclose(after, 2**power * before, rtol=1e-9, atol=0, equal_nan=factor != 1)

    for (tail, function), (i, parameter), power in product(
        tails.items(), enumerate(family.params), (1.0, -1.0)
    ):
        # The far values carry the law to where a constant in the formula may spoil the rule.
        factors = (1, 1e-6, 1e6) if (parameter.low, parameter.high) == (0, np.inf) else ()
        if factors and all(holds(function, i, power, factor) for factor in factors):
            return Proportional(parameter.name, partial(_constant, power), tail)
    return None


def same_law(family: Family, other: Family) -> bool:
    """Whether two families have the same parameters and, at the trial values, the same quantiles."""
    return family.names == other.names and all(
        np.allclose(_quantiles(family, params), _quantiles(other, params), rtol=1e-7)
        for params in _trials(family)
    )
