"""Functions of log probabilities whose values and first two derivatives stay right in far tails.

Both branches of a switch enter a gradient, the discarded one as 0 × its derivative, so each function
replaces the argument of a branch that it discards.
"""

from functools import partial
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_ss.symbolic.atom import atom

LOG_HALF = float(np.log(0.5))
NEGLIGIBLE = -40.0
"""The log of a number that vanishes when added to one."""
UNDERFLOW = -708.0
"""The log of about the smallest number that has all its digits."""


def at_least(x: Any, floor: Any) -> Any:
    """Like `maximum`, with a cheaper gradient that stops any NaN from the floored elements."""
    return pt.switch(x < floor, floor, x)


def at_most(x: Any, ceiling: Any) -> Any:
    """Like `minimum`, with a cheaper gradient that stops any NaN from the capped elements."""
    return pt.switch(x > ceiling, ceiling, x)


@atom
def log1mexp(x: Any) -> Any:
    """log(1 − e^x), for x < 0 however large."""
    return pt.switch(x < UNDERFLOW, 0.0, pt.log1mexp(at_least(x, UNDERFLOW)))


def log_hazard(logp: Any, logq: Any) -> Any:
    """log(−log q) for p + q = 1, which survives the underflow of log q."""
    small = logp < NEGLIGIBLE
    return pt.switch(small, logp, pt.log(-pt.switch(small, -1.0, logq)))


@atom
def log_complement(z: Any) -> Any:
    """log(1 − exp(−e^z)): the log p whose `log_hazard` is z."""
    small, large = z < NEGLIGIBLE, z > np.log(-UNDERFLOW)
    middle = pt.log1mexp(-pt.exp(pt.switch(small | large, 0.0, z)))
    return pt.switch(small, z, pt.switch(large, 0.0, middle))


def log_complement_of_power(power: Any, logp: Any, logq: Any) -> Any:
    """log(1 − q^power) for p + q = 1."""
    return log_complement(pt.log(power) + log_hazard(logp, logq))


def _mean_decay_jet(t: Any) -> list[Any]:
    """`log_mean_decay` and two derivatives, in a third of the operations that differentiating it takes."""
    small = t < 0.02
    near, far = pt.switch(small, t, 0.0), pt.switch(small, 1.0, t)
    square, mass, inverse = near * near, -pt.expm1(-far), 1 / far
    odds = (1 - mass) / mass
    return [
        pt.switch(small, square * (1 / 24 - square / 2880) - near / 2, pt.log(mass / far)),
        pt.switch(small, near * (1 / 12 - square / 720) - 0.5, odds - inverse),
        pt.switch(small, 1 / 12 - square / 240, inverse * inverse - odds / mass),
    ]


@partial(atom, derivatives=lambda t: _mean_decay_jet(t)[1:])
def log_mean_decay(t: Any) -> Any:
    """log((1 − e^−t)/t) for t ≥ 0, smooth through t = 0."""
    return _mean_decay_jet(t)[0]


@atom
def log_softplus(z: Any) -> Any:
    """log log(1 + e^z)."""
    return pt.switch(z < NEGLIGIBLE, z, pt.log(pt.softplus(at_least(z, NEGLIGIBLE))))


@partial(atom, derivatives=lambda u: [pt.expm1(u), pt.exp(u)])
def exp_remainder(u: Any) -> Any:
    """e^u − 1 − u, with derivatives that keep their digits near 0."""
    # The modulus also stops a sum over rows from being split into sums that cancel.
    return abs(pt.expm1(u) - u)


@atom
def log_gamma_peak(a: Any) -> Any:
    """a·log a − a − log Γ(a), by Stirling's series where those would cancel."""
    large = a > 100
    small, inverse = pt.switch(large, 1.0, a), 1 / pt.switch(large, a, 1.0)
    series = inverse * (1 / 12 - inverse * inverse * (1 / 360 - inverse * inverse / 1260))
    direct = small * (pt.log(small) - 1) - pt.gammaln(small)
    return pt.switch(large, 0.5 * pt.log(a / (2 * np.pi)) - series, direct)


def log_beta(a: Any, b: Any) -> Any:
    """The log of the beta function, by Stirling's series where two log gammas would cancel."""
    small, large = pt.switch(a < b, a, b), pt.switch(a < b, b, a)
    big = at_least(large, 1e3)
    total = big + small
    # By this cap the term has reached its limit; far past it, the term's second derivative overflows.
    capped = at_most(big, 1e20 * (1 + small))
    near_small = (capped - 0.5) * pt.log1p(small / capped)
    series = small * (1 - pt.log(total)) - near_small + (1 / big - 1 / total) / 12
    return pt.gammaln(small) + pt.switch(large > 1e3, series, pt.gammaln(large) - pt.gammaln(a + b))


@atom
def log_ndtr(z: Any) -> Any:
    """The log cdf of the standard normal law."""
    left = z < 0
    distance = pt.switch(left, -z, z) * np.sqrt(0.5)
    tail = pt.log(pt.erfcx(distance) / 2) - distance * distance
    return pt.switch(left, tail, pt.log1p(-pt.exp(tail)))


def ndtri(logp: Any, logq: Any) -> Any:
    """The standard normal quantile, from the smaller tail."""
    lower = logp < logq
    return pt.switch(lower, 1.0, -1.0) * pt.ndtri_exp(pt.switch(lower, logp, logq))


def from_smaller(logp: Any, logq: Any) -> tuple[Any, Any]:
    """Both log tails to full relative accuracy, when only the smaller one has it."""
    lower = logp < logq
    smaller = pt.switch(lower, logp, logq)
    larger = log1mexp(smaller)
    return pt.switch(lower, smaller, larger), pt.switch(lower, larger, smaller)
