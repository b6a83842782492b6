"""Quantiles and survival as targets, and as questions that every candidate family can answer.

A candidate on the whole line gives some probability to values below zero, which the values of a positive
quantity cannot have. A positive law whose density does not fall up to its ANCHOR quantile q has a convex cdf
there, so that F(x) ≤ ANCHOR · x / q. Such a candidate is held to the same.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import logit

from bayes_ss.analyses.models.unknown_family.envelope import Floored, Question
from bayes_ss.inference.likelihood.targets import LOG, LOG_ODDS, PLAIN, Target
from bayes_ss.laws.law import Law
from bayes_ss.symbolic.kernel import Array
from bayes_ss.validation import check_number

ANCHOR = 0.35
"""The density of each standard family on the whole line rises up to this quantile: the Gumbel's to 1/e."""


def quantile_target(law: Callable[[Array], Law], p: float, real: bool) -> Target:
    """The value by which a share p of units have failed, for a law given as a function of theta."""
    p, link = check_number("p", p, 0, 1), PLAIN if real else LOG
    return Target(f"B{100 * p:g}", link, lambda theta: link.working(law(theta).ppf(p)))


def survival_target(law: Callable[[Array], Law], x: float) -> Target:
    """The chance of outlasting x."""
    x = check_number("x", x)
    return Target(f"S({x:g})", LOG_ODDS, lambda theta: law(theta).logsf(x) - law(theta).logcdf(x))


def _quantile(p: float) -> Callable[..., Target]:
    """Of a model's only sample."""

    def target(model: Any, maximum: object = None) -> Target:
        (block,) = model.blocks.values()
        return quantile_target(block.law, p, block.family.real)

    return target


def quantile_question(p: float, positive: bool) -> Question:
    """A quantile under each candidate, of values that may be known to be `positive`."""
    p = check_number("p", p, 0, 1)
    if positive and p < ANCHOR:
        return Floored(_quantile(p), _quantile(ANCHOR), lambda anchor: p / ANCHOR * anchor)
    return _quantile(p)


def held_quantile(model: Any, p: float, positive: bool) -> Target:
    """The same as one function of the parameters, for estimates and draws."""
    plain, anchor = _quantile(p)(model), _quantile(ANCHOR)(model)
    if not (positive and model.block.family.real):
        return plain

    def value(theta: Array) -> Array:
        return np.maximum(plain.value(theta), np.maximum(p / ANCHOR * anchor.value(theta), 0) * (p < ANCHOR))

    return replace(plain, value=value)


def outlasting(question: Question, x: float) -> Floored:
    """A `question` whose answer is the chance that a positive value exceeds x."""

    def floor(anchor: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.where(anchor > x, -logit(ANCHOR * x / anchor), -np.inf)

    return Floored(question, _quantile(ANCHOR), floor)


def survival_question(x: float, positive: bool) -> Callable[..., Target]:
    """The chance of outlasting x under each candidate. `positive` values are sure to outlast zero."""
    x = check_number("x", x)

    def target(model: Any, maximum: object) -> Target:
        plain = survival_target(model.block.law, x)
        sure = replace(plain, value=lambda theta: np.full(theta.shape[1:], np.inf))
        return sure if positive and x <= 0 else plain

    return outlasting(target, x) if positive and x > 0 else target
