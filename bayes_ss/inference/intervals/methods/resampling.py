"""What the methods that rest on the parametric bootstrap have in common."""

from abc import abstractmethod

import numpy as np

from bayes_ss.inference.intervals.bootstrap import Bootstrap
from bayes_ss.inference.intervals.methods.base import Method
from bayes_ss.inference.optimise.linalg import Index
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array

MANY_FAILED, MOST_FAILED = 0.05, 0.5
"""Above these shares of resamples that could not be fitted, a result warns, and then is refused."""
FEW_IN_TAIL = 5


class Resampling(Method):
    """A method that reads its limits from each data set's resamples."""

    failure = "too many resamples could not be fitted"
    needs_scores = False

    @abstractmethod
    def read(self, resamples: Bootstrap, probabilities: Array) -> Array:
        """One data set's limits."""

    def quantiles(self, probabilities: Array, which: Index) -> Array:
        limits = np.full(probabilities.shape, np.nan)
        for i, resamples in enumerate(self.subject.resampled(which.tolist(), self.needs_scores)):
            if resamples.failed <= MOST_FAILED * self.subject.resamples:
                limits[:, i] = self.read(resamples, probabilities[:, i])
        return limits

    def doubts(self, index: int, tail: float) -> list[Note]:
        return [*self.doubts_of_resamples(index, tail), *super().doubts(index, tail)]

    def doubts_of_resamples(self, index: int, tail: float) -> list[Note]:
        failed, total, notes = self.subject.bootstrap(index).failed, self.subject.resamples, []
        if failed:
            warning = " That is many: the limits may be too narrow." if failed > MANY_FAILED * total else ""
            text = f"{failed:,} of {total:,} resamples could not be fitted and were left out.{warning}"
            notes.append(Note(text, "failed-resamples", failed=failed, resamples=total))
        if (total - failed) * tail < FEW_IN_TAIL - 1e-6:
            text = f"Fewer than {FEW_IN_TAIL} resamples lie beyond a limit at this level."
            notes.append(Note(f"{text} Use more resamples.", "few-resamples", f"{text} Raise --resamples."))
        return notes


def percentiles(values: Array, probabilities: Array) -> Array:
    """At the rank (n + 1)p, which is exact for a pivot. Values may be infinite."""
    ordered = np.sort(values)
    rank = np.clip(np.nan_to_num(probabilities) * (len(values) + 1) - 1, 0, len(values) - 1)
    low, high = ordered[np.floor(rank).astype(int)], ordered[np.ceil(rank).astype(int)]
    with np.errstate(invalid="ignore"):
        between = np.where(np.isinf(low), low, low + (rank % 1) * (high - low))
    return np.where(np.isnan(probabilities), np.nan, np.where(low == high, low, between))
