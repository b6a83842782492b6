"""A linear predictor's design, with the linear algebra that starts a search and untangles its coordinates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_ss.symbolic.kernel import Array


@dataclass(frozen=True, eq=False)
class Predictor:
    """`design` is (rows, coefficients), the same for every data set, and `counts` weighs its rows.

    `known` is NaN for a free coefficient. `centre` is the mean row of the data that the model was built on.
    """

    design: Array
    counts: Array
    known: Array
    centre: Array

    @classmethod
    def of(cls, design: Array, counts: Array, known: Array) -> "Predictor":
        return cls(design, counts, known, counts @ design / counts.sum())

    def with_rows(self, design: Array, counts: Array) -> "Predictor":
        """The same predictor for other units."""
        return Predictor(design, counts, self.known, self.centre)

    @property
    def free(self) -> np.ndarray:
        return np.isnan(self.known)

    @cached_property
    def _shares(self) -> Array:
        return self.counts / self.counts.sum()

    @cached_property
    def _sizes(self) -> Array:
        """Each column's standard deviation, or its size if it is constant."""
        spreads, sizes = np.sqrt(self._shares @ (self.design - self.centre) ** 2), np.abs(self.centre)
        return np.where(spreads > 1e-13 * sizes, spreads, np.where(sizes > 0, sizes, 1.0))

    @cached_property
    def _factors(self) -> tuple[Array, Array]:
        """Of the weighted QR factors of the free columns, each divided by its size: Q, and the inverse of
        R."""
        basis, upper = np.linalg.qr(
            np.sqrt(self._shares)[:, None] * (self.design / self._sizes)[:, self.free]
        )
        # An earlier test need not determine every coefficient.
        return basis, np.linalg.pinv(upper, rtol=1e-14)

    @property
    def mix(self) -> Array:
        """The `Problem.mix` of its slots, under which each coordinate moves it equally and independently."""
        mix = np.eye(len(self.known))
        mix[np.ix_(self.free, self.free)] = self._factors[1]
        return mix

    def least_squares(self, values: Array) -> Array:
        """The coefficients that come nearest to (rows or 1, data sets) values of the predictor."""
        (basis, inverse), known = self._factors, np.nan_to_num(self.known)
        rest = np.sqrt(self._shares)[:, None] * (values - (self.design @ known)[:, None])
        coefficients = np.repeat(known[:, None], rest.shape[1], axis=1)
        coefficients[self.free] = inverse @ (basis.T @ rest) / self._sizes[self.free, None]
        return coefficients

    def scales(self, middle: Array, size: Array) -> list[tuple[Array, Array]]:
        """A centre and a size for each coefficient, from those of the predictor."""
        centres = self.least_squares(middle[None])
        # Rounding must not show as a prior that is centred a hair away from no effect.
        centres[np.abs(centres) * self._sizes[:, None] < 1e-7 * size] = 0
        return list(zip(centres, size / self._sizes[:, None], strict=True))

    def rank(self, columns: Array) -> int:
        """Of the free columns of a matrix that is in the design's units."""
        scaled = (columns / self._sizes)[:, self.free] * np.sqrt(self._shares)[:, None]
        return int(np.linalg.matrix_rank(scaled, tol=1e-9)) if scaled.size else 0
