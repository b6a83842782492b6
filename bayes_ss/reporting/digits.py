"""A result's numbers as text. A number that does not exist is a dash."""

import math
from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import Any

from bayes_ss.formatting import number, probability

RARE = 0.01
"""Below this, the failure probability says more than R does, and is given to two figures."""
UP, DOWN = ROUND_CEILING, ROUND_FLOOR


def figure(value: float | None, digits: int = 6) -> str:
    return "-" if value is None else number(value, digits)


def decimals(value: float | None, places: int) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:.{places}f}"


def chance(value: float | None, complement: float | None = None) -> str:
    return "-" if value is None else probability(value, complement)


def _rounded(value: float, digits: int, rounding: str) -> Decimal:
    # Twelve digits first, so that 0.001 + 1e-18 does not round up to 0.0011.
    return Context(digits, rounding).create_decimal(f"{value:.11e}")


def at_least(value: float | None, digits: int = 5) -> str:
    """Rounded down, so that the words claim no more than the number."""
    return figure(value and float(_rounded(value, digits, DOWN)), max(digits, 6))


def small(value: float | None, rounding: str = ROUND_HALF_EVEN) -> str:
    """A probability to two figures, such as 0.031 or 3.1e-4."""
    if value is None or math.isnan(value):
        return "-"
    return f"{_rounded(value, 2, rounding):{'f' if value >= 1e-3 else 'e'}}" if value else "0"


def complement(failure: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """One minus the number that `small` shows."""
    if not failure:
        return "1"
    return f"1 - {small(failure, rounding)}" if failure < 1e-6 else f"{1 - _rounded(failure, 2, rounding):f}"


def share(value: float) -> str:
    """A share of draws in percent, which never reads as none or all."""
    return "over 99.9%" if value > 0.999 else "under 0.1%" if value < 0.001 else f"{100 * value:.3g}%"


def ranges(limits: Mapping[str, Any]) -> tuple[str, str]:
    """'low to high' for a probability, and for its complement."""
    low, high, least, most = (limits[name] for name in ("low", "high", "failure_low", "failure_high"))
    if low is None:
        return "-", "-"
    return f"{chance(low, most)} to {chance(high, least)}", f"{chance(least, high)} to {chance(most, low)}"


def small_range(limits: Mapping[str, Any]) -> str:
    """'low to high' for a small failure probability, rounded outwards."""
    least, most = limits["failure_low"], limits["failure_high"]
    return "-" if most is None else f"{small(least, DOWN)} to {small(most, UP)}"
