"""The plan that censors and truncates a resample the way the data were."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.samples.columns import Floats, Mask
from bayes_ss.samples.labels import Codes
from bayes_ss.samples.patterns import CensoringTimes, Grouped, Inspections, UnitByUnit
from bayes_ss.samples.sample import Sample
from bayes_ss.samples.schemes import Complete, Sampling, Scheme, TypeI, TypeII
from bayes_ss.samples.stack import Stack

_MOST_UNITS = 20_000_000
_MOST_FILLED = 50
_LEAST_ADDED = 3
_LEAST_IN_CONDITION = 5


def sampling_of(sample: Sample, *, by_row: bool = False) -> Sampling:
    """The sample's remembered scheme, or else its censoring pattern as far as the data show it.

    - Every unit keeps its truncation window.
    - Survivors that all sit at the largest failure mean Type II; all at one later value, Type I.
    - Other right censoring, and left censoring, follow the conditional bootstrap.
    - With no exact value and no closed interval (current-status data), each unit keeps its one inspection.
    - Intervals that do not overlap are one grid of inspections for all units. Where they overlap, each unit
      is inspected at even steps of its own interval's width.

    With `by_row`, a drawn stack has one column a unit, in the order of `np.repeat(arange(rows), counts)`, and
    the law may have parameters of shape (1, units).
    """
    if by_row:
        return unit_by_unit(sample)
    if (scheme := sample.scheme or _evident_scheme(sample)) is not None:
        return scheme
    if (sample.exact & ~sample.truncated).all():
        return Complete(_check_units(sample))
    return _single_inspections(sample) or _shared_inspections(sample) or unit_by_unit(sample)


@dataclass(frozen=True)
class ByCondition:
    """One test condition after another, each with its own plan. A row is a unit, with a law of its own."""

    plans: tuple[UnitByUnit, ...]
    units: tuple[Codes, ...]

    def draw(self, law: Any, size: int, rng: np.random.Generator) -> Stack:
        parts = [
            x.draw(law.take(units[None]), size, rng) for x, units in zip(self.plans, self.units, strict=True)
        ]
        return reduce(Stack.followed_by, parts[1:], replace(parts[0], scheme=None))


def sampling_by_condition(stack: Stack, index: int, design: Floats) -> tuple[ByCondition, Codes]:
    """The plan for a regression's sample, and for each of its units, the row of the design.

    If each test condition was stopped in its own way, and has a few units, each keeps its own rule.
    """
    sample = stack.sample(index)
    present = np.flatnonzero(np.broadcast_to(stack.counts, stack.shape)[index] > 0)
    conditions = np.unique(design[present], axis=0, return_inverse=True)[1].ravel()
    stops = sample.lower[sample.right_censored]
    one_stop = not len(stops) or stops.min() >= sample.lower.max()
    if one_stop or np.bincount(conditions, sample.counts).min() < _LEAST_IN_CONDITION:
        conditions = np.zeros_like(conditions)
    groups, columns = (
        [np.flatnonzero(conditions == k) for k in range(conditions.max() + 1)],
        Stack.of(sample).columns,
    )
    plans = tuple(unit_by_unit(Sample.intervals(*(x[0, rows] for x in columns))) for rows in groups)
    units = [np.repeat(present[rows], sample.counts[rows].astype(int)) for rows in groups]
    places = np.split(np.arange(sample.n), np.cumsum([len(x) for x in units])[:-1])
    return ByCondition(plans, tuple(places)), np.concatenate(units)


def _check_units(sample: Sample) -> int:
    if sample.n > _MOST_UNITS:
        raise DataError(
            f"Resampling these rows means drawing each of {sample.n:,} units, and the limit is "
            f"{_MOST_UNITS:,}. Use an interval that needs no resamples, such as 'profile'."
        )
    return sample.n


def _evident_scheme(sample: Sample) -> Scheme | None:
    real = sample.counts > 0
    failures, stops = sample.lower[sample.exact & real], sample.lower[sample.right_censored & real]
    if not len(stops) or len(failures) + len(stops) < real.sum() or sample.truncated.any():
        return None
    largest = failures.max(initial=-np.inf)
    if stops.min() < stops.max() or stops[0] < largest:
        return None
    return TypeII(sample.n, sample.failures) if stops[0] == largest else TypeI(sample.n, stops[0])


def _floor(sample: Sample) -> float:
    """Zero for data that look like lifetimes, so that no inspection is invented before it."""
    positive = (sample.upper > 0) & ((sample.lower >= 0) | sample.left_censored)
    return 0.0 if positive.all() else -np.inf


def _before_first_look(sample: Sample) -> Mask:
    """Rows that are left-censored, or say as much by opening at zero or at their window's start."""
    start = np.maximum(_floor(sample), sample.truncated_below)
    return (sample.lower <= start) & ~sample.exact & ~sample.right_censored


def _only_look(sample: Sample) -> Floats | None:
    """Each row's one inspection, if these are current-status data."""
    early = _before_first_look(sample)
    if not (early.any() and (early | sample.right_censored).all()):
        return None
    return np.where(early, sample.upper, sample.lower)


def _cohorts(sample: Sample, *keys: Floats) -> tuple[Floats, np.ndarray]:
    """The distinct combinations of `keys`, and the number of units with each."""
    real = sample.counts > 0
    distinct, index = np.unique(np.column_stack(keys)[real], axis=0, return_inverse=True)
    return distinct.T, np.bincount(index.reshape(-1), sample.counts[real]).astype(np.int64)


