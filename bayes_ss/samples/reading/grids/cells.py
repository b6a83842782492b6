"""What the text of one cell can mean: a number, a quantity, a missing value, a name or a label."""

import re
from decimal import Decimal
from functools import lru_cache
from unicodedata import normalize

from bayes_ss.samples.reading.units import is_unit

_MISSING = frozenset(["na", "n/a", "n.a.", "#n/a", "#na", "<na>", "null", "none", "missing", "k.a."])
# What stands for the unit of a duration with two parts, as in 120:30, and with three.
TWO_PARTS, THREE_PARTS = ":", "::"
_DURATION = re.compile(r"([<>≤≥]=?\s*|)([0-9]{1,9}):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]+)?))?(\s*\+|)")
_SPELLED_DURATION = re.compile(r"([0-9]+) ?h ?([0-9]{1,2}) ?m(?:in)?\b")
_QUANTITY = re.compile(r"([<>≤≥=\s+\-−]*[\d.,'’\s]*\d(?:[eE][+-]?\d+)?)(\s*)([^\d\s].*?)(\s*\+|)")

EXACT, ABOVE, BELOW = 0, 1, -1
_SIGNS = {">": ABOVE, "≥": ABOVE, "<": BELOW, "≤": BELOW}
_DASHES = str.maketrans({"−": "-", "–": "-", "’": "'"})


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if thousands == "," else ""
    return re.compile(
        rf"""(?:(?P<sign>[<>]=?|[≤≥])\s*)?
        (?P<number>[+-]?(?=[{decimal}]?\d)
            (?:[1-9]\d{{0,2}}(?P<mark>[{thousands}\ '])(?:\d{{3}}(?P=mark))*\d{{3}}
              {indian}|\d*)
            (?:[{decimal}]\d*)?)
        (?P<exponent>[eE][+-]?\d+)?
        (?P<plus>\s*\+)?""",
        re.VERBOSE,
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def parse_number(cell: str, decimal: str) -> tuple[float, int] | None:
    """The number, and whether the true value is EXACT, ABOVE or BELOW it; None if the cell is no number."""
    if not cell.isascii():
        # NFKC would turn 10² into 102.
        if any(character.isnumeric() and not character.isdecimal() for character in cell):
            return None
        cell = normalize("NFKC", cell).translate(_DASHES)
    match = _PATTERNS[decimal].fullmatch(cell)
    if match is None or (match["sign"] and match["plus"]):
        return None
    digits = match["number"].replace(match["mark"] or ("," if decimal == "." else "."), "")
    relation = ABOVE if match["plus"] else _SIGNS[match["sign"][0]] if match["sign"] else EXACT
    return float(digits.replace(",", ".") + (match["exponent"] or "")), relation


def is_missing(cell: str) -> bool:
    return not cell.strip("-–—*?./") or cell.lower() in _MISSING


def split_quantity(cell: str) -> tuple[str, str] | None:
    """'512.3 MPa' as its number and its unit, or a duration as a number of its largest part."""
    if len(cell) > 60:
        return None
    if found := _DURATION.fullmatch(_SPELLED_DURATION.sub(lambda x: f"{x[1]}:{x[2]:0>2}:00", cell)):
        hours = int(found[2]) + int(found[3]) / 60 + float((found[4] or "0").replace(",", ".")) / 3600
        return f"{found[1]}{hours!r}{found[5]}", THREE_PARTS if found[4] else TWO_PARTS
    found = _QUANTITY.fullmatch(cell)
    if found and is_unit(found[3], bare=not found[2] and len(found[3]) == 1) and is_number(found[1]):
        return found[1] + found[4], found[3]
    return None


def is_measure(cell: str) -> bool:
    """Whether the cell is a number, with or without a unit."""
    return is_number(cell) or split_quantity(cell) is not None


@lru_cache(maxsize=4096)
def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return any(parse_number(cell, decimal) for decimal in ".,")


def name_key(name: str) -> str:
    """What spellings of one column's name have in common."""
    return re.sub(r"[\s_]+", "", normalize("NFKC", name).casefold()).lstrip("#")


def label_key(label: str) -> str | Decimal:
    """What spellings of one label have in common: 'Old ' and 'old', or 5, 5.0 and 5,0."""
    text = " ".join(normalize("NFKC", label).translate(_DASHES).casefold().split())
    if re.fullmatch(r"[+-]?\d+(\.\d*|,\d{1,2})?(e[+-]\d{1,3})?", text):
        return Decimal(text.replace(",", "."))
    return text
