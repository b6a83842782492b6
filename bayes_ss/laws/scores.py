"""Normal scores: the scale on which every law is standard normal, and on which we integrate."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayes_ss.roots import increasing_root
from bayes_ss.symbolic.kernel import Array

if TYPE_CHECKING:
    from bayes_ss.laws.base import BaseLaw

_REACH = np.sinh(np.linspace(-1, 1, 61) * np.arcsinh(680))


def log_normal_density(z: Array) -> Array:
    return -(z**2 + np.log(2 * np.pi)) / 2


def log_difference(a: Any, b: Any) -> Array:
    """log(exp(a) − exp(b)), and −inf where b is not below a."""
    gap = b - a
    rest = np.where(gap < -1, np.log1p(-np.exp(gap)), np.log(-np.expm1(gap)))
    return np.where(b >= a, -np.inf, a + rest)


def both_tails(logp: Any, logq: Any) -> tuple[Array, Array]:
    """The log tails of one point, the larger recomputed from the smaller, which has kept its digits."""
    lower = logp < logq
    larger = np.log1p(-np.exp(np.where(lower, logp, logq)))
    return np.where(lower, logp, larger), np.where(lower, larger, logq)


def score(logp: Any, logq: Any) -> Array:
    """The normal score of a point with these log tails."""
    return np.where(logp < logq, 1.0, -1.0) * special.ndtri_exp(np.minimum(logp, logq))


class Window(NamedTuple):
    """Part of a law, as the log probabilities below it, within it and above it."""

    below: Any
    within: Any
    above: Any

    @classmethod
    def between(cls, law: BaseLaw, low: ArrayLike, high: ArrayLike) -> Window:
        below, above = law.logcdf(low), law.logsf(high)
        from_below, from_above = (
            log_difference(law.logcdf(high), below),
            log_difference(law.logsf(low), above),
        )
        return cls(below, np.where(below < above, from_below, from_above), above)

    def tails(self, z: Array) -> tuple[Array, Array]:
        """The whole law's log tails at a normal score of this part."""
        logp, logq = special.log_ndtr(z), special.log_ndtr(-z)
        if self is WHOLE:
            return logp, logq
        return both_tails(
            np.logaddexp(self.below, self.within + logp), np.logaddexp(self.above, self.within + logq)
        )


WHOLE = Window(-np.inf, 0.0, -np.inf)


@np.errstate(all="ignore")
def solve_scores(
    score_at: Callable[[Array], Array], z: Array, support: tuple[float, float], centre: float, spread: float
) -> Array:
    """The points with the scores `z`, for one law with no quantile function to trust; NaN if out of reach."""

    def point(u: Array) -> Array:
        end = np.where(u < 0, *support)
        outward = centre + np.sign(u) * spread * np.expm1(np.abs(u))
        return np.where(np.isfinite(end), end + (centre - end) * np.exp(-np.abs(u)), outward)

    def height(u: Array) -> Array:
        return np.arcsinh(score_at(point(u))).clip(-1e3, 1e3)

    ladder, aim = height(_REACH), np.arcsinh(z).ravel()
    reach, ladder = _REACH[~np.isnan(ladder)], np.maximum.accumulate(ladder[~np.isnan(ladder)])
    rung = np.searchsorted(ladder, aim).clip(1, len(ladder) - 1)
    least, most = reach[rung - 1], reach[rung]
    step = (most - least) / np.maximum(ladder[rung] - ladder[rung - 1], 1e-3)
    start = np.interp(aim, ladder, reach)
    u = increasing_root(lambda u, live: height(u) - aim[live], start, step, least, most, tolerance=1e-15)
    x, end = point(u), np.where(aim < 0, *support)
    at_end = np.abs(x / end - 1) < 1e-6
    return np.where((np.abs(height(u) - aim) < 1e-7) | at_end, x, np.nan).reshape(np.shape(z))
