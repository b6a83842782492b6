"""The law of the i-th smallest of n independent draws."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayes_ss.families.numeric import Function
from bayes_ss.laws.base import BaseLaw
from bayes_ss.laws.scores import log_difference
from bayes_ss.symbolic.incomplete import log_betainc
from bayes_ss.symbolic.kernel import Array, Jet, kernel
from bayes_ss.symbolic.special import NEGLIGIBLE

_LOG_SMALL = -200.0


def _log_beta_cdf(a: Any, b: Any, logit: Any) -> Any:
    return log_betainc(a, b, logit)


def _log_beta_quantile(a: int, b: int, logp: Array) -> Array:
    """SciPy's inverse while it can be trusted; below that, Newton's method from the series' first term."""
    if a == 1:
        return np.where(
            logp < NEGLIGIBLE, logp - np.log(b), log_difference(0.0, log_difference(0.0, logp) / b)
        )
    logx = np.array(np.log(special.betaincinv(a, b, np.exp(logp))))
    if (far := (logp < _LOG_SMALL) & (logp > -np.inf)).any():
        logit = (logp[far] + np.log(a) + special.betaln(a, b)) / a
        for _ in range(12):
            cdf = kernel(_log_beta_cdf, 2, 1).rows(a, b, logit, order=1)
            logit = logit - np.where(
                logit + np.log(a + b) < NEGLIGIBLE, 0, (cdf.value - logp[far]) / cdf.gradient[0]
            )
        logx[far] = special.log_expit(logit)
    return logx


@dataclass(frozen=True, repr=False)
class OrderStatistic(BaseLaw):
    """The parent's cdf at this variable follows the beta law with shapes i and n − i + 1."""

    parent: BaseLaw
    i: int
    n: int

    def __repr__(self) -> str:
        return f"{self.parent}.order_statistic({self.i}, {self.n})"

    @property
    def values(self) -> tuple[Any, ...]:  # type: ignore[override]
        return self.parent.values

    @np.errstate(all="ignore")
    def evaluate(self, function: Function, x: ArrayLike, order: int = 0) -> Jet:
        a, b = self.i, self.n - self.i + 1
        lower, upper = (self.parent.evaluate(tail, x, order) for tail in ("logcdf", "logsf"))
        if function == "logpdf":
            powers = sum((power - 1) * tail.value for power, tail in ((a, lower), (b, upper)) if power > 1)
            value = powers - special.betaln(a, b) + self.parent.logpdf(x)
            return lower._replace(value=np.where(powers == -np.inf, -np.inf, value))
        if function == "logsf":
            a, b, lower, upper = b, a, upper, lower
        logit = lower.value - upper.value
        beta, outside = kernel(_log_beta_cdf, 2, 1).rows(a, b, logit, order=order), np.isinf(logit)
        gradient = beta.gradient[0] * (lower.gradient - upper.gradient) if order else lower.gradient
        return Jet(
            np.where(outside, lower.value, beta.value), np.where(outside, 0.0, gradient), lower.hessian
        )

    @np.errstate(all="ignore")
    def quantile(self, logp: ArrayLike, logq: ArrayLike) -> Array:
        a, b = self.i, self.n - self.i + 1
        p, q = np.asarray(logp, dtype=float), np.asarray(logq, dtype=float)
        near = np.where(p <= q, _log_beta_quantile(a, b, p), _log_beta_quantile(b, a, q))
        far = log_difference(0.0, near)
        return self.parent.quantile(np.where(p <= q, near, far), np.where(p <= q, far, near))

    def support(self) -> tuple[Any, Any]:
        return self.parent.support()

    def take(self, rows: Any) -> Self:
        return replace(self, parent=self.parent.take(rows))

    def allowed(self) -> Any:
        return self.parent.allowed()
