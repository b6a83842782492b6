"""The labels that say which batch of specimens each row came from."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayes_ss.errors import DataError
from bayes_ss.samples.columns import refuse_rows

Labels = NDArray[Any]
Codes = NDArray[np.intp]


def as_labels(data: Any, rows: int) -> Labels:
    """One label a row: numbers if all are numbers, and otherwise text."""
    cells = np.ma.asarray(data, dtype=object) if np.ma.isMaskedArray(data) else np.asarray(data, dtype=object)
    if cells.ndim != 1:
        got = f"shape {cells.shape}" if cells.ndim else repr(data)
        raise DataError(f"Expected one column of batch labels, with a label for each row; got {got}.")
    if len(cells) != rows:
        raise DataError(
            f"The sample has {rows:,} rows but {len(cells):,} batch labels. Give one for each row."
        )
    items = cells.tolist()
    refuse_rows(
        np.array([_missing(cell) for cell in items], dtype=bool),
        "The batch label is missing",
        "Fill it in, give such a unit a label of its own, or remove the row.",
    )
    if all(isinstance(cell, Real) and not isinstance(cell, bool) for cell in items):
        numbers = np.array(items)
        if numbers.dtype.kind in "iu" or (numbers.dtype.kind == "f" and np.abs(numbers).max() < 2**53):
            return numbers.astype(np.int64) if (numbers == np.floor(numbers)).all() else numbers
    return np.array([str(cell) for cell in items])


def _missing(cell: object) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return type(cell).__name__ in ("NoneType", "NAType", "NaTType") or cell != cell


def number_labels(labels: Labels) -> tuple[Labels, Codes]:
    """The distinct labels in order of first appearance, and each row's place among them."""
    distinct, first, codes = np.unique(labels, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return distinct[order], np.argsort(order)[codes]
