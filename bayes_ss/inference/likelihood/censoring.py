"""What each kind of row adds to the log-likelihood."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_ss.families.family import Family, Formulas
from bayes_ss.inference.likelihood.terms import Term, gather
from bayes_ss.inference.optimise.linalg import Mask
from bayes_ss.samples.stack import Stack
from bayes_ss.symbolic.kernel import Array, Formula

NEGLIGIBLE = -200.0
"""A log share that changes no probability, and whose derivatives would soon overflow."""


def formulas(family: Family) -> Formulas:
    """The formulas to fit with. Data stay within a fixed support, so only a moving one needs its masks."""
    return family.everywhere if family.end else family.inside


@cache
def log_between(family: Family) -> Formula:
    """log P(lower < X <= upper), from whichever tail keeps the digits."""
    _, logcdf, logsf = formulas(family)

    def between(lower: Any, upper: Any, *params: Any) -> Any:
        beyond = logsf(lower, *params)
        in_upper_tail = pt.lt(beyond, -np.log(2.0))
        # A discarded branch still enters the derivatives, as 0 × NaN, unless its argument is harmless.
        whole = pt.switch(in_upper_tail, beyond, logcdf(pt.switch(in_upper_tail, lower, upper), *params))
        rest = pt.switch(in_upper_tail, logsf(upper, *params), logcdf(lower, *params))
        nothing_cut = pt.isneginf(rest) | pt.lt(rest - whole, NEGLIGIBLE)
        cut = pt.switch(
            in_upper_tail,
            logsf(pt.switch(in_upper_tail & ~nothing_cut, upper, lower), *params),
            logcdf(pt.switch(in_upper_tail | ~nothing_cut, lower, upper), *params),
        )
        return whole + pt.switch(nothing_cut, 0.0, pt.log1mexp(pt.switch(nothing_cut, -1.0, cut - whole)))

    return between


def windows(family: Family, stack: Stack) -> tuple[Array, Array, Array, Array]:
    """Each row's interval, cut to its window, and the window, as (rows, data sets).

    A lower end that says nothing, such as 0 for a positive family, becomes −inf.
    """
    floor = -np.inf if family.real else 0.0
    below, above = _compact(stack.truncated_below), _compact(stack.truncated_above)
    lower, upper = np.maximum(stack.lower.T, below), np.minimum(stack.upper.T, above)
    if (silent := lower <= floor).any():
        lower = np.where(silent & (lower < upper), -np.inf, lower)
    lower, upper = np.broadcast_arrays(lower, upper)
    return lower, upper, np.where(below <= floor, -np.inf, below), above


def _compact(array: Array) -> Array:
    """The transpose, with one column if every data set has the same."""
    return array[:1].T if array.strides[0] == 0 or (array == array[:1]).all() else array.T


def counts_of(stack: Stack) -> Array:
    """Counts as (rows, data sets or 1)."""
    counts = _compact(stack.counts)
    return np.broadcast_to(counts, (max(stack.lower.shape[1], stack.upper.shape[1]), counts.shape[1]))


def stopped_at_failures(family: Family, stack: Stack) -> Mask:
    """Which data sets are complete, Type II or progressive: censored, if at all, by the order of failures."""
    lower, upper, below, above = windows(family, stack)
    present = counts_of(stack) > 0
    last_failure = np.where((lower == upper) & present, lower, -np.inf).max(axis=0)
    evident = ((lower == upper) | ~present | (np.isinf(upper) & (lower == last_failure))).all(axis=0)
    untruncated = np.isinf(below).all(axis=0) & np.isinf(above).all(axis=0)
    if stack.scheme is None:
        return evident & untruncated
    # A test that would have stopped at a time counts only if it ran until every unit had failed.
    complete = ((lower == upper) | ~present).all(axis=0)
    return (complete | stack.scheme.stops_at_failures) & untruncated


def sample_terms(
    family: Family, slots: tuple[int, ...], stack: Stack, covariates: Sequence[Array] = ()
) -> list[Term]:
    """One term for each kind of row present, so that no infinite end enters a formula."""
    logpdf, logcdf, logsf = formulas(family)
    lower, upper, below, above = windows(family, stack)
    counts = counts_of(stack)

    def probabilities(
        low: Array, high: Array, weights: Array, among: Mask, pivot: Formula | None
    ) -> list[Term]:
        if not among.any():
            return []
        low, high = (np.broadcast_to(x, (len(weights), x.shape[1])) for x in (low, high))
        has_low, has_high = among & np.isfinite(low), among & np.isfinite(high)
        return [
            *gather(logsf, slots, (low,), weights, has_low & ~has_high, covariates, pivot),
            *gather(logcdf, slots, (high,), weights, has_high & ~has_low, covariates),
            *gather(log_between(family), slots, (low, high), weights, has_low & has_high, covariates),
        ]

    return [
        *gather(logpdf, slots, (lower,), counts, lower == upper, covariates, logsf),
        *probabilities(lower, upper, counts, lower < upper, logsf),
        *probabilities(below, above, -counts, np.isfinite(below) | np.isfinite(above), None),
    ]
