"""Plans that repeat a censoring pattern estimated from data; `resampling.sampling_of` builds them."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayes_ss.samples.columns import Floats, Mask
from bayes_ss.samples.kaplan_meier import product_limit
from bayes_ss.samples.schemes import Drawable, Scheme
from bayes_ss.samples.stack import Stack

# A cumulative hazard that no exponential draw exceeds; an infinite one could not be subtracted.
_CERTAIN = 50.0


@dataclass(frozen=True, eq=False)
class CensoringTimes:
    """Each unit's right-censoring time, by the conditional bootstrap (Davison and Hinkley 1997, 3.5).

    A censored unit keeps its time. Any other draws one from the reverse Kaplan-Meier estimate, given that it
    is no earlier than the unit's own value.
    """

    values: Floats
    censored: Mask
    times: Floats
    hazards: Floats

    @classmethod
    def estimate(cls, values: Floats, censored: Mask, counts: Floats, entries: Floats) -> Self:
        # A failure comes before a censoring at the same value, so it is not at risk of that one.
        ends = np.where(censored, values, np.nextafter(values, -np.inf))
        curve = product_limit(ends, censored, counts, entries)
        return cls(values, censored, curve.times, curve.events / curve.at_risk)

    def repeat(self, rows: np.ndarray) -> Self:
        return type(self)(self.values[rows], self.censored[rows], self.times, self.hazards)

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        if not len(self.times):
            return np.full((1, 1), np.inf)
        with np.errstate(divide="ignore"):
            cumulative = np.cumsum(np.minimum(-np.log1p(-self.hazards), _CERTAIN))
        passed = np.concatenate([[0.0], cumulative])[np.searchsorted(self.times, self.values)]
        reached = passed + rng.standard_exponential((size, len(self.values)))
        drawn = np.append(self.times, np.inf)[np.searchsorted(cumulative, reached, side="right")]
        return np.where(self.censored, self.values, drawn)


@dataclass(frozen=True, eq=False)
class Inspections:
    """When each unit is looked at: all the time, on a shared `grid`, or at even steps from its own anchor.

    A width of zero is continuous watch. A censored unit does not show its width, marked NaN, and borrows one
    from the units that do.
    """

    anchors: Floats
    widths: Floats
    grid: Floats | None
    floor: float

    def bracket(self, values: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        unknown = np.isnan(self.widths)
        widths = np.tile(self.widths, (len(values), 1))
        widths[:, unknown] = rng.choice(self.widths[~unknown], (len(values), int(unknown.sum())))
        watched = widths == 0
        if self.grid is None:
            steps = np.ceil((values - self.anchors) / np.where(watched, 1, widths))
            lower, upper = self.anchors + (steps - 1) * widths, self.anchors + steps * widths
            lower = np.where(lower <= self.floor + 1e-9 * widths, -np.inf, lower)
            upper = np.maximum(upper, values)
        else:
            edges = np.concatenate([[-np.inf], self.grid, [np.inf]])
            cell = np.searchsorted(self.grid, values)
            lower, upper = edges[cell], edges[cell + 1]
        return np.where(watched, values, lower), np.where(watched, values, upper)


@dataclass(frozen=True, eq=False)
class UnitByUnit:
    """One column a unit, each with its own window, censoring limits and inspections.

    `left` holds the detection limits as right-censoring times of the negated values. A `scheme` that ends
    the test for all units at once takes the place of `right`.
    """

    below: Floats
    above: Floats
    right: CensoringTimes | None = None
    left: CensoringTimes | None = None
    inspections: Inspections | None = None
    scheme: Scheme | None = None

    @property
    def rows(self) -> int:
        return len(self.below)

    def draw(self, law: Drawable, size: int, rng: np.random.Generator) -> Stack:
        uniforms = rng.random((size, self.rows))
        return self.observe(_draw_within(law, self.below[None], self.above[None], uniforms), rng)

    def observe(self, values: Floats, rng: np.random.Generator, last: Floats | None = None) -> Stack:
        """What is recorded of (size, units) true values. `last` replaces the plan's right-censoring times."""
        below, above, size = self.below[None], self.above[None], len(values)
        lower = upper = values
        if self.inspections is not None:
            lower, upper = self.inspections.bracket(values, rng)
        if last is None and self.scheme is not None:
            last = self.scheme.end(values)
        if last is None and self.right is not None:
            last = self.right.draw(size, rng)
        if last is not None:
            outlasted = values > last
            lower, upper = (
                np.where(outlasted, last, lower),
                np.where(outlasted, np.inf, np.minimum(upper, last)),
            )
        if self.left is not None:
            first = -self.left.draw(size, rng)
            missed = values < first
            lower, upper = np.where(missed, -np.inf, np.maximum(lower, first)), np.where(missed, first, upper)
        return Stack(lower, upper, np.ones((1, 1)), below, above)


