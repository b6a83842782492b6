"""Starting values for families whose moments have no simple form."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayes_ss.families import numeric
from bayes_ss.families.family import Family, Summary
from bayes_ss.symbolic.special import LOG_HALF


def centred(family: Family, guess: Sequence[Any], data: Summary) -> tuple[Any, ...]:
    """The guess, rescaled or shifted so that its median is in the middle of the data."""
    values = np.broadcast_arrays(*guess, data.mean)[:-1]
    median = numeric.quantile(family, LOG_HALF, LOG_HALF, *values)
    pairs = zip(family.params, values, strict=True)
    if family.real:
        return tuple(value + (data.mean - median) * (p.unit == "location") for p, value in pairs)
    factor = np.where((median > 0) & (median < np.inf), np.exp(data.log_mean) / median.clip(1e-300), 1.0)
    return tuple(p.rescaled(value, factor) for p, value in pairs)
