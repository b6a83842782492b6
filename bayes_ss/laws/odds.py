"""The log odds of R and its gradient, for a stack of pairs of laws."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.laws.adaptive import adaptive
from bayes_ss.laws.base import BaseLaw
from bayes_ss.laws.closed_forms import closed_form
from bayes_ss.laws.law import Law, Side
from bayes_ss.laws.order_statistic import OrderStatistic
from bayes_ss.laws.overlap import Integral, Overlap
from bayes_ss.laws.trapezoid import nodes, trapezoid
from bayes_ss.symbolic.kernel import Array, kernel
from bayes_ss.symbolic.special import UNDERFLOW
from bayes_ss.validation import check_count

_BLOCK_ROWS = 8192
_CACHED_NODES = 32_000
_ADAPTIVE_ROWS = 32
_FEW_NODES = 600
"""So few cost less than the calls that handle them, and the coarsest rule is not worth a try."""
_UNDERFLOW_SCORE = 39.0
_PILOT = np.array([[-2.5], [0.0], [2.5]])
_ATTEMPTS = ((False, 1, 10), (False, 2, 40), (True, 2, 40), (False, 4, 250), (True, 4, 250))
"""Trapezoid rules in order of cost: whether over the law that looks the wider, the fineness, the depth."""

# Once it has freed a block this large, glibc keeps smaller ones for reuse. Until then it hands each chunk's
# arrays back to the system, and page faults take half of the time.
np.empty(2_000_000)


class Odds(NamedTuple):
    """log(R / (1 − R)) of shape (B,), and its gradients of shape (P, B); P is 0 if there are none."""

    value: Array
    strength_gradient: Array
    stress_gradient: Array


def check_system(system: Any) -> tuple[int, int] | None:
    """None, or (s, k) with 1 ≤ s ≤ k."""
    if system is None:
        return None
    if not isinstance(system, tuple | list) or len(system) != 2:
        raise DataError(f"system must be (s, k), such as (2, 3) for at least 2 of 3; got {system!r}.")
    k = check_count("In system=(s, k), k", system[1])
    return check_count("In system=(s, k), s", system[0], most=k), k


@np.errstate(all="ignore")
def log_odds(
    strength: Side,
    stress: Side,
    *,
    system: tuple[int, int] | None = None,
    gradient: bool = False,
    tolerance: float = 1e-9,
    tied: Collection[str] = frozenset(),
) -> Odds:
    """The log odds that stress < strength, for laws whose values are scalars or (B,) arrays.

    A row is NaN if its parameters are not allowed or its quadrature did not converge. It is infinite if R
    is exactly 0 or 1, or provably within 1e-307 of it and too far out to integrate. `tolerance` is
    relative, in the smaller of R and 1 − R. `tied` names parameters that are equal on both sides by
    construction: only the sum of the two gradients in each is then meaningful.
    With `system=(s, k)`, at least s of k strengths must outlast one stress.
    """
    if system is not None and system[1] > 1 and isinstance(strength, BaseLaw):
        strength = OrderStatistic(strength, system[1] - system[0] + 1, system[1])
    values = [side.values if isinstance(side, BaseLaw) else () for side in (strength, stress)]
    (size,) = np.broadcast([0], *values[0], *values[1]).shape
    odds = Odds(np.full(size, np.nan), *(np.full((len(side) * gradient, size), np.nan) for side in values))
    allowed = np.ones(size, dtype=bool)
    for side in (strength, stress):
        allowed &= side.allowed() if isinstance(side, BaseLaw) else True
    for rows in _chunks(np.flatnonzero(allowed), _BLOCK_ROWS):
        if isinstance(strength, BaseLaw) and isinstance(stress, BaseLaw):
            if len(rows := _by_formula(odds, rows, strength, stress, gradient, tied)):
                _by_quadrature(odds, rows, strength, stress, gradient, min(tolerance, 1e-3))
        else:
            _against_number(odds, rows, strength, stress, gradient)
    return odds


def _chunks(rows: Any, most: int) -> Iterator[Any]:
    return (rows[start : start + most] for start in range(0, len(rows), most))


def _against_number(odds: Odds, rows: Any, strength: Any, stress: Any, gradient: bool) -> None:
    if isinstance(strength, BaseLaw):
        law, number, sign, slopes = strength, stress, 1.0, odds.strength_gradient
    elif isinstance(stress, BaseLaw):
        law, number, sign, slopes = stress, strength, -1.0, odds.stress_gradient
    else:
        odds.value[rows] = np.inf if stress < strength else -np.inf
        return
    above, below = (law.take(rows).evaluate(tail, [number], int(gradient)) for tail in ("logsf", "logcdf"))
    odds.value[rows] = sign * (above.value - below.value)
    slopes[:, rows] = sign * (above.gradient - below.gradient)


def _by_formula(
    odds: Odds, rows: Any, strength: BaseLaw, stress: BaseLaw, gradient: bool, tied: Collection[str]
) -> Any:
    """Fill the rows that have a closed form, and return the others."""
    if not (isinstance(strength, Law) and isinstance(stress, Law)):
        return rows
    if (found := closed_form(strength.take(rows), stress.take(rows), gradient, tied)) is None:
        return rows
    formula, holds = found[0], np.broadcast_to(found[1], rows.shape)
    if len(done := rows[holds]):
        values = [np.atleast_1d(value) for side in (strength, stress) for value in side.take(done).values]
        jet = kernel(formula, 0, len(values)).rows(*values, order=int(gradient))
        odds.value[done] = jet.value
        odds.strength_gradient[:, done], odds.stress_gradient[:, done] = np.split(jet.gradient, 2)
    return rows[~holds]


def _survey(strength: BaseLaw, stress: BaseLaw, size: int) -> tuple[Any, Any]:
    """Whether failure is the rarer event, and whether the strength is the narrower where the laws meet."""
    x, y = np.empty((2, 3, size))
    x[:], y[:] = strength.at_score(_PILOT), stress.at_score(_PILOT)
    safe = x[1] >= y[1]
    positive = (x[0] > 0) & (y[0] > 0)
    x, y = np.where(positive, np.log(x), x), np.where(positive, np.log(y), y)
    return safe, np.where(safe, x[1] - x[0] < y[2] - y[1], x[2] - x[1] < y[1] - y[0])


def _by_quadrature(
    odds: Odds, rows: Any, strength: BaseLaw, stress: BaseLaw, gradient: bool, tolerance: float
) -> None:
    """Integrate the rarer event, which the order of the medians holds below 3/4, by ever dearer rules."""
    safe, narrow = _survey(strength.take(rows), stress.take(rows), len(rows))
    kinds = 2 * safe + narrow
    for kind in sorted(set(kinds.tolist())):
        failure, over_strength = divmod(kind, 2)
        pending = rows[kinds == kind]
        few = len(pending) * nodes(tolerance, *_ATTEMPTS[0][1:]) < _FEW_NODES
        for attempt in (*_ATTEMPTS[few:], None):
            swapped = attempt is not None and attempt[0]
            first = over_strength != swapped
            over, other = (strength, stress) if first else (stress, strength)
            most = _CACHED_NODES // nodes(tolerance, *attempt[1:]) if attempt else _ADAPTIVE_ROWS
            negligible = np.log(tolerance / 10) if attempt in _ATTEMPTS[:2] else -np.inf
            for chunk in _chunks(pending, most):
                overlap = Overlap(over.take(chunk), other.take(chunk), first == failure, negligible)
                if attempt:
                    estimate = trapezoid(overlap, gradient, tolerance, *attempt[1:])
                else:
                    estimate = adaptive(overlap, len(chunk), gradient)
                _store(odds, chunk, estimate, first, bool(failure))
            if not len(pending := pending[np.isnan(odds.value[pending])]):
                break
        if len(pending):
            strong, weak = (strength, stress) if failure else (stress, strength)
            apart = _apart(strong.take(pending), weak.take(pending))
            odds.value[pending] = np.where(apart, np.inf if failure else -np.inf, np.nan)
            odds.strength_gradient[:, pending] = odds.stress_gradient[:, pending] = np.nan


def _apart(upper: BaseLaw, lower: BaseLaw) -> Any:
    """Whether some point divides the laws so well that their overlap is sure to underflow."""
    points = upper.at_score([-_UNDERFLOW_SCORE]), lower.at_score([_UNDERFLOW_SCORE])
    return np.fmin(*(np.logaddexp(upper.logcdf(x), lower.logsf(x)) for x in points)) < UNDERFLOW


def _store(odds: Odds, rows: Any, estimate: Integral, over_strength: bool, failure: bool) -> None:
    sign, rarer = -1.0 if failure else 1.0, np.exp(estimate.value)
    odds.value[rows] = sign * (estimate.value - np.log1p(-rarer))
    slopes = odds[1:] if over_strength else odds[:0:-1]
    for target, source in zip(slopes, estimate[1:], strict=True):
        target[:, rows] = source * (sign / (1 - rarer))
