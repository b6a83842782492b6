"""How a law's density behaves at the ends of its support, which decides the integrals that exist.

No quadrature can tell a slow convergence from a divergence, so the density is read directly, as far out as
floating point reaches. Each answer is a pair of bounds, which coincide once the behaviour has settled.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.symbolic.kernel import Array

if TYPE_CHECKING:
    from bayes_ss.laws.base import BaseLaw

_DEPTHS = np.geomspace(0.05, 640, 96)
_STAGES = np.array([0.25, 0.5, 0.75, 1.0])
_ROUNDING = 1e-10


class Bounds(NamedTuple):
    """A number lies from `least` to `most`."""

    least: float
    most: float

    def at_most(self, threshold: float, what: str) -> bool:
        """Whether the number is no more than the threshold, at which `what` stops being finite."""
        if self.most <= threshold + _ROUNDING * abs(threshold):
            return True
        if self.least > threshold:
            return False
        raise DataError(f"Cannot tell whether {what} is finite: the law's tail is too near the borderline.")


def _far_density(law: BaseLaw, upper: bool) -> tuple[Array, Array]:
    """Logs of four distances (from a finite end, else from 0), ever further out, and of the density there."""
    end, sign = law.support()[upper], 1.0 if upper else -1.0
    inner = law.ppf([0.25, 0.75])
    if np.isinf(end):
        origin, start, pace = 0.0, sign * np.abs(inner).max(), 1.0
    else:
        origin, start, pace = end, inner[int(not upper)] - end, -1.0

    def probe(depths: Array) -> tuple[Array, Array]:
        x = origin + start * np.exp(pace * depths)
        distance = np.abs(x - origin)
        return np.log(distance), np.where(distance > max(1e-11 * abs(origin), 1e-300), law.logpdf(x), np.nan)

    usable = np.isfinite(probe(_DEPTHS)[1])
    count = len(usable) if usable.all() else usable.argmin()
    # A formula loses its digits a little before it overflows.
    return probe(_STAGES * (0.9 * _DEPTHS[count - 1] if count else np.nan))


def _limit(estimates: Array) -> Bounds:
    """Where three successive estimates of a positive number are heading."""
    first, second = np.diff(estimates)
    last = float(estimates[-1])
    if abs(second) <= _ROUNDING * abs(last):
        return Bounds(last, last)
    if np.isnan(last) or second > 0.999 * first > 0:
        return Bounds(np.inf, np.inf)
    doubt = 4 * abs(second) + (abs(first) if abs(second) > abs(first) else 0)
    return Bounds(max(last - doubt, 0.0), last + doubt)


@np.errstate(all="ignore")
def exponent(law: BaseLaw, upper: bool) -> Bounds:
    """The a of a tail probability like |x|^−a towards an infinite end, or distance^a towards a finite one."""
    log_distance, logpdf = _far_density(law, upper)
    slopes = np.diff(logpdf) / np.diff(log_distance) + 1
    return _limit(-slopes if np.isinf(law.support()[upper]) else slopes)


@np.errstate(all="ignore")
def decay_rate(law: BaseLaw, upper: bool) -> Bounds:
    """The r of a density like exp(−r·|x|): 0 if it falls more slowly than any such, inf if faster."""
    if np.isfinite(law.support()[upper]):
        return Bounds(np.inf, np.inf)
    log_distance, logpdf = _far_density(law, upper)
    rates = -np.diff(logpdf) / np.diff(np.exp(log_distance))
    if np.isinf(_limit(1 / rates).least) and not np.isnan(rates[-1]):
        return Bounds(0.0, 0.0)
    return _limit(rates)


@np.errstate(all="ignore")
def has_cliff(law: BaseLaw) -> Any:
    """Whether each law of a stack stops dead within its support, as Burr's does at Pareto's limit."""
    x = law.at_score(np.array([-20.0, -5.0, -0.7, 0.7, 5.0, 20.0])[:, None])
    (low, high), tiny = law.support(), 1e-3 * (x[3] - x[2])
    return ((x[1] - x[0] < tiny) & (x[0] - low > tiny)) | ((x[5] - x[4] < tiny) & (high - x[5] > tiny))
