"""Families made of two others: the weakest of two, and a mixture. `generators` is the public face of this.

Either likelihood is unbounded where one part shrinks onto an observation, so fits keep the parts' spreads
within a ratio of each other (Hathaway 1985). Two parts of one family can change places, so fits keep them in
order. Both are `constraints`, which bind estimates and not laws.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayes_ss.errors import DataError
from bayes_ss.families import numeric
from bayes_ss.families.accelerated import anchor
from bayes_ss.families.family import RECIPES, Constraint, Family, Formulas, Parameter, Summary
from bayes_ss.families.gamma import GAMMA
from bayes_ss.symbolic.kernel import Formula
from bayes_ss.symbolic.special import from_smaller

RULES = ("weakest", "mixture")
SPREAD_RATIO = 30.0
"""The most by which one part may be wider than the other in a fit."""
WEIGHT = Parameter("weight", high=1.0)

_QUARTILE_RANGE = {"normal": 1.34898, "gumbel": 1.57253, "gumbel_min": 1.57253, "logistic": 2.19722}


class Spread(NamedTuple):
    """The interquartile range of x, or of log x, is factor · parameter ** power; for gamma, roughly."""

    position: int | None
    factor: float
    power: float


class Part(NamedTuple):
    """One of the two families, whose parameters begin at `offset` among those of the whole."""

    family: Family
    offset: int

    def values(self, params: Sequence[Any]) -> Sequence[Any]:
        return params[self.offset : self.offset + len(self.family.params)]

    def formulas(self, x: Any, params: Sequence[Any]) -> list[Any]:
        """Its log density, log cdf and log survival."""
        return [formula(x, *self.values(params)) for formula in self.family.inside]

    @property
    def anchor(self) -> int:
        """The position of the scale, rate or location that moves the whole part."""
        return self.offset + anchor(self.family)

    @property
    def spread(self) -> Spread | None:
        """None if no one parameter sets it."""
        if self.family is GAMMA:
            return Spread(self.offset, _QUARTILE_RANGE["normal"], -0.5)
        if not (form := self.family.location_scale):
            return None
        position = self.offset + self.family.names.index(form.stretch) if form.stretch else None
        return Spread(position, _QUARTILE_RANGE[form.standard] * form.factor, form.power)

    def width(self, params: Sequence[Any]) -> Any:
        """The interquartile range of x or of log x. Without a `spread`, the parameters must be numbers."""
        if spread := self.spread:
            return spread.factor * (1 if spread.position is None else params[spread.position] ** spread.power)
        tails = np.log([0.25, 0.75])
        quartiles = numeric.quantile(self.family, tails, tails[::-1], *self.values(params))
        return np.ptp(quartiles if self.family.real else np.log(quartiles))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Combined(Family):
    """A family of two `parts`, joined by one of the `RULES`."""

    rule: str
    parts: tuple[Part, Part]

    def size(self, *params: Any) -> Any:
        """The sum of the parts' own."""
        return sum(part.family.size(*part.values(params)) for part in self.parts)

    def interior(self, *params: Any) -> Any:
        """The lesser of the parts' own."""
        return pt.minimum(*(part.family.interior(*part.values(params)) for part in self.parts))

    def share(self, params: Sequence[float]) -> float:
        """The share of all failures that the first part causes, to about a thousandth."""
        if self.rule == "mixture":
            return params[-1]
        first, second = self.parts
        p = (np.arange(1000) + 0.5) / 1000
        x = numeric.quantile(first.family, np.log(p), np.log1p(-p), *first.values(params))
        return float(np.exp(numeric.evaluate(second.family, "logsf", x, *second.values(params)).value).mean())

    def without(self, part: Part, params: Sequence[float]) -> dict[int, float]:
        """Values, by position, that silence a part: no weight, or a place beyond nearly all the whole law."""
        values = dict(enumerate(part.values(params), part.offset))
        if self.rule == "mixture":
            return values | {len(params) - 1: 1 - 1e-15 if part.offset else 1e-15}
        begins = numeric.quantile(part.family, np.log(1e-12), -1e-12, *values.values())
        ends = numeric.quantile(self, np.log(0.999), np.log(0.001), *params)
        if self.real:
            return values | {part.anchor: float(params[part.anchor] + ends - begins)}
        factor = float(ends / begins.clip(1e-250))
        return {i: float(self.params[i].rescaled(x, factor)) for i, x in values.items()}


