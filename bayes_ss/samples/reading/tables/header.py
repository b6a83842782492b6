"""Finding the row of column names among titles, export details and units, and what it names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from bayes_ss.samples.reading.grids.cells import is_missing, is_number, name_key, split_quantity
from bayes_ss.samples.reading.grids.grid import Rows
from bayes_ss.samples.reading.units import has_unit, is_unit, split_name, unbracketed
from bayes_ss.samples.reading.vocabulary import SURVIVOR_WORDS

_RULE = re.compile(r"[-=_+:~─━═┼│| ]*")


@dataclass(frozen=True)
class Heading:
    """What stands above a column: its `name`, its `unit`, and other names that it answers to."""

    name: str
    unit: str = ""
    aliases: tuple[str, ...] = ()


class Top:
    """The first rows of a file, with the cells that hold a measurement.

    '5 mm' is a measurement among its like, and otherwise a name.
    """

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        plain = [{at for at, cell in enumerate(row) if is_number(cell)} for row in rows]
        united = [
            {at for at, cell in enumerate(row) if at not in own and split_quantity(cell)}
            for row, own in zip(rows, plain, strict=True)
        ]
        above = [set(), *map(set.union, plain, united)]
        below = [*united[1:], set()]
        self.numeric = [own | (united[at] & (above[at] | below[at])) for at, own in enumerate(plain)]
        self.start = self._first_data_row()

    def is_text(self, at: int) -> bool:
        row = self.rows[at]
        return not self.numeric[at] and not all(map(is_missing, row)) and not is_rule(row)

    def header(self, wanted: Sequence[str] = ()) -> int | None:
        """The position of the header, or None if the data start without one."""
        named = self.naming(wanted)
        if named is not None:
            return named
        above = [at for at in range(self.start) if self.is_text(at) and not self._is_no_name(at)]
        # A comment is the header only where no other row could be, as numpy.savetxt writes it.
        if above and self.rows[above[-1]][0].startswith("#"):
            fitting = [at for at in above if not self.rows[at][0].startswith("#") and self._fits(at)]
            above = fitting if fitting and not self._fits(above[-1]) else above
        if len(above) > 1 and self._under(above[-2], above[-1]) and self.holds_units(above[-1], above[-2]):
            above.pop()
        return above[-1] if above else None

    def naming(self, wanted: Sequence[str]) -> int | None:
        """The row that has most of the `wanted` names, if any has one."""
        keys = {name_key(name) for name in wanted}
        matches = [self.matches(at, keys) for at in range(len(self.rows))] if keys else []
        # In a row with numbers, one matching word is more likely a label, unless no header could precede it.
        first = self.start == 0 or not self.is_text(self.start - 1)
        strong = len(keys) > 1 or any(map(is_number, keys))
        candidates = [
            at
            for at, found in enumerate(matches)
            if (found and self.is_text(at))
            or (found == len(keys) and (strong or (first and at == self.start)))
        ]
        best = max(
            candidates,
            key=lambda at: (matches[at], self.is_text(at), _filled(self.rows[at]), -at),
            default=None,
        )
        if best is None:
            return None
        # A title may be a column's name too, and 'hours' may be the unit under a name.
        usual = self.header()
        if usual is not None and usual != best:
            if usual > best and matches[usual] == matches[best] and self._fits(usual):
                return usual
            if usual < best < self.start and self._under(usual, best) and matches[usual]:
                return usual
        return best

    def matches(self, at: int, keys: set[str]) -> int:
        # A name that is a number could be any cell, so it counts only at the top of the data.
        cells = [cell for cell in self.rows[at] if cell and (at <= self.start or not is_number(cell))]
        stems = [split_name(cell)[0] for cell in cells] if not self.numeric[at] else []
        return len(keys.intersection(map(name_key, cells + stems)))

    def columns_below(self, at: int) -> set[int]:
        """The columns in which the next rows of data have numbers."""
        return set().union(*[found for found in self.numeric[at + 1 :] if found][:5])

    def holds_units(self, at: int, header: int) -> bool:
        """Whether most of what the row has over columns of numbers is units, each under a name."""
        row, names = self.rows[at], self.rows[header]
        columns = [column for column in self.columns_below(at) if column < len(row) and row[column]]
        units = sum(is_unit_cell(row[column]) for column in columns)
        named = _filled(names) > 1 or _filled(row) == 1
        return not self.numeric[at] and named and (2 * units > len(columns) or _all_units(row))

    def second_row(self, header: int) -> int | None:
        """The row under the header that gives units, or names the columns under a merged name."""
        at = next((at for at in range(header + 1, len(self.rows)) if self._is_written(at)), None)
        if at is None or self.rows[at] == self.rows[header]:
            return None
        row, columns = self.rows[at], self.columns_below(at)
        if self.numeric[at]:
            # A pure number has the unit 1.
            others = [cell for cell in row if cell != "1"]
            return (
                at
                if _all_units(others) and any(is_unit(row[column]) for column in columns if column < len(row))
                else None
            )
        over = [row[column] if column < len(row) else "" for column in columns]
        if _all_units(row) or any(is_unit_cell(cell) and not is_missing(cell) for cell in over):
            return at
        words = [cell for cell in over if not is_missing(cell) and not SURVIVOR_WORDS.search(cell)]
        # A specimen with no result has a label like the others, or one remark in every column.
        labelled = any(re.search(r"\d", cell) for column, cell in enumerate(row) if column not in columns)
        named = len(set(words)) > 1 or (words and self.lacks_label(at))
        return at if named and not labelled and not row[0].startswith("#") else None

    def lacks_label(self, at: int) -> bool:
        """Whether the rows below start with a specimen's label or number, and this one does not."""
        labels = [row[0] for row, found in zip(self.rows[at:], self.numeric[at:], strict=True) if found][:5]
        counted = all(map(str.isdecimal, labels)) and labels[:2] in (["0", "1"], ["1", "2"])
        return is_missing(self.rows[at][0]) and all(labels) and (counted or not any(map(is_number, labels)))

    def _is_written(self, at: int) -> bool:
        return any(self.rows[at]) and not is_rule(self.rows[at])

    def _under(self, upper: int, lower: int) -> bool:
        return all(is_rule(self.rows[at]) for at in range(upper + 1, lower))

    def _is_no_name(self, at: int) -> bool:
        row = self.rows[at]
        return row[0].startswith("```") or (at > 0 and bool(SURVIVOR_WORDS.fullmatch("".join(row))))

    def _fits(self, at: int) -> bool:
        """Whether the row has a name over each column of numbers, but for an index."""
        row = self.rows[at]
        return all(column < len(row) and row[column] for column in self.columns_below(at) - {0})

    def _first_data_row(self) -> int:
        """The start of the first block of rows with numbers that is not a list of details above the table."""
        written = [at for at in range(len(self.rows)) if self._is_written(at)]
        runs = [list(run) for _, run in groupby(written, lambda at: bool(self.numeric[at]))]
        blocks = [place for place, run in enumerate(runs) if self.numeric[run[0]]]
        for place in blocks:
            block = [at for at in runs[place] if not self._is_detail(at)]
            later = max((runs[other] for other in blocks if other > place), key=len, default=None)
            if block and (later is None or not self._are_details(block, later)):
                return block[0]
        return len(self.rows)

    def _is_detail(self, at: int) -> bool:
        first = self.rows[at][0]
        return first.startswith("# ") or (first.endswith((":", "=")) and len(self.numeric[at]) < 3)

    def _are_details(self, block: list[int], later: list[int]) -> bool:
        """Rows such as 'Specimens, 30': each has a key of its own, and a table of another shape follows."""
        rows = [self.rows[at] for at in block]
        keys = [next(cell for cell in row if cell) for row in rows]
        if any(map(is_number, keys)) or len({re.sub(r"\d+", "", key) for key in keys}) < len(keys):
            return False
        between = range(block[-1] + 1, later[0])
        apart = not all(any(self.rows[at]) for at in between)
        shapes = {frozenset(self.numeric[at]) for at in block}
        unlike = shapes.isdisjoint(frozenset(self.numeric[at]) for at in later)
        headed = block[0] > 0 and self.is_text(block[0] - 1) and _filled(self.rows[block[0] - 1]) > 1
        if headed and len(shapes) == 1 and len(block) >= max(3, len(later)):
            return False
        wider = max(_filled(self.rows[at]) for at in between) != max(map(_filled, rows))
        return apart or (unlike and (wider or not headed))