def _single_inspections(sample: Sample) -> Sampling | None:
    looks = _only_look(sample)
    if looks is None:
        return None
    (looks, below, above), units = _cohorts(sample, looks, sample.truncated_below, sample.truncated_above)
    if 2 * len(units) > sample.n:
        return None
    return Grouped(units, below, above, looks[:, None], np.ones((len(units), 1)))


def _shared_inspections(sample: Sample) -> Sampling | None:
    grid = None if sample.exact.any() or _only_look(sample) is not None else _grid(sample)
    if grid is None or (sample.upper[sample.left_censored] != grid[0]).any():
        return None
    limits = _right_limits(sample)
    (below, above), units = _cohorts(sample, sample.truncated_below, sample.truncated_above)
    if not np.isin(limits.times, grid).all() or len(units) * len(grid) > sample.n:
        return None
    withdrawn = np.zeros(len(grid))
    withdrawn[np.searchsorted(grid, limits.times)] = limits.hazards
    withdrawn = np.where(grid > below[:, None], withdrawn, 0.0)
    withdrawn[:, -1] = 1
    return Grouped(units, below, above, np.tile(grid, (len(units), 1)), withdrawn)


def _grid(sample: Sample) -> Floats | None:
    """The inspections that all units share, or None if their intervals overlap."""
    closed = sample.interval_censored
    starts, ends = np.unique(np.column_stack([sample.lower, sample.upper])[closed], axis=0).T
    if not len(starts) or (starts[1:] < ends[:-1] - 1e-9 * (ends - starts)[:-1]).any():
        return None
    looks = np.concatenate([sample.lower[sample.right_censored], sample.upper[sample.left_censored]])
    cell = np.searchsorted(starts, looks) - 1
    between = (cell < 0) | (looks >= ends[cell])
    step = float(np.median(ends - starts))
    edges = np.unique(np.concatenate([starts, ends, looks[between]]))
    # Ends such as x - 0.05 and x + 0.05 meet only up to rounding.
    edges = edges[np.diff(edges, prepend=-np.inf) > 1e-9 * (ends - starts).min()]
    if np.allclose(ends - starts, step, rtol=1e-6, atol=0):
        edges = _fill_gaps(edges, step)
    # Where no unit was seen beyond an end of the grid, the data set that end, and the inspections go on.
    added = np.arange(1, max(_LEAST_ADDED, len(edges) // 2) + 1)
    if not (sample.lower[sample.right_censored] >= ends[-1]).any():
        edges = np.concatenate([edges, edges[-1] + added * (ends[-1] - starts[-1])])
    if not (sample.upper[sample.left_censored] <= starts[0]).any():
        edges = np.concatenate([edges[0] - added[::-1] * (ends[0] - starts[0]), edges])
    return edges[edges > _floor(sample) + 1e-9 * (ends[0] - starts[0])]


def _fill_gaps(edges: Floats, step: float) -> Floats:
    """Even classes with the empty ones put back."""
    gaps = np.diff(edges)
    parts = np.clip(np.round(gaps / step), 1, _MOST_FILLED).astype(int)
    within = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
    return np.append(np.repeat(edges[:-1], parts) + within * np.repeat(gaps / parts, parts), edges[-1])


def _right_limits(sample: Sample) -> CensoringTimes:
    censored = sample.right_censored
    values = np.where(censored, sample.lower, sample.upper)
    return CensoringTimes.estimate(values, censored, sample.counts, sample.truncated_below)


def _left_limits(sample: Sample) -> CensoringTimes:
    censored = sample.left_censored
    values = np.where(censored | _before_first_look(sample), sample.upper, sample.lower)
    return CensoringTimes.estimate(-values, censored, sample.counts, -sample.truncated_above)


def _fixed(limits: Floats) -> CensoringTimes:
    return CensoringTimes(limits, np.ones(len(limits), dtype=bool), np.zeros(1), np.zeros(1))


def unit_by_unit(sample: Sample) -> UnitByUnit:
    """The plan of `sampling_of` with `by_row`, which can also observe values drawn elsewhere."""
    _check_units(sample)
    scheme = sample.scheme or _evident_scheme(sample)
    rows = np.repeat(np.arange(len(sample.lower)), sample.counts.astype(np.int64))
    plan = UnitByUnit(sample.truncated_below[rows], sample.truncated_above[rows])
    if scheme is not None and scheme.end(sample.lower[rows][None]) is not None:
        return replace(plan, scheme=scheme)
    if (looks := _only_look(sample)) is not None:
        return replace(plan, right=_fixed(looks[rows]), left=_fixed(-looks[rows]))
    if sample.right_censored[rows].any():
        plan = replace(plan, right=_right_limits(sample).repeat(rows))
    if sample.left_censored[rows].any():
        plan = replace(plan, left=_left_limits(sample).repeat(rows))
    if sample.interval_censored[rows].any():
        widths = (sample.upper - sample.lower)[rows]
        anchors = np.where(sample.right_censored, sample.lower, sample.upper)[rows]
        widths[np.isinf(widths)] = np.nan
        plan = replace(plan, inspections=Inspections(anchors, widths, _grid(sample), _floor(sample)))
    return plan
