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
    """Trimmed cells, the line of the file on which each row starts, and how many cells each row had.

    `delimiter` is None for a sheet, where `stored` marks the cells held as numbers: no decimal mark applies
    to those.
    """

    cells: Strings
    lines: Indices
    delimiter: str | None
    widths: Indices
    stored: Mask | None = None
    sheet: str | None = None
    notes: tuple[str, ...] = ()


def stack(blocks: Iterable[list[list[str]]]) -> tuple[Strings, Indices]:
    """Blocks of ragged rows as one array, and each row's width. Blocks keep Python's bulky strings few."""
    arrays, height, width = [], 0, 1
    lengths: list[int] = []
    for block in blocks:
        lengths.extend(map(len, block))
        widths = set(lengths[-len(block) :])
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
    return cells, np.array(lengths, dtype=np.intp)
