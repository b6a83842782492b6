"""What every law offers, given its log density, its log tails and its quantiles."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayes_ss.errors import DataError
from bayes_ss.families.numeric import Function
from bayes_ss.laws import density, moments, tails, transforms
from bayes_ss.symbolic.kernel import Array, Jet
from bayes_ss.validation import check_count, check_seed


def _check_probabilities(p: ArrayLike) -> Array:
    """Numbers from 0 to 1."""
    p = np.asarray(p, dtype=float)
    if p.size and not 0 <= p.min() <= p.max() <= 1 and (outside := (p < 0) | (p > 1)).any():
        raise DataError(f"A probability must lie from 0 to 1, such as 0.1 for 10%; got {p[outside][0]:g}.")
    return p


def _log_tails(p: ArrayLike) -> tuple[Array, Array]:
    p = _check_probabilities(p)
    q = 1 - p
    with np.errstate(divide="ignore"):
        # The second term restores what rounding took from q, in half the time of log1p.
        back, logq = 1 - q, np.log(q)
        if (back != p).any():
            logq += (back - p) / (q + 1e-300)
        return np.log(p), logq


def _each(function: Callable[[float], Any], points: ArrayLike) -> Any:
    points = np.asarray(points, dtype=float)
    if np.isnan(points).any():
        raise DataError("A law's property was asked for at NaN. Give numbers.")
    return np.reshape([function(float(point)) for point in points.flat], points.shape)[()]


class BaseLaw(ABC):
    """A continuous law with SciPy's method names, or a stack of laws if its `values` are arrays."""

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
        """Some of the laws of a stack."""
        return self

    def allowed(self) -> Any:
        """Whether the parameters of each law of a stack lie in their domains."""
        return np.True_

    def exponent(self, upper: bool) -> tails.Bounds:
        """The power of the distance that the probability near one end of the support follows.

        :meta private:
        """
        return tails.exponent(self, upper)

    def decay_rate(self, upper: bool) -> tails.Bounds:
        """The exponential rate at which the density falls towards one end of the support.

        :meta private:
        """
        return tails.decay_rate(self, upper)

    def at_score(self, z: ArrayLike) -> Array:
        """The quantile whose probability is that of a standard normal z.

        :meta private:
        """
        return self.quantile(special.log_ndtr(z), special.log_ndtr(np.negative(z)))

    def logpdf(self, x: ArrayLike) -> Any:
        """The log density.

        Parameters
        ----------
        x : array_like

        Returns
        -------
        float or ndarray
        """
        return self.evaluate("logpdf", x).value[()]

    def logcdf(self, x: ArrayLike) -> Any:
        """log P(X ≤ x).

        Parameters
        ----------
        x : array_like

        Returns
        -------
        float or ndarray
        """
        return self.evaluate("logcdf", x).value[()]

    def logsf(self, x: ArrayLike) -> Any:
        """log P(X > x).

        Parameters
        ----------
        x : array_like

        Returns
        -------
        float or ndarray
        """
        return self.evaluate("logsf", x).value[()]

    def pdf(self, x: ArrayLike) -> Any:
        """The density.

        Parameters
        ----------
        x : array_like

        Returns
        -------
        float or ndarray
        """
        return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Any:
        """P(X ≤ x).

        Parameters
        ----------
        x : array_like

        Returns
        -------
        float or ndarray
        """
        return np.exp(self.logcdf(x))

    def sf(self, x: ArrayLike) -> Any:
        """The survival function, P(X > x).

        Parameters
        ----------
        x : array_like

        Returns
        -------
        float or ndarray
        """
        return np.exp(self.logsf(x))

    def hazard(self, x: ArrayLike) -> Any:
        """The density over the survival function; NaN beyond the support, where nothing survives.

        Parameters
        ----------
        x : array_like

        Returns
        -------
        float or ndarray
        """
        with np.errstate(all="ignore"):
            return np.exp(self.logpdf(x) - self.logsf(x))

    def ppf(self, p: ArrayLike) -> Any:
        """The x with P(X ≤ x) = p.

        Parameters
        ----------
        p : array_like
            Probabilities, from 0 to 1.

        Returns
        -------
        float or ndarray
        """
        return self._quantile_or_end(*_log_tails(p))

    def isf(self, p: ArrayLike) -> Any:
        """The x with P(X > x) = p.

        Parameters
        ----------
        p : array_like
            Probabilities, from 0 to 1.

        Returns
        -------
        float or ndarray
        """
        return self._quantile_or_end(*_log_tails(p)[::-1])

    def median(self) -> Any:
        """The x with half the probability on either side.

        Returns
        -------
        float
        """
        return self.ppf(0.5)

    def rvs(
        self, size: int | tuple[int, ...] | None = None, seed: int | np.random.Generator | None = None
    ) -> Any:
        """Random draws.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result; one draw by default.
        seed : int or numpy.random.Generator, optional

        Returns
        -------
        float or ndarray
        """
        random = np.random.default_rng(seed if isinstance(seed, np.random.Generator) else check_seed(seed))
        shape = np.broadcast_shapes(*map(np.shape, self.values)) if size is None else size
        return self.isf(np.maximum(random.random(shape), 2.0**-54))

    def mean(self) -> float:
        """E[X]; infinite if one tail is too heavy for it.

        Returns
        -------
        float
        """
        return moments.mean(self._single())

    def var(self) -> float:
        """The variance; infinite if a tail is too heavy for it.

        Returns
        -------
        float
        """
        return moments.variance(self._single())

    def std(self) -> float:
        """The standard deviation.

        Returns
        -------
        float
        """
        return self.var() ** 0.5

    def skewness(self) -> float:
        """The third standardised moment.

        Returns
        -------
        float
        """
        return moments.standardised(self._single(), [3], "skewness")[2][0]

    def kurtosis(self) -> float:
        """The excess kurtosis, as in SciPy's `stats("k")`: 0 for a normal law.

        Returns
        -------
        float
        """
        return moments.standardised(self._single(), [4], "kurtosis")[2][0] - 3

    def moment(self, n: float) -> float:
        """E[X^n].

        Parameters
        ----------
        n : float
            For a positive law it may be fractional or negative.

        Returns
        -------
        float
        """
        return moments.raw(self._single(), n)

    def conditional_moment(self, n: float, x: ArrayLike) -> Any:
        """E[X^n | X > x].

        Parameters
        ----------
        n : float
            The power.
        x : array_like

        Returns
        -------
        float or ndarray
        """
        return _each(partial(moments.conditional, self._single(), n), x)

    def mean_residual_life(self, x: ArrayLike) -> Any:
        """E[X − x | X > x].

        Parameters
        ----------
        x : array_like

        Returns
        -------
        float or ndarray
        """
        return _each(partial(moments.residual_life, self._single()), x)

    def l_moment(self, r: int) -> float:
        """The r-th L-moment, not divided by the second.

        Parameters
        ----------
        r : int
            From 1 to 100.

        Returns
        -------
        float
        """
        return moments.l_moment(self._single(), check_count("r", r, most=100))

    def lorenz(self, p: ArrayLike) -> Any:
        """The share of the mean that the lowest fraction p of the law holds.

        Parameters
        ----------
        p : array_like
            Probabilities, from 0 to 1.

        Returns
        -------
        float or ndarray
        """
        return moments.lorenz(self._single(), _check_probabilities(p))[()]

    def cgf(self, t: ArrayLike) -> Any:
        """The cumulant generating function, log E[exp(tX)]; infinite where that diverges.

        Parameters
        ----------
        t : array_like
            In the reciprocal of the law's unit.

        Returns
        -------
        float or ndarray
        """
        return _each(partial(transforms.cumulant, self._single()), t)

    def mgf(self, t: ArrayLike) -> Any:
        """The moment generating function, E[exp(tX)]; infinite where that diverges.

        Parameters
        ----------
        t : array_like
            In the reciprocal of the law's unit.

        Returns
        -------
        float or ndarray
        """
        return np.exp(self.cgf(t))

    def cf(self, t: ArrayLike) -> Any:
        """The characteristic function, E[exp(itX)].

        Parameters
        ----------
        t : array_like
            In the reciprocal of the law's unit.

        Returns
        -------
        complex or ndarray
        """
        return _each(partial(transforms.characteristic, self._single()), t)

    def mode(self) -> float:
        """Where the density is highest, which may be an end of the support.

        Returns
        -------
        float
        """
        return density.mode(self._single())

    def entropy(self, order: float = 1) -> float:
        """Rényi's entropy in nats.

        Parameters
        ----------
        order : float, default 1
            From 0 to infinity; 1 gives Shannon's.

        Returns
        -------
        float
        """
        return density.entropy(self._single(), order)

    def order_statistic(self, i: int, n: int) -> "BaseLaw":
        """The law of the i-th smallest of n independent draws.

        Parameters
        ----------
        i, n : int
            With 1 ≤ i ≤ n.

        Returns
        -------
        law
            It has these same methods, and serves in `reliability`.
        """
        from bayes_ss.laws.order_statistic import OrderStatistic

        n = check_count("n", n)
        return OrderStatistic(self, check_count("i", i, most=n), n)

    def sample_range(self, n: int) -> "BaseLaw":
        """The law of the largest of n independent draws minus the smallest.

        Parameters
        ----------
        n : int
            At least 2.

        Returns
        -------
        law
            It has these same methods, and serves in `reliability`.
        """
        from bayes_ss.laws.sample_range import SampleRange

        return SampleRange(self._single(), check_count("n", n, least=2))

    def _single(self) -> Self:
        if any(map(np.ndim, self.values)):
            raise DataError(f"{self} is a stack of laws. Ask for this property of one law at a time.")
        return self

    def _quantile_or_end(self, logp: Array, logq: Array) -> Any:
        x = self.quantile(logp, logq)
        for tail, end in zip((logp, logq), (0, 1), strict=True):
            if (reached := tail == -np.inf).any():
                x = np.where(reached, self.support()[end], x)
        return x[()]
