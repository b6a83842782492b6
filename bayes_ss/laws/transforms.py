"""The cumulant generating function and the characteristic function."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from bayes_ss.errors import DataError
from bayes_ss.laws.expectation import expectation, out_of_reach
from bayes_ss.symbolic.kernel import Array

if TYPE_CHECKING:
    from bayes_ss.laws.base import BaseLaw

_FADE = 15.0
"""The width of a fade in radians. Its own spectrum at the wave's frequency is exp(−15²/2)."""


def cumulant(law: BaseLaw, t: float) -> float:
    if t == 0:
        return 0.0
    what = f"the mgf of {law} at {t:g}"
    rate = law.decay_rate(t > 0)
    if rate.at_most(abs(t), what):
        if rate.most > abs(t) * (1 - 1e-9) and _summable_at_rate(law, t):
            raise out_of_reach(what)
        return np.inf
    median = float(law.median())
    return t * median + expectation(law, lambda x, z: (t * (x - median), 1.0), what).log()


def _summable_at_rate(law: BaseLaw, t: float) -> bool:
    """Whether the density, relieved of its exponential factor, still falls faster than 1/x."""
    x = law.median() + np.array([1e5, 1e7]) / t
    near, far = law.logpdf(x) + t * x
    return bool(far - near < -1.001 * np.log(100))


def characteristic(law: BaseLaw, t: float) -> complex:
    what, median = f"the characteristic function of {law} at {t:g}", float(law.median())
    low, high = law.support()

    def faded(reach: float) -> complex:
        """The mean of the wave, faded out `reach` radians from the median towards any infinite end."""

        def wave(x: Array, lag: float) -> tuple[Array, Array]:
            phase = abs(t) * (x - median)
            out = np.where(np.isinf(np.where(phase > 0, high, low)), np.abs(phase), 0.0)
            return special.log_ndtr((reach - out) / _FADE), np.cos(np.sign(t) * phase - lag)

        real, imaginary = (
            float(expectation(law, lambda x, z, lag=lag: wave(x, lag), what, tolerance=1e-10))  # type: ignore[misc]
            for lag in (0.0, np.pi / 2)
        )
        return complex(real, imaginary) * np.exp(1j * t * median)

    try:
        return faded(np.inf)
    except DataError:
        # A heavy tail holds too many waves to follow, but where the density is smooth they cancel.
        reach = 10 * _FADE + abs(t) * float(np.diff(law.ppf([0.25, 0.75]))[0])
        near, far = faded(reach), faded(3 * reach)
        if abs(near - far) > 1e-8:
            raise
        return far
