"""The log odds of R and its gradient, for a stack of pairs of laws."""

from collections.abc import Collection, Iterator
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayes_ss.errors import DataError
from bayes_ss.families.family import Family
from bayes_ss.families.registry import BUILT_IN
from bayes_ss.laws.adaptive import adaptive
from bayes_ss.laws.base import BaseLaw
from bayes_ss.laws.batch_odds import is_rough_in_batches, odds_by_batch
from bayes_ss.laws.closed_forms import closed_form
from bayes_ss.laws.law import Law, Side
from bayes_ss.laws.merged_odds import is_kinked, merged_log_odds
from bayes_ss.laws.new_batch import system_strength, to_tolerance
from bayes_ss.laws.overlap import Integral, Overlap
from bayes_ss.laws.scores import WHOLE
from bayes_ss.laws.trapezoid import Rule, trapezoid
from bayes_ss.symbolic.kernel import Array, Kernel, kernel
from bayes_ss.symbolic.special import LOG_HALF, UNDERFLOW
from bayes_ss.validation import check_count

_BLOCK_ROWS = 8192
_CACHED_NODES = 32_000
_ADAPTIVE_ROWS = 32
_FEW_NODES = 600
"""So few cost less than the calls that handle them, and the coarsest rule is not worth a try."""
_UNDERFLOW_SCORE = 39.0
_PILOT = WHOLE.tails(np.array([[-2.5], [0.0], [2.5]]))
_ATTEMPTS = ((False, 1, 10), (False, 2, 40), (True, 2, 40), (False, 4, 250), (True, 4, 250))
"""Trapezoid rules in order of cost: whether over the law that looks the wider, the fineness, the depth."""

# Once it has freed a block this large, glibc keeps smaller ones for reuse. Until then it hands each chunk's
# arrays back to the system, and page faults take half of the time.
np.empty(2_000_000)

Role = Literal["strength", "stress"]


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
    dear: Role | None = None,
) -> Odds:
    """The log odds that stress < strength, for laws whose values are scalars or (B,) arrays.

    A row is NaN if its parameters are not allowed or its quadrature did not converge. It is infinite if R
    is exactly 0 or 1, or provably within 1e-307 of it and too far out to integrate. `tolerance` is
    relative, in the smaller of R and 1 − R. `tied` names parameters that are equal on both sides by
    construction: only the sum of the two gradients in each is then meaningful.
    With `system=(s, k)`, at least s of k strengths must outlast one stress. The quantiles of the `dear`
    side are used only where those of the other do not serve.
    """
    if system is not None and system[1] > 1 and isinstance(strength, BaseLaw):
        strength = system_strength(strength, *system)
    strength, stress = to_tolerance(strength, tolerance), to_tolerance(stress, tolerance)
    values = [side.values if isinstance(side, BaseLaw) else () for side in (strength, stress)]
    (size,) = np.broadcast_shapes((1,), *{np.shape(x) for side in values for x in side})
    odds = Odds(np.full(size, np.nan), *(np.full((len(side) * gradient, size), np.nan) for side in values))
    allowed = np.ones(size, dtype=bool)
    for side in (strength, stress):
        allowed &= side.allowed() if isinstance(side, BaseLaw) else True
    for rows in _chunks(np.flatnonzero(allowed), _BLOCK_ROWS):
        if isinstance(strength, BaseLaw) and isinstance(stress, BaseLaw):
            if not gradient and any(map(is_kinked, (strength, stress))):
                odds.value[rows] = merged_log_odds(strength, stress, rows)
                continue
            if not gradient and any(map(is_rough_in_batches, (strength, stress))):
                rows = _by_batch(odds, rows, strength, stress, tolerance)
            if len(rows := _by_formula(odds, rows, strength, stress, gradient, tied)):
                _by_quadrature(odds, rows, strength, stress, gradient, min(tolerance, 1e-3), dear)
                _by_logs(odds, rows[np.isnan(odds.value[rows])], strength, stress, gradient, tolerance)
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


def _by_batch(odds: Odds, rows: Any, strength: BaseLaw, stress: BaseLaw, tolerance: float) -> Any:
    """Fill the rows that a mean of the batches' own R can, and return the others."""

    def plain(x: Law, y: Law) -> Array:
        return log_odds(x, y, tolerance=tolerance).value

    odds.value[rows] = odds_by_batch(strength.take(rows), stress.take(rows), len(rows), plain)
    return rows[np.isnan(odds.value[rows])]


