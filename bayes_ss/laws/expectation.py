"""The mean of a function of one law, or of a part of it, integrated over normal scores."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import special

from bayes_ss.errors import DataError
from bayes_ss.laws.panels import Panels, integrate, summarise
from bayes_ss.laws.scores import WHOLE, Window, log_normal_density
from bayes_ss.symbolic.kernel import Array

if TYPE_CHECKING:
    from bayes_ss.laws.base import BaseLaw

Integrand = Callable[[Array, Array], tuple[Any, Any]]
"""(x, z) → (logs, factor): the function at x, whose score is z, as factor·exp(logs) against overflow."""

_LADDER = np.sinh(0.1 * np.arange(-150, 151))
_NEGLIGIBLE_DROP = 50.0
_LOOSEST = 1e-7


class Scaled(NamedTuple):
    """factor·exp(scale)."""

    scale: float
    factor: float

    def __float__(self) -> float:
        with np.errstate(all="ignore"):
            return float(np.sign(self.factor) * np.exp(self.scale + np.log(abs(self.factor))))

    def log(self) -> float:
        return float(self.scale + np.log(self.factor))


def out_of_reach(what: str) -> DataError:
    return DataError(
        f"Cannot compute {what} accurately: it rests on a part of the law that floating point does not "
        "resolve. Less extreme parameters or arguments may do."
    )


@np.errstate(all="ignore")
def resolved_points(law: BaseLaw, window: Window = WHOLE, margin: float = 1e-9) -> tuple[Array, Array]:
    """Scores of the window and their points, out to where floating point or the law's formulas give way.

    They stop short of a finite end by `margin` times its size.
    """
    logp, logq = window.tails(_LADDER)
    x = law.quantile(logp, logq)
    wanted, found = np.minimum(logp, logq), np.where(logp < logq, law.logcdf(x), law.logsf(x))
    good = np.abs(found - wanted) < 1e-4 * np.abs(wanted)
    for end in filter(np.isfinite, law.support()):
        good &= np.abs(x - end) > max(margin * abs(end), 1e-300)
    run = _central_run(good, _LADDER)
    return _LADDER[run], x[run]


def _central_run(good: Any, z: Array) -> Any:
    if not good.any():
        return good
    run = np.cumsum(~good)
    return good & (run == run[np.where(good, np.abs(z), np.inf).argmin()])


def _remainder(z: Array, logs: Array, factor: Array, scale: float) -> Array:
    """Two estimates of the integral past the last of three rising scores, in units of exp(scale).

    In u = −log(tail probability) the log integrand is straight for a power tail, a pole or an exponential
    tail under an mgf, which are the cases where what lies beyond floating point can matter.
    """
    u = -special.log_ndtr(-z)
    decay, drift = 1 - np.diff(logs) / np.diff(u), np.diff(factor) / np.diff(u)
    estimates = np.exp(logs[-1] - u[-1] - scale) * (factor[-1] + drift / decay) / decay
    return np.where(logs[-1] == -np.inf, 0.0, np.where(decay > 1e-6, estimates, np.nan))


def expectation(
    law: BaseLaw, integrand: Integrand, what: str, window: Window = WHOLE, tolerance: float = 1e-11
) -> Scaled:
    """The mean within the window of a function whose mean is known to be finite; errors call it `what`."""
    # Rounding in x defeats the first try if the law is very narrow, or crowded against an end.
    for goal, margin in ((tolerance, 1e-9), (_LOOSEST / 10, 1e-12)):
        if not np.isnan((found := _attempt(law, integrand, window, goal, margin)).factor):
            return found
    raise out_of_reach(what)


@np.errstate(all="ignore")
def _attempt(law: BaseLaw, integrand: Integrand, window: Window, tolerance: float, margin: float) -> Scaled:
    def rule(rows: Any, z: Array) -> Panels:
        logs, factor = integrand(law.quantile(*window.tails(z)), z)
        return summarise(z, log_normal_density(z) + logs, factor)

    z, x = resolved_points(law, window, margin)
    logs, factor, _ = np.broadcast_arrays(*integrand(x, z), z)
    run = _central_run((logs < np.inf) & np.isfinite(factor), z)
    z, logs, factor = z[run], logs[run], factor[run]
    if len(z) < 3:
        return Scaled(0.0, np.nan)
    heights = log_normal_density(z) + logs
    if heights.max() == -np.inf:
        return Scaled(0.0, 0.0)
    first, last = np.flatnonzero(heights >= heights.max() - _NEGLIGIBLE_DROP)[[0, -1]]
    span = z[max(first - 1, 0) : last + 2]
    (scale,), ((value,),) = integrate(rule, np.append(span[:-1:6], span[-1])[:, None], tolerance)
    size = max(abs(value), np.exp(heights - scale + np.log(np.abs(factor))).max())
    for cut, sign, ends in ((first == 0, -1, [2, 1, 0]), (last == len(z) - 1, 1, [-3, -2, -1])):
        if cut:
            rough, rest = _remainder(sign * z[ends], logs[ends], factor[ends], scale)
            value += rest if abs(rest - rough) <= _LOOSEST * (size + abs(rest)) else np.nan
    return Scaled(scale, value)
