"""Efron's (1987) bias-corrected and accelerated bootstrap.

The limit for the normal point z is the resamples' percentile at Φ(b + (b + z)/(1 − a(b + z))). Φ(b) is the
share of resamples below the estimate, and a is a sixth of the skewness of the least favourable score.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from bayes_ss.inference.intervals.bootstrap import Bootstrap
from bayes_ss.inference.intervals.methods.resampling import Resampling, percentiles
from bayes_ss.symbolic.kernel import Array


class Accelerated(Resampling):
    needs_scores = True

    def read(self, resamples: Bootstrap, probabilities: Array) -> Array:
        value, values = resamples.value, resamples.values
        below = np.mean(values < value) + np.mean(values == value) / 2
        scores = resamples.scores[np.isfinite(resamples.scores)]
        with np.errstate(all="ignore"):
            acceleration = np.mean((scores - scores.mean()) ** 3) / scores.std() ** 3 / 6
            shifted = ndtri(below) + ndtri(probabilities)
            adjusted = ndtr(ndtri(below) + shifted / np.maximum(1 - acceleration * shifted, 0))
        return percentiles(values, adjusted)
