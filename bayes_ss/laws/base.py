"""What every law offers, given its log density, its log tails and its quantiles."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayes_ss.errors import DataError
from bayes_ss.families.numeric import Function
from bayes_ss.symbolic.kernel import Array, Jet
from bayes_ss.validation import check_seed


def check_probabilities(p: ArrayLike) -> Array:
    """Numbers from 0 to 1."""
    p = np.asarray(p, dtype=float)
    if (outside := (p < 0) | (p > 1)).any():
        raise DataError(f"A probability must lie from 0 to 1, such as 0.1 for 10%; got {p[outside][0]:g}.")
    return p


def _log_tails(p: ArrayLike) -> tuple[Array, Array]:
    p = check_probabilities(p)
    with np.errstate(divide="ignore"):
        return np.log(p), np.log1p(-p)


class BaseLaw(ABC):
    """A continuous law with SciPy's method names, or a batch of laws if its `values` are arrays."""

    values: tuple[Any, ...]

    @abstractmethod
    def evaluate(self, function: Function, x: ArrayLike, order: int = 0) -> Jet:
        """A log density or log tail; with order 1, also the gradient of a log tail in `values`."""

    @abstractmethod
    def quantile(self, logp: ArrayLike, logq: ArrayLike) -> Array:
        """The x whose log cdf is `logp` and whose log survival is `logq`; NaN if it cannot be found."""

    @abstractmethod
    def support(self) -> tuple[Any, Any]:
        """The lower and the upper end of the support."""

    def take(self, rows: Any) -> Self:
        """Some of the laws of a batch."""
        return self

    def allowed(self) -> Any:
        """Whether the parameters of each law of a batch lie in their domains."""
        return np.True_

    def at_score(self, z: ArrayLike) -> Array:
        """The quantile whose probability is that of a standard normal z."""
        return self.quantile(special.log_ndtr(z), special.log_ndtr(np.negative(z)))

    def logpdf(self, x: ArrayLike) -> Any:
        """The log density."""
        return self.evaluate("logpdf", x).value[()]

    def logcdf(self, x: ArrayLike) -> Any:
        """log P(X ≤ x)."""
        return self.evaluate("logcdf", x).value[()]

    def logsf(self, x: ArrayLike) -> Any:
        """log P(X > x)."""
        return self.evaluate("logsf", x).value[()]

    def pdf(self, x: ArrayLike) -> Any:
        """The density."""
        return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Any:
        """P(X ≤ x)."""
        return np.exp(self.logcdf(x))

    def sf(self, x: ArrayLike) -> Any:
        """The survival function, P(X > x)."""
        return np.exp(self.logsf(x))

    def hazard(self, x: ArrayLike) -> Any:
        """The density over the survival function; NaN beyond the support, where nothing survives."""
        with np.errstate(all="ignore"):
            return np.exp(self.logpdf(x) - self.logsf(x))

    def ppf(self, p: ArrayLike) -> Any:
        """The x with P(X ≤ x) = p."""
        return self._quantile_or_end(*_log_tails(p))

    def isf(self, p: ArrayLike) -> Any:
        """The x with P(X > x) = p."""
        return self._quantile_or_end(*_log_tails(p)[::-1])

    def median(self) -> Any:
        """The x with half the probability on either side."""
        return self.ppf(0.5)

    def rvs(self, size: int | tuple[int, ...] | None = None, seed: Any = None) -> Any:
        """Random draws. `seed` is a whole number or a NumPy generator."""
        random = np.random.default_rng(seed if isinstance(seed, np.random.Generator) else check_seed(seed))
        shape = np.broadcast_shapes(*map(np.shape, self.values)) if size is None else size
        return self.isf(np.maximum(random.random(shape), 2.0**-54))

    def _quantile_or_end(self, logp: Array, logq: Array) -> Any:
        x = self.quantile(logp, logq)
        for tail, end in zip((logp, logq), (0, 1), strict=True):
            if (reached := tail == -np.inf).any():
                x = np.where(reached, self.support()[end], x)
        return x[()]
