"""A column of measurements in one unit, which its heading, a column beside it or its cells may name."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayes_ss.notes import Note
from bayes_ss.samples.reading.columns.numbers import read_numbers
from bayes_ss.samples.reading.grids.cells import THREE_PARTS, TWO_PARTS, is_measure, is_missing, name_key
from bayes_ss.samples.reading.grids.column import Numbers, Strings
from bayes_ss.samples.reading.tables.labels import is_counter, mostly
from bayes_ss.samples.reading.tables.table import Table
from bayes_ss.samples.reading.units import convert, is_unit, same_unit, spelled, split_name, unbracketed


class Measures(NamedTuple):
    """Numbers in `unit`, which is empty if the file names none, with notes on how they came to be so."""

    numbers: Numbers
    unit: str
    notes: list[str]


def unit_column(table: Table, column: int, taken: Sequence[int]) -> int | None:
    """The column that gives each row's unit: the next on the right, or one on the left that no other owns."""

    def holds_numbers(at: int) -> bool:
        return at not in taken and mostly(is_measure, cells := table.sampled(at)) and not is_counter(cells)

    def holds_units(at: int) -> bool:
        own = {unbracketed(cell) for cell in table.sampled(at)} - {""}
        # In a long table, the other side's rows tell as much about the column as this side's.
        first = 0 if table.header is None else table.header + 1
        spread = table.grid.cells[first :: len(table.grid.cells) // 200 + 1, at].tolist()
        cells = own | set(filter(is_unit, map(unbracketed, set(spread))))
        called = "unit" in (key := name_key(table.headings[at].name)) or key in ("einheit", "uom")
        # A column of N alone may be newtons or noes.
        plain = any(is_unit(cell, bare=True) and (called or len(cell) > 1) for cell in cells)
        # A column called 'unit' may also name machines, but then one sample is seldom all from one.
        unknown = called and len(own) == 1 and bool(split_name(f"x ({min(own)})")[1])
        return at not in taken and (unknown or (plain and (called or all(map(is_unit, cells)))))

    for at in range(column + 1, min(len(table.headings), column + 8)):
        if holds_units(at):
            return at
        if holds_numbers(at):
            break
    for at in range(column - 1, max(column - 8, -1), -1):
        if holds_units(at):
            owned = at > 0 and mostly(is_measure, cells := table.sampled(at - 1)) and not is_counter(cells)
            return None if owned else at
    return None


def read_measures(
    table: Table, column: int, decimal: str, beside: int | None, *, into: str | None, open_ended: bool = False
) -> Measures:
    """The column in the unit `into`; in its own if that is empty; as it stands if that is None.

    `beside` is the column of units, if there is one.
    """
    values, relations = read_numbers(table, column, decimal, open_ended=open_ended)
    heading, present = table.headings[column], ~np.isnan(values)
    units, stated, notes = _row_units(table, column, beside), heading.unit, []
    if units is not None and (timed := (units == TWO_PARTS) | (units == THREE_PARTS)).any():
        minutes = same_unit(stated, "min") or "mm:ss" in heading.name.lower().replace("h:mm:ss", "")
        units = np.where(timed, np.where(minutes & (units == TWO_PARTS), "min", "h"), units)
        form = "minutes and seconds" if minutes else "hours and minutes (h:mm)"
        example = table.place(int(np.argmax(timed)), column)
        notes.append(Note(f"{example} and the other durations were read as {form}.", "durations"))
        stated = stated if is_unit(stated) else ""
    if into is None:
        return Measures(Numbers(values, relations), "", list(notes))
    if units is None or not (units[present] != "").any():
        units, found = None, [stated]
    else:
        if not stated:
            lacking = present & (units == "")
            odd = lacking if 2 * lacking.sum() <= present.sum() else present & ~lacking
            table.refuse(
                odd,
                column,
                f"has {'no' if odd is lacking else 'a'} unit, unlike the other values. Give every value its "
                "unit, or put the usual one in the column's name.",
            )
        units = np.where(units == "", stated, units)
        found = [unit for unit, _ in Counter(units[present].tolist()).most_common()]
    target = into or spelled(stated if is_unit(stated) else found[0])
    values = values.copy()
    for unit in (unit for unit in found if unit and not same_unit(unit, target)):
        rows = present if units is None else present & (units == unit)
        if (converted := convert(values[rows], unit, target)) is None:
            fault = f"is in {unit!r}, which cannot be converted to {target!r}. Give all values in one unit."
            table.refuse(rows, column, fault)
            continue
        values[rows] = converted
        text = f"Values of {heading.name!r} in {unit} were converted to {target}."
        notes.append(Note(text, "converted", units=(unit, target)))
    return Measures(Numbers(values, relations), target, list(notes))


def _row_units(table: Table, column: int, beside: int | None) -> Strings | None:
    """Each row's own unit, empty where it has none; None if no row has one."""
    own = table.grid.column(column).bare.units
    units = None if own is None else table.pick(own)
    if beside is None:
        return units
    cells = table.cells(beside).tolist()
    clean = {cell: "" if is_missing(cell) else unbracketed(cell) for cell in set(cells)}
    listed = np.array([clean[cell] for cell in cells], dtype=np.dtypes.StringDType())
    return listed if units is None else np.where(units == "", listed, units)
