"""The bivariate GEP law of Nadarajah, Cancho and Ortega (2011, section 17).

Its cdf is G(x, y) = H(C(u, v)). Here u and v are the cdfs of two baseline families, C is their product or
Clayton's copula, and H(t) = m/(1 − η + η·m), with m = (e^(θt) − 1)/(e^θ − 1), is the GEP generator.

Differences of G at the corners of a rectangle cancel in the upper tails and over narrow ranges. So the one
formula here is the rectangle's probability per unit of width and height, with the differences taken in closed
form. A point is a rectangle of no size, where it is the density; the cdf, the survival function, their
partial derivatives and all censored pairs are other rectangles. Probabilities are held as depths, −log p.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayes_ss.families.family import RECIPES, Family, Formulas, Parameter
from bayes_ss.families.generated import generate
from bayes_ss.families.gep import ETA, THETA
from bayes_ss.families.inverse import inverse
from bayes_ss.symbolic.atom import atom
from bayes_ss.symbolic.kernel import Formula, kernel
from bayes_ss.symbolic.special import at_least, at_most, from_smaller, log1mexp, log_mean_decay

Kind = Literal["exact", "right", "left", "interval"]
"""What is known of one coordinate. An interval is given by two ends, and the others by one."""
DEPENDENCE = Parameter("dependence", closed=True)
"""Clayton's parameter, 2τ/(1 − τ) for Kendall's τ. At zero the baseline is independent."""
BOTTOMLESS = 750.0
"""A further depth at which no probability is left."""
_SURFACE = pt.constant(np.float64(0))


class Span(NamedTuple):
    """A range of a baseline's cdf: the depth of its top, and how much deeper it goes (None: a point)."""

    top: Any
    width: Any = None


def log_eta_bound(theta: Any) -> Any:
    """G is a distribution if η ≤ (1 + θ)(1 − e^−θ)/(2θ); over an independent baseline, only then."""
    return pt.log1p(theta) + log_mean_decay(theta) - np.log(2)


def eta_bound(theta: Any) -> Any:
    """The largest η at each θ, as numbers."""
    return np.exp(kernel(log_eta_bound, 0, 1)(theta))


@atom
def _log1p_ratio(z: Any) -> Any:
    """log(1 + z)/z, smooth through z = 0."""
    small = z < 1e-3
    near, far = pt.switch(small, z, 0.0), pt.switch(small, 1.0, z)
    series = 1 - near * (1 / 2 - near * (1 / 3 - near * (1 / 4 - near / 5)))
    return pt.switch(small, series, pt.log1p(far) / far)


def _clayton(x: Any, y: Any, alpha: Any) -> Any:
    """The depth of C at two depths, smooth through alpha = 0."""
    if x is _SURFACE or y is _SURFACE:
        return y if x is _SURFACE else x
    deep, shallow = pt.switch(x > y, x, y), pt.switch(x > y, y, x)
    excess = shallow * pt.exp(log_mean_decay(alpha * shallow) - alpha * (deep - shallow))
    return deep + excess * _log1p_ratio(alpha * excess)


class _Baseline(NamedTuple):
    """The depths of C at a rectangle's corners, and the baseline's log masses per unit of width.

    `under` is the strip below the rectangle, `beside` the strip to its left, and `within` the rectangle.
    """

    top: Any
    left: Any
    right: Any
    bottom: Any
    under: Any
    beside: Any
    within: Any


def _baseline(x: Span, y: Span, alpha: Any) -> _Baseline:
    low_x, low_y = (span.top if span.width is None else span.top + span.width for span in (x, y))
    # Corners that coincide must be one variable, or each would be differentiated by itself.
    corner = cache(lambda a, b: a + b if alpha is None else _clayton(a, b, alpha))
    top, left, right, bottom = (corner(a, b) for b in (y.top, low_y) for a in (x.top, low_x))
    if alpha is None:
        return _Baseline(top, left, right, bottom, -low_y, -low_x, 0.0)

    def bend(depth: Any, *spans: Span) -> Any:
        flat = any(span.width is None for span in spans)
        return 0.0 if flat else log_mean_decay(depth) - log_mean_decay(alpha * depth)

    @cache
    def drop(span: Span, upper: Any, lower: Any) -> Any:
        return bend(lower - upper, span)

    @cache
    def strip(span: Span, low: Any, upper: Any, lower: Any) -> Any:
        slope = span.top - upper - alpha * (lower - low)
        if span.width is None:
            return slope
        return slope + drop(span, upper, lower) - drop(span, span.top, low)

    bends = bend(left + right - top - bottom, x, y) - drop(x, top, left) - drop(y, top, right)
    joint = pt.log1p(alpha * pt.exp(top - bottom + bends))
    within = strip(x, low_x, top, left) + strip(y, low_y, top, right) + top + joint
    under, beside = strip(x, low_x, right, bottom), strip(y, low_y, left, bottom)
    return _Baseline(top, left, right, bottom, under, beside, within)


def _generator(depth: Any, theta: Any, eta: Any) -> tuple[Any, Any]:
    """log m′(t) and log(1 − η + η·m(t)) at the t of this depth."""
    t, slope = pt.exp(-depth), theta * pt.expm1(-depth) - log_mean_decay(theta)
    return slope, pt.log((1 - eta) + eta * t * pt.exp(slope + log_mean_decay(theta * t)))


