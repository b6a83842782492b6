"""A user's own priors, as PyMC distributions or as text. Text is read as data and never run."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pytensor.tensor as pt
from scipy.special import ndtri

from bayes_ss.errors import DataError
from bayes_ss.formatting import number
from bayes_ss.inference.bayes.priors.densities import logit_normal, lognormal, normal
from bayes_ss.inference.bayes.priors.from_pymc import EXAMPLES, SPELLINGS, from_pymc
from bayes_ss.inference.bayes.priors.prior import FLAT, Prior
from bayes_ss.inference.bayes.priors.quantiles import Quantile, can_replace
from bayes_ss.inference.likelihood.block import Block, Setting
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.space import DataBound, Slot
from bayes_ss.inference.likelihood.targets import Link
from bayes_ss.symbolic.kernel import kernel
from bayes_ss.validation import unknown

_CALL = re.compile(r"(\w+)\s*(?:\(([^()]*)\))?")
_QUANTILE = re.compile(r"(?:(strength|stress)_)?B(\d+(?:\.\d+)?)(?:\[(.+)\])?")


def given_prior(given: Any, slot: Slot) -> Prior:
    """The prior that a user gave for a parameter, cut to its domain."""
    if slot.fixed is not None:
        raise DataError(
            f"{slot.name} is fixed at {number(slot.fixed)}, so it takes no prior. Leave it out of "
            "`fixed` or of `priors`, where a name such as 'stress_scale' serves one side alone."
        )
    try:
        if not isinstance(given, str | pt.TensorVariable):
            raise DataError(
                f"{given!r} is no distribution. Give one, {EXAMPLES}; a known value goes in `fixed`."
            )
        prior = _from_text(given.strip(), slot) if isinstance(given, str) else from_pymc(given)
    except DataError as error:
        raise DataError(f"The prior for {slot.name}: {error}") from None
    domain, prior = slot.parameter, replace(prior, given=True)
    if prior.low >= domain.high or prior.high <= domain.low:
        raise DataError(
            f"The prior for {slot.name}, {prior.text}, gives no probability to its domain, {domain.domain}. "
            "Choose one that does."
        )
    if prior.formula and (prior.low < domain.low or prior.high > domain.high):
        return replace(prior, text=f"{prior.text} within {domain.domain}")
    return prior


def check_reach(prior: Prior, limit: DataBound, slots: Sequence[Slot]) -> None:
    """Refuse a prior that keeps an end of the support short of the data."""
    known = [np.nan if slots[i].fixed is None else slots[i].fixed for i in limit.slots]
    edge = kernel(limit.formula, 1, len(known))(limit.extreme, *np.array(known, float))
    if np.all(edge >= prior.high if limit.keep == "above" else edge <= prior.low):
        raise DataError(
            f"The data need {slots[limit.slot].name} {limit.keep} {number(edge.flat[0])}, which its prior, "
            f"{prior.text}, rules out. Widen the prior, or check the unit of the data."
        )


def is_quantile(name: object) -> bool:
    """Whether a key of `priors` has the form of B10, strength_B10 or B10[celsius=80]."""
    return isinstance(name, str) and _QUANTILE.fullmatch(name) is not None


def quantile_priors(
    problem: Problem,
    given: Mapping[str, Any],
    others: Mapping[str, Any],
    setting: Callable[[str, str], Setting],
) -> dict[int, Prior]:
    """The priors on quantiles, by the slot that each replaces. `others` are the priors on parameters.

    A bare name serves both sides, and a side's own name overrides it, whether of a quantile or a scale.
    `setting` reads the covariates between a name's brackets, for a side.
    """
    if not problem.samples:
        raise DataError(
            f"The prior for {next(iter(given))}: in pairs, the parameters that join the two sides also shape "
            "each, so a quantile cannot take the place of a side's own scale. Give priors on the parameters."
        )
    claims: dict[str, list[tuple[bool, str, str, str]]] = {block.name: [] for block in problem.samples}
    for name in given:
        side, percent, at = _QUANTILE.findall(name)[0]
        if not 0 < float(percent) < 100:
            raise DataError(f"The prior for {name}: the percentage failed must be above 0 and below 100.")
        if side and side not in claims:
            raise DataError(f"The prior for {name}: there is no fitted {side} of its own. Leave it out.")
        for owner in [side] if side else claims:
            claims[owner].append((not side, name, percent, at))
    priors = {}
    for block in (block for block in problem.samples if claims[block.name]):
        (bare, name, percent, at), *rest = sorted(claims[block.name])
        if rest and rest[0][0] == bare:
            raise DataError(
                f"There are priors for both {name} and {rest[0][1]}, but only one quantile can take the "
                "place of the scale. Keep one, and give the shape a prior."
            )
        on = _quantile(problem, block, name, percent, setting(block.name, at) if at else block.centre)
        slot = problem.slots[on.slot]
        rival = next((x for x in (slot.name, slot.parameter.name) if x in others), None)
        if rival is not None and (rival == slot.parameter.name) == bare:
            raise DataError(f"The prior for {name} takes the place of the one for {rival}. Give only one.")
        if rival is None or not bare:
            prior = given_prior(given[name], on.subject)
            where = ", at the mean of the covariates" * (bool(block.predictors) and not at)
            priors[on.slot] = replace(prior, text=prior.text + where, on=on)
    return priors


def _quantile(problem: Problem, block: Block, name: str, percent: str, at: Setting) -> Quantile:
    family = block.family
    if not can_replace(family):
        raise DataError(
            f"The prior for {name}: {family.name} has no scale or location that a quantile could replace. "
            f"Give priors on its parameters: {', '.join(family.names)}."
        )
    prefix = "" if block.name == "sample" or not name.startswith("B") else f"{block.name}_"
    on = Quantile.of(prefix + name, float(percent) / 100, block, at)
    slot, users = problem.slots[on.slot], sum(on.slot in other.slots for other in problem.blocks)
    if slot.fixed is not None or users > 1:
        raise DataError(
            f"The prior for {name} would take the place of {slot.name}, which is "
            f"{'shared' if slot.fixed is None else 'fixed'}. Give priors on the parameters, or free that one."
        )
    return on


def _from_text(text: str, slot: Slot) -> Prior:
    if not (call := _CALL.fullmatch(text)):
        raise DataError(f"{text[:80]!r} is not a distribution's name with plain numbers, {EXAMPLES}.")
    if call[1].lower() == "between":
        return _between(call[2] or "", slot.parameter.low, slot.parameter.high)
    return _named(call[1], call[2] or "", text)


@lru_cache(maxsize=256)
def _named(spelled: str, numbers: str, text: str) -> Prior:
    name = next((name for name in SPELLINGS if name.lower() == spelled.lower()), None)
    if name is None:
        raise unknown("distribution", spelled, ["between", *SPELLINGS])
    arguments = _arguments(name, numbers)
    if name == "Flat":
        return FLAT
    import pymc as pm

    try:
        with np.errstate(all="ignore"):
            dist = getattr(pm, name).dist(**arguments)
    except ValueError as error:
        raise DataError(f"{text} has impossible numbers: {error}") from None
    return from_pymc(dist, text)


def _arguments(name: str, text: str) -> dict[str, np.float64]:
    spellings = [spelling.split() for spelling in SPELLINGS[name]]
    forms = " or ".join(f"{name}({', '.join(spelling)})" for spelling in spellings)
    fault = DataError(f"write {forms} with a finite number for each argument, not {name}({text[:80]}).")
    parts = [part.rpartition("=") for part in text.split(",")] if text.strip() else []
    try:
        keys = [key.strip() or spellings[0][i] for i, (key, _, _) in enumerate(parts)]
        values = np.array([float(value) for _, _, value in parts])
    except (IndexError, ValueError):
        raise fault from None
    if sorted(keys) not in map(sorted, spellings) or not np.isfinite(values).all():
        raise fault
    return dict(zip(keys, values, strict=True))


@lru_cache(maxsize=256)
def _between(text: str, low: float, high: float) -> Prior:
    """5% below a and 5% above b: normal on the scale that maps the domain, low to high, onto the line."""
    try:
        a, b = map(float, text.split(","))
    except ValueError:
        raise DataError(f"write between(a, b) with two numbers, not between({text[:80]}).") from None
    shown = f"between({number(a)}, {number(b)})"
    if not low < a < b < high:
        raise DataError(
            f"{shown} needs a below b, and both inside ({low:g}, {high:g}), since 5% lies beyond each."
        )
    kind = "plain" if low == -np.inf else "log" if high == np.inf else "logit"
    ends = Link(kind, low, high).working(np.array([a, b]))
    mu, sd, start = ends.mean(), np.ptp(ends) / (2 * ndtri(0.95)), np.float64(low)
    if kind == "plain":
        return Prior(shown, partial(normal, mu, sd), (), lambda pm: pm.Normal.dist(mu, sd))
    if kind == "log":
        return Prior(
            shown, partial(lognormal, start, mu, sd), (), lambda pm: pm.LogNormal.dist(mu, sd), low, low
        )

    def dist(pm: Any) -> Any:
        share = pm.LogitNormal.dist(mu, sd)
        return share if high - low == 1 else share * np.float64(high - low)

    return Prior(shown, partial(logit_normal, start, np.float64(high), mu, sd), (), dist, low, low, high)
