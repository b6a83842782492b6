"""The percentile bootstrap: quantiles of the resamples' estimates (Efron and Tibshirani 1993).

It repeats the estimate's bias instead of removing it, so near R = 1 its lower limit is too high.
"""

from bayes_ss.inference.intervals.bootstrap import Bootstrap
from bayes_ss.inference.intervals.methods.resampling import Resampling, percentiles
from bayes_ss.symbolic.kernel import Array


class Percentile(Resampling):
    def read(self, resamples: Bootstrap, probabilities: Array) -> Array:
        return percentiles(resamples.values, probabilities)
