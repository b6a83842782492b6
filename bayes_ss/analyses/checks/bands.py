"""A pointwise band around a fitted survival curve, quick enough to draw."""

import numpy as np
from scipy.special import ndtri

from bayes_ss.inference.likelihood.maximum import FLAT, Maximum
from bayes_ss.symbolic.kernel import Array

_STEP = 1e-4


def survival_band(estimate: Maximum, name: str, x: Array, level: float) -> Array:
    """Both limits (2, point) for the sample `name`, by the delta method on the log cumulative hazard.

    Parameters on a boundary are taken as known.
    """
    values, vectors = np.linalg.eigh(estimate.information[..., 0])
    moves, space = np.where(estimate.held, 0.0, vectors), estimate.problem.space
    points = np.clip(
        estimate.point + _STEP * np.hstack([0 * estimate.point, moves]), space.box.low, space.box.high
    )
    theta = space.at(points, np.zeros(points.shape[1], np.intp)).theta
    law = next(m.law for block in estimate.problem.blocks for m in block.margins(theta) if m.name == name)
    with np.errstate(all="ignore"):
        hazard = np.log(-law.logsf(x[:, None]))
        slopes = np.nan_to_num((hazard[:, 1:] - hazard[:, :1]) / _STEP, posinf=0.0, neginf=0.0)
        errors = np.sqrt((slopes**2 / np.maximum(np.abs(values), FLAT)).sum(axis=1))
        band = np.exp(-np.exp(hazard[:, 0] + ndtri((1 + level) / 2) * np.array([[-1], [1]]) * errors))
    # Far out in a tail the approximation opens up to the whole range, and means nothing.
    return np.where((hazard[:, 0] > -12) & (hazard[:, 0] < 2), band, np.nan)
