"""The level at which a model that fits worse than the best gives its limit."""

import numpy as np
from scipy.special import ndtr, ndtri

from bayes_ss.symbolic.kernel import Array


def discounted(probabilities: float | Array, discount: Array) -> Array:
    """The probabilities with each normal point z drawn in to √(z² − discount), or NaN if that is imaginary.

    A discount that is not positive leaves them as they are.
    """
    z = ndtri(probabilities)
    with np.errstate(invalid="ignore"):
        return np.where(discount <= 0, probabilities, ndtr(np.sign(z) * np.sqrt(z**2 - discount)))
