"""PGE-1, the pathway generated exponential law of James, Xavier and Sebastian, and its generator.

Over a baseline cdf G, S(x) = (1 − b·G(x)^delta)^k until b·G^delta reaches 1, which at b = 1 it never does.
PGE-1 has an exponential baseline of rate lam. In the paper's terms b = a(1 − q) and k = 1 + η/(1 − q).
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_ss.families.exponential import EXPONENTIAL
from bayes_ss.families.family import End, Family, Formulas, Parameter, Proportional, Summary
from bayes_ss.families.starts import centred
from bayes_ss.symbolic.kernel import Formula, kernel
from bayes_ss.symbolic.special import (
    at_least,
    at_most,
    log1mexp,
    log_complement,
    log_complement_of_power,
    log_hazard,
)

B, DELTA, K = Parameter("b", low=1.0, closed=True), Parameter("delta"), Parameter("k", low=1.0, closed=True)
FAR = -300.0
"""Only b = 1 reaches a baseline log survival below this, and there 1 − G^delta is delta·(1 − G)."""


def formulas(base: Formulas) -> Formulas:
    """Functions of (x, b, delta, *the baseline's parameters, k)."""

    def tails(x: Any, b: Any, delta: Any, *params: Any) -> tuple[Any, Any]:
        """The logs of b·G^delta and of its complement."""
        logq = base.logsf(x, *params)
        far = logq < FAR
        used = pt.log(b) + delta * pt.switch(far, -np.exp(FAR), base.logcdf(x, *params))
        # The cap keeps the end point itself, and rounding past it, finite.
        return used, log1mexp(at_most(used, -1e-150)) + pt.switch(far, logq - FAR, 0.0)

    def logpdf(x: Any, b: Any, delta: Any, *rest: Any) -> Any:
        *params, k = rest
        rising = base.logpdf(x, *params) + (delta - 1) * base.logcdf(x, *params)
        return pt.log(k) + pt.log(b) + pt.log(delta) + rising + (k - 1) * tails(x, b, delta, *params)[1]

    return Formulas(
        logpdf,
        lambda *point: log_complement_of_power(point[-1], *tails(*point[:-1])),
        lambda *point: point[-1] * tails(*point[:-1])[1],
    )


def baseline_tails(logp: Any, logq: Any, b: Any, delta: Any, k: Any) -> tuple[Any, Any]:
    """The baseline's log cdf and log survival at the quantile that has these."""
    used = log_complement_of_power(1 / k, logp, logq)
    z = pt.switch(b > 1, pt.log(pt.log(b) - used), log_hazard(logq / k, used)) - pt.log(delta)
    return -pt.exp(z), log_complement(z)


def end(base: Formulas, base_quantile: Formula) -> End:
    """The point where b·G^delta reaches 1."""

    def at(b: Any, delta: Any, *rest: Any) -> Any:
        logp = -pt.log(pt.switch(b > 1, b, 2.0)) / delta
        return pt.switch(b > 1, base_quantile(logp, log1mexp(logp), *rest[:-1]), np.inf)

    def touching(x: Any, b: Any, delta: Any, *rest: Any) -> Any:
        # Rounded down, so that the end computed from it is never short of x.
        return at_least(pt.exp(-delta * (1 - 1e-12) * base.logcdf(x, *rest[:-1])) * (1 - 4e-16), 1.0)

    return End("upper", at, "b", touching, "below")


def reaching(family: Family, guess: tuple[Any, ...], share: float, data: Summary) -> tuple[Any, ...]:
    """The guess with log b at a share of the most that the data allow."""
    assert family.end is not None
    most = kernel(family.end.touching, 1, len(guess))(data.largest, *guess)
    return tuple(np.broadcast_arrays(np.minimum(most, 1e300) ** share, *guess[1:]))


def quantile(logp: Any, logq: Any, b: Any, delta: Any, lam: Any, k: Any) -> Any:
    return -baseline_tails(logp, logq, b, delta, k)[1] / lam


def start(data: Summary) -> list[tuple[Any, ...]]:
    shape = np.pi / np.sqrt(6) / data.log_sd
    peaked = np.exp(np.minimum(shape - 1, 30))
    unbounded = [(shape**1.5, 2.5), (peaked, 1.2), (shape, 20.0)]
    guesses = [centred(PGE1, (1.0, delta, 1 / data.mean, k), data) for delta, k in unbounded]
    short = reaching(PGE1, (1.0, shape, 0.5 / data.largest, 1.5), 0.95, data)
    return [*(reaching(PGE1, guess, 0.3, data) for guess in guesses), short]


assert EXPONENTIAL.quantile is not None
PGE1 = Family(
    "pge1",
    (B, DELTA, *EXPONENTIAL.params, K),
    formulas(EXPONENTIAL.inside),
    start,
    quantile,
    end=end(EXPONENTIAL.inside, EXPONENTIAL.quantile),
    proportional=Proportional("k"),
)
