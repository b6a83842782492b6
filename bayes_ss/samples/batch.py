"""Many samples at once, as the batched optimiser takes them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from bayes_ss.samples.columns import Floats

if TYPE_CHECKING:
    from bayes_ss.samples.sample import Sample
    from bayes_ss.samples.schemes import Scheme


@dataclass(frozen=True, eq=False)
class Batch:
    """The columns of a `Sample` as two-dimensional arrays that broadcast to (size, rows).

    A count of zero marks padding. Padding has at least one finite end, but may lie outside a law's support.
    """

    lower: Floats
    upper: Floats
    counts: Floats
    truncated_below: Floats
    truncated_above: Floats
    scheme: "Scheme | None" = None

    @classmethod
    def of(cls, sample: "Sample") -> Self:
        """A batch of one."""
        return cls(
            sample.lower[None],
            sample.upper[None],
            sample.counts[None],
            sample.truncated_below[None],
            sample.truncated_above[None],
            sample.scheme,
        )

    @classmethod
    def untruncated(
        cls, lower: Floats, upper: Floats, counts: Any = 1.0, scheme: "Scheme | None" = None
    ) -> Self:
        counts = np.atleast_2d(np.asarray(counts, dtype=float))
        return cls(lower, upper, counts, np.full((1, 1), -np.inf), np.full((1, 1), np.inf), scheme)

    @classmethod
    def join(cls, batches: Sequence[Self]) -> Self:
        """One batch after another, the narrower ones padded."""
        rows = max(batch.shape[1] for batch in batches)

        def widened(batch: Self, position: int) -> Floats:
            column = np.broadcast_to(batch.columns[position], batch.shape)
            extra = np.repeat(column[:, :1], rows - batch.shape[1], axis=1)
            return np.hstack([column, 0 * extra if position == 2 else extra])

        lower, upper, counts, below, above = (np.vstack([widened(b, i) for b in batches]) for i in range(5))
        return cls(lower, upper, counts, below, above)

    @property
    def columns(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        return self.lower, self.upper, self.counts, self.truncated_below, self.truncated_above

    @property
    def shape(self) -> tuple[int, ...]:
        """(size, rows)."""
        return np.broadcast_shapes(*(column.shape for column in self.columns))

    @property
    def size(self) -> int:
        """The number of samples."""
        return self.shape[0]

    def sample(self, index: int) -> "Sample":
        """One of the samples, without its padding."""
        # A Sample holds a scheme, and schemes draw batches.
        from bayes_ss.samples.sample import Sample

        columns = [np.broadcast_to(column, self.shape)[index] for column in self.columns]
        real = columns[2] > 0
        sample = Sample.intervals(*(column[real] for column in columns))
        object.__setattr__(sample, "scheme", self.scheme)
        return sample
