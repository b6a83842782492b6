"""Moments of every kind: raw, central, conditional, L-moments and the Lorenz curve."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from bayes_ss.errors import DataError
from bayes_ss.laws.expectation import Integrand, Scaled, expectation
from bayes_ss.laws.scores import WHOLE, Window
from bayes_ss.symbolic.kernel import Array

if TYPE_CHECKING:
    from bayes_ss.laws.base import BaseLaw


def _power(n: float, about: float) -> Integrand:
    return lambda x, z: (n * np.log(np.abs(x - about)), np.sign(x - about) ** n)


def _divergence(law: BaseLaw, n: float, sign_below: float, what: str, window: Window = WHOLE) -> float:
    """±inf if the mean of |X|^n diverges at an end that the window reaches, and otherwise 0."""
    total = 0.0
    for upper, end, outside in zip((False, True), law.support(), (window.below, window.above), strict=True):
        exposed = outside == -np.inf and (np.isinf(end) if n > 0 else end == 0)
        if exposed and law.exponent(upper).at_most(abs(n), what):
            total += np.inf * (1.0 if upper else sign_below)
    if np.isnan(total):
        raise DataError(f"There is no such thing as {what}: both tails diverge, in opposite directions.")
    return total


def _moment(law: BaseLaw, n: float, about: float, what: str, window: Window = WHOLE) -> Scaled:
    if n == 0:
        return Scaled(0.0, 1.0)
    if infinite := _divergence(law, n, -1.0 if n > 0 and n % 2 else 1.0, what, window):
        return Scaled(0.0, infinite)
    return expectation(law, _power(n, about), what, window)


def _check_order(law: BaseLaw, n: Any) -> float:
    if not (isinstance(n, Real) and np.isfinite(float(n))):
        raise DataError(f"The order of a moment must be a finite number; got {n!r}.")
    if law.support()[0] < 0 and (n < 0 or n % 1):
        raise DataError(f"{law} takes negative values, so the order must be 0, 1, 2, ...; got {n}.")
    return float(n)


def raw(law: BaseLaw, n: float) -> float:
    return float(_moment(law, _check_order(law, n), 0.0, f"moment {n} of {law}"))


def mean(law: BaseLaw) -> float:
    # About the median, the error is small against the spread and not merely against the mean.
    median = float(law.median())
    return median + float(_moment(law, 1, median, f"the mean of {law}"))


def variance(law: BaseLaw) -> float:
    what = f"the variance of {law}"
    return _divergence(law, 2, 1.0, what) or float(_moment(law, 2, mean(law), what))


def standardised(law: BaseLaw, orders: Sequence[int], name: str) -> tuple[float, float, list[float]]:
    """The mean, the standard deviation, and the standardised moments of these orders."""
    what = f"the {name} of {law}"
    if _divergence(law, 2, 1.0, what):
        raise DataError(f"There is no such thing as {what}, whose variance is infinite. Use L-moments.")
    centre = mean(law)
    log_sd = _moment(law, 2, centre, what).log() / 2
    central = [_moment(law, n, centre, what) for n in orders]
    ratios = [float(Scaled(m.scale - n * log_sd, m.factor)) for n, m in zip(orders, central, strict=True)]
    return centre, float(Scaled(log_sd, 1.0)), ratios


def _beyond(law: BaseLaw, x: float) -> Window:
    survival = law.logsf(x)
    if not survival > -np.inf:
        raise DataError(f"Nothing survives past x = {x:g} under {law}. Choose a smaller x.")
    return Window(law.logcdf(x), survival, -np.inf)


def conditional(law: BaseLaw, n: float, x: float) -> float:
    what = f"moment {n} of {law} beyond {x:g}"
    return float(_moment(law, _check_order(law, n), 0.0, what, _beyond(law, x)))


def residual_life(law: BaseLaw, x: float) -> float:
    if x == -np.inf:
        return np.inf
    return float(_moment(law, 1, x, f"the mean residual life of {law} at {x:g}", _beyond(law, x)))


def l_moment(law: BaseLaw, r: int) -> float:
    if r == 1:
        return mean(law)
    what, median = f"L-moment {r} of {law}", law.median()

    def weighted(x: Array, z: Array) -> tuple[Array, Array]:
        return np.log(np.abs(x - median)), np.sign(x - median) * special.eval_sh_legendre(
            r - 1, special.ndtr(z)
        )

    return _divergence(law, 1, (-1.0) ** r, what) or float(expectation(law, weighted, what))


def lorenz(law: BaseLaw, p: Array) -> Array:
    if law.support()[0] < 0 or np.isinf(whole := mean(law)):
        raise DataError(f"A Lorenz curve needs a positive law with a finite mean, which {law} is not.")

    def share(p: float) -> float:
        if not 0 < p < 1:
            return p
        lowest = Window(-np.inf, np.log(p), np.log1p(-p))
        return p * float(_moment(law, 1, 0.0, f"the Lorenz curve of {law} at {p:g}", lowest)) / whole

    return np.reshape([share(one) for one in p.flat], p.shape)
