"""What a table's labels say of each row: whether it follows their pattern, as S8 does, or breaks it."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import NDArray

from bayes_ss.samples.columns import Mask
from bayes_ss.samples.reading.grids.cells import is_measure, is_missing
from bayes_ss.samples.reading.tables.table import Table
from bayes_ss.samples.reading.vocabulary import MAYBE_STATISTIC, STATISTIC

FOLLOWS, ODD, BREAKS = 0, 1, 2
_ZEROS = str.maketrans("123456789", "000000000")
# A number with a suffix, as in 3b, 3* or 3 (repeat).
_MARKED = re.compile(r"0+(\W?[a-z]?|\W*\(.*\)|\W0+)\W*")
_LETTERED = re.compile(r"[A-Za-z]|[IVX]{2,5}")
_MOST_COLUMNS, _LONG, _END = 4, 5000, 40


@dataclass(frozen=True, eq=False)
class Labels:
    """For each row of a table:

    - `oddness` is BREAKS where a word stands among numbered labels, and ODD for a lesser departure;
    - `numbered`, where it has a specimen's own number;
    - `named`, where a label can only be a statistic's, such as 'Mean';
    - `grouping`, where it lacks the number that the others have, or stands alone between runs of one label;
    - `maybe` has the statistic that a label such as 'Max' could stand for.

    `groups` are the columns whose labels recur, by which a table may have subtotals.
    """

    oddness: NDArray[np.int8]
    numbered: Mask
    named: Mask
    grouping: Mask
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
    others = [at for at in others if not _is_aside(table, at, measured)]
    numbered = [at for at in others if _is_numbered(table.sampled(at))]
    first, last = min(measured), max(measured)
    between = [at for at in numbered if first < at < last and not mostly(is_measure, table.sampled(at))]
    between = between or [
        at for at in numbered if first < at < last and table.names[at] in table.names[:first]
    ]
    if between and numbered[0] < first:
        return [at for at in others if (at >= between[0]) == (column > between[0])]
    return others


def _is_aside(table: Table, column: int, measured: Sequence[int]) -> bool:
    """Whether the column labels a small table of its own, with its numbers in the next one."""
    if column < max(measured) or column + 1 >= len(table.headings):
        return False
    rows = list(zip(table.sampled(column), table.sampled(column + 1), strict=True))
    paired = all(bool(label) == bool(number) or not number for label, number in rows)
    return (
        paired
        and not all(label for label, _ in rows)
        and mostly(is_measure, [x for label, x in rows if label])
    )


def read_labels(table: Table, columns: Sequence[int], coded: Sequence[int]) -> Labels:
    """`coded` columns hold events or groups that the user named, so their words are no statistics."""
    rows = len(table.rows)
    labels = Labels(
        np.zeros(rows, np.int8), np.zeros(rows, bool), np.zeros(rows, bool), np.zeros(rows, bool), {}, []
    )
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
    labels.oddness[labels.grouping & (labels.oddness == FOLLOWS)] = ODD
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
    recurring = 2 * len(set(top)) <= len(top) and not is_counter(top)
    oddness, numbered = _pattern(counts, numbers=numbers, recurring=recurring)
    if not column and not recurring and 5 * sum(n for x, n in counts.items() if "0" in x) >= 4 * len(cells):
        # Serial numbers need no common pattern for a plain word to stand out among them.
        oddness[[at for x, at in place.items() if "0" not in x and not is_missing(x)]] = BREAKS
    if numbered.any() and "" in place:
        labels.grouping[places] |= codes == place[""]
    elif recurring and not numbers and 2 * counts[""] <= len(cells):
        labels.groups.append(column)
        labels.grouping[places] |= len(cells) < _LONG and _between_runs(cells)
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


def _pattern(counts: Counter[str], *, numbers: bool, recurring: bool) -> tuple[NDArray[np.int8], Mask]:
    """For each shape in a column, its oddness and whether it is a specimen's number."""
    oddness, numbered = np.zeros(len(counts), np.int8), np.zeros(len(counts), bool)
    distinct = not numbers and not recurring and len(counts) < _LONG
    if distinct and (usual := _usual(counts)):
        stems, outlines = tuple({_stem(x) for x in usual} - {"0"}), set(map(_outline, usual))
        for at, shape in enumerate(counts):
            numbered[at] = _template(shape) in usual
            near = (
                not shape
                or shape.startswith(stems)
                or _MARKED.fullmatch(shape)
                or _outline(shape) in outlines
            )
            oddness[at] = FOLLOWS if numbered[at] else ODD if near else BREAKS
    elif distinct and 3 * sum(counts[x] for x in filter(_LETTERED.fullmatch, counts)) >= 2 * counts.total():
        for at, shape in enumerate(counts):
            alike = not shape or _LETTERED.fullmatch(re.split(r"[\W0]", shape)[0])
            oddness[at] = FOLLOWS if _LETTERED.fullmatch(shape) else ODD if alike else BREAKS
            numbered[at] = len(shape) == 1 and shape.isalpha() and chr(ord(shape) - 1) in counts
    else:
        blank = 2 * counts[""] > counts.total()
        for at, (shape, count) in enumerate(counts.items()):
            rare = "0" not in shape if numbers else recurring and (count == 1 or not shape)
            oddness[at] = bool(shape) if blank else rare
    return oddness, numbered


def _between_runs(cells: list[str]) -> Mask:
    """The cells that close a run of another label, as 'Lot A, mean' does, or a word after every run."""
    runs = [(label, len(list(run))) for label, run in groupby(cells)]
    long = {label for label, length in runs if length > 2}
    single = Counter(label for label, length in runs if length == 1)
    closing = [
        length == 1
        and label not in long
        and (single[label] >= max(len(long), 2) or before in label or not label)
        for (label, length), (before, _) in zip(runs, [("\0", 0), *runs], strict=False)
    ]
    if 2 * sum(length for label, length in runs if length > 2) <= len(cells):
        return np.zeros(len(cells), bool)
    return np.repeat(closing, [length for _, length in runs])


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
    usual = {x for x in usual if 3 * templates[x] >= most or (len(x) == len(commonest) and templates[x] > 2)}
    return usual if 4 * sum(templates[x] for x in usual) >= counts.total() else set()


def _is_numbered(cells: list[str]) -> bool:
    if mostly(is_measure, cells):
        return is_counter(cells)
    return 2 * len(set(cells)) > len(cells) and bool(
        _usual(Counter(cell.translate(_ZEROS) for cell in cells))
    )
