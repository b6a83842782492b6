"""A file's cells as text, before anything is known about their meaning."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayes_ss.samples.columns import Mask
from bayes_ss.samples.reading.limits import MOST_CELLS, MOST_COLUMNS, check_size

Strings = NDArray[Any]
Indices = NDArray[np.intp]
Rows = Sequence[Sequence[str]]

BLOCK_ROWS = 2000
PROBE_ROWS = 200


@dataclass(frozen=True, eq=False)
class Grid:
    """Trimmed cells, and the line of the file on which each row starts.

    `delimiter` is None for a sheet, where `stored` marks the cells held as numbers: no decimal mark applies
    to those.
    """

    cells: Strings
    lines: Indices
    delimiter: str | None
    stored: Mask | None = None
    sheet: str | None = None
    notes: tuple[str, ...] = ()


def stack(blocks: Iterable[list[list[str]]]) -> Strings:
    """Blocks of ragged rows as one array. Python's strings take four times the room, so few exist at once."""
    arrays, height, width = [], 0, 1
    for block in blocks:
        widths = set(map(len, block))
        height, width = height + len(block), max(width, *widths)
        check_size("columns", width, MOST_COLUMNS)
        check_size("cells", height * width, MOST_CELLS)
        rows = block if widths == {width} else [row + [""] * (width - len(row)) for row in block]
        arrays.append(np.strings.strip(np.array(rows, dtype=np.dtypes.StringDType())))
    cells = np.zeros((height, width), dtype=np.dtypes.StringDType())
    while arrays:
        array = arrays.pop()
        cells[height - len(array) : height, : array.shape[1]] = array
        height -= len(array)
    return cells
