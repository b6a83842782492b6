"""The law of a unit from a batch that has not been seen: the family's law, averaged over the batches."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import pytensor.tensor as pt
from numpy.typing import ArrayLike, NDArray

from bayes_ss.families import numeric
from bayes_ss.families.family import Family
from bayes_ss.laws.base import BaseLaw
from bayes_ss.laws.batch_effect import SHARE, batch_effect
from bayes_ss.laws.batch_quadrature import COARSE, FINE, Columns, Rule
from bayes_ss.laws.law import Law
from bayes_ss.laws.order_statistic import OrderStatistic
from bayes_ss.laws.scores import score
from bayes_ss.laws.service import ServiceLoad
from bayes_ss.roots import increasing_root
from bayes_ss.symbolic.kernel import Array, Formula, Jet, kernel

_COARSE_TOLERANCE = 1e-4


@dataclass(frozen=True, repr=False)
class NewBatchLaw(BaseLaw):
    """`values` are the family's parameters within a batch, and then the share of variance between batches."""

    family: Family
    values: tuple[Any, ...]
    rule: Rule = FINE

    def __repr__(self) -> str:
        share = self.values[-1]
        return f"{self.within} in batches, batch_share={np.shape(share) if np.ndim(share) else f'{share:g}'}"

    @property
    def params(self) -> Mapping[str, Any]:
        """The parameters by name."""
        return MappingProxyType(dict(zip((*self.family.names, SHARE.name), self.values, strict=True)))

    @property
    def within(self) -> Law:
        """The law within a middling batch."""
        return Law(self.family, self.values[:-1])

    def support(self) -> tuple[Any, Any]:
        return self.family.support()

    def take(self, rows: Any) -> Self:
        return replace(self, values=tuple(v[rows] if np.size(v) > 1 else v for v in self.values))

    def allowed(self) -> Any:
        return self.within.allowed() & SHARE.allows(self.values[-1])

    def draw_units(self, batch: NDArray[np.intp], size: int, rng: np.random.Generator) -> Array:
        """(size, units) values, where unit j is from batch `batch[j]`, and each row has its own batches."""
        effect, (*params, share) = batch_effect(self.family), self.values
        between = effect.moments(params)[1] * np.sqrt(share / (1 - share))
        shifts = between * rng.standard_normal((size, batch.max() + 1))[:, batch]
        return Law(self.family, tuple(effect.shifted(shifts, params, np.exp))).rvs(shifts.shape, rng)

    @property
    def stays_normal(self) -> bool:
        """Whether y is normal, which needs no integral."""
        return self.family.location_scale is not None and self.family.location_scale.standard == "normal"

    @np.errstate(all="ignore")
    def evaluate(self, function: numeric.Function, x: ArrayLike, order: int = 0) -> Jet:
        if self.stays_normal:
            return kernel(_widened(self.family, function), 1, 3).rows(x, *self.values, order=order)
        x, *arrays = np.broadcast_arrays(np.asarray(x, float), *self.values)
        shape, x, values = x.shape, x.ravel(), np.reshape(arrays, (len(arrays), -1)).astype(float)
        effect = batch_effect(self.family)
        y, centre = effect.to_log_scale(x), self._centre(values[:-1])
        value, gradient = np.empty(len(x)), np.zeros((len(values) * (order > 0), len(x)))
        if len(beyond := np.flatnonzero(~np.isfinite(y - centre))):
            value[beyond] = numeric.evaluate(self.family, function, x[beyond], *values[:-1, beyond]).value
        # The smaller tail is integrated, and the larger one follows from it with all its digits.
        parts: dict[numeric.Function, Any] = (
            {function: True} if function == "logpdf" else {"logcdf": y < centre, "logsf": y >= centre}
        )
        for integrated, where in parts.items():
            if len(these := np.flatnonzero(np.isfinite(y - centre) & where)):
                jet = self._average(integrated, x[these], values[:, these], centre[these], min(order, 1))
                value[these], gradient[:, these] = jet.value, jet.gradient
                if integrated != function:
                    value[these] = np.log1p(-np.exp(jet.value))
                    gradient[:, these] *= -np.exp(jet.value - value[these])
        return Jet(value.reshape(shape), gradient.reshape(len(gradient), *shape), np.empty((0, 0, *shape)))

    def _given_batch(self, function: numeric.Function, x: Array, params: list[Array], order: int) -> Jet:
        return kernel(getattr(self.family.inside, function), 1, len(params)).rows(x, *params, order=order)

    def _at_score_within(self, z: Array) -> Array:
        return self.within.at_score(z)

    def _centre(self, params: Any) -> Array:
        """The middle of y in a middling batch."""
        return batch_effect(self.family).moments(list(params))[0]

    def _average(self, function: numeric.Function, x: Array, values: Array, centre: Array, order: int) -> Jet:
        effect = batch_effect(self.family)

        def conditional(params: list[Array], columns: Columns, order: int) -> Jet:
            return self._given_batch(function, x[columns], params, order)

        y = effect.to_log_scale(x) - centre + effect.moments(list(values[:-1]))[0]
        units = np.full(len(x), float(function == "logpdf"))
        return effect.average(conditional, values, y, units, order, self.rule)

    @np.errstate(all="ignore")
    def quantile(self, logp: ArrayLike, logq: ArrayLike) -> Array:
        """By the secant method in y, in which the normal score is nearly straight."""
        if self.stays_normal:
            mu, sigma, share = self.values
            return numeric.quantile(self.family, logp, logq, mu, sigma / np.sqrt(1 - share))
        z, *arrays = np.broadcast_arrays(score(logp, logq), *self.values)
        shape, z = z.shape, z.ravel()
        law, effect = replace(self, values=tuple(map(np.ravel, arrays))), batch_effect(self.family)
        y, slope = law._rough_quantile(z)
        y, rows = np.where(np.isinf(z), z, y), np.flatnonzero(np.isfinite(z) & np.isfinite(y))

        def miss(move: Array, live: NDArray[np.intp]) -> Array:
            these = rows[live]
            return law.take(these)._score(y[these] + slope[these] * move, z[these] < 0) - z[these]

        y[rows] += slope[rows] * increasing_root(miss, np.zeros(len(rows)), tolerance=self.rule.agreement**2)
        return effect.from_log_scale(y).reshape(shape)

    def _score(self, y: Array, lower: Any) -> Array:
        """The normal score of each y, from the tail that `lower` names."""
        x, z = batch_effect(self.family).from_log_scale(y), np.empty(len(y))
        tails: tuple[tuple[numeric.Function, Any, int], ...] = (("logcdf", lower, 1), ("logsf", ~lower, -1))
        for function, where, sign in tails:
            if where.any():
                z[where] = sign * score(self.take(where).evaluate(function, x[where]).value, 0.0)
        return z

    def _rough_quantile(self, z: Array) -> tuple[Array, Array]:
        """y and dy/dz, with the score split between batch and unit in the way that takes y furthest."""
        effect, share = batch_effect(self.family), self.values[-1]
        centre, spread = self._centre(self.values[:-1]), effect.moments(self.values[:-1])[1]
        between, within = spread * np.sqrt(share / (1 - share)), spread
        for _ in range(2):
            own = z * within / np.hypot(within, between)
            below, at, above = effect.to_log_scale(self._at_score_within(own + np.array([[-1], [0], [1]])))
            batch, within = z * between / np.hypot(within, between), (above - below) / 2
        # Where the batches dominate, the middle is the mean of y and not its median.
        middle = centre - effect.to_log_scale(self._at_score_within(np.zeros(1)))
        return at + between * batch + share * middle, np.hypot(within, between)


