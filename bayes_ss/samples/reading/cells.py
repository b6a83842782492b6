"""What the text of one cell can mean: a number, a missing value, a name or a label."""

import re
from decimal import Decimal
from unicodedata import normalize

MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "null", "none", "missing", "-", "--", "–", "—", "."]
)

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
