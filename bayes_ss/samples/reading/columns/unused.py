"""Columns that were not asked for, but would change the answer: events, counts and batches."""

from collections import Counter
from collections.abc import Collection, Iterator
from itertools import pairwise

import numpy as np

from bayes_ss.notes import Note
from bayes_ss.samples.columns import Floats
from bayes_ss.samples.reading.columns.events import usual_meanings
from bayes_ss.samples.reading.grids.cells import is_measure, is_missing, label_key, name_key
from bayes_ss.samples.reading.tables.labels import is_counter, is_identifier, mostly
from bayes_ss.samples.reading.tables.table import Table
from bayes_ss.samples.reading.vocabulary import (
    BATCH_NAME,
    COUNT_NAME,
    EVENT_NAME,
    FAILED,
    MAYBE_COUNT_NAME,
    OUTCOME,
    SAYS_FAILURE,
    SAYS_SURVIVAL,
    SURVIVOR_WORDS,
)

_MOST_COLUMNS, _MOST_ROWS = 200, 2000


def hints(table: Table, taken: Collection[int], lacking: Collection[str], values: Floats) -> Iterator[Note]:
    """A warning for each column, not `taken`, whose name or content fits one of the `lacking` roles.

    `values` are the measurements of the table's rows.
    """
    # The rows that a long table is judged by are spread over all of it.
    some = slice(None, None, len(table.rows) // _MOST_ROWS + 1)
    for column, name in enumerate(table.names[:_MOST_COLUMNS]):
        if column in taken or not any(cells := table.grid.cells[table.rows[some], column].tolist()):
            continue
        if BATCH_NAME.fullmatch(name[:100]):
            batches = {label_key(cell) for cell in set(cells) if not is_missing(cell)}
            if "batch" in lacking and 1 < len(batches) < sum(map(bool, cells)):
                count = len(table.labels(column)[1].keys() - {""})
                text = (
                    f"The rows in use span {count:,} values of {name!r}, and were pooled. If specimens that "
                    "share one are more alike than others, the bound is too bold."
                )
                yield Note(
                    f"{text} Allow for that with --batch {name!r}.", "unused-batch", column=name, pooled=text
                )
        elif "count" in lacking and _holds_counts(name, cells, values[some]):
            text = (
                f"Column {name!r} was not used. If it says how many units a row stands for, name it with "
                "--count."
            )
            yield Note(text, "unused-count", column=name)
        elif "event" in lacking and _holds_events(name, cells, values[some]):
            text = f"Column {name!r} was not used. If it says which units failed, name it with --event."
            yield Note(text, "unused-event", column=name)


def _holds_events(name: str, cells: list[str], values: Floats) -> bool:
    distinct = set(cells)
    if len(distinct) > 20 and mostly(is_measure, cells[:50]):
        return False
    keys = {label_key(cell) for cell in distinct if not is_missing(cell)}
    if not keys or (keys <= FAILED | {"f"} and all(cells)):
        return False
    failures, survivors = usual_meanings(keys)
    passed = survivors | {"p", "pass", "passed", "ok"}
    both = (keys & failures and keys & passed) or not all(cells)
    if (both and keys <= failures | passed) or any(SURVIVOR_WORDS.search(cell[:200]) for cell in distinct):
        return True
    if EVENT_NAME.search(name_key(name)) and (len(distinct) > 1 or keys <= survivors):
        return True
    if len(distinct) == 2 and (
        distinct <= {"", "+", ">", "→"} or any(OUTCOME.search(x[:200]) for x in distinct)
    ):
        return not all(map(SAYS_FAILURE.search, distinct)) or any(map(SAYS_SURVIVAL.search, distinct))
    # In any language: the test was stopped, and the units tied at its end have a label of their own.
    last = [cells[at] for at in np.flatnonzero(values == values.max())]
    only_tie = len(np.unique(values)) + len(last) > len(values)
    own = len(distinct) == 2 and len(set(last)) == 1 and 2 * len(last) >= cells.count(last[0])
    return own and (len(last) > 1 if only_tie else len(last) == cells.count(last[0]) > 2)


def _holds_counts(name: str, cells: list[str], values: Floats) -> bool:
    key, present = name_key(name), [cell for cell in cells if not is_missing(cell)]
    if COUNT_NAME.search(key):
        return set(present) != {"1"}
    if (
        not present
        or not all(cell.isdecimal() and len(cell) < 10 for cell in present)
        or is_counter(cells[:200])
    ):
        return False
    numbers = list(map(int, present))
    tally = Counter(numbers)
    if MAYBE_COUNT_NAME.search(key):
        return not set(tally) <= {0, 1} and not is_identifier(cells[:200])
    # Most rows stand for one unit and a few for several, in no order; numbers of rigs or panels recur evenly.
    larger = [count for number, count in tally.items() if number > 1]
    ragged = max(tally) > len(larger) + 1 or 2 * larger.count(1) > len(larger) > 1
    grouped = all(0 <= later - earlier <= 1 for earlier, later in pairwise(numbers))
    ones = bool(larger) and tally[1] > max(larger) and 4 * tally[1] >= len(numbers)
    # In a table of frequencies the values are in order, and the counts are small and uneven.
    listed = (
        len(numbers) > 4 and (np.diff(values) > 0).all() and min(tally) <= 2 and 3 < len(tally) < len(numbers)
    )
    return not grouped and bool((ragged and (ones or listed)) or (ones and tally[1] > 2 * sum(larger) > 4))