def _log_sum(a: Any, b: Any) -> Any:
    larger, smaller = pt.switch(a < b, b, a), pt.switch(a < b, a, b)
    return larger + pt.softplus(pt.switch(smaller > -np.inf, smaller - larger, -np.inf))


def _weakest(first: Part, second: Part, x: Any, *params: Any) -> tuple[Any, Any, Any]:
    """f = f₁S₂ + f₂S₁, F = F₁ + F₂S₁ and S = S₁S₂, in logs."""
    (pdf, cdf, sf), (pdf2, cdf2, sf2) = first.formulas(x, params), second.formulas(x, params)
    return _log_sum(pdf + sf2, pdf2 + sf), from_smaller(_log_sum(cdf, cdf2 + sf), sf + sf2)[0], sf + sf2


def _mixture(first: Part, second: Part, x: Any, *params: Any) -> tuple[Any, Any, Any]:
    share, share2 = pt.log(params[-1]), pt.log1p(-params[-1])
    pairs = zip(first.formulas(x, params), second.formulas(x, params), strict=True)
    pdf, cdf, sf = (_log_sum(share + one, share2 + other) for one, other in pairs)
    return pdf, *from_smaller(cdf, sf)


def _rough_quantile(rule: str, parts: Sequence[Part]) -> Formula | None:
    formulas = [x for part in parts if (x := part.family.quantile or part.family.rough_quantile)]

    def rough(logp: Any, logq: Any, *params: Any) -> Any:
        one, other = (x(logp, logq, *part.values(params)) for x, part in zip(formulas, parts, strict=True))
        return pt.minimum(one, other) if rule == "weakest" else params[-1] * one + (1 - params[-1]) * other

    return rough if len(formulas) == 2 else None


def _constraints(rule: str, names: Sequence[str], first: Part, second: Part) -> tuple[Constraint, ...]:
    """The bounds on the ratio of the spreads, and the order of two parts of one family."""
    alike, constraints = first.family is second.family, []
    bounded, other = (second, first) if second.spread and second.spread.position else (first, second)
    if (spread := bounded.spread) and spread.position is not None and other.spread:

        def edge(ratio: float, *params: Any) -> Any:
            width = pt.as_tensor(other.width(params), dtype="float64")
            return (width * np.float64(ratio / spread.factor)) ** (1 / spread.power)

        ratios = (1 / SPREAD_RATIO, 1.0 if alike and rule == "weakest" else SPREAD_RATIO)
        low, high = (partial(edge, ratio) for ratio in (ratios if spread.power > 0 else ratios[::-1]))
        name = names[spread.position]
        constraints = [Constraint(name, "above", low), Constraint(name, "below", high)]
    if alike and not (rule == "weakest" and constraints):
        position, is_rate = first.anchor, first.family.params[first.anchor].unit == "rate"

        def level(*params: Any) -> Any:
            """Gamma laws are ordered by their means."""
            return params[position] * (params[0] / params[2] if first.family is GAMMA else 1)

        keep: Literal["above", "below"] = "below" if is_rate else "above"
        constraints.append(Constraint(names[second.anchor], keep, level))
    return tuple(constraints)


