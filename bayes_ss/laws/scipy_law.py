"""SciPy's continuous laws, frozen or new-style, behind the interface of our own."""

import sys
import warnings
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayes_ss.errors import DataError
from bayes_ss.families.numeric import Function
from bayes_ss.laws.base import BaseLaw
from bayes_ss.laws.panels import log_integral
from bayes_ss.laws.scores import score, solve_scores
from bayes_ss.symbolic.kernel import Array, Jet
from bayes_ss.symbolic.special import UNDERFLOW

_NEW_NAMES = {"sf": "ccdf", "logsf": "logccdf", "ppf": "icdf", "isf": "iccdf"}
_LOG_STEPS = np.array([-45, -20, -10, -5, 0, 5, 15, 40, 200])[:, None]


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
        lower, self._median, upper = self._call("ppf", np.array([0.25, 0.5, 0.75]))
        if not (low < high and np.isfinite(self._median)):
            raise DataError(f"SciPy does not allow the parameters of {self}. Check their signs and order.")
        self._support, self._spread = (float(low), float(high)), upper - lower

    def __repr__(self) -> str:
        if not self._frozen:
            return f"scipy.stats.{self.source}"
        shown = [f"{v:g}" for v in self.source.args] + [f"{k}={v:g}" for k, v in self.source.kwds.items()]
        return f"scipy.stats.{self.source.dist.name}({', '.join(shown)})"

    @np.errstate(all="ignore")
    def evaluate(self, function: Function, x: ArrayLike, order: int = 0) -> Jet:
        x = np.asarray(x, dtype=float)
        value = np.array(self._call(function, x), dtype=float)
        for upper, start in self._lossy_tails.items() if function != "logpdf" else ():
            low, high = (start, self._support[1]) if upper else (self._support[0], start)
            if (far := (x > low) & (x < high)).any():
                tail = self._integrated_tail(x[far], upper)
                value[far] = tail if (function == "logsf") == upper else np.log1p(-np.exp(tail))
        return Jet(value, np.empty((0, *value.shape)), np.empty((0, 0, *value.shape)))

    @np.errstate(all="ignore")
    def quantile(self, logp: ArrayLike, logq: ArrayLike) -> Array:
        logp, logq = np.broadcast_arrays(logp, logq)
        x, z = np.full(logp.shape, np.nan), score(logp, logq)
        for name, tail, smaller in (("ppf", logp, logp <= logq), ("isf", logq, logq < logp)):
            if (wanted := smaller & (tail > UNDERFLOW)).any():
                x[wanted] = self._call(name, np.exp(tail[wanted]))
        # Many of SciPy's laws take isf(q) to be ppf(1 − q), which is wrong for a small q.
        wrong = np.array((np.abs(z) > 4) & np.isfinite(z))
        rounding = 1e-15 * np.abs(x[wrong]) + 1e-307
        below, above = self._score(x[wrong] + [-rounding, rounding])
        wrong[wrong] = ~((below - 1e-11 < z[wrong]) & (z[wrong] < above + 1e-11))
        if wrong.any():
            x[wrong] = solve_scores(self._score, z[wrong], self._support, self._median, self._spread)
        return x

    def support(self) -> tuple[float, float]:
        return self._support

    @cached_property
    def _lossy_tails(self) -> dict[bool, float]:
        """Where each far tail starts that disagrees with the density, as one minus the other tail does."""
        starts = {}
        for upper, inverse, tail in ((False, "ppf", "logcdf"), (True, "isf", "logsf")):
            points = self._call(inverse, np.array([1e-4, 1e-9, 1e-12, 1e-14]))
            first, second = self._call("logpdf", points[:2])
            # Unless the density vanishes at an end, rounding in x costs more there than any subtraction.
            if 0 < abs(self._support[upper]) < np.inf and not second < first - 1:
                continue
            # At a quantile itself, 1 − cdf comes out right by construction.
            x = points[1:] - 1e-3 * np.diff(points)
            x = x[(x > self._support[0]) & (x < self._support[1])]
            allowed = 1e-9 + 1e-13 * np.abs(x / (self._support[upper] - x))
            if len(x) and not np.all(np.abs(self._integrated_tail(x, upper) - self._call(tail, x)) < allowed):
                starts[upper] = float(points[0])
        return starts

    def _integrated_tail(self, x: Array, upper: bool) -> Array:
        end, sign = self._support[upper], 1.0 if upper else -1.0

        def log_integrand(rows: Any, v: Array) -> Array:
            if np.isfinite(end):
                gap = (x[rows] - end) * special.expit(-v)
                point, log_slope = end + gap, np.log(np.abs(gap)) + special.log_expit(v)
            else:
                step = np.abs(x[rows] - self._median) * np.exp(v)
                point, log_slope = x[rows] + sign * step, np.log(step)
            logs = log_slope + self._call("logpdf", point)
            return np.where(logs < np.inf, logs, -np.inf)

        tolerance = 1e-11 + 1e-14 * np.abs(x / (end - x))
        integral = log_integral(log_integrand, np.tile(_LOG_STEPS, len(x)), tolerance)
        given = self._call("logsf" if upper else "logcdf", x)
        cut_short = log_integrand(slice(None), _LOG_STEPS[-1]) > integral - 30
        # Next to a finite end, rounding in x can cost the integral more than SciPy's subtraction costs it.
        better = np.isinf(end) | (np.abs(np.exp(integral) - np.exp(given)) < 1e-15)
        return np.where(better & ~cut_short, integral, given)

    def _score(self, x: Array) -> Array:
        return score(self.logcdf(x), self.logsf(x))

    def _call(self, name: str, *arguments: ArrayLike) -> Any:
        # Far tails make SciPy warn; whoever asked judges the values that come back.
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            return getattr(self.source, name if self._frozen else _NEW_NAMES.get(name, name))(*arguments)
