"""Finding the row of column names among titles, export details and units."""

import re
from collections.abc import Sequence

from bayes_ss.samples.reading.cells import MISSING, is_number, name_key
from bayes_ss.samples.reading.grid import Rows

_UNIT = re.compile(
    r"""[(\[].*[)\]]|[-%°]|°[CF]|units?
    |[kMGmµμunc]?(Pa|N|V|A|W|J|g|m|s|Hz|bar|psi|L|l|mol)([/·*.\ ]?[kmcdµμ]?[mlLgs][23²³]?)?[23²³]?
    |ksi|lbs?|lbf|kgf|kips?|in|ft|K|h|d|ppm|rpm|(sec|second|min|minute|hr|hour|day|week|month|year|cycle|mile)s?""",
    re.VERBOSE,
)


def find_header(rows: Rows, wanted: Sequence[str] = ()) -> int | None:
    """The position of the header among the first rows of a file, or None if the data start without one."""
    keys = {name_key(name) for name in wanted}
    start = _first_data_row(rows)
    # A name that is a number could be any cell, so it counts only at the top of the data.
    matches = [
        len(keys & {name_key(cell) for cell in row if at <= start or not is_number(cell)})
        for at, row in enumerate(rows)
    ]
    # In a row with numbers, one matching word is more likely a label, unless no header could come before it.
    first = start == 0 or not _is_text(rows[start - 1])
    strong = len(keys) > 1 or any(map(is_number, keys))
    candidates = [
        at
        for at, found in enumerate(matches)
        if (found and _is_text(rows[at])) or (0 < found == len(keys) and (strong or (first and at == start)))
    ]
    if candidates:
        return max(candidates, key=lambda at: (matches[at], _is_text(rows[at]), _filled(rows[at]), -at))
    above = [at for at in range(start) if _is_text(rows[at]) and not rows[at][0].startswith("```")]
    if len(above) > 1 and above[-2] == above[-1] - 1 and is_units(rows[above[-1]]):
        above.pop()
    return above[-1] if above else None


def is_units(row: Sequence[str]) -> bool:
    """Whether a row holds nothing but units of measurement."""
    return any(row) and all(
        _UNIT.fullmatch(cell) and not is_number(cell.strip("()[]")) for cell in row if cell
    )


def has_number(row: Sequence[str]) -> bool:
    return any(map(is_number, row))


def _filled(row: Sequence[str]) -> int:
    return sum(map(bool, row))


def _is_text(row: Sequence[str]) -> bool:
    return any(cell.lower() not in MISSING for cell in row) and not has_number(row)


def _first_data_row(rows: Rows) -> int:
    """The first row with a number, other than details such as 'Specimens, 30' above the table."""
    for at, row in enumerate(rows):
        if not has_number(row):
            continue
        if is_number(row[0]) or not row[0]:
            return at
        gap = next((later for later in range(at, min(at + 20, len(rows))) if not any(rows[later])), len(rows))
        after = [later for later in rows[gap:] if any(later)][:4]
        set_apart = bool(after) and _is_text(after[0]) and any(map(has_number, after))
        if not (row[0].endswith(":") or row[0].startswith("# ") or (set_apart and _filled(row) <= 2)):
            return at
    return len(rows)
