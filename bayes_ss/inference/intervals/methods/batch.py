"""Limits for data in batches: posterior quantiles, under a prior that makes them confidence limits.

The likelihood ratio and its corrections fail with few batches, because the spread between them has two or
three degrees of freedom and is often estimated as 0. `batch_draws` states the prior, and `batches_alike`
guards the case that they do not differ at all.
"""

from weakref import WeakKeyDictionary

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.inference.intervals.batch_draws import Draws, weighted_draws
from bayes_ss.inference.intervals.batch_quantiles import screened_quantiles
from bayes_ss.inference.intervals.batches_alike import maxima_if_alike, probabilities_if_alike
from bayes_ss.inference.intervals.methods.base import Method, Reasons
from bayes_ss.inference.intervals.methods.profile import ProfileLikelihood
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.optimise.linalg import Index
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array

DRAWS, DRAWS_IN_A_STACK, MOST_DRAWS = 2**13, 2**9, 2**17
"""A 95% limit then has its level to about 0.2 points; 0.6 in a study. Two samples, being dear, get half."""
LEAST_BEYOND, LEAST_EFFECTIVE = 12, 0.02
_AT_A_TIME = 2**15
_KEPT: WeakKeyDictionary[Maximum, dict[int, dict[int, Draws]]] = WeakKeyDictionary()
"""By their number and the data set. They serve every question that is asked of a fit."""
_ALIKE: WeakKeyDictionary[Maximum, list[Maximum]] = WeakKeyDictionary()


class Batch(Method):
    failure = "these batches are too few or too heavily censored for the limit to be computed"

    @property
    def final(self) -> bool:  # type: ignore[override]
        return bool(self.subject.estimate.problem.with_free_share)

    def obstacles(self) -> Reasons:
        estimate = self.subject.estimate
        if not estimate.problem.batched:
            return self.first_of((np.ones(len(estimate.which), bool), "no sample is in two or more batches"))
        return self.first_of(self.undetermined(), self.at_end_of_range(), self.constant())

    def quantiles(self, probabilities: Array, which: Index) -> Array:
        estimate, problem = self.subject.estimate, self.subject.estimate.problem
        limits = self._quantiles(estimate, probabilities, which)
        if self.subject.target.name in (problem.slots[x.slots[-1]].name for x in problem.batched):
            # No posterior quantile of a share is 0, yet batches may well be alike.
            by_ratio = ProfileLikelihood(self.subject).quantiles(np.minimum(probabilities, 0.5), which)
            return np.where(probabilities < 0.5, np.fmin(limits, by_ratio), limits)
        if estimate not in _ALIKE:
            _ALIKE[estimate] = maxima_if_alike(problem)
        for alike in _ALIKE[estimate]:
            own = probabilities_if_alike(probabilities, (estimate.iterate.value - alike.iterate.value)[which])
            has_say = ~np.isnan(own) & alike.converged[which] & np.isfinite(limits)
            if (due := has_say.any(axis=0)).any():
                found = np.full(limits.shape, np.nan)
                found[:, due] = self._quantiles(
                    alike, np.where(has_say, own, probabilities)[:, due], which[due]
                )
                outer = np.where(probabilities <= 0.5, np.fmin(limits, found), np.fmax(limits, found))
                limits = np.where(has_say, outer, limits)
        return limits

    def _quantiles(self, estimate: Maximum, probabilities: Array, which: Index) -> Array:
        problem = estimate.problem
        least = DRAWS // len(problem.blocks) if problem.size == 1 else DRAWS_IN_A_STACK
        needed = LEAST_BEYOND / np.minimum(probabilities, 1 - probabilities).min()
        if needed > MOST_DRAWS:
            raise DataError(f"it cannot leave less than {LEAST_BEYOND / MOST_DRAWS:.1g} beyond a limit")
        count = max(least, 2 ** int(np.ceil(np.log2(needed))))
        step = max(_AT_A_TIME // count, 1)
        spans = (slice(left, left + step) for left in range(0, len(which), step))
        return np.hstack(
            [self._limits(_draws(estimate, which[x], count), probabilities[:, x]) for x in spans]
        )

    def _limits(self, draws: Draws, probabilities: Array) -> Array:
        target, count = self.subject.target, draws.weights.shape[1]
        value = target.rough or target.value

        def function(data_sets: Index, places: Index) -> Array:
            return value(draws.theta[:, data_sets, places])

        limits = np.array(
            [screened_quantiles(function, draws.scores, draws.weights, p) for p in probabilities]
        )
        effective = 1 / (draws.weights**2).sum(axis=1) > LEAST_EFFECTIVE * count
        limits = np.where(effective, limits, np.nan)
        return np.where(draws.endless, np.where(probabilities <= 0.5, -np.inf, np.inf), limits)

    def doubts(self, index: int, tail: float) -> list[Note]:
        problem = self.subject.estimate.problem
        batched = problem.batched
        return [
            Note(
                f"The coverage of limits with batches was measured with two-parameter families. That of the "
                f"{block.name} has more parameters or a moving end, so leave a margin.",
                "batch-limit-unmeasured",
                side=block.name,
            )
            for block in problem.blocks
            if block not in batched and (block.limits or len(set(block.slots) & set(problem.space.free)) > 2)
        ]


def _draws(estimate: Maximum, which: Index, count: int) -> Draws:
    kept = _KEPT.setdefault(estimate, {}).setdefault(count, {})
    if due := sorted(set(which.tolist()) - set(kept)):
        found = weighted_draws(estimate, np.array(due), count)
        kept |= {index: found.of(place) for place, index in enumerate(due)}
    return Draws.join([kept[index] for index in which])


def doubts_of_others(estimate: Maximum, method: str) -> list[Note]:
    """A note if another method is used where the spread between batches had to be estimated."""
    if method == "batch" or not estimate.problem.with_free_share:
        return []
    text = (
        f"The {method} interval makes too little of how uncertain the spread between batches is, so "
        "with fewer than some dozens of batches it is too narrow. Prefer 'batch'."
    )
    return [Note(text, "few-batches-method")]
