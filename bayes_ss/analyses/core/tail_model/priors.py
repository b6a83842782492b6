"""The tail model's own priors: how a tail may bend, and how far its scale may differ from the body's.

docs/accuracy.md says on which populations these numbers were tuned, and on which they were judged.
"""

from typing import NamedTuple

import numpy as np

from bayes_ss.analyses.core.tail_model.layout import Band, Layout
from bayes_ss.formatting import number
from bayes_ss.inference.bayes.priors.densities import gamma, lognormal, normal
from bayes_ss.inference.bayes.priors.prior import Prior
from bayes_ss.symbolic.kernel import Array


class Belief(NamedTuple):
    """Of one tail: the mean and standard deviation of its bend, and of the log of its scale over its
    band's."""

    bend: float
    bend_sd: float
    shift: float
    scale_sd: float


LOWER = Belief(0.04, 0.19, 0.22, 0.65)
UPPER = Belief(0.078, 0.18, 0.0, 0.6)
UNSEEN = Belief(0.1, 0.25, 0.0, 0.4)
"""For an upper tail beyond the end of a test, which the data cannot inform."""
SKEW, DEPTH = 0.12, 0.035
"""How the upper bend's mean rises with the log of the tail's relative scale, and as its share of the sample
falls."""
ALONE, ALONE_TILT = 3.0, 1.3
"""For a scale with no band to go by: the standard deviation of its log, and the power of it that tilts its
prior.

The tilt is above 1 because a light tail is widest at its knot, where a bound from so few failures lies.
"""
VAGUE, FIRM = 0.001, 0.5
"""How many failures the prior of a hazard is worth: with exact values, and with intervals that may span
cells."""


def tail_priors(layout: Layout, wider: float = 1.0) -> list[Prior]:
    """For each of `TAIL_PARAMETERS`. Those of the bends may be so many times `wider` than usual."""
    upper = UPPER if layout.top_seen else UNSEEN
    if layout.top_seen:
        upper = upper._replace(bend=upper.bend + _heaviness(layout))
    mu, sd = _log_scale(layout.lower, LOWER)
    # The failure at the first knot adds a factor of 1/scale to the likelihood and no information. This undoes
    # it.
    tilt = 1.0 if layout.lower.size else ALONE_TILT
    priors = [_lognormal(mu + tilt * sd**2, sd), bend_prior(LOWER.bend, wider * LOWER.bend_sd)]
    return [
        *priors,
        _lognormal(*_log_scale(layout.upper, upper)),
        bend_prior(upper.bend, wider * upper.bend_sd),
    ]


def _heaviness(layout: Layout) -> float:
    """Skewed loads have the heavier tails: under a power law, the bend is the tail's scale over its knot."""
    height = layout.knots[-1] - min(layout.points.values[0], 0.0)
    relative = np.clip(layout.upper.scale / height, 0.03, 3.0)
    share = max(layout.sizes[1] / layout.points.counts.sum(), 0.01)
    return float(SKEW * np.log(relative / 0.2) - DEPTH * np.log(share / 0.13))


def _log_scale(band: Band, belief: Belief) -> tuple[float, float]:
    sd = np.sqrt(belief.scale_sd**2 + 1 / band.size) if band.size else ALONE
    return float(np.log(band.scale) + belief.shift), float(sd)


def _lognormal(mu: float, sd: float) -> Prior:
    text, numbers = f"LogNormal({number(mu, 4)}, {number(sd, 3)})", tuple(np.array([[0.0], [mu], [sd]]))
    return Prior(text, lognormal, numbers, lambda pm: pm.LogNormal.dist(mu, sd), low=0.0)


def bend_prior(mean: float, sd: float) -> Prior:
    text, numbers = f"Normal({number(mean, 2)}, {number(sd, 2)})", tuple(np.array([[mean], [sd]]))
    return Prior(text, normal, numbers, lambda pm: pm.Normal.dist(mean, sd))


def hazard_priors(layout: Layout, failures: Array, exposures: Array) -> tuple[float, Array]:
    """The shape and the rates of the gamma priors of the hazards, each centred on its rough value."""
    shape = VAGUE if layout.exact else FIRM
    return shape, shape * exposures / failures


def gamma_prior(shape: float, rate: float) -> Prior:
    text, numbers = f"Gamma({number(shape)}, {number(rate, 3)})", tuple(np.array([[shape], [rate]]))
    return Prior(text, gamma, numbers, lambda pm: pm.Gamma.dist(shape, rate), low=0.0)
