"""Adaptive quadrature of a stack of integrals on Chebyshev panels, each panel in a log scale of its own."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from bayes_ss.symbolic.kernel import Array

_PIECES = np.linspace(0, 1, 5)[:, None]
_MOST_PANELS, _MOST_ROUNDS = 1500, 40
_SHORTFALL = 30.0
"""Rounding in the integrand may hold an integral this far above its tolerance before it counts as failed."""

_NODES = chebyshev.chebpts2(21)
_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_WEIGHTS = chebyshev.chebval(1, chebyshev.chebint(_COEFFICIENTS, lbnd=-1))


class Panels(NamedTuple):
    """K integrals over each of M panels and their errors, (K, M), all in units of exp(scale), (M,)."""

    scale: Array
    value: Array
    error: Array


def summarise(points: Array, logs: Array, factors: ArrayLike = 1.0) -> Panels:
    """The integrals of factors·exp(logs), from (nodes, M) points and logs and (K, nodes, M) factors."""
    top = logs.max(axis=0)
    terms = np.exp(logs - top)[None]
    parts = np.where((terms == 0) | (top == -np.inf), 0.0, terms * factors)
    error = np.abs(_COEFFICIENTS[-3:] @ parts).sum(axis=1)
    return Panels(top + np.log((points[-1] - points[0]) / 2), _WEIGHTS @ parts, error)


def integrate(
    rule: Callable[[Any, Array], Panels], edges: Array, tolerance: ArrayLike
) -> tuple[Array, Array]:
    """Log scales (B,), and integrals (K, B) in those scales: NaN where one did not converge.

    `edges` (E, B) bound the first panels. `rule(rows, points)` sums panels that belong to those rows.
    The tolerance, which broadcasts to (K, B), is relative to the integral of the modulus.
    """
    size = edges.shape[1]
    row, low, high = np.tile(np.arange(size), len(edges) - 1), edges[:-1].ravel(), edges[1:].ravel()
    fresh, kept = slice(None), None

    def by_row(parts: Array) -> Array:
        return np.array([np.bincount(row, part, size) for part in parts])

    for remaining in reversed(range(_MOST_ROUNDS)):
        table = rule(row[fresh], low[fresh] + (high - low)[fresh] * (1 + _NODES[:, None]) / 2)
        if kept is not None:
            table = Panels(*(np.concatenate(pair, axis=-1) for pair in zip(table, kept, strict=True)))
        top = np.full(size, -np.finfo(float).max)
        np.maximum.at(top, row, table.scale)
        weight = np.exp(table.scale - top[row])
        values, errors = table.value * weight, table.error * weight
        # The log of a huge or tiny integrand is itself known only to rounding.
        allowed = by_row(np.abs(values)) * np.maximum(tolerance, 2e-15 * np.abs(top))
        error, count = by_row(errors), np.bincount(row, minlength=size)
        split = ((error > allowed)[:, row] & (errors > (allowed / count)[:, row])).any(axis=0)
        split &= (count[row] < _MOST_PANELS) & (high - low > 1e-14 * np.abs(low))
        if not (remaining and split.any()):
            break
        cuts = low[split] + _PIECES * (high - low)[split]
        fresh, kept = slice(cuts[1:].size), Panels(*(part[..., ~split] for part in table))
        row = np.concatenate([np.tile(row[split], len(cuts) - 1), row[~split]])
        low = np.concatenate([cuts[:-1].ravel(), low[~split]])
        high = np.concatenate([cuts[1:].ravel(), high[~split]])
    return top, np.where(error <= _SHORTFALL * allowed, by_row(values), np.nan)


def log_integral(log_integrand: Callable[[Any, Array], Array], edges: Array, tolerance: ArrayLike) -> Array:
    """The logs of integrals of positive functions, given as `log_integrand(rows, points)`."""
    scale, (value,) = integrate(lambda rows, t: summarise(t, log_integrand(rows, t)), edges, tolerance)
    return scale + np.log(value)