def log_mean_density(x: Span, y: Span, theta: Any, eta: Any, alpha: Any) -> Any:
    """The log of a rectangle's probability over the product of the baselines' probabilities of its sides.

    With a and b the two strips and s the rectangle under the baseline, and t its bottom corner, that is
    [H(t + a + b + s) − H(t + a + b)] + [H(t + a + b) − H(t + a) − H(t + b) + H(t)].
    """
    base = _baseline(x, y, alpha)
    sizes = [None if span.width is None else -pt.exp(-span.top) * pt.expm1(-span.width) for span in (x, y)]
    at = cache(lambda depth: _generator(depth, theta, eta))
    (top_slope, top), (_, left), (_, right), (bottom_slope, bottom) = map(at, base[:4])
    strips = base.under + base.beside
    for size, strip in zip(sizes, (base.under, base.beside), strict=True):
        if size is not None:
            strips = strips + log_mean_decay(theta * size * pt.exp(strip))
    if x.width is None or y.width is None:
        within, inner_slope, inner = base.within, top_slope, top
    else:
        mass = sizes[0] * sizes[1] * pt.exp(base.within)  # type: ignore[operator]
        decay = log_mean_decay(theta * mass)
        within, inner_slope = base.within + decay, top_slope - theta * mass
        inner = pt.log(pt.exp(top) - eta * mass * pt.exp(top_slope + decay))
    first = within + top_slope - top - inner
    curvature = theta - eta * (pt.exp(bottom_slope - bottom) + pt.exp(inner_slope - inner))
    second = curvature * pt.exp(strips + inner_slope - left - right - first)
    # With η on its bound the density falls to zero in the upper corner, where rounding could take it below.
    return pt.log1p(-eta) + first + pt.log1p(at_least(second, np.float64(1e-16 - 1)))


@dataclass(frozen=True)
class Bivariate:
    """The family over two baselines. Formulas take θ, η, any dependence, then each baseline's own."""

    baselines: tuple[Family, Family]
    clayton: bool

    @property
    def common(self) -> tuple[Parameter, ...]:
        return (THETA, ETA, DEPENDENCE) if self.clayton else (THETA, ETA)

    def own(self, side: int) -> range:
        """The positions of one baseline's parameters."""
        first = len(self.common) + side * len(self.baselines[0].params)
        return range(first, first + len(self.baselines[side].params))

    def margin(self, side: int) -> tuple[Family, tuple[int, ...]]:
        """One coordinate's family, and the positions of its parameters."""
        return generate("geometric_poisson", self.baselines[side]), (0, *self.own(side), 1)

    def span(self, side: int, kind: Kind, ends: Sequence[Any], params: Sequence[Any], masked: bool) -> Any:
        """A coordinate's `Span`, and the log of its density or probability under the baseline."""
        family, own = self.baselines[side], [params[i] for i in self.own(side)]
        logpdf, logcdf, logsf = family.everywhere if masked or family.end else family.inside
        depth = -logcdf(ends[-1], *own)
        if kind == "exact":
            return Span(depth), logpdf(ends[0], *own)
        if kind == "left":
            return Span(depth, pt.constant(np.float64(BOTTOMLESS))), -depth
        if kind == "right":
            return Span(_SURFACE, at_most(depth, BOTTOMLESS)), logsf(ends[0], *own)
        width = at_most(-logcdf(ends[0], *own) - depth, BOTTOMLESS)
        return Span(depth, width), log1mexp(-width) - depth

    def log_mean_density(self, x: Span, y: Span, params: Sequence[Any]) -> Any:
        return log_mean_density(x, y, params[0], params[1], params[2] if self.clayton else None)


@cache
def log_pair(
    family: Bivariate, kinds: tuple[Kind, Kind], places: tuple[int, ...] = (), masked: bool = False
) -> Formula:
    """The log-likelihood of a pair, as a function of its ends and the parameters.

    With `places`, the family's i-th parameter is the function's `places[i]`-th, so that two can be shared.
    """
    split, count = np.cumsum([1 + (kind == "interval") for kind in kinds])

    def formula(*point: Any) -> Any:
        params = [point[count + i] for i in places] or point[count:]
        x, first = family.span(0, kinds[0], point[:split], params, masked)
        y, second = family.span(1, kinds[1], point[split:count], params, masked)
        return first + second + family.log_mean_density(x, y, params)

    return formula


@cache
def log_conditional(family: Bivariate, side: int, kind: Kind, masked: bool = False) -> Formula:
    """The log density or tail of one coordinate given the other, as a function of (x, given, *params)."""

    def formula(x: Any, given: Any, *params: Any) -> Any:
        span, size = family.span(side, kind, [x], params, masked)
        point, _ = family.span(1 - side, "exact", [given], params, masked)
        slope, scale = _generator(point.top, params[0], params[1])
        return (
            size + family.log_mean_density(span, point, params) - (pt.log1p(-params[1]) + slope - 2 * scale)
        )

    return formula


@cache
def conditional(family: Bivariate, side: int) -> Family:
    """The laws of one coordinate. Their parameters are the other coordinate, then the bivariate family's."""
    margin, positions = family.margin(side)
    logpdf, below, above = (log_conditional(family, side, kind) for kind in ("exact", "left", "right"))

    def of_margin(formula: Formula, data: int) -> Formula:
        return lambda *point: formula(*point[:data], *(point[data + 1 + i] for i in positions))

    params = [Parameter("given", low=-np.inf), *family.common]
    for k, baseline in enumerate(family.baselines):
        params += [
            p if k == side else replace(p, name=f"given_{p.name}", unit="none") for p in baseline.params
        ]
    result = Family(
        f"conditional_{margin.name}",
        tuple(params),
        Formulas(
            logpdf,
            lambda *point: from_smaller(below(*point), above(*point))[0],
            lambda *point: from_smaller(below(*point), above(*point))[1],
        ),
        start=lambda data: [],
        real=margin.real,
        end=margin.end and replace(margin.end, at=of_margin(margin.end.at, 0)),
        rough_quantile=of_margin(inverse(margin), 2),
    )
    RECIPES[result] = (conditional, (family, side))
    return result