def _by_formula(
    odds: Odds, rows: Any, strength: BaseLaw, stress: BaseLaw, gradient: bool, tied: Collection[str]
) -> Any:
    """Fill the rows that have a closed form, and return the others."""
    if not (isinstance(strength, Law) and isinstance(stress, Law)):
        return rows
    if (form := closed_form(strength, stress, gradient, tied)) is None:
        return rows
    formula, holds = form[0], np.broadcast_to(form[1], odds.value.shape)[rows]
    if len(done := rows[holds]):
        values = [np.atleast_1d(value) for side in (strength, stress) for value in side.take(done).values]
        jet = kernel(formula, 0, len(values)).rows(*values, order=int(gradient))
        odds.value[done] = jet.value
        odds.strength_gradient[:, done], odds.stress_gradient[:, done] = np.split(jet.gradient, 2)
    return rows[~holds]


def _kinds(
    strength: BaseLaw, stress: BaseLaw, size: int, dear: Role | None
) -> Iterator[tuple[bool, bool, Any]]:
    """Whether failure is the rarer event, whether to integrate over the strength, and the rows of that kind.

    That is the narrower law, where the two meet, unless one is `dear`. The order of the medians holds the
    rarer event below 3/4.
    """
    if dear:
        ahead = stress.logcdf(strength.median()) if dear == "stress" else strength.logsf(stress.median())
        kinds = np.broadcast_to(2 * (ahead >= LOG_HALF) + (dear == "stress"), size)
    else:
        x, y = points = np.empty((2, 3, size))
        x[:], y[:] = strength.quantile(*_PILOT), stress.quantile(*_PILOT)
        safe = x[1] >= y[1]
        np.log(points, out=points, where=(x[0] > 0) & (y[0] > 0))
        kinds = 2 * safe + np.where(safe, x[1] - x[0] < y[2] - y[1], x[2] - x[1] < y[1] - y[0])
    for kind in np.flatnonzero(np.bincount(kinds)).tolist():
        yield kind >= 2, kind % 2 == 1, np.flatnonzero(kinds == kind)


def _rules(tolerance: float, size: int) -> Iterator[tuple[bool, Rule]]:
    few = size * Rule(tolerance, *_ATTEMPTS[0][1:]).nodes < _FEW_NODES
    return ((swapped, Rule(tolerance, *rest)) for swapped, *rest in _ATTEMPTS[few:])


def _by_quadrature(
    odds: Odds,
    rows: Any,
    strength: BaseLaw,
    stress: BaseLaw,
    gradient: bool,
    tolerance: float,
    dear: Role | None,
) -> None:
    """Integrate the rarer event by ever dearer rules."""
    for failure, over_strength, among in _kinds(strength.take(rows), stress.take(rows), len(rows), dear):
        pending = rows[among]
        for swapped, rule in (*_rules(tolerance, len(pending)), (False, None)):
            first = over_strength != swapped
            over, other = (strength, stress) if first else (stress, strength)
            quick = rule and (swapped, *rule[1:]) in _ATTEMPTS[:2]
            negligible = np.log(tolerance / 10) if quick else -np.inf
            for chunk in _chunks(pending, _CACHED_NODES // rule.nodes if rule else _ADAPTIVE_ROWS):
                overlap = Overlap(over.take(chunk), other.take(chunk), first == failure, negligible)
                estimate = (
                    trapezoid(overlap, gradient, rule) if rule else adaptive(overlap, len(chunk), gradient)
                )
                _store(odds, chunk, estimate, first, failure)
            if not len(pending := pending[np.isnan(odds.value[pending])]):
                break
        if len(pending):
            strong, weak = (strength, stress) if failure else (stress, strength)
            apart = _apart(strong.take(pending), weak.take(pending))
            odds.value[pending] = np.where(apart, np.inf if failure else -np.inf, np.nan)
            odds.strength_gradient[:, pending] = odds.stress_gradient[:, pending] = np.nan


def _by_logs(
    odds: Odds, rows: Any, strength: BaseLaw, stress: BaseLaw, gradient: bool, tolerance: float
) -> None:
    """Laws too wide for floating point have the R of their logs, if those are location-scale laws."""
    if not len(rows):
        return
    logs, jacobians = [], []
    for law in (strength.take(rows), stress.take(rows)):
        if not (isinstance(law, Law) and (form := law.family.location_scale) and form.log):
            return
        values = [np.broadcast_to(value, len(rows)) for value in law.values]
        jets = [part.rows(*values, order=int(gradient)) for part in _location_and_scale(law.family)]
        logs.append(Law(BUILT_IN[form.standard], tuple(jet.value for jet in jets)))
        jacobians.append(np.array([jet.gradient for jet in jets]))
    odds.value[rows], *slopes = log_odds(*logs, gradient=gradient, tolerance=tolerance)
    for target, jacobian, slope in zip(odds[1:], jacobians, slopes, strict=True) if gradient else ():
        target[:, rows] = np.einsum("ipb,ib->pb", jacobian, slope)


@cache
def _location_and_scale(family: Family) -> list[Kernel]:
    return [
        Kernel(lambda *params, i=i: family.to_location_scale(params, pt.log)[i], 0, len(family.params))
        for i in range(2)
    ]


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
