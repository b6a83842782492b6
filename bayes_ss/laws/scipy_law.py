"""SciPy's continuous laws, frozen or new-style, behind the interface of our own."""

import sys
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_ss.errors import DataError
from bayes_ss.families.numeric import Function
from bayes_ss.laws.base import BaseLaw
from bayes_ss.symbolic.kernel import Array, Jet

_NEW_NAMES = {"logsf": "logccdf", "ppf": "icdf", "isf": "iccdf"}
_LOG_TINY = np.log(np.finfo(float).tiny)


def _inherits(x: object, *names: str) -> bool:
    return any(c.__name__ in names and c.__module__.startswith("scipy.stats") for c in type(x).__mro__)


def is_scipy(x: object) -> bool:
    """Whether x is any kind of SciPy law. This does not import scipy.stats, which is slow to load."""
    return "scipy.stats" in sys.modules and _inherits(
        x, "rv_frozen", "rv_generic", "_ProbabilityDistribution"
    )


class ScipyLaw(BaseLaw):
    """A known law, with no parameters to differentiate."""

    values = ()

    def __init__(self, source: Any) -> None:
        if _inherits(source, "rv_discrete", "rv_discrete_frozen", "DiscreteDistribution"):
            raise DataError("A discrete SciPy law cannot be a strength or a stress. Use a continuous one.")
        if _inherits(source, "rv_histogram"):
            source = source()
        if _inherits(source, "rv_generic"):
            raise DataError(f"Give scipy.stats.{source.name} its parameters first, as in norm(300, 20).")
        self.source = source
        self._frozen = _inherits(source, "rv_frozen")
        low, high = self._call("support")
        if np.ndim(low) or np.ndim(high):
            raise DataError("This SciPy law has arrays for parameters. Give one law at a time.")
        if not (low < high and np.isfinite(self._call("ppf", 0.5))):
            raise DataError(f"SciPy does not allow the parameters of {self}. Check their signs and order.")
        self._support = float(low), float(high)

    def __repr__(self) -> str:
        if not self._frozen:
            return f"scipy.stats.{self.source}"
        shown = [f"{v:g}" for v in self.source.args] + [f"{k}={v:g}" for k, v in self.source.kwds.items()]
        return f"scipy.stats.{self.source.dist.name}({', '.join(shown)})"

    def evaluate(self, function: Function, x: ArrayLike, order: int = 0) -> Jet:
        value = np.asarray(self._call(function, x), dtype=float)
        return Jet(value, np.empty((0, *value.shape)), np.empty((0, 0, *value.shape)))

    def quantile(self, logp: ArrayLike, logq: ArrayLike) -> Array:
        logp, logq = np.broadcast_arrays(logp, logq)
        x = np.full(logp.shape, np.nan)
        for name, tail, smaller in (("ppf", logp, logp <= logq), ("isf", logq, logq < logp)):
            if (wanted := smaller & (tail > _LOG_TINY)).any():
                x[wanted] = self._call(name, np.exp(tail[wanted]))
        return x

    def support(self) -> tuple[float, float]:
        return self._support

    def _call(self, name: str, *arguments: ArrayLike) -> Any:
        # Far tails make SciPy warn; whoever asked judges the values that come back.
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            return getattr(self.source, name if self._frozen else _NEW_NAMES.get(name, name))(*arguments)
