"""Limits that hold over the candidates: the most cautious of their own, each at its level by the `rule`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_expit, ndtri, ndtri_exp

from bayes_ss.analyses.core.questions import Question
from bayes_ss.analyses.core.unknown_family.candidates import Candidates
from bayes_ss.analyses.core.unknown_family.rule import TIE, candidate_tails
from bayes_ss.inference.intervals.methods import Intervals, Limits
from bayes_ss.inference.intervals.table import DEFAULT
from bayes_ss.inference.optimise.linalg import Index, Mask
from bayes_ss.symbolic.kernel import Array

MARGIN = 0.1
"""A candidate is passed over if its forecast limit lies this many standard errors inside the limit so far."""
UNEVEN = 0.3
"""Once Wald's limit is out by more standard errors than this, as with few failures, its error also differs
between families. A single data set then widens the margin by the excess. A stack keeps the narrow one for
speed, so a study's limits are never more cautious than those that a user would get."""


class EnvelopeLimits(NamedTuple):
    """Lower and upper limits (2, data set): log odds for a probability, and otherwise on the natural scale.

    They are NaN where there is no answer, and `reasons` then holds a clause that says why. `binding`
    (2, data set) is the candidate that set each limit, and `no_limit` (candidate, data set) marks those
    that contribute but have no limit.
    """

    values: Array
    methods: NDArray[np.object_]
    reasons: NDArray[np.object_]
    binding: Index
    no_limit: Mask


