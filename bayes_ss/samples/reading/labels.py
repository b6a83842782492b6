"""What a table's labels say of each row: whether it follows their pattern, as S8 does, or breaks it."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bayes_ss.samples.columns import Mask
from bayes_ss.samples.reading.cells import is_measure, is_missing
from bayes_ss.samples.reading.table import Table
from bayes_ss.samples.reading.vocabulary import MAYBE_STATISTIC, STATISTIC

FOLLOWS, ODD, BREAKS = 0, 1, 2
_ZEROS = str.maketrans("123456789", "000000000")
_MOST_COLUMNS, _LONG, _END = 4, 5000, 40


@dataclass(frozen=True, eq=False)
class Labels:
    """For each row of a table:

    - `oddness` is BREAKS where a word stands among numbered labels, and ODD for a lesser departure;
    - `numbered`, where it has a specimen's own number;
    - `named`, where a label can only be a statistic's, such as 'Mean';
    - `maybe` has the statistic that a label such as 'Max' could stand for.

    `groups` are the columns whose labels recur, by which a table may have subtotals.
    """

    oddness: NDArray[np.int8]
    numbered: Mask
    named: Mask
    maybe: dict[int, str]
    groups: list[int]


def mostly(test: Callable[[str], object], cells: Sequence[str]) -> bool:
    """Whether over half of the cells that are not missing pass."""
    present = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(bool(test(cell)) for cell in present) > len(present)


def _steps(cells: Sequence[str]) -> list[int]:
    numbers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 19]
    whole = len(numbers) == sum(map(is_measure, cells))
    return [later - earlier for earlier, later in pairwise(numbers)] if whole else []


def is_counter(cells: Sequence[str]) -> bool:
    """Whether the cells count 1, 2, 3, with the odd gap or fresh start."""
    steps = _steps(cells)
    return len(steps) > 1 and 3 * steps.count(1) >= 2 * len(steps)


def is_identifier(cells: Sequence[str]) -> bool:
    """Whether the cells are whole numbers that only rise, as those of specimens do."""
    steps = _steps(cells)
    return len(steps) > 1 and min(steps) > 0


def label_columns(table: Table, column: int, measured: Sequence[int]) -> list[int]:
    """The columns whose labels belong to `column`. Tables that stand side by side each have their own."""
    others = [at for at in range(min(len(table.headings), 60)) if at not in measured]
    numbered = [at for at in others if _is_numbered(table.sampled(at))]
    first, last = min(measured), max(measured)
    between = [at for at in numbered if first < at < last and not mostly(is_measure, table.sampled(at))]
    between = between or [
        at for at in numbered if first < at < last and table.names[at] in table.names[:first]
    ]
    if between and numbered[0] < first:
        return [at for at in others if (at >= between[0]) == (column > between[0])]
    return others


def read_labels(table: Table, columns: Sequence[int], coded: Sequence[int]) -> Labels:
    """`coded` columns hold events or groups that the user named, so their words are no statistics."""
    rows = len(table.rows)
    labels = Labels(np.zeros(rows, np.int8), np.zeros(rows, bool), np.zeros(rows, bool), {}, [])
    ends = np.unique(np.r_[0 : min(_END, rows), max(rows - _END, 0) : rows])
    studied = 0
    for column in columns:
        top = table.sampled(column)
        numbers = mostly(is_measure, top) and not is_counter(top) and not (column == 0 and is_identifier(top))
        # In a long table, only the first columns of labels are gone through from end to end.
        whole = rows < _LONG or not (numbers or studied >= _MOST_COLUMNS)
        places = np.arange(rows) if whole else ends
        cells = table.cells(column).tolist() if whole else table.grid.cells[table.rows[ends], column].tolist()
        studied += not numbers
        _judge(labels, places, cells, column, numbers=numbers, coded=column in coded, top=top)
    labels.oddness[labels.numbered] = FOLLOWS
    return labels


def _judge(
    labels: Labels,
    places: np.ndarray,
    cells: list[str],
    column: int,
    *,
    numbers: bool,
    coded: bool,
    top: list[str],
) -> None:
    """Add one column's evidence. Cells that differ only in their digits share a shape, judged once."""
    shapes = "\0".join(cells).translate(_ZEROS).split("\0")
    counts = Counter(shapes)
    place = {shape: at for at, shape in enumerate(counts)}
    codes = np.fromiter(map(place.__getitem__, shapes), np.intp, len(shapes))
    oddness, numbered = np.zeros(len(counts), np.int8), np.zeros(len(counts), bool)
    recurring = 2 * len(set(top)) <= len(top)
    if not numbers and not recurring and len(counts) < _LONG and (usual := _usual(counts)):
        stems = {_stem(shape) for shape in usual}
        for at, shape in enumerate(counts):
            like = shape.startswith(tuple(stems - {"0"})) or re.fullmatch(
                r"0+(\W?[a-z]?|\W*\(.*\)|\W0+)\W*", shape
            )
            numbered[at] = _template(shape) in usual
            near = not shape or like or _outline(shape) in map(_outline, usual)
            oddness[at] = FOLLOWS if numbered[at] else ODD if near else BREAKS
    else:
        blank = 2 * counts[""] > len(cells)
        for at, (shape, count) in enumerate(counts.items()):
            rare = "0" not in shape if numbers else recurring and (count == 1 or not shape)
            oddness[at] = bool(shape) if blank else rare
        if recurring and not blank:
            labels.groups.append(column)
    words = [] if coded else [shape if len(shape) < 60 else "" for shape in list(counts)[:_LONG]]
    named = np.isin(codes, [at for at, shape in enumerate(words) if STATISTIC.search(shape)])
    # A word on most rows, such as a column of the statistic that was recorded, marks none of them.
    if 4 * named.sum() > 3 * len(named) or (recurring and 2 * named.sum() >= len(named)):
        named[:] = False
    for at, shape in enumerate(words):
        bare = re.sub(r"[(\[].*[)\]]|[.:= ]", "", shape)
        for statistic in (name for name, pattern in MAYBE_STATISTIC.items() if pattern.fullmatch(bare)):
            labels.maybe.update(dict.fromkeys(places[codes == at][-_END:].tolist(), statistic))
    labels.named[places] |= named
    labels.numbered[places] |= numbered[codes] & ~named
    labels.oddness[places] = np.maximum(labels.oddness[places], oddness[codes])


def _template(shape: str) -> str:
    return re.sub("0+", "0", shape)


def _outline(shape: str) -> str:
    """What 'A1' and 'B12' share."""
    return re.sub(r"[^\W\d_]+", "a", _template(shape))


def _stem(template: str) -> str:
    return template[: template.index("0") + 1]


def _usual(counts: Counter[str]) -> set[str]:
    """The templates of a column of numbered labels, such as 'S0'; none if it is no such column."""
    templates: Counter[str] = Counter()
    for shape, count in counts.items():
        if "0" in shape and not STATISTIC.search(shape):
            templates[_template(shape)] += count
    if not templates:
        return set()
    commonest, most = templates.most_common(1)[0]
    usual = {x for x, count in templates.items() if count > 1 and _outline(x) == _outline(commonest)}
    usual = {x for x in usual if 3 * templates[x] >= most or len(x) == len(commonest)}
    return usual if 4 * sum(templates[x] for x in usual) >= counts.total() else set()


def _is_numbered(cells: list[str]) -> bool:
    if mostly(is_measure, cells):
        return is_counter(cells)
    return 2 * len(set(cells)) > len(cells) and bool(
        _usual(Counter(cell.translate(_ZEROS) for cell in cells))
    )
