"""GEP, the geometric exponential Poisson law of Nadarajah, Cancho and Ortega (2011), and its generator.

Over a baseline with survival S, the cdf is (w − e^−θ)/(1 − e^−θ − η(1 − w)), where w = exp(−θ·S): the least
of a geometric number of maxima, each of a Poisson number of lifetimes. GEP has an exponential baseline of
rate lam. At θ = 0 it is the exponential-geometric law, and at η = 0 the Poisson-exponential law.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_ss.families.exponential import EXPONENTIAL
from bayes_ss.families.family import Family, Formulas, Parameter, Summary
from bayes_ss.families.starts import centred
from bayes_ss.symbolic.special import (
    LOG_HALF,
    at_least,
    from_smaller,
    log1mexp,
    log_hazard,
    log_mean_decay,
    log_softplus,
)

THETA = Parameter("theta", closed=True)
ETA = Parameter("eta", high=1.0, closed=True)


def formulas(base: Formulas, by_cdf: bool = False) -> Formulas:
    """Functions of (x, theta, *the baseline's parameters, eta).

    The density needs one tail of the baseline: the survival, or the cdf if that is the cheaper or smoother.
    """

    def logit(x: Any, theta: Any, *rest: Any) -> Any:
        *params, eta = rest
        logp, logq = base.logcdf(x, *params), base.logsf(x, *params)
        below, above = -theta * pt.expm1(logq), theta * pt.exp(logq)
        return logp - logq - above + log_mean_decay(below) - log_mean_decay(above) - pt.log1p(-eta)

    def logpdf(x: Any, theta: Any, *rest: Any) -> Any:
        *params, eta = rest
        tail = (base.logcdf if by_cdf else base.logsf)(x, *params)
        p, q = (pt.exp(tail), -pt.expm1(tail)) if by_cdf else (-pt.expm1(tail), pt.exp(tail))
        tilt = -theta * q - log_mean_decay(theta)
        maximum_cdf = p * pt.exp(tilt + log_mean_decay(theta * p))
        return base.logpdf(x, *params) + tilt + pt.log1p(-eta) - 2 * pt.log((1 - eta) + eta * maximum_cdf)

    return Formulas(
        logpdf, lambda *point: -pt.softplus(-logit(*point)), lambda *point: -pt.softplus(logit(*point))
    )


def baseline_tails(logp: Any, logq: Any, theta: Any, eta: Any) -> tuple[Any, Any]:
    """The baseline's log cdf and log survival at the quantile that has these."""
    theta = at_least(theta, 1e-30)
    logit, mass = logp - logq + pt.log1p(-eta), pt.log(-pt.expm1(-theta))
    below, above = mass - pt.softplus(-logit), mass - pt.softplus(logit)
    logw = pt.switch(above < LOG_HALF, log1mexp(above), below + pt.softplus(-theta - below))
    return from_smaller(log_softplus(below + theta) - pt.log(theta), log_hazard(above, logw) - pt.log(theta))


def quantile(logp: Any, logq: Any, theta: Any, lam: Any, eta: Any) -> Any:
    return -baseline_tails(logp, logq, theta, eta)[1] / lam


def peaked_theta(data: Summary) -> Any:
    """With a large theta and eta = 0 the law is Gumbel's, whose mean over its spread gives theta."""
    return np.exp(np.minimum(np.pi / np.sqrt(6) * data.mean / data.sd - np.euler_gamma, 300))


def start(data: Summary) -> list[tuple[Any, ...]]:
    theta = peaked_theta(data)
    # The last is near the limit eta → 1, a truncated logistic law, where a second maximum often lies.
    shapes = [(theta, 0.3), (0.5, 0.6), (theta + 3, 0.95), (3 + 2 / data.log_sd, 0.999), (13.0, 1 - 3e-6)]
    return [centred(GEP, (theta, 1 / data.mean, eta), data) for theta, eta in shapes]


GEP = Family("gep", (THETA, *EXPONENTIAL.params, ETA), formulas(EXPONENTIAL.inside), start, quantile)
