"""Telling rows of statistics from specimens, wherever they stand and whatever they are called.

A row is a summary if it is a formula over its column, or if it equals a statistic of the specimens to its
printed digits and something else sets it apart: its label, a gap, or more such rows than chance would give.
A row with a specimen's own number stays, whatever it equals. What cannot be told is asked, or gets a warning.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bayes_ss.samples.columns import Floats, Mask
from bayes_ss.samples.reading.grids.cells import is_measure
from bayes_ss.samples.reading.summaries.statistics import CENTRAL, TIES, Match, Reference, resolution
from bayes_ss.samples.reading.tables.labels import BREAKS, ODD, is_counter, label_columns, mostly, read_labels
from bayes_ss.samples.reading.tables.table import Table
from bayes_ss.samples.reading.vocabulary import STATISTIC

REASON = "summary, such as a mean or a total"
_LONGEST, _TAIL, _HEAD, _SHORT, _MOST_WORK = 30, 10, 6, 2000, 3_000_000
# The greatest chance of a coincidence at which unlabelled rows are left out, and at which they get a warning.
_CERTAIN, _CERTAIN_APART, _UNLIKELY, _SUSPECT, _SUSPECT_APART = 1e-5, 1e-4, 3e-4, 0.01, 0.2
_KEEP = "If that is a specimen, keep it with --include."
_DROP = "If that is no measurement, leave it out with --exclude."


class _Block(NamedTuple):
    """The rows from `start` up to `stop`, and the statistic that each equals, by row."""

    start: int
    stop: int
    matches: dict[int, Match]

    @property
    def chance(self) -> float:
        return math.prod(match.chance_of_any for match in self.matches.values())


def without_summaries(
    table: Table,
    column: int,
    decimal: str,
    measured: Sequence[int],
    coded: Sequence[int],
    included: Sequence[int],
) -> Table:
    """Set aside the summaries of `column`, one of the `measured` ones. The `included` lines are data."""
    present = ~table.missing(column)
    if present.sum() < 2:
        return table
    search = _Search(table.only(present), column, decimal, measured, coded, included)
    search.run()

    def spread(rows: Mask) -> Mask:
        whole = np.zeros(len(present), bool)
        whole[present] = rows
        return whole

    name = table.names[column]
    for statistic in sorted(set(search.suspects.values())):
        rows = np.isin(np.arange(search.size), [at for at, x in search.suspects.items() if x == statistic])
        fault = f"A value of {name!r} equals the {statistic} of the others, and was kept,"
        table = table.doubting(spread(rows), "maybe-summary", fault, _DROP)
    fault = f"A value of {name!r} is set apart from the specimens, by its label or its place,"
    table = table.doubting(spread(search.odd), "maybe-summary", fault + " and was kept,", _DROP)
    ask = (
        "Keep it with --include if it is a specimen; leave it out with --exclude if it is a limit or a "
        "summary."
    )
    table = table.doubting(spread(search.unclear), "summary-or-specimen", fault, ask, fatal=True)
    fault = f"A value of {name!r} was left out as a likely summary"
    table = table.warning(spread(search.summary & search.unproven), "left-out", fault, _KEEP)
    return table.skip(spread(search.summary), REASON)


class _Search:
    """Sorts the rows that have something in one column.

    Those in `summary` are left out, with a warning if `unproven`. The `unclear` ones are refused. The `odd`
    ones and the `suspects` are kept with a warning.
    """

    def __init__(
        self,
        table: Table,
        column: int,
        decimal: str,
        measured: Sequence[int],
        coded: Sequence[int],
        included: Sequence[int],
    ) -> None:
        self.table, self.column, self.decimal, self.size = table, column, decimal, len(table.rows)
        self.values = self._values(column)
        beside = label_columns(table, column, measured)
        self.labels = labels = read_labels(table, beside, coded)
        self.others = [
            at
            for at in dict.fromkeys([*measured, *beside])
            if at != column and mostly(is_measure, top := table.sampled(at)) and not is_counter(top)
        ][:6]
        self.certain = self._certain()
        self.free = ~np.isin(table.lines, included)
        self.sure = self.free & (self.certain | labels.named | (labels.oddness == BREAKS))
        # True where a row follows an empty one, a title or a row with no value.
        self.apart = np.r_[False, np.diff(table.rows) > 1]
        self.summary, self.unproven, self.unclear, self.odd = (np.zeros(self.size, bool) for _ in range(4))
        self.suspects: dict[int, str] = {}
        self._work = 0

    def run(self) -> None:
        for start, stop in self._runs():
            foot = stop == self.size < _SHORT
            if self._work < _MOST_WORK and (
                foot or self.sure[start:stop].any() or self._has_mean_or_sum(start, stop)
            ):
                self._search(start, stop)
        self._search_head()
        self.summary |= self.certain & self.free
        self._judge_rest()

    def _search(self, start: int, stop: int) -> None:
        """Take the least likely block of a stretch, and go on where labelled rows are left."""
        blocks = [block for at in range(start, stop) for block in self._blocks(at, stop)]
        found = next(filter(self._accept, sorted(blocks, key=lambda x: (x.chance, -x.start))), None)
        for first, last in ((start, found.start), (found.stop, stop)) if found else ():
            if (self.sure | self.labels.grouping)[first:last].any():
                self._search(first, last)

    def _search_head(self) -> None:
        """Statistics above the specimens, where no label marks them."""
        possible = self.free & ~self.labels.numbered & ~self.summary
        longest = min(int(np.logical_and.accumulate(possible[:_HEAD]).sum()), self.size - 5)
        stops = range(1, longest + 1) if self.size < _SHORT else ()
        blocks = [block for stop in stops for block in self._blocks(0, stop) if block.stop == stop]
        if blocks:
            self._accept(min(blocks, key=lambda block: block.chance))

    def _values(self, column: int) -> Floats:
        return self.table.pick(self.table.grid.column(column).numbers(self.decimal).values)

    def _printed(self, row: int, column: int) -> float:
        cells, stored, _ = self.table.grid.column(column).bare
        at = self.table.rows[row]
        return resolution(str(cells[at]), "." if stored[at] else self.decimal)

    def _certain(self) -> Mask:
        """Formulas over the column, and a statistic's name in the column itself, with the number under it."""
        marks, cells = self.table.grid.marks, self.table.cells(self.column)
        certain = np.zeros(self.size, bool) if marks is None else marks.totals[self.table.rows, self.column]
        for at in np.flatnonzero(np.isnan(self.values))[-_LONGEST:].tolist():
            if at > 1 and (found := STATISTIC.match(cell := str(cells[at]))):
                certain[at] = True
                if at + 1 < self.size and not cell[found.end() :].strip(" .:="):
                    self.labels.named[at + 1] |= (self.table.grid.cells[self.table.rows[at]] != "").sum() == 1
        return certain

    def _runs(self) -> Iterator[tuple[int, int]]:
        """Stretches of rows that could be summaries: those that stand out, and the last before each gap."""
        possible = self.labels.oddness >= ODD
        possible[list(self.labels.maybe)] = True
        for end in [*np.flatnonzero(self.apart)[-50:].tolist(), self.size]:
            possible[max(end - _TAIL, 2) : end] = True
        possible = self.sure | (possible & self.free & ~self.labels.numbered)
        edges = np.flatnonzero(np.diff(possible, prepend=False, append=False)).reshape(-1, 2)
        sure = np.r_[0, np.cumsum(self.sure)]
        telling = sure[edges[:, 1]] > sure[edges[:, 0]]
        telling[-100:] = True
        for start, stop in edges[telling].tolist():
            # A long stretch may hold several groups, each with its own summaries.
            cuts = [at for at in range(start + 1, min(stop, start + 2000)) if self._ends_block(at)]
            for first, last in zip([start, *cuts], [*cuts, stop], strict=True):
                yield max(first, last - _LONGEST), last

    def _ends_block(self, at: int) -> bool:
        """Whether a row with a specimen's look follows one with a summary's, well before the end."""
        return bool(
            self.sure[at - 1] and not self.sure[at] and at not in self.labels.maybe and at < self.size - 3
        )

    def _has_mean_or_sum(self, start: int, stop: int) -> bool:
        """A quick test for rows that no label marks: does one equal the mean or the sum of rows above?"""
        if any(at in self.labels.maybe for at in range(start, stop)):
            return True
        printed = np.array([[self._printed(at, self.column)] for at in range(start, stop)])
        for first in {0, *self._firsts(start)}:
            kept = ~(self.summary | np.isnan(self.values))[first:stop]
            self._work += len(kept) // 10
            with np.errstate(all="ignore"):
                sums = np.cumsum(np.where(kept, self.values[first:stop], 0))[-_LONGEST - 1 :]
                found = np.r_[sums, sums / np.cumsum(kept)[-_LONGEST - 1 :]]
                if (
                    np.abs(self.values[start:stop, None] - found) <= 0.5 * printed + 1e-9 * np.abs(found)
                ).any():
                    return True
        return False

    def _firsts(self, start: int) -> set[int]:
        """Where the rows that a subtotal covers may begin: after the last summary, or after the last gap."""
        before = max(start - 1, 0)
        return {
            int(found[-1]) + step
            for marks, step in ((self.summary, 1), (self.apart, 0))
            if len(found := np.flatnonzero(marks[:before]))
        }

    def _references(self, start: int, stop: int) -> Iterator[Mask]:
        """The sets of rows that summaries from `start` up to `stop` could be about."""
        places = np.arange(self.size)
        data = ~self.summary & ~self.certain & ((places < start) | (places >= stop))
        above, plain = data & (places < start), data & ~self.sure
        yield above
        for first in self._firsts(start):
            yield above & (places >= first)
        if self.sure[start] or not start:
            yield plain
        if self.sure[start]:
            later = np.flatnonzero(self.sure & (places >= stop))
            yield plain & (places >= stop) & (places < (later[0] if len(later) else self.size))
            for column in self.labels.groups[:2]:
                cells = self.table.cells(column)
                yield plain & (cells == cells[start])

    def _blocks(self, start: int, stop: int) -> Iterator[_Block]:
        """For each reference, the rows from `start` that are its statistics or are labelled as such."""
        seen = set()
        for rows in self._references(start, stop):
            if (count := int(rows.sum())) < 2 or (key := (count, int(np.argmax(rows)))) in seen:
                continue
            seen.add(key)
            self._work += count + 200
            finest = min(self._printed(at, self.column) for at in np.flatnonzero(rows)[:5].tolist())
            reference = Reference(self.values[rows], finest)
            matches: dict[int, Match] = {}
            end = start
            for at in range(start, stop):
                used = {match.statistic for match in matches.values()}
                if match := self._match(at, reference, rows, used):
                    matches[at] = match
                elif not (self.sure[at] or (matches and self._trails(at, stop))):
                    break
                end = at + 1
            if matches and (start in matches or self.labels.named[start] or self.certain[start]):
                yield _Block(start, end, matches)

    def _trails(self, at: int, stop: int) -> bool:
        """Whether a row that equals nothing may yet belong with the summaries before it."""
        return at in self.labels.maybe or (self.labels.oddness[at] == ODD and stop == self.size)

    def _match(self, at: int, reference: Reference, rows: Mask, used: set[str]) -> Match | None:
        """The statistic that a row equals, with the chance of that in this column and the others."""
        loose, said = bool(self.sure[at]), self.labels.maybe.get(at)
        found = reference.matches(self.values[at], self._printed(at, self.column), loose=loose)
        # 'Max' proves nothing by equalling the mean.
        found = [x for x in found if x.statistic == said or (x.statistic not in used and (loose or not said))]
        if not found:
            return None
        statistic, chance, columns = next((x for x in found if x.statistic == said), found[0])
        votes = 0
        for column in self.others:
            if not np.isnan(value := (values := self._values(column))[at]):
                other = Reference(values[rows], self._printed(int(np.argmax(rows)), column))
                alike = other.matches(value, self._printed(at, column), loose=loose)
                agreeing = next((x.chance for x in alike if x.statistic == statistic), None)
                votes += 1 if agreeing else -1
                # A column that is this one rescaled, such as the force beside the strength, adds nothing.
                if agreeing and not _proportional(self.values[rows], values[rows]):
                    chance, columns = chance * agreeing, columns + 1
        if votes < 0 and (statistic in TIES and not loose):
            return None
        return Match(statistic, chance, columns)

    def _accept(self, block: _Block) -> bool:
        rows, labels = slice(block.start, block.stop), self.labels
        strong = [at for at, match in block.matches.items() if match.statistic not in TIES]
        spoken = [
            at for at, x in block.matches.items() if labels.named[at] or labels.maybe.get(at) == x.statistic
        ]
        subtotals = [at for at, x in block.matches.items() if labels.grouping[at] and x.statistic in CENTRAL]
        marked = [
            at for at in block.matches if (self.sure[at] or at in subtotals) and not labels.numbered[at]
        ]
        at_end = block.stop == self.size or self.apart[block.stop]
        if labels.numbered[rows].any() and not set(strong) & set(spoken):
            return False
        if marked or set(strong) & set(spoken) or (spoken and at_end) or self.certain[rows].any():
            proven = (
                len(block.matches) > 1 or bool(strong) or self.certain[rows].any() or bool(marked and spoken)
            )
            for at in range(block.start, block.stop):
                known = at in block.matches or labels.named[at] or self.certain[at] or at in labels.maybe
                self.unproven[at] = not (proven and known) or (at in subtotals and not self.sure[at])
            self.summary[rows] = True
            return True
        return self._accept_unlabelled(block, bool(at_end))

    def _accept_unlabelled(self, block: _Block, at_end: bool) -> bool:
        """With no label to go by, the odds of a coincidence decide."""
        apart = self.apart[block.start] or self.labels.oddness[block.start] == ODD
        at, first = min(block.matches.items(), key=lambda item: item[1].chance_of_any)
        statistics = {match.statistic for match in block.matches.values()}
        if not apart and 0 < block.start < 5:
            return False
        # One specimen may well equal the mean, to any number of digits.
        alone = statistics == {"mean"} and first.columns == 1 and not apart
        worded = self.labels.oddness[block.start] == ODD and first.statistic in CENTRAL and first.columns > 1
        sure_below = _SUSPECT if worded and at_end else _CERTAIN_APART if apart else _CERTAIN
        edge = apart or at_end or not block.start
        if edge and not alone and block.chance < sure_below and statistics - TIES:
            self.summary[block.start : block.stop] = self.unproven[block.start : block.stop] = True
            return True
        telling = at_end and (first.statistic in CENTRAL or {"min", "max"} <= statistics)
        # Rows with no value are too common to set the next one apart.
        gap = self.labels.oddness[block.start] == ODD or not self.table.grid.filled[self.table.rows[at] - 1]
        limit = (_SUSPECT_APART if gap else _SUSPECT) if telling else _UNLIKELY if edge else _CERTAIN
        before = self.values[:at]
        exact = (
            at == self.size - 1 > 4
            and (before == self.values[at]).sum() < 2
            and math.isclose(self.values[at], before.mean())
        )
        if not exact and block.chance >= limit:
            return False
        self.suspects[at] = first.statistic
        return True

    def _judge_rest(self) -> None:
        """Rows that equal no statistic, but whose labels or places are not a specimen's."""
        labels = self.labels
        left = ~self.summary & self.free & ~labels.numbered
        worded = labels.named.copy()
        worded[list(labels.maybe)] |= labels.oddness[list(labels.maybe)] == BREAKS
        foot = np.logical_and.accumulate((self.summary | self.sure)[::-1])[::-1]
        head = np.logical_and.accumulate(self.summary | self.sure)
        # An operator with the initials SD has rows among the specimens too.
        named = left & worded & ((labels.oddness == BREAKS) | (foot & ~head & ~(worded & left & ~foot).any()))
        self.summary |= named
        self.unproven |= named & (labels.oddness != BREAKS)
        data = self.values[~self.summary & ~self.sure]
        if len(data := data[~np.isnan(data)]) < 3:
            return
        left &= ~named & ~np.isnan(self.values)
        outside = (self.values < data.min()) | (self.values > data.max())
        if (breaking := left & self.sure).sum() <= max(3, len(data) // 2):
            for at in np.flatnonzero(breaking)[-_LONGEST:].tolist():
                unlike = outside[at] or self._looks_unlike(at)
                self.unclear[at] = unlike and (foot[at] or head[at]) and not labels.named[at]
                self.odd[at] = not self.unclear[at] and (unlike or foot[at] or head[at] or labels.named[at])
        # A few values after the only gap, or after summaries.
        marks = np.flatnonzero(self.apart | np.r_[False, self.summary[:-1] & ~self.summary[1:]])
        kept = int((~self.summary[marks[0] :]).sum()) if 0 < len(marks) < 5 else 0
        if 0 < kept <= min(3, marks[0] // 2):
            tail, body = slice(marks[0], None), data[: marks[0]]
            far = np.abs(self.values[tail] - np.median(body)) > 3 * np.ptp(body)
            gap = not self.table.grid.filled[self.table.rows[marks[0]] - 1] and not labels.groups
            unlabelled = gap | (labels.oddness[tail] == ODD)
            self.odd[tail] |= left[tail] & ~self.sure[tail] & (far | unlabelled | self.summary[marks[0] - 1])
        self.odd[list(self.suspects)] = False

    def _looks_unlike(self, at: int) -> bool:
        """Whether the row lacks numbers that every specimen has, or is rounder or finer than them all."""
        plain = np.flatnonzero(~self.summary & ~self.sure)[:20].tolist()
        digits = {self._printed(row, self.column) for row in plain}
        if (
            self.table.grid.marks is None
            and len(digits) == 1
            and self._printed(at, self.column) not in digits
        ):
            return True
        steps = self.values[[at, *plain]] / (50 * min(digits))
        if (rounded := np.isclose(steps, np.round(steps), rtol=0, atol=1e-6))[0] and rounded.mean() < 0.3:
            return True
        return any(np.isnan(x[at]) and not np.isnan(x[plain]).any() for x in map(self._values, self.others))


def _proportional(one: Floats, other: Floats) -> bool:
    both = ~np.isnan(one + other)
    with np.errstate(all="ignore"):
        return bool(both.sum() > 2 and abs(np.corrcoef(one[both], other[both])[0, 1]) > 0.98)
