"""Many samples at once, as the stacked optimiser takes them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from bayes_ss.samples.columns import Floats
from bayes_ss.samples.labels import Codes, number_labels

if TYPE_CHECKING:
    from bayes_ss.samples.sample import Sample
    from bayes_ss.samples.schemes import Scheme


@dataclass(frozen=True, eq=False)
class Stack:
    """The columns of a `Sample` as two-dimensional arrays that broadcast to (size, rows).

    A count of zero marks padding. Padding has at least one finite end, but may lie outside a law's support.
    `batch` numbers each row's batch of specimens from 0, and broadcasts as the columns do.
    """

    lower: Floats
    upper: Floats
    counts: Floats
    truncated_below: Floats
    truncated_above: Floats
    scheme: "Scheme | None" = None
    batch: Codes | None = None

    @classmethod
    def of(cls, sample: "Sample") -> Self:
        """A stack of one."""
        return cls(
            sample.lower[None],
            sample.upper[None],
            sample.counts[None],
            sample.truncated_below[None],
            sample.truncated_above[None],
            sample.scheme,
            None if sample.batch is None else number_labels(sample.batch)[1][None],
        )

    @classmethod
    def untruncated(
        cls, lower: Floats, upper: Floats, counts: Any = 1.0, scheme: "Scheme | None" = None
    ) -> Self:
        counts = np.atleast_2d(np.asarray(counts, dtype=float))
        return cls(lower, upper, counts, np.full((1, 1), -np.inf), np.full((1, 1), np.inf), scheme)

    @classmethod
    def join(cls, stacks: Sequence[Self]) -> Self:
        """One stack after another, the narrower ones padded."""
        shapes = [stack.shape for stack in stacks]
        rows, ends = max(width for _, width in shapes), np.cumsum([size for size, _ in shapes])
        even = all(width == rows for _, width in shapes)

        def joined(position: int) -> Floats:
            parts: list[Any] = [(*stack.columns, stack.batch)[position] for stack in stacks]
            common = even and all(len(part) == 1 and np.array_equal(part, parts[0]) for part in parts)
            if common and position >= 2:
                return parts[0]
            whole = np.zeros((ends[-1], rows))
            for part, (size, width), end in zip(parts, shapes, ends, strict=True):
                whole[end - size : end, :width] = part
                whole[end - size : end, width:] = 0 if position == 2 else part[:, :1]
            return whole

        lower, upper, counts, below, above = map(joined, range(5))
        schemes = {stack.scheme for stack in stacks}
        batch = None if stacks[0].batch is None else joined(5).astype(np.intp)
        return cls(lower, upper, counts, below, above, schemes.pop() if len(schemes) == 1 else None, batch)

    def followed_by(self, other: "Stack", weight: float = 1.0) -> Self:
        """Each sample with the rows of the other's after its own. Their batches are new ones."""
        size, stacks = max(self.size, other.size), (self, replace(other, counts=weight * other.counts))
        parts = [[np.broadcast_to(x, (size, stack.shape[1])) for x in stack.columns] for stack in stacks]
        lower, upper, counts, below, above = map(np.hstack, zip(*parts, strict=True))
        batch = None
        if self.batch is not None and other.batch is not None:
            batch = np.hstack([self.batch, other.batch + self.batch.max() + 1])
        return type(self)(lower, upper, counts, below, above, None, batch)

    def take(self, which: Any) -> Self:
        """The samples that an array of indices, a mask or a slice picks."""
        lower, upper = (np.broadcast_to(x, (self.size, x.shape[1]))[which] for x in self.columns[:2])
        counts, below, above = (x if len(x) == 1 else x[which] for x in self.columns[2:])
        batch = self.batch if self.batch is None or len(self.batch) == 1 else self.batch[which]
        return type(self)(lower, upper, counts, below, above, self.scheme, batch)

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

    @property
    def not_positive(self) -> NDArray[np.bool_]:
        """The samples with a row that no family of positive values could have given."""
        negative = (np.isfinite(self.lower) & (self.lower < 0)) | (self.upper <= 0)
        return (negative & (self.counts > 0)).any(axis=1)

    def sample(self, index: int) -> "Sample":
        """One of the samples, without its padding."""
        # A Sample holds a scheme, and schemes draw stacks.
        from bayes_ss.samples.sample import Sample

        columns = [np.broadcast_to(column, self.shape)[index] for column in self.columns]
        real = columns[2] > 0
        batch = None if self.batch is None else np.broadcast_to(self.batch, self.shape)[index][real]
        sample = Sample.intervals(*(column[real] for column in columns), batch=batch)
        object.__setattr__(sample, "scheme", self.scheme)
        return sample
