"""Numbers and small tables as text, the same in a terminal, a notebook and a report."""

import math
from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from textwrap import fill
from unicodedata import category

RARE = 0.01
"""Below this, the failure probability says more than R does, and is given to two figures."""
UP, DOWN = ROUND_CEILING, ROUND_FLOOR


def probability(value: float, complement: float | None = None) -> str:
    """Four decimals, or as many as keep a probability from reading as 0 or 1 when it is neither."""
    rest = 1 - value if complement is None else complement
    if math.isnan(value):
        return "-"
    if value == 0 or rest == 0:
        return f"{value:.0f}"
    if value < 1e-3:
        return f"{value:.3e}"
    if rest < 1e-6:
        return f"1 - {rest:.3e}"
    return f"{value:.{max(4, 2 - math.floor(math.log10(rest)))}f}" if rest < 1e-2 else f"{value:.4f}"


def number(value: float, digits: int = 6) -> str:
    """Significant digits, or a dash for a number that does not exist."""
    return "-" if math.isnan(value) else f"{value:.{digits}g}"


def rounded(value: float, digits: int, rounding: str) -> Decimal:
    # Twelve digits first, so that 0.001 + 1e-18 does not round up to 0.0011.
    return Context(digits, rounding).create_decimal(f"{value:.11e}")


def small(value: float | None, rounding: str = ROUND_HALF_EVEN) -> str:
    """A probability to two figures, such as 0.031 or 3.1e-4."""
    if value is None or math.isnan(value):
        return "-"
    return f"{rounded(value, 2, rounding):{'f' if value >= 1e-3 else 'e'}}" if value else "0"


def percent(level: float) -> str:
    return f"{100 * level:.10g}%"


def table(rows: Sequence[Sequence[str]]) -> str:
    """Indented columns, the first flush left and the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = (
        "  ".join(
            cell.rjust(w) if i else cell.ljust(w) for i, (cell, w) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    )
    return "\n".join(f"  {line}".rstrip() for line in lines)


def with_notes(text: str, notes: Iterable[str]) -> str:
    """The text, followed by each note as a wrapped paragraph."""
    return "\n".join([text, *(fill(f"Note: {note}", 100, subsequent_indent="      ") for note in notes)])


def listed(names: Iterable[str]) -> str:
    """'a', 'a and b', or 'a, b and c'."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def printable(text: str) -> str:
    """The text with each control character spelled out, so that a file's words cannot steer a terminal."""
    return "".join(x if x.isprintable() or category(x) == "Zs" else ascii(x)[1:-1] for x in text)
