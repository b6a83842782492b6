"""Text as it is pasted from a screen or a page: columns aligned with blanks, and a list on one line."""

import re
from collections import Counter

from bayes_ss.samples.reading.grids.cells import is_measure, is_missing
from bayes_ss.samples.reading.units import is_unit

ALIGNED = "  "
_CELL = re.compile(r"\S+(?:[ \xa0\u2009\u202f]\S+)*")
# The first that splits a line into numbers; a bare comma may be a decimal mark, so it is the last.
_SEPARATORS = (r"\s*[;\t]\s*", r",\s+", r"\s+", ",")


class Alignment:
    """Cells parted by two blanks or more. In a short row, each goes to the column that it stands under."""

    def __init__(self, lines: list[str]) -> None:
        rows = [[cell.span() for cell in _CELL.finditer(line.expandtabs())] for line in lines]
        numeric = [row for row, line in zip(rows, lines, strict=True) if re.search(r"(^|\s)[-<>]?\d", line)]
        counts = Counter(map(len, numeric))
        width = max((width for width, count in counts.items() if count > 1), default=0)
        full = [row for row in rows if len(row) == width]
        self._spans = [
            (min(row[at][0] for row in full), max(row[at][1] for row in full)) for at in range(width)
        ]

    def split(self, line: str) -> list[str]:
        cells = list(_CELL.finditer(line.expandtabs()))
        if 0 < len(cells) < len(self._spans):
            under = [
                [
                    at
                    for at, (start, end) in enumerate(self._spans)
                    if cell.start() < end and start < cell.end()
                ]
                for cell in cells
            ]
            placed = {own[0]: cell[0] for own, cell in zip(under, cells, strict=True) if len(own) == 1}
            if len(placed) == len(cells):
                return [placed.get(at, "") for at in range(len(self._spans))]
        return [cell[0] for cell in cells] or [""]


def with_units_attached(line: str) -> str:
    """In `Load (kN) Life (h)`, the blank before each unit parts no cells."""
    if len(line) > 1000 or re.search(r"(^|[^\w\s])\s*[(\[]", line):
        return line
    return re.sub(
        r"(?<=[^\W\d]) ([(\[]\S+[)\]])", lambda x: "\xa0" + x[1] if is_unit(x[1][1:-1]) else x[0], line
    )


def as_lists(text: str) -> list[list[str]]:
    """Each list's name and items, if the text is one list of numbers, or several that each have a name."""
    if len(text) > 1_000_000:
        return []
    # A list goes on where its line ends with its separator.
    if (
        ", " in text
        and text.rstrip()[-1:] != ","
        and all(x.rstrip()[-1:] == "," for x in text.strip().split("\n")[:-1])
    ):
        text = text.replace("\n", " ")
    written = [line.strip() for line in text.split("\n") if line.strip() and not line.startswith("```")]
    named = [found for line in written if _parts(line)[0] and (found := _as_list([], line))]
    if len(named) == len(written):
        return named
    return [found] if 0 < len(written) <= 4 and (found := _as_list(written[:-1], written[-1])) else []


def _as_list(above: list[str], line: str) -> list[str] | None:
    """The name and the items, if the line has three numbers or more and those `above` have no data."""
    name, items = _parts(line)
    if found := re.fullmatch(r"([\d\s.,;]+\d) ([^\d\s]\S*)", items):
        name, items = (f"{name} ({found[2]})", found[1]) if is_unit(found[2]) else (name, items)
    for separator in _SEPARATORS:
        cells = re.split(separator, items)
        if len(cells) > 2 and all(is_measure(cell) or is_missing(cell) for cell in cells):
            rows = [re.split(separator, line) for line in above]
            table = any(
                all(map(is_measure, row)) or (len(row) == len(cells) and separator != r"\s+") for row in rows
            )
            listed = any(sum(map(is_measure, row)) > 1 for row in rows)
            return None if table or listed else [name or (above[-1].rstrip(":") if above else ""), *cells]
    return None


def _parts(line: str) -> tuple[str, str]:
    """What comes before a colon or an equals sign, and the rest without brackets."""
    named = re.match(r"([^\W\d][^:=<]{0,80})(:|=|<-)", line)
    items = (
        line[named.end() if named else 0 :]
        .strip()
        .removeprefix("c(")
        .removeprefix("[1] ")
        .lstrip("([{ ")
        .rstrip(" ,;.)]}")
    )
    return named[1].strip() if named else "", items
