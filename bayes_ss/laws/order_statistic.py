"""The law of the i-th smallest of n independent draws."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayes_ss.families.numeric import Function
from bayes_ss.laws.base import BaseLaw
from bayes_ss.symbolic.kernel import Array, Jet

_LOG_SMALL = -600.0


def _log_beta_cdf(a: int, b: int, logp: Array, logq: Array) -> Array:
    """log I_p(a, b), for a p where it is not near 1."""
    value = np.array(np.log(special.betainc(a, b, np.exp(logp))))
    if (small := value < _LOG_SMALL).any():
        series = special.hyp2f1(a + b, 1, a + 1, np.exp(logp[small]))
        value[small] = a * logp[small] + b * logq[small] + np.log(series / a) - special.betaln(a, b)
    return value


def _log_beta_quantile(a: int, b: int, logp: Array) -> Array:
    leading = (logp + np.log(a) + special.betaln(a, b)) / a
    inverse = np.where(logp > _LOG_SMALL, np.log(special.betaincinv(a, b, np.exp(logp))), np.nan)
    return np.where(leading + np.log(b) < -40, leading, inverse)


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
        if function == "logsf":
            a, b, lower, upper = b, a, upper, lower
        logp, logq = lower.value, upper.value
        weight = (a - 1) * logp if a > 1 else 0.0
        weight = weight + ((b - 1) * logq if b > 1 else 0.0) - special.betaln(a, b)
        if function == "logpdf":
            return lower._replace(value=np.asarray(weight + self.parent.logpdf(x)))
        value = np.where(
            logp < np.log(a / (a + b)),
            _log_beta_cdf(a, b, logp, logq),
            np.log1p(-np.exp(_log_beta_cdf(b, a, logq, logp))),
        )
        gradient = np.where(logp == -np.inf, 0.0, np.exp(weight + logp - value) * lower.gradient)
        return Jet(value, gradient, lower.hessian)

    @np.errstate(all="ignore")
    def quantile(self, logp: ArrayLike, logq: ArrayLike) -> Array:
        a, b = self.i, self.n - self.i + 1
        p, q = np.asarray(logp, dtype=float), np.asarray(logq, dtype=float)
        near = np.where(p <= q, _log_beta_quantile(a, b, p), _log_beta_quantile(b, a, q))
        far = np.log(-np.expm1(near))
        far = np.where(near < -1, np.log1p(-np.exp(near)), far)
        return self.parent.quantile(np.where(p <= q, near, far), np.where(p <= q, far, near))

    def support(self) -> tuple[Any, Any]:
        return self.parent.support()

    def take(self, rows: Any) -> Self:
        return replace(self, parent=self.parent.take(rows))

    def allowed(self) -> Any:
        return self.parent.allowed()
