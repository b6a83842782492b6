"""The joint law of a strength and a stress that belong together."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from bayes_ss.errors import DataError
from bayes_ss.families.bivariate import Bivariate, Kind, conditional, eta_bound, log_pair
from bayes_ss.laws.law import Law, as_side
from bayes_ss.laws.paired_odds import margin_law, paired_log_odds
from bayes_ss.symbolic.kernel import Array, kernel
from bayes_ss.validation import check_number, check_seed

SIDES = ("strength", "stress")


@dataclass(frozen=True, repr=False)
class BivariateLaw:
    """A bivariate GEP law. In its methods x is the strength and y the stress. Make one with `paired_law`."""

    family: Bivariate
    values: tuple[float, ...]

    def __repr__(self) -> str:
        names = " and ".join(dict.fromkeys(baseline.name for baseline in self.family.baselines))
        return f"bivariate GEP over {names}({', '.join(f'{k}={v:g}' for k, v in self.params.items())})"

    @property
    def params(self) -> Mapping[str, float]:
        """The parameters by name."""
        names = [parameter.name for parameter in self.family.common]
        for side, baseline in zip(SIDES, self.family.baselines, strict=True):
            names += [f"{side}_{name}" for name in baseline.names]
        return MappingProxyType(dict(zip(names, self.values, strict=True)))

    @property
    def strength(self) -> Law:
        """The marginal law of the strength."""
        return margin_law(self.family, 0, self.values)

    @property
    def stress(self) -> Law:
        """The marginal law of the stress."""
        return margin_law(self.family, 1, self.values)

    @property
    def reliability(self) -> float:
        """R = P(stress < strength), within a pair."""
        return float(expit(self._log_odds()))

    @property
    def failure_probability(self) -> float:
        """1 − R, with all its digits however small it is."""
        return float(expit(-self._log_odds()))

    def given(self, *, strength: float | None = None, stress: float | None = None) -> Law:
        """The law of one coordinate when the other is known exactly.

        Parameters
        ----------
        strength, stress : float
            Give one of them: ``given(stress=2)`` is the strength's law.

        Returns
        -------
        Law
        """
        if (strength is None) == (stress is None):
            raise DataError("Give one of strength= and stress=, for the law of the other.")
        known = int(strength is None)
        low, high = margin_law(self.family, known, self.values).support()
        value = check_number(f"The given {SIDES[known]}", (strength, stress)[known], low, high)
        return Law(conditional(self.family, 1 - known), (value, *self.values))

    def logpdf(self, x: ArrayLike, y: ArrayLike) -> Any:
        """The log of the joint density.

        Parameters
        ----------
        x, y : array_like
            Strengths and stresses, which broadcast.

        Returns
        -------
        float or ndarray
        """
        return self._evaluate("exact", x, y)

    def logcdf(self, x: ArrayLike, y: ArrayLike) -> Any:
        """log P(strength ≤ x, stress ≤ y).

        Parameters
        ----------
        x, y : array_like
            Strengths and stresses, which broadcast.

        Returns
        -------
        float or ndarray
        """
        return self._evaluate("left", x, y)

    def logsf(self, x: ArrayLike, y: ArrayLike) -> Any:
        """log P(strength > x, stress > y).

        Parameters
        ----------
        x, y : array_like
            Strengths and stresses, which broadcast.

        Returns
        -------
        float or ndarray
        """
        return self._evaluate("right", x, y)

    def pdf(self, x: ArrayLike, y: ArrayLike) -> Any:
        """The joint density.

        Parameters
        ----------
        x, y : array_like
            Strengths and stresses, which broadcast.

        Returns
        -------
        float or ndarray
        """
        return np.exp(self.logpdf(x, y))

    def cdf(self, x: ArrayLike, y: ArrayLike) -> Any:
        """P(strength ≤ x, stress ≤ y).

        Parameters
        ----------
        x, y : array_like
            Strengths and stresses, which broadcast.

        Returns
        -------
        float or ndarray
        """
        return np.exp(self.logcdf(x, y))

    def sf(self, x: ArrayLike, y: ArrayLike) -> Any:
        """P(strength > x, stress > y), which is not 1 − `cdf`.

        Parameters
        ----------
        x, y : array_like
            Strengths and stresses, which broadcast.

        Returns
        -------
        float or ndarray
        """
        return np.exp(self.logsf(x, y))

    def rvs(
        self, size: int | tuple[int, ...] | None = None, seed: int | np.random.Generator | None = None
    ) -> tuple[Any, Any]:
        """Random pairs.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result; one draw by default.
        seed : int or numpy.random.Generator, optional

        Returns
        -------
        strengths, stresses : float or ndarray
        """
        random = np.random.default_rng(seed if isinstance(seed, np.random.Generator) else check_seed(seed))
        stress = self.stress.rvs(size, random)
        return Law(conditional(self.family, 0), (stress, *self.values)).rvs(seed=random), stress

    def _log_odds(self) -> float:
        return float(paired_log_odds(self.family, np.array(self.values)[:, None])[0][0])

    @np.errstate(all="ignore")
    def _evaluate(self, kind: Kind, x: ArrayLike, y: ArrayLike) -> Any:
        points: list[Array] = [np.asarray(x, float), np.asarray(y, float)]
        value = kernel(log_pair(self.family, (kind, kind), masked=True), 2, len(self.values))(
            *points, *self.values
        )
        laws = self.strength, self.stress
        (below_x, below_y) = (law.logcdf(at) == -np.inf for law, at in zip(laws, points, strict=True))
        if kind != "right":
            return np.where(below_x | below_y, -np.inf, value)[()]
        return np.minimum(value, 0.0)[()]


def paired_law(
    *, strength: Law, stress: Law, theta: float, eta: float, dependence: float | None = None
) -> BivariateLaw:
    """The bivariate GEP law over two baseline laws.

    Parameters
    ----------
    strength, stress : Law
        The baselines, which are not the margins.
    theta : float
        At least 0.
    eta : float
        From 0 to (1 + theta)·(1 − e^−theta)/(2·theta), beyond which the formula is no distribution.
    dependence : float, optional
        The parameter of Clayton's copula. Without it the baselines are independent.

    Returns
    -------
    BivariateLaw
    """
    for side, law in zip(SIDES, (strength, stress), strict=True):
        if not isinstance(law, Law):
            raise DataError(f"The {side} baseline must be a law, such as ss.law('exponential', lam=1).")
        as_side(law)
    family = Bivariate((strength.family, stress.family), dependence is not None)
    common = []
    for parameter, given in zip(family.common, (theta, eta, dependence), strict=False):
        common.append(check_number(parameter.name, given))
        if not parameter.allows(common[-1]):
            raise DataError(f"{parameter.name} must be a number in {parameter.domain}; got {given!r}.")
    check_eta(theta, eta)
    return BivariateLaw(family, (*common, *strength.values, *stress.values))


def check_eta(theta: float, eta: float) -> None:
    """Refuse an η at which the formula would give some regions a negative probability."""
    if eta > (bound := float(eta_bound(theta))) * (1 + 1e-12):
        raise DataError(
            f"With theta = {theta:g}, eta must be at most {bound:.6g} for the bivariate formula to be a "
            f"distribution; got {eta:g}. For stronger dependence use the Clayton baseline."
        )
