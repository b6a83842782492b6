"""A quantile of a unit from a new batch as a PyTensor formula, so that it can have a prior.

On the scale on which batches shift, it is the mean plus g standard deviations of a new unit. For one
probability, g depends only on the share between batches and, under the gamma family, on the shape. It is
smooth in √(1 − share) and in 1/√(1 + shape), so a Chebyshev series in those gives it to about seven digits.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from numpy.polynomial import chebyshev

from bayes_ss.families.family import Family
from bayes_ss.laws.batch_effect import batch_effect
from bayes_ss.laws.new_batch import NewBatchLaw
from bayes_ss.symbolic.kernel import Array, Formula
from bayes_ss.symbolic.numerical import Numerical

_SHARES, _SHAPES = 64, 20
_LEAST_SHAPE = 0.2
"""Below this, g is taken to change no more with the shape."""


class _Series(Numerical):
    """A Chebyshev series in two variables, each from −1 to 1."""

    def __init__(self, coefficients: Any) -> None:
        self.coefficients = coefficients

    def on_arrays(self, x: Any, y: Any) -> Any:
        first, second = (
            np.cos(np.multiply.outer(np.arccos(np.clip(z, -1, 1)), np.arange(count)))
            for z, count in zip((x, y), self.coefficients.shape, strict=True)
        )
        return (first @ self.coefficients * second).sum(axis=-1)

    def compute(self, *arrays: Any) -> Sequence[Array]:
        return [self.on_arrays(*arrays)]

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        slopes = (_Series(chebyshev.chebder(self.coefficients, axis=axis)) for axis in (0, 1))
        return [cotangents[0] * slope(*inputs) for slope in slopes]


@cache
def new_batch_quantile(family: Family, p: float) -> Formula:
    """From the family's parameters and the share, to the value by which a share p has failed."""
    effect, shaped = batch_effect(family), family.location_scale is None
    x, y = chebyshev.chebpts1(_SHARES), chebyshev.chebpts1(_SHAPES if shaped else 1)
    narrowing = (x[:, None] + 1) / 2
    if shaped:
        shape = (1 + _LEAST_SHAPE) / ((y + 1) / 2) ** 2 - 1
        params: Any = [shape if i != effect.position else 1 / shape for i in range(2)]
    else:
        # A narrow law, since the widest batches must stay within floating point.
        params = family.from_location_scale(np.zeros(1), np.full(1, 1e-3))
    centre, spread = effect.moments(params)
    with np.errstate(all="ignore"):
        quantiles = effect.to_log_scale(NewBatchLaw(family, (*params, 1 - narrowing**2)).ppf(p))
    scores = (quantiles - centre) * narrowing / spread
    # Where batches all but make the whole spread, g is the normal score.
    lost = ~np.isfinite(scores) | (np.abs(quantiles) > 600)
    scores = np.where(lost, np.take_along_axis(scores, (~lost).argmax(axis=0)[None], axis=0), scores)
    left, right = (np.linalg.inv(chebyshev.chebvander(z, len(z) - 1)) for z in (x, y))
    series = _Series(left @ scores @ right.T)

    def quantile(*values: Any) -> Any:
        within, narrow = values[:-1], pt.sqrt(1 - values[-1])
        skew = pt.constant(np.float64(0))
        if shaped:
            skew = pt.minimum(2 * pt.sqrt((1 + _LEAST_SHAPE) / (1 + within[1 - effect.position])) - 1, 1.0)
        y = effect.centre(*within) + series(2 * narrow - 1, skew) * effect.spread(*within) / narrow
        return y if family.real else pt.exp(y)

    return quantile
