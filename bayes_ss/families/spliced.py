"""The law of the tail model: a lower tail, a body and an upper tail, joined at knots.

With H = −log S, and t = log x for a positive law or else x, the pieces are

    log H = log(lower_hazard) − depth((t(knot_0) − t)/lower_scale, lower_bend)    up to the first knot,
    H rises evenly by hazard_j                                                    from knot_(j−1) to knot_j,
    H = H(last knot) + depth((x − last knot)/upper_scale, upper_bend)             beyond the last.

With no bend, the lower tail of a positive law is Weibull's and the upper one is exponential. Where a test
stopped before the top was seen, the upper piece goes on along Weibull paper as the lower one does.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayes_ss.families.family import RECIPES, Family, Formulas, Parameter, Summary, Unit
from bayes_ss.symbolic.special import log_complement, log_hazard

TAIL = "tail"
TAIL_PARAMETERS = ("lower_scale", "lower_bend", "upper_scale", "upper_bend")
"""The first of the parameters. The hazards follow, and then the knots."""


def _by_sign(bend: Any) -> tuple[Any, Any, Any]:
    """Whether the tail is heavy, and the bend for either branch, harmless in the one that is discarded."""
    heavy = bend > 1e-9
    return heavy, pt.switch(heavy, bend, 1.0), pt.switch(heavy, 0.0, bend)


def depth(s: Any, bend: Any) -> Any:
    """How far the log of a tail's probability has fallen, s scales beyond its knot.

    A positive bend is the shape of a generalised Pareto tail. A negative one curves the other way, as a
    normal tail does, and so never ends: no sample can show that a value is impossible.
    """
    heavy, up, down = _by_sign(bend)
    return pt.switch(heavy, pt.log1p(up * s) / up, s - down * s * s / 2)


def log_steepness(s: Any, bend: Any) -> Any:
    """The log of the derivative of `depth` in s."""
    heavy = bend > 1e-9
    return pt.switch(heavy, -1.0, 1.0) * pt.log1p(pt.switch(heavy, bend, -bend) * s)


def _distance(fall: Any, bend: Any) -> Any:
    """The inverse of `depth`."""
    heavy, up, down = _by_sign(bend)
    return pt.switch(heavy, pt.expm1(up * fall) / up, 2 * fall / (1 + pt.sqrt(1 - 2 * down * fall)))


class _Parts(NamedTuple):
    lower_scale: Any
    lower_bend: Any
    upper_scale: Any
    upper_bend: Any
    first: Any
    cells: list[tuple[Any, Any, Any]]
    """Each one's hazard, start and width."""
    start: Any
    end: Any

    @classmethod
    def of(cls, params: tuple[Any, ...]) -> "_Parts":
        count = len(params) // 2 - 2
        hazards, knots = params[5 : 4 + count], params[4 + count :]
        cells = [(x, a, b - a) for x, a, b in zip(hazards, knots, knots[1:], strict=False)]
        return cls(params[0], params[1], params[2], params[3], params[4], cells, knots[0], knots[-1])

    @property
    def total(self) -> Any:
        """H at the last knot."""
        return self.first + sum(hazard for hazard, _, _ in self.cells)


def _within(x: Any, most: Any) -> Any:
    return pt.switch(x < 0, 0.0, pt.switch(x > most, most, x))


@cache
def spliced(cells: int, positive: bool, top_seen: bool) -> Family:
    """The family with so many cells in its body. Its knots are parameters that a model holds fixed."""

    def paper(x: Any) -> Any:
        return pt.log(x) if positive else x

    def place(x: Any, p: _Parts) -> tuple[Any, Any, Any, Any]:
        """Whether x is in the lower tail, its distance into either tail, that tail's bend, and log H."""
        low, t = x <= p.start, paper(x)
        beyond = x - p.end if top_seen else t - paper(p.end)
        s = pt.switch(
            low, (paper(p.start) - t) / p.lower_scale, pt.switch(x > p.end, beyond, 0.0) / p.upper_scale
        )
        fall = depth(s, bend := pt.switch(low, p.lower_bend, p.upper_bend))
        body = p.first + sum(hazard / width * _within(x - a, width) for hazard, a, width in p.cells)
        rise = pt.log(body + fall) if top_seen else pt.log(body) + fall
        return low, s, bend, pt.switch(low, pt.log(p.first) - fall, rise)

    def logpdf(x: Any, *params: Any) -> Any:
        low, s, bend, z = place(x, p := _Parts.of(params))
        on_paper = z - pt.log(x) if positive else z
        rate = (0.0 if top_seen else on_paper) - pt.log(p.upper_scale)
        for hazard, a, width in reversed(p.cells):
            rate = pt.switch(x <= a + width, pt.log(hazard / width), rate)
        rate = pt.switch(low, on_paper - pt.log(p.lower_scale), rate)
        return rate + log_steepness(s, bend) - pt.exp(z)

    def logcdf(x: Any, *params: Any) -> Any:
        return log_complement(place(x, _Parts.of(params))[3])

    def logsf(x: Any, *params: Any) -> Any:
        return -pt.exp(place(x, _Parts.of(params))[3])

    def quantile(logp: Any, logq: Any, *params: Any) -> Any:
        p, z = _Parts.of(params), log_hazard(logp, logq)
        low, passed, x = -logq <= p.first, p.first, p.start
        for hazard, _, width in p.cells:
            x, passed = x + width / hazard * _within(-logq - passed, hazard), passed + hazard
        above = -logq - p.total if top_seen else z - pt.log(p.total)
        fall = pt.switch(low, pt.log(p.first) - z, pt.switch(above > 0, above, 0.0))
        s = _distance(fall, pt.switch(low, p.lower_bend, p.upper_bend))
        step = s * pt.switch(low, -p.lower_scale, p.upper_scale)
        moved = x * pt.exp(step) if positive else x + step
        return pt.switch(low, moved, x + step) if top_seen else moved

    def start(data: Summary) -> list[tuple[Any, ...]]:
        on_paper, level = data.log_sd if positive else data.sd, np.zeros_like(data.sd)
        tails = (on_paper, level, data.sd if top_seen else on_paper, level)
        return [(*tails, *[level + 1 / (cells + 2)] * (cells + 1), *[data.mean] * (cells + 1))]

    unit: Unit = "none" if positive else "scale"
    params = (
        Parameter("lower_scale", unit),
        Parameter("lower_bend", low=-np.inf),
        Parameter("upper_scale", "scale" if top_seen else unit),
        Parameter("upper_bend", low=-np.inf),
        Parameter("lower_hazard"),
        *(Parameter(f"hazard_{j + 1}") for j in range(cells)),
        *(Parameter(f"knot_{j}", "location", low=-np.inf) for j in range(cells + 1)),
    )
    formulas = Formulas(logpdf, logcdf, logsf)
    family = Family(TAIL, params, formulas, start, quantile, real=not positive, kinked=True)
    RECIPES[family] = spliced, (cells, positive, top_seen)
    return family