def _start(rule: str, parts: Sequence[Part], data: Summary) -> list[tuple[Any, ...]]:
    """Each part's own guess for a stretch of the data, with the centre and spread that a layout gives it."""
    real = parts[0].family.real
    mean, sd = (data.mean, data.sd) if real else (data.log_mean, data.log_sd)
    extremes = (data.smallest, data.largest) if real else np.log([data.smallest, data.largest])
    low, high = (np.nan_to_num((x - mean) / sd, neginf=-3.0) for x in extremes)
    # Each part's centre and spread, in standard deviations from the mean, and a mixture's weight.
    by_rule: dict[str, list[tuple[Any, ...]]] = {
        "weakest": [
            ((1.0, 1.5), (0.3, 0.6)),
            ((4.0, 3.0), (0.2, 0.6)),
            ((0.3, 1.2), (0.8, 0.25)),
            ((2.0, 2.0), (high, 0.2)),
            ((0.0, 1.0), (high, 0.06)),
        ],
        "mixture": [
            ((-0.8, 0.6), (0.8, 0.5), 0.5),
            ((-1.3, 0.9), (0.4, 0.4), 0.25),
            ((-0.4, 0.6), (1.5, 0.5), 0.8),
            ((-0.3, 1.5), (0.2, 0.5), 0.3),
            ((-0.2, 0.4), (0.3, 1.4), 0.6),
            ((0.8 * low, 0.5), (0.15, 0.7), 0.06),
            ((low, 0.1), (0.05, 0.9), 0.03),
            ((-0.05, 0.9), (high, 0.1), 0.97),
        ],
    }
    layouts = by_rule[rule]
    if parts[0].family is not parts[1].family:
        layouts += [(other, one, *(1 - w for w in weight)) for one, other, *weight in layouts]

    def guess(part: Part, score: Any, share: float) -> Sequence[Any]:
        centre, spread = mean + score * sd, share * sd
        ends = centre - 2 * spread, centre + 2 * spread
        if real:
            return part.family.start(Summary(centre, spread, data.log_mean, data.log_sd, *ends))[0]
        average = np.exp(centre + spread**2 / 2)
        summary = Summary(average, average * np.sqrt(np.expm1(spread**2)), centre, spread, *np.exp(ends))
        return part.family.start(summary)[0]

    return [
        tuple(np.broadcast_arrays(*guess(parts[0], *one), *guess(parts[1], *other), *weight))
        for one, other, *weight in layouts
    ]


def _obstacle(rule: str, first: Family, second: Family) -> str | None:
    """Why these cannot be combined, and the next step."""
    for part in (first, second):
        if isinstance(part, Combined):
            return f"{part.name} has two parts already, and a fit can keep no more than two apart."
        if part.support_moves:
            return (
                f"the support of {part.name} ends at a parameter. Inside another law that end can lie among "
                "the data, where the likelihood can peak at every observation. Choose a part without one."
            )
        try:
            anchor(part)
        except DataError:
            return f"{part.name} has no scale or location to place it beside the other. Choose one that has."
    if first.real != second.real:
        return (
            "one is positive and the other covers the whole line, so their spreads, of log x and of x, "
            "cannot be held together. Choose two of a kind, such as lognormal in place of normal."
        )
    if rule == "weakest" and first is second and len(first.params) == 1 and first.proportional:
        return f"the weakest of two such laws is again {first.name}, so no data tell them apart. Fit one."
    return None


@cache
def combine(rule: str, first: Family, second: Family) -> Combined:
    """The one family that a rule makes of two parts."""
    numbered = (replace(parameter, name=f"{parameter.name}2") for parameter in second.params)
    params = (*first.params, *numbered, *[WEIGHT] * (rule == "mixture"))
    names = [parameter.name for parameter in params]
    obstacle = _obstacle(rule, first, second)
    if twice := [name for name in names if names.count(name) > 1]:
        obstacle = (
            obstacle or f"two parameters would be called {twice[0]}. Rename one, or exchange the parts."
        )
    if obstacle:
        raise DataError(f"{rule} cannot combine {first.name} with {second.name}: {obstacle}")
    parts = Part(first, 0), Part(second, len(first.params))
    joined: Callable[..., Any] = _weakest if rule == "weakest" else _mixture

    def formula(index: int) -> Formula:
        return lambda x, *values: joined(*parts, x, *values)[index]

    family = Combined(
        f"{rule}_{first.name}_and_{second.name}",
        params,
        Formulas(*map(formula, range(3))),
        partial(_start, rule, parts),
        real=first.real,
        rough_quantile=_rough_quantile(rule, parts),
        constraints=_constraints(rule, names, *parts),
        rule=rule,
        parts=parts,
    )
    RECIPES[family] = (combine, (rule, first, second))
    return family
