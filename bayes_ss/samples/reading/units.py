"""Units of measurement."""

import re
from typing import NamedTuple

from bayes_ss.errors import DataError


class Quantity(NamedTuple):
    """A number with the unit in which it was given."""

    value: float
    unit: str


def parse_quantity(text: str | float) -> float | Quantity:
    """A number, or a number with a unit such as '60 ksi'."""
    try:
        return float(text)
    except ValueError:
        found = re.fullmatch(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*([^\d\s.,].*?)\s*", str(text))
    if found is None:
        raise DataError(f"Expected a number, or a number and a unit such as '60 ksi'; got {text!r}.")
    return Quantity(float(found[1]), found[2])
