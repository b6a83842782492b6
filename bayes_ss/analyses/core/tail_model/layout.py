"""Where a sample's tails begin, and the cells of the body between them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import digamma

from bayes_ss.analyses.core.tail_model.points import Points, spread
from bayes_ss.families.family import Family
from bayes_ss.families.spliced import spliced
from bayes_ss.inference.optimise.linalg import Index, Mask
from bayes_ss.samples.sample import Sample
from bayes_ss.samples.stack import Stack
from bayes_ss.symbolic.kernel import Array

LEAST_VALUES = 3
TAIL_SIZES = (3.5, 0.225), (2.1, 0.4)
"""The lower and the upper tail each hold a·n^b of n values: 7 of 20, and 14 and 25 of 500."""
BAND = 6.0
"""The band beside a tail ends at this many times the tail's count."""
STRETCH = 4
"""Among ties, a tail may hold up to so many times its usual count."""
UNSEEN = 0.25
"""If a larger share outlasts the last failure, the upper tail has not been seen."""
MOST_CELLS, MOST_INEXACT_CELLS = 64, 12


class Band(NamedTuple):
    """The scale that the values next to a tail suggest for it, and how many they are.

    With a size of 0 there are none, and the scale is the tail's own.
    """

    scale: float
    size: float


@dataclass(frozen=True, eq=False)
class Layout:
    """`sample` is what the model is fitted to: the one given, with its ties spread and no batches.

    Its `points` say all that it does if it is `exact`. Otherwise they stand in for its intervals.
    `sizes` are the numbers of failures in the lower and the upper tail, and `step` is the widest range over
    which rounded values were spread.
    """

    sample: Sample
    points: Points
    exact: bool
    positive: bool
    top_seen: bool
    knots: Array
    sizes: tuple[int, int]
    lower: Band
    upper: Band
    step: float

    @property
    def family(self) -> Family:
        return spliced(len(self.knots) - 1, self.positive, self.top_seen)

    @property
    def condensed(self) -> Sample:
        """With the same likelihood. In a cell that is linear in the values, so their mean stands for them
        all."""
        sample = self.sample
        cells = np.searchsorted(self.knots, sample.lower)
        within = sample.exact & (cells > 0) & (cells < len(self.knots)) & (sample.counts > 0)
        used, owners = np.unique(cells[within], return_inverse=True)
        counts = np.bincount(owners, sample.counts[within])
        means = np.bincount(owners, sample.counts[within] * sample.lower[within]) / counts
        lower, upper = (
            np.r_[np.minimum(means, self.knots[used]), x[~within]] for x in (sample.lower, sample.upper)
        )
        return Sample.intervals(lower, upper, np.r_[counts, sample.counts[~within]])

    def paper(self, x: Array) -> Array:
        """The scale on which the lower tail is straight if it has no bend."""
        return np.log(x) if self.positive else x


def is_positive(sample: Sample) -> bool:
    return not Stack.of(sample).not_positive[0]


def _located(sample: Sample, positive: bool) -> Mask:
    """The rows that say where a failure lay, and not only on which side of a limit."""
    return (sample.lower > (0 if positive else -np.inf)) & (sample.upper < np.inf) & (sample.counts > 0)


def obstacle(sample: Sample) -> str | None:
    """Why the tail model cannot serve a sample, as a clause."""
    if (sample.truncated & (sample.counts > 0)).any():
        return "is truncated, which hides the share that lies in a tail"
    located = _located(sample, is_positive(sample))
    if len(np.unique(sample.lower[located] / 2 + sample.upper[located] / 2)) < LEAST_VALUES:
        return "has fewer than three different measured values"
    return None


def layout_of(given: Sample, positive: bool) -> Layout:
    """For a sample with no `obstacle`."""
    sample, points, recorded, step = spread(given, positive)
    values, counts, failed = points
    at_risk = np.cumsum(counts[::-1])[::-1]
    # Nelson and Aalen's estimate of H, less half of the last step, which suits its logarithm.
    steps = np.where(failed, digamma(at_risk + 1) - digamma(at_risk - counts + 1), 0.0)
    hazards = (np.cumsum(steps) - 0.5 / (at_risk - counts + 1))[failed]
    x, ranks, top_seen = values[failed], np.cumsum(counts[failed]), bool(np.exp(-steps.sum()) <= UNSEEN)
    t, last = np.log(x) if positive else x, len(x) - 1
    lowest, highest = (round(a * counts.sum() ** b) for a, b in TAIL_SIZES)

    def ranked(rank: float) -> int:
        return int(np.clip(np.searchsorted(ranks, rank), 0, last))

    # A tail reaches over three recorded values, since ties and censored values show nothing of its shape.
    hidden = given.counts[~_located(given, positive) & (given.upper < np.inf)].sum()
    third = min(int(np.searchsorted(x, recorded[2])), ranked(hidden + STRETCH * lowest))
    first = max(ranked(hidden + lowest), third)
    third = max(int(np.searchsorted(x, recorded[-3], "right")) - 1, ranked(ranks[-1] - STRETCH * highest))
    end = min(ranked(ranks[-1] - highest + 1), third)
    if not top_seen:
        first, end = first if ranks[-1] - ranks[min(first, last)] >= 3 else last, last
    elif first > end:
        first = end = int(np.clip((first + end) // 2, 1, last - 1))
    exact = bool((sample.exact | sample.right_censored)[sample.counts > 0].all())
    knots = x[_cuts(hazards, ranks, first, end, counts.sum(), MOST_CELLS if exact else MOST_INEXACT_CELLS)]
    if not top_seen:
        knots[-1] = values[-1]

    def band(along: Array, heights: Array, a: int, b: int) -> Band:
        if a == b or along[a] == along[b]:
            return Band(float((along[-1] - along[0]) / (heights[-1] - heights[0])), 0.0)
        return Band(float((along[b] - along[a]) / (heights[b] - heights[a])), float(abs(ranks[b] - ranks[a])))

    sizes = int(ranks[first]), int(ranks[-1] - ranks[end]) if top_seen else 0
    lower = band(t, np.log(hazards), first, ranked(BAND * ranks[first]))
    if top_seen:
        # The slope on Gumbel paper, turned into that of H at the knot.
        logp = np.log(-np.expm1(-hazards))
        upper = band(x, -np.log(-logp), ranked(ranks[-1] - BAND * (sizes[1] + 1) + 1), end)
        upper = upper._replace(scale=float(upper.scale * np.exp(-hazards[end] - logp[end]) / -logp[end]))
    else:
        upper = band(t, np.log(hazards), ranked(ranks[-1] / BAND), last)
    return Layout(sample, points, exact, positive, top_seen, knots, sizes, lower, upper, step)


def _cuts(hazards: Array, ranks: Array, first: int, end: int, n: float, most: int) -> Index:
    """The failures that are knots, evenly in log odds. Cells narrow as n grows, so their bias stays small."""
    odds = hazards + np.log(-np.expm1(-hazards))
    wanted = np.ceil((odds[end] - odds[first]) * n**0.22 / 2)
    cells = int(max(min(wanted, (ranks[end] - ranks[first]) // 3, most), 1))
    inner = np.searchsorted(odds, np.linspace(odds[first], odds[end], cells + 1)[1:-1] - 1e-9)
    return np.unique(np.r_[first, inner, end]).astype(int)
