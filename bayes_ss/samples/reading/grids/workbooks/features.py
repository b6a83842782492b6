"""What a sheet holds beside its values. Rows and columns count from 0."""

import re
from dataclasses import dataclass, field

from bayes_ss.samples.reading.grids.limits import check_extent

Place = tuple[int, int]

_RANGE = re.compile(r"(?<![!\w$])\$?([A-Z]{1,3})\$?(\d*):\$?([A-Z]{1,3})\$?(\d*)(?![\w(])")
_CELL = re.compile(r"(?<![!:\w$])\$?([A-Z]{1,3})(\d+)(?![\w(:])")
# As in SUBTOTAL(109, Table1[Strength]), but not [@Strength], which is one row's.
_TABLE_COLUMN = re.compile(r"[A-Z.]+\((\d+, ?)?[\w.]*\[[^\[\]@#]+\]\)")


@dataclass
class Features:
    """`texts` stand in place of values: errors, formulas never calculated, and numbers shown with a unit."""

    hidden: set[int] = field(default_factory=set)
    struck: set[Place] = field(default_factory=set)
    totals: set[Place] = field(default_factory=set)
    merged: set[Place] = field(default_factory=set)
    texts: dict[Place, str] = field(default_factory=dict)
    height: int = 0
    width: int = 0

    def reach(self, row: int, column: int) -> None:
        """Note a cell with content. A sheet is refused here, before any library sets memory aside for it."""
        if row >= self.height or column >= self.width:
            self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)
            check_extent(self.height, self.width)

    def merge(self, row: int, first: int, last: int) -> None:
        self.merged.update((row, column) for column in range(first + 1, min(last, first + 50) + 1))


def column_number(letters: str) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def is_total(formula: str, column: int) -> bool:
    """Whether a formula is computed from a stretch of its own column, or from three cells of it."""
    formula = formula[:1000]
    if len({row for letters, row in _CELL.findall(formula) if column_number(letters) == column}) > 2:
        return True
    return bool(_TABLE_COLUMN.fullmatch(formula)) or any(
        column_number(first) == column == column_number(last) and (top != bottom or not top)
        for first, top, last, bottom in _RANGE.findall(formula)
    )
