"""How each generator makes a family from a baseline. `generators` is the public face of this."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pytensor.tensor as pt
from scipy import special

from bayes_ss.errors import DataError
from bayes_ss.families import gep, numeric, pge1
from bayes_ss.families.combined import Combined
from bayes_ss.families.exponential import EXPONENTIAL
from bayes_ss.families.family import RECIPES, Family, Formulas, Parameter, Proportional, Recentring, Summary
from bayes_ss.families.inverse import inverse
from bayes_ss.families.starts import centred, respread
from bayes_ss.symbolic.incomplete import beta_logit_at, log_betainc
from bayes_ss.symbolic.kernel import Formula
from bayes_ss.symbolic.special import log_beta, log_complement_of_power


def _extend(
    name: str,
    base: Family,
    before: Sequence[Parameter],
    after: Sequence[Parameter],
    inside: Formulas,
    baseline_tails: Formula,
    shapes: Sequence[Sequence[float]],
    rough: bool = False,
) -> Family:
    """A family with parameters before and after the baseline's, which `shapes` are guesses at.

    `baseline_tails(logp, logq, *added)` gives the baseline's two log tails at the new family's quantile,
    or, if `rough`, near it.
    """
    first, last = len(before), len(before) + len(base.params)

    def unclashed(parameter: Parameter) -> Parameter:
        names = [parameter.name, *(f"{parameter.name}{n}" for n in range(2, len(base.params) + 2))]
        return replace(parameter, name=next(name for name in names if name not in base.names))

    def quantile(logp: Any, logq: Any, *params: Any) -> Any:
        return inverse(base)(
            *baseline_tails(logp, logq, *params[:first], *params[last:]), *params[first:last]
        )

    def guess(shape: Sequence[float], data: Summary) -> tuple[Any, ...]:
        def from_baseline(summary: Summary) -> tuple[Any, ...]:
            return tuple(np.broadcast_arrays(*shape[:first], *base.start(summary)[0], *shape[first:]))

        # Rescaling would move the baseline's end across the data.
        if base.end:
            return from_baseline(data)
        return centred(family, from_baseline(respread(family, from_baseline(data), data)), data)

    def start(data: Summary) -> list[tuple[Any, ...]]:
        return [guess(shape, data) for shape in shapes]

    end = base.end
    if end:
        at, touching = end.at, end.touching
        end = replace(
            end, at=lambda *p: at(*p[first:last]), touching=lambda x, *p: touching(x, *p[first:last])
        )
    params = (*map(unclashed, before), *base.params, *map(unclashed, after))
    exact, near = (None, quantile) if rough else (quantile, None)
    family = Family(name, params, inside, start, exact, base.real, end, rough_quantile=near)
    return family


def _recentred(family: Family, base: Family, tails_at: Formula) -> Family:
    """With a `Recentring`, if the baseline has a location and a scale, and the added shapes come first.

    `tails_at(score, *shapes)` gives the baseline's log tails near the quantile of that normal score.
    """
    if not (base.location_scale and base.location_scale.stretch):
        return family
    first, unit = len(family.params) - len(base.params), base.from_location_scale(0.0, 1.0)

    def moved(to_whole: bool, index: int, *params: Any) -> Any:
        points = (inverse(base)(*tails_at(z, *params[:first]), *map(np.float64, unit)) for z in (-1.0, 1.0))
        low, high = (pt.log(x) if base.location_scale and base.location_scale.log else x for x in points)
        centre, width = (low + high) / 2, (high - low) / 2
        location, scale = base.to_location_scale(params[first:], pt.log)
        if to_whole:
            return base.from_location_scale(location + scale * centre, scale * width, pt.exp)[index]
        return base.from_location_scale(location - scale / width * centre, scale / width, pt.exp)[index]

    whole, own = (tuple(partial(moved, to_whole, i) for i in range(2)) for to_whole in (True, False))
    return replace(family, recentring=Recentring(base.names, whole, own))


def _at_score(baseline_tails: Formula) -> Formula:
    return lambda z, *shapes: baseline_tails(*map(pt.constant, special.log_ndtr([z, -z])), *shapes)


def _raised(base: Formulas, position: int = 0) -> Formulas:
    """The cdf to a power, which is inserted at `position` among the parameters."""

    def split(formula: Formula) -> Formula:
        return lambda x, *params: formula(params[position], x, *params[:position], *params[position + 1 :])

    return Formulas(
        split(lambda power, *at: pt.log(power) + base.logpdf(*at) + (power - 1) * base.logcdf(*at)),
        split(lambda power, *at: power * base.logcdf(*at)),
        split(lambda power, *at: log_complement_of_power(power, base.logsf(*at), base.logcdf(*at))),
    )


def _root(logp: Any, logq: Any, power: Any) -> tuple[Any, Any]:
    """The log tails of p^(1/power)."""
    return logp / power, log_complement_of_power(1 / power, logq, logp)


def _exponentiated(name: str, base: Family) -> Family:
    shapes = [(1.0,), (6.0,), (0.3,), (50.0,)]
    family = _extend(name, base, [Parameter("alpha")], [], _raised(base.inside), _root, shapes)
    family = replace(family, proportional=Proportional(family.names[0], tail="cdf"))
    return _recentred(family, base, _at_score(_root))


_AB = (Parameter("a"), Parameter("b"))
_AB_SHAPES = [(1.2, 1.2), (5.0, 0.5), (0.4, 3.0), (0.3, 0.3)]


def _kumaraswamy(name: str, base: Family) -> Family:
    def baseline_tails(logp: Any, logq: Any, a: Any, b: Any) -> tuple[Any, Any]:
        return _root(*_root(logq, logp, b)[::-1], a)

    inside = _raised(_raised(base.inside).mirrored(), position=1).mirrored()
    family = _extend(name, base, _AB, [], inside, baseline_tails, _AB_SHAPES)
    family = replace(family, proportional=Proportional(family.names[1]))
    return _recentred(family, base, _at_score(baseline_tails))


def _beta(name: str, base: Family) -> Family:
    density, below, above = base.inside

    def logpdf(x: Any, a: Any, b: Any, *p: Any) -> Any:
        return density(x, *p) + (a - 1) * below(x, *p) + (b - 1) * above(x, *p) - log_beta(a, b)

    def logit(*point: Any) -> Any:
        return below(*point) - above(*point)

    def rough_tails(logp: Any, logq: Any, a: Any, b: Any) -> tuple[Any, Any]:
        """From the first term of the series in the smaller tail."""
        constant = log_beta(a, b)
        t = pt.switch(
            logp < logq,
            pt.minimum((logp + pt.log(a) + constant) / a, pt.log(a / b)),
            pt.maximum(-(logq + pt.log(b) + constant) / b, pt.log(a / b)),
        )
        return -pt.softplus(-t), -pt.softplus(t)

    inside = Formulas(
        logpdf,
        lambda x, a, b, *p: log_betainc(a, b, logit(x, *p)),
        lambda x, a, b, *p: log_betainc(b, a, -logit(x, *p)),
    )
    family = _extend(name, base, _AB, [], inside, rough_tails, _AB_SHAPES, rough=True)
    return _recentred(replace(family, solver=partial(_beta_quantile, base)), base, _beta_tails_at)


def _beta_quantile(base: Family, logp: Any, logq: Any, a: Any, b: Any, *params: Any) -> Any:
    t = beta_logit_at(a, b, logp, logq)
    return numeric.quantile(base, special.log_expit(t), special.log_expit(-t), *params)


def _beta_tails_at(z: float, a: Any, b: Any) -> tuple[Any, Any]:
    """A beta law's logit has mean ψ(a) − ψ(b) and variance ψ′(a) + ψ′(b); ψ(a) is near log(a + ½) − 1/a."""
    mean = pt.log((a + 0.5) / (b + 0.5)) - 1 / a + 1 / b
    t = mean + np.float64(z) * pt.sqrt(1 / (a * a) + 1 / (b * b) + 1 / (a + 0.5) + 1 / (b + 0.5))
    return -pt.softplus(-t), -pt.softplus(t)


