"""The studentised bootstrap on the working scale (Efron and Tibshirani 1993).

With t = (ψ* − ψ)/se* in each resample, the limit that exceeds the truth with probability p is
ψ − se·t(1 − p).
"""

import numpy as np

from bayes_ss.inference.intervals.bootstrap import Bootstrap
from bayes_ss.inference.intervals.methods.base import Reasons
from bayes_ss.inference.intervals.methods.resampling import Resampling, percentiles
from bayes_ss.inference.optimise.linalg import Index
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array


class Studentised(Resampling):
    gives_way = True

    def obstacles_to_default(self) -> Reasons:
        return self.first_of(*self.irregular(), self.coarse())

    def quantiles(self, probabilities: Array, which: Index) -> Array:
        # An end fitted at an extreme observation biases the estimate, and a limit could land beyond it.
        limits, subject = super().quantiles(probabilities, which), self.subject
        value, biased = subject.local.value[which], subject.rests_on_extreme[which]
        return np.where(biased & ((limits - value) * (probabilities - 0.5) < 0), value, limits)

    def read(self, resamples: Bootstrap, probabilities: Array) -> Array:
        value, se, values, errors = resamples.value, resamples.se, resamples.values, resamples.errors
        with np.errstate(all="ignore"):
            # A resample held wholly on boundaries has no standard error of its own, and borrows the fit's.
            pivots = (values - value) / np.where(errors > 1e-4 * se, errors, se)
        # A resample in which R is exactly 0 or 1 has no standard error, and lies beyond all the others.
        pivots = np.where(np.isinf(values), values, np.where(values == value, 0.0, pivots))
        return value - se * percentiles(pivots, 1 - probabilities)

    def doubts(self, index: int, tail: float) -> list[Note]:
        return self.doubts_of_resamples(index, tail)