def headings(
    names: Sequence[str], second: Sequence[str] | None, first: Sequence[str] | None
) -> list[Heading]:
    """Each column's heading, from the header, a `second` row under it, and a `first` row over it.

    An empty name beside a filled one, with something under both, continues it: that is a merged cell.
    """
    found, spanning, group = [], "", ""
    lower = [unbracketed(cell) for cell in second or [""] * len(names)]
    for at, (written, under) in enumerate(zip(names, lower, strict=True)):
        spanning = written or (spanning if under else "")
        group = (first[at] or group) if first else ""
        stem, unit = split_name(spanning)
        aliases = [stem, spanning, f"{group} {spanning}", f"{group} {stem}"] if spanning else []
        if first and is_unit(over := unbracketed(first[at]), bare=first[at] == unbracketed(first[at])):
            unit = unit or over
        name = written
        if under and not is_missing(under):
            word, own = split_name(under)
            unit = (
                under
                if is_unit(under)
                else own or unit or (under if " " not in under or has_unit(under) else "")
            )
            aliases += [f"{spanning} {under}", f"{spanning} {word}", f"{spanning} [{under}]"]
            aliases += [f"{spanning} ({under})"]
            merged = not written or (at + 1 < len(names) and not names[at + 1] and lower[at + 1])
            name = f"{spanning} ({under})" if merged and spanning else written
        found.append(Heading(name or f"column{at + 1}", unit, tuple(aliases)))
    return found


def is_rule(row: Sequence[str]) -> bool:
    """Whether the row is a line drawn across the table, as Markdown has under its header."""
    text = "".join(row)
    return len(text) > 2 and bool(_RULE.fullmatch(text)) and all(len(cell) != 1 for cell in row)


def is_unit_cell(cell: str) -> bool:
    inner = unbracketed(cell)
    return (
        is_unit(inner)
        or has_unit(inner)
        or (inner != cell and not is_number(inner))
        or cell.lower() in ("-", "unit", "units")
    )


def _all_units(row: Sequence[str]) -> bool:
    return any(row) and all(is_unit_cell(cell) for cell in row if cell)


def _filled(row: Sequence[str]) -> int:
    return sum(map(bool, row))