class Envelope:
    """One quantity over all the candidates. If the values are positive, so are the limits of a quantile."""

    def __init__(
        self,
        candidates: Candidates,
        question: Question,
        resamples: int,
        seed: np.random.SeedSequence,
        floored: bool = True,
    ) -> None:
        self.candidates, self._least = candidates, 0.0 if candidates.positive else -np.inf
        self._question, self._resamples, self._seed = question, resamples, seed
        self._intervals: dict[int, Intervals] = {}
        self._floor = question.floor(candidates.data) if candidates.positive and floored else None
        self._anchor = self._floor and Envelope(
            candidates, self._floor.anchor, resamples, seed, floored=False
        )

    def intervals(self, index: int) -> Intervals:
        """A candidate's own."""
        if index not in self._intervals:
            maximum = self.candidates.maximum(index)
            target = self._question.target(self.candidates.core(index))
            self._intervals[index] = Intervals(maximum, target, self._resamples, self._seed)
        return self._intervals[index]

    def _common(self, index: int, working: Array) -> Array:
        """On the scale that all candidates share, which a quantile's working scale is not."""
        link = self.intervals(index).target.link
        return working if link.is_probability else np.maximum(link.natural(working), self._least)

    def _anchor_of(self, index: int) -> Intervals | None:
        real = any(family.real for family in self.candidates.families_of(index).values())
        return self._anchor.intervals(index) if self._anchor and real else None

    def _floor_of(self, anchor: Array) -> Array:
        assert self._floor is not None
        return self._floor.of(anchor)

    def estimates(self) -> Array:
        """The best candidate's in each data set, on the scale of the limits; NaN where there is none."""
        best, values = self.candidates.best, np.full(self.candidates.size, np.nan)
        fitted = np.isfinite(self.candidates.aic).any(axis=0)
        for index in np.unique(best[fitted]):
            local = self.intervals(index).local
            own = fitted & (best == index) & local.usable
            values[own] = self._common(index, local.value)[own]
            if (anchor := self._anchor_of(index)) and not self.intervals(index).target.link.is_probability:
                values[own] = np.fmax(values, self._floor_of(anchor.local.value))[own]
        return values

    def limits(self, method: str, tails: tuple[float, float], margin: float = MARGIN) -> EnvelopeLimits:
        """Limits that leave the probabilities `tails` below and above; a tail of 0 leaves that end open."""
        size, shape = self.candidates.size, self.candidates.aic.shape
        result = EnvelopeLimits(
            np.full((2, size), [[-np.inf], [np.inf]]),
            np.full(size, method, object),
            np.full(size, "", object),
            np.tile(self.candidates.best, (2, 1)),
            np.zeros(shape, bool),
        )
        result.reasons[self.candidates.most_fits_failed] = (
            "most of the candidate families could not be fitted"
        )
        result.reasons[np.isinf(self.candidates.aic).all(axis=0)] = "no candidate family could be fitted"
        for end in (end for end in (1, 0) if tails[end]):
            self._one_end(result, end, method, candidate_tails(tails[end], self.candidates.delta_aic), margin)
        result.values[:, result.reasons != ""] = np.nan
        return result

    def _one_end(self, result: EnvelopeLimits, end: int, method: str, tails: Array, margin: float) -> None:
        """Solve for the candidate that looks the most cautious, and then for those that might yet beat it.

        A forecast is the Wald limit, moved by as many standard errors as any solved limit has been.
        Signs are turned so that the most cautious limit is the least at either end.
        """
        sign, due = 1 - 2 * end, ~np.isnan(tails) & (result.reasons == "")
        wald, se = np.full((2, *tails.shape), np.nan)
        for index in np.flatnonzero(due.any(axis=1)).tolist():
            centre, se[index] = self._centre_and_error(index)
            wald[index] = sign * centre + ndtri(tails[index]) * se[index]
        # One with no forecast, such as at an end of its support, must be solved whatever the others give.
        blind = due & ~np.isfinite(wald)
        first = np.where(due & ~blind, wald, np.inf).argmin(axis=0)
        turn = blind | (due & (np.arange(len(tails))[:, None] == first))
        least, shift = np.full(len(first), np.inf), np.full(len(first), -np.inf)
        while turn.any():
            for index in np.flatnonzero(turn.any(axis=1)).tolist():
                which = np.flatnonzero(turn[index])
                values, methods = self._solve(result, index, which, end, method, tails[index])
                with np.errstate(all="ignore"):
                    moved = (wald[index, which] - sign * self._to_probit(index, values)) / se[index, which]
                shift[which] = np.fmax(shift[which], np.where(np.isfinite(moved), moved, np.nan))
                ahead = sign * values < least[which]
                least[which[ahead]], result.binding[end, which[ahead]] = sign * values[ahead], index
                result.methods[which[ahead]] = methods[ahead]
            due &= ~turn & (result.reasons == "")
            with np.errstate(invalid="ignore"):
                wider = np.maximum(np.abs(shift) - UNEVEN, 0) * (self.candidates.size == 1)
                forecast = wald - np.where(np.isinf(shift), np.inf, shift + margin + wider) * se
                turn = due & ~(forecast > sign * self._to_probit(index, sign * least))
        result.values[end] = sign * least

    def _solve(
        self, result: EnvelopeLimits, index: int, which: Index, end: int, method: str, tails: Array
    ) -> tuple[Array, NDArray[np.object_]]:
        """One candidate's limits. The lack of one refuses the whole, unless that candidate fits worse."""

        def limits(intervals: Intervals, these: Index) -> Limits:
            return intervals.limits(method, (0.0, tails[these]) if end else (tails[these], 0.0), these)

        found = limits(self.intervals(index), which)
        values = self._common(index, found.values[end])
        # A lower limit lies below its estimate, so most need no second search.
        anchor = self._anchor_of(index)
        if anchor and (low := (values < self._floor_of(anchor.local.value[which])) | bool(end)).any():
            floor = self._floor_of(limits(anchor, which[low]).values[end])
            # No floor may lift a lower limit above the estimate, which for a probability has none.
            floor = floor if end else np.minimum(floor, self.estimates()[which[low]])
            values[low] = np.fmax(values[low], floor)
        lacking = found.reasons != ""
        for i, reason in zip(which[lacking], found.reasons[lacking], strict=True):
            result.no_limit[index, i] = True
            if method != DEFAULT or self.candidates.delta_aic[index, i] <= TIE:
                name = self.candidates.names[index]
                result.reasons[i] = result.reasons[i] or f"under {name}, {reason}"
        return values, found.methods

    def _centre_and_error(self, index: int) -> tuple[Array, Array]:
        """On the scale of `_to_probit`. One sample has few candidates, and gets no forecast."""
        local, target = self.intervals(index).local, self.intervals(index).target
        if not target.link.is_probability or self._anchor:
            return np.full(len(local.value), np.nan), local.se
        with np.errstate(all="ignore"):
            centre = self._to_probit(index, local.value)
            slope = np.exp(log_expit(local.value) + log_expit(-local.value) + centre**2 / 2) * np.sqrt(
                2 * np.pi
            )
            return np.where(local.usable & (np.abs(centre) < 30), centre, np.nan), local.se * slope

    def _to_probit(self, index: int, values: Array) -> Array:
        """Log odds as a normal score, on which Wald's limit errs by much the same for every family."""
        if not self.intervals(index).target.link.is_probability:
            return values
        return -np.sign(values) * ndtri_exp(log_expit(-np.abs(values)))
