"""The gamma law of a large shape a, through its normal score, in both directions.

At u = log(x/a), let η = ±√(2(e^u − 1 − u)). The score is √a·(η + G(η, 1/a)/a), and the inverse is
u = η₀·H(η₀) + E(η₀, 1/a)/a at η₀ = score/√a. G, H and E are smooth up to an infinite shape, so each is
interpolated once at Chebyshev points, to about 1e-12. That is many times as quick as SciPy's series and
root finder, and stays right beyond a shape of a million, where the series is cut off too soon.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from bayes_ss.symbolic.kernel import Array

LEAST_SHAPE, WIDEST = 8.0, 3.0
"""The tables hold from this shape up, and for |η| up to this."""
_ACROSS, _ALONG = chebyshev.chebpts1(32), chebyshev.chebpts1(10)
_ETA, _SHAPE = WIDEST * _ACROSS[:, None], 2 * LEAST_SHAPE / (1 + _ALONG)
_FEW = 400


def _eta(u: Any) -> Any:
    return np.copysign(np.sqrt(2 * np.maximum(np.expm1(u) - u, 0)), u)


def _exact_score(a: Array, u: Array) -> Array:
    """At the tables' points, from the integral of the density beyond u, which is smooth and log-concave."""
    nodes, weights = special.roots_legendre(64)
    reach = np.minimum(45 / np.abs(a * np.expm1(u)), np.sqrt(90 / (a * np.exp(np.minimum(u, 0)))) + 45 / a)
    steps = np.multiply.outer((1 + nodes) / 2, np.sign(u) * reach)
    mass = np.tensordot(weights, np.exp(a * (steps - np.exp(u) * np.expm1(steps))), 1) * reach / 2
    front = a * (u - np.expm1(u) + np.log(a) - 1) - special.gammaln(a)
    return -np.sign(u) * special.ndtri_exp(front + np.log(mass))


def _solved(function: Callable[[Array], Array], eta: Array) -> Array:
    """The u at which a function that is close to η(u) takes these values."""
    u = eta / (1 + np.maximum(eta, 0) / 6)
    for _ in range(12):
        u = u - (function(u) - eta) * _eta(u) / np.expm1(u)
    return u


def _powers(values: Array, nodes: Array) -> Array:
    """The coefficients of the polynomials through each column of values."""
    series = np.linalg.solve(chebyshev.chebvander(nodes, len(nodes) - 1), values)
    change = np.eye(len(nodes))
    for n in range(2, len(nodes)):
        change[:, n] = 2 * np.roll(change[:, n - 1], 1) - change[:, n - 2]
    return change @ series


@cache
def _tables() -> tuple[Array, Array, Array]:
    """G, E and η₀·H, in powers of η/WIDEST down the rows and of 2·LEAST_SHAPE/a − 1 along them."""

    def corrected(u: Array) -> Array:
        return _exact_score(_SHAPE, u) / np.sqrt(_SHAPE)

    limit = _solved(_eta, _ETA)
    surfaces = corrected(limit) - _ETA, _solved(corrected, _ETA) - limit
    forward, back = (
        np.pad(_powers(_powers(surface * _SHAPE, _ACROSS).T, _ALONG).T, ((0, 1), (0, 0)))
        for surface in surfaces
    )
    return forward, back, np.r_[0, WIDEST * _powers(limit / _ETA, _ACROSS)[:, 0]]


def _polynomial(table: Array, a: Any, eta: Any, constant: Any = 0.0) -> Array:
    """(table)/a + constant. The shape's part is summed first, since many points share one shape."""
    a = np.asarray(a)[..., None]
    coefficients = _ladder(2 * LEAST_SHAPE / a - 1, table.shape[1]) @ table.T / a + constant
    t = np.asarray(eta / WIDEST)
    if t.size < _FEW:
        return np.einsum("...j,...j->...", _ladder(t[..., None], len(table)), coefficients)
    coefficients = np.ascontiguousarray(np.moveaxis(coefficients, -1, 0))
    total = t * coefficients[-1]
    for coefficient in coefficients[-2:0:-1]:
        total += coefficient
        total *= t
    return total + coefficients[0]


def _ladder(t: Array, count: int) -> Array:
    powers = t.repeat(count, axis=-1)
    powers[..., 0] = 1
    return np.multiply.accumulate(powers, axis=-1, out=powers)


def score(a: Any, u: Any) -> Array:
    """The normal score of x = a·e^u; NaN outside the tables."""
    eta = _eta(u)
    value = np.sqrt(a) * (eta + _polynomial(_tables()[0], a, eta))
    return np.where((a >= LEAST_SHAPE) & (np.abs(eta) <= WIDEST), value, np.nan)


def at_score(a: Any, z: Any) -> Array:
    """The u = log(x/a) whose normal score is z; NaN outside the tables."""
    eta, (_, back, limit) = z / np.sqrt(a), _tables()
    return np.where((a >= LEAST_SHAPE) & (np.abs(eta) <= WIDEST), _polynomial(back, a, eta, limit), np.nan)