@dataclass(frozen=True, repr=False, kw_only=True)
class _OneBatchSystem(NewBatchLaw):
    """The i-th weakest of n units that all come from one new batch."""

    i: int
    n: int

    @property
    def stays_normal(self) -> bool:
        return False

    def _in_batch(self, params: Any) -> OrderStatistic:
        return OrderStatistic(Law(self.family, tuple(params)), self.i, self.n)

    def _given_batch(self, function: numeric.Function, x: Array, params: list[Array], order: int) -> Jet:
        return self._in_batch(params).evaluate(function, x, order)

    def _at_score_within(self, z: Array) -> Array:
        return self._in_batch(self.values[:-1]).at_score(z)

    def _centre(self, params: Any) -> Array:
        return batch_effect(self.family).to_log_scale(self._in_batch(params).median())


def system_strength(component: BaseLaw, s: int, k: int) -> BaseLaw:
    """The greatest stress that at least s of k components outlast.

    Components in batches are arranged for the worse. With none to spare, each has a batch of its own, for
    E[S]^k ≤ E[S^k] over the batches. With some to spare, all share one, and so tend to be weak together.
    """
    if isinstance(component, NewBatchLaw) and s < k:
        return _OneBatchSystem(component.family, component.values, component.rule, i=k - s + 1, n=k)
    return OrderStatistic(component, k - s + 1, k)


def to_tolerance[T](side: T, tolerance: float) -> T:
    """The same strength or stress, with a cheaper mean over any batches if four digits are enough."""
    if tolerance < _COARSE_TOLERANCE:
        return side
    if isinstance(side, OrderStatistic | ServiceLoad):
        return replace(side, parent=to_tolerance(side.parent, tolerance))
    return replace(side, rule=COARSE) if isinstance(side, NewBatchLaw) else side


@cache
def _widened(family: Family, function: numeric.Function) -> Formula:
    """A normal effect on a normal y only widens it."""
    formula = getattr(family.everywhere, function)
    return lambda x, mu, sigma, share: formula(x, mu, sigma / pt.sqrt(1 - share))