def _geometric_poisson(name: str, base: Family) -> Family:
    inside = gep.formulas(base.inside, by_cdf=base.end is not None and base.end.side == "upper")
    shapes = [(1.0, 0.3), (8.0, 0.2), (5.0, 0.95), (0.5, 0.9)]
    return _extend(name, base, [gep.THETA], [gep.ETA], inside, gep.baseline_tails, shapes)


def _pathway(name: str, base: Family) -> Family:
    if base.end:
        raise DataError(
            f"The pathway generator ends the support at a parameter, and that of {base.name} already ends at "
            f"{base.end.parameter}. A family can have one such end: choose a baseline without one."
        )

    def start(data: Summary) -> list[tuple[Any, ...]]:
        return [pge1.reaching(family, tuple(guess), 0.3, data) for guess in unbounded.start(data)]

    shapes = [(1.0, 1.0, 1.5), (1.0, 4.0, 1.2), (1.0, 1.0, 10.0), (1.0, 0.4, 2.0)]
    inside = pge1.formulas(base.inside)
    unbounded = _extend(name, base, [pge1.B, pge1.DELTA], [pge1.K], inside, pge1.baseline_tails, shapes)
    end = replace(pge1.end(base.inside, inverse(base)), parameter=unbounded.names[0])
    family = replace(unbounded, start=start, end=end, proportional=Proportional(unbounded.names[-1]))
    return family


GENERATORS: dict[str, Callable[[str, Family], Family]] = {
    "geometric_poisson": _geometric_poisson,
    "pathway": _pathway,
    "exponentiated": _exponentiated,
    "beta": _beta,
    "kumaraswamy": _kumaraswamy,
}


@cache
def generate(generator: str, base: Family) -> Family:
    """The one family that a generator makes from a baseline."""
    name = f"{generator}_{base.name}"
    if base.vanishing_ends:
        raise DataError(
            f"The {generator} generator cannot take {base.name}, whose support ends on either side as its "
            "shape changes sign. Choose another baseline, such as gumbel, frechet or weibull."
        )
    if isinstance(base, Combined):
        raise DataError(
            f"The {generator} generator cannot take {base.name}: with further shapes, a fit could not tell "
            "whether the data show two parts. Give the generator one of the parts instead."
        )
    if base is EXPONENTIAL:
        if own := {"geometric_poisson": gep.GEP, "pathway": pge1.PGE1}.get(generator):
            return own
        name = "generalized_exponential" if generator == "exponentiated" else name
    family = GENERATORS[generator](name, base)
    RECIPES[family] = (generate, (generator, base))
    return family
