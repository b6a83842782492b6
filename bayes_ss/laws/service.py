"""The stress in service: a factor times the worst of many independent loads, each cut at a limit.

With F the cdf of one load and L the limit, the worst of N has the cdf G(x) = (F(x)/F(L))^N. The work is
done in h = log(−log F), which holds both tails and in which the power is a shift by log N, so that no
digit is lost however large N is.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pytensor.tensor as pt
from numpy.typing import ArrayLike

from bayes_ss.errors import DataError
from bayes_ss.families.numeric import Function
from bayes_ss.laws.base import BaseLaw
from bayes_ss.laws.law import Side
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array, Jet, kernel
from bayes_ss.symbolic.special import log1mexp, log_complement, log_hazard


def in_service(stress: Side, loads: int = 1, limit: float | None = None, factor: float = 1.0) -> Side:
    """`factor` times the worst of `loads` independent stresses, each cut at `limit` and renormalised.

    The limit is in the stress's own unit, before the positive factor. The result has the `values` of the
    stress, and its gradients are in those. A law that lies wholly above the limit is not `allowed`.
    """
    if not isinstance(stress, BaseLaw):
        if limit is not None and stress > limit:
            raise _above_limit(f"The fixed load {stress:g}", limit)
        return factor * stress
    return stress if (loads, limit, factor) == (1, None, 1) else ServiceLoad(stress, loads, limit, factor)


def check_limit(stress: Side, limit: float | None) -> None:
    """Refuse a limit that leaves nothing of one stress law, or that a fixed load passes."""
    if isinstance(cut := in_service(stress, limit=limit), ServiceLoad) and not cut.allowed():
        raise _above_limit(f"The whole of the stress law {stress}", limit)


def _above_limit(subject: str, limit: float | None) -> DataError:
    text = f"{subject} lies above {{}} {limit:g}. Raise the limit, or check that both are in one unit."
    python, cli = (text.replace("{}", name) for name in ("the stress_limit of", "--stress-limit"))
    return DataError(Note(python, "stress-above-limit", cli, stress_limit=limit))


def _depth(log_loads: Any, logp: Any, logq: Any, *at_limit: Any) -> Any:
    """log(−log G), from one load's log tails at x and, if it is cut, at the limit."""
    depth = log_hazard(logq, logp)
    if at_limit:
        depth = depth + log1mexp(log_hazard(*at_limit[::-1]) - depth)
    return log_loads + depth


def worst_logcdf(*arguments: Any) -> Any:
    """log G as a PyTensor formula of (log N, log F(x), log S(x)), and of log F(L) and log S(L) if cut."""
    return -pt.exp(_depth(*arguments))


def worst_logsf(*arguments: Any) -> Any:
    """log(1 − G), likewise."""
    return log_complement(_depth(*arguments))


def _one_load(logp: Any, logq: Any, log_loads: Any, *at_limit: Any) -> Any:
    """The h of one load at the point where the worst has these log tails."""
    depth = log_hazard(logq, logp) - log_loads
    if not at_limit:
        return depth
    floor = log_hazard(*at_limit[::-1])
    return pt.maximum(depth, floor) + pt.softplus(-abs(depth - floor))


@dataclass(frozen=True, repr=False)
class ServiceLoad(BaseLaw):
    """What `in_service` makes of a law."""

    parent: BaseLaw
    loads: int
    limit: float | None
    factor: float

    def __repr__(self) -> str:
        text = f"{self.parent}" + ("" if self.limit is None else f" cut at {self.limit:g}")
        text = text if self.loads == 1 else f"the worst of {self.loads:,} loads from {text}"
        return text if self.factor == 1 else f"{self.factor:g} × {text}"

    @property
    def values(self) -> tuple[Any, ...]:  # type: ignore[override]
        return self.parent.values

    @np.errstate(all="ignore")
    def evaluate(self, function: Function, x: ArrayLike, order: int = 0) -> Jet:
        x = np.asarray(x, dtype=float)
        one = x / self.factor
        if function == "logpdf":
            jet = self.parent.evaluate("logpdf", one)
            value = jet.value + np.log(self.loads / self.factor)
            if self.loads > 1:
                value = value + (1 - 1 / self.loads) * self.logcdf(x)
            if self.limit is not None:
                value = np.where(x > self.factor * self.limit, -np.inf, value - self._at_limit[0].value)
            return jet._replace(value=np.where(np.isnan(value) & np.isinf(jet.value), -np.inf, value))
        tails = [self.parent.evaluate(tail, one, order) for tail in ("logcdf", "logsf")]
        tails += self._slopes_at_limit if order else self._at_limit
        formula = kernel(worst_logcdf if function == "logcdf" else worst_logsf, 1, len(tails))
        outer = formula.rows(np.log(float(self.loads)), *(tail.value for tail in tails), order=order)
        under, over = tails[0].value == -np.inf, tails[1].value == -np.inf
        if self.limit is not None:
            # Just short of the limit, rounding may put the tail there on the wrong side of this one.
            over = over | (x >= self.factor * self.limit) | (np.isnan(outer.value) & (one > -np.inf))
        ends = (-np.inf, 0.0) if function == "logcdf" else (0.0, -np.inf)
        value = np.where(under, ends[0], np.where(over, ends[1], outer.value))
        gradient = tails[0].gradient
        if order:
            # By the chain rule, with the parameters' axis last so that the tails at the limit broadcast.
            parts = [
                np.where(np.isfinite(tail.value), slope, 0.0)[..., None] * np.moveaxis(tail.gradient, 0, -1)
                for slope, tail in zip(outer.gradient, tails, strict=True)
            ]
            # The cut may remove a parameter, such as an end beyond it. What is left is rounding.
            total: Any = sum(parts)
            total = np.where(abs(total) < 1e-12 * sum(map(np.abs, parts)), 0.0, total)
            gradient = np.where(under | over, 0.0, np.moveaxis(total, -1, 0))
        return Jet(value, gradient, tails[0].hessian)

    def quantile(self, logp: ArrayLike, logq: ArrayLike) -> Array:
        cut = [tail.value for tail in self._at_limit]
        depth = kernel(_one_load, 3 + len(cut), 0)(logp, logq, np.log(float(self.loads)), *cut)
        with np.errstate(over="ignore"):
            x = self.parent.quantile(-np.exp(depth), kernel(log_complement, 1, 0)(depth))
        return self.factor * (x if self.limit is None else np.minimum(x, self.limit))

    def support(self) -> tuple[Any, Any]:
        low, high = self.parent.support()
        return self.factor * low, self.factor * (high if self.limit is None else np.minimum(high, self.limit))

    def take(self, rows: Any) -> Self:
        return replace(self, parent=self.parent.take(rows))

    def allowed(self) -> Any:
        return self.parent.allowed() & (self.limit is None or self._at_limit[0].value > -np.inf)

    @cached_property
    def _at_limit(self) -> list[Jet]:
        return self._tails_at_limit(0)

    @cached_property
    def _slopes_at_limit(self) -> list[Jet]:
        return self._tails_at_limit(1)

    def _tails_at_limit(self, order: int) -> list[Jet]:
        if self.limit is None:
            return []
        return [self.parent.evaluate(tail, self.limit, order) for tail in ("logcdf", "logsf")]
