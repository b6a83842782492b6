"""Rough statistics of a stack of samples, from which searches start and take their units."""

import numpy as np

from bayes_ss.families.family import Parameter, Summary
from bayes_ss.symbolic.kernel import Array


@np.errstate(all="ignore")
def middles(lower: Array, upper: Array) -> Array:
    """The middle of each interval, or its one finite end."""
    return np.where(np.isinf(lower), upper, np.where(np.isinf(upper), lower, (lower + upper) / 2))


def summarise(lower: Array, upper: Array, counts: Array) -> Summary:
    """Rough statistics of (rows, data sets) intervals."""
    with np.errstate(all="ignore"):
        x = middles(lower, upper)
        weights = np.where(np.isfinite(x), counts, 0.0)
        mean, sd = _mean_and_sd(x, weights)
        log_mean, log_sd = _mean_and_sd(np.log(x), np.where(x > 0, weights, 0.0))
        # A single value has no spread, yet can be fitted when the other sample or the user supplies one.
        sd = np.where(sd > 1e-14 * np.abs(mean), sd, np.where(mean == 0, 1.0, np.abs(mean) / 2))
        log_mean, log_sd = (
            np.where(np.isnan(log_mean), np.log(sd), log_mean),
            np.where(log_sd > 1e-14, log_sd, 0.5),
        )
    smallest, largest = (
        np.where(weights > 0, x, np.inf).min(axis=0),
        np.where(weights > 0, x, -np.inf).max(axis=0),
    )
    return Summary(mean, sd, log_mean, log_sd, smallest, largest)


def _mean_and_sd(x: Array, weights: Array) -> tuple[Array, Array]:
    x, shares = np.where(weights > 0, x, 0.0), weights / weights.sum(axis=0)
    mean = (shares * x).sum(axis=0)
    return mean, np.sqrt((shares * (x - mean) ** 2).sum(axis=0))


def scale_of(parameter: Parameter, data: Summary, real: bool) -> tuple[Array, Array]:
    """A centre and a size that follow the data's unit as the parameter does."""
    zero, size = np.zeros(1), data.sd if real else np.exp(data.log_mean)
    return {
        "none": (zero, np.ones(1)),
        "scale": (zero, size),
        "rate": (zero, 1 / size),
        "location": (data.mean, data.sd),
        "log": (data.log_mean, data.log_sd),
    }[parameter.unit]