@dataclass(frozen=True, eq=False)
class Grouped:
    """Cohorts counted at inspections, drawn from a multinomial law so that their size costs nothing.

    Cohort g has `units[g]` units, the window `below[g]` to `above[g]` and the inspections `edges[g]`, at each
    of which a share `withdrawn[g]` of the survivors leaves. All leave at the last.
    """

    units: np.ndarray
    below: Floats
    above: Floats
    edges: Floats
    withdrawn: Floats

    @property
    def _exits(self) -> Mask:
        return (self.withdrawn > 0).any(axis=0)

    @property
    def rows(self) -> int:
        return len(self.units) * (self.edges.shape[1] + int(self._exits.sum()))

    def draw(self, law: Drawable, size: int, rng: np.random.Generator) -> Stack:
        below, above, exits = self.below[:, None], self.above[:, None], self._exits
        points = np.hstack([below, np.clip(self.edges, below, above), above])
        cdf, sf = (
            tail.reshape(size, *points.shape)
            for tail in _tails(law, np.tile(points.reshape(1, -1), (size, 1)))
        )
        cells = np.maximum(np.where(sf[..., :-1] < 0.5, -np.diff(sf), np.diff(cdf)), 0)
        beyond = np.cumsum(cells[..., ::-1], axis=-1)[..., ::-1][..., 1:]
        staying = np.cumprod(np.hstack([np.ones_like(below), 1 - self.withdrawn[:, :-1]]), axis=1)
        chances = np.concatenate(
            [cells[..., :-1] * staying, (beyond * staying * self.withdrawn)[..., exits]], -1
        )
        counts = rng.multinomial(self.units, chances / chances.sum(axis=-1, keepdims=True))
        lower = np.hstack([np.full_like(below, -np.inf), self.edges[:, :-1], self.edges[:, exits]])
        upper = np.hstack([self.edges, np.full_like(self.edges[:, exits], np.inf)])
        # A cell outside its cohort's window is padding, and without the window it is at least a valid row.
        inside = (upper > below) & (lower < above)
        columns = lower, upper, np.where(inside, below, -np.inf), np.where(inside, above, np.inf)
        lower, upper, below, above = (column.reshape(1, -1) for column in columns)
        return Stack(lower, upper, counts.reshape(size, -1).astype(float), below, above)


def _tails(law: Drawable, points: Floats) -> tuple[Any, Any]:
    """The cdf and the survival function, without asking the law about an infinite point."""
    finite = np.isfinite(points)
    safe = np.where(finite, points, 1.0)
    return np.where(finite, law.cdf(safe), points > 0), np.where(finite, law.sf(safe), points < 0)


def _draw_within(law: Drawable, below: Floats, above: Floats, uniforms: Floats) -> Floats:
    if np.isinf(below).all() and np.isinf(above).all():
        return law.isf(uniforms)
    (cdf_below, sf_below), (cdf_above, sf_above) = _tails(law, below), _tails(law, above)
    # Invert in the tail where the window's probabilities keep their digits.
    high = sf_below < cdf_above
    from_above = law.isf(sf_above + uniforms * (sf_below - sf_above)) if high.any() else 0.0
    from_below = law.ppf(cdf_above - uniforms * (cdf_above - cdf_below)) if not high.all() else 0.0
    return np.clip(np.where(high, from_above, from_below), below, above)
