"""A result's numbers as text. A number that does not exist is a dash."""

import math
from collections.abc import Mapping
from decimal import ROUND_HALF_EVEN
from typing import Any

from bayes_ss.formatting import DOWN, RARE, UP, number, probability, rounded, small


def figure(value: float | None, digits: int = 6) -> str:
    return "-" if value is None else number(value, digits)


def decimals(value: float | None, places: int) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:z.{places}f}"


def chance(value: float | None, complement: float | None = None) -> str:
    return "-" if value is None else probability(value, complement)


def at_least(value: float | None, digits: int = 5) -> str:
    """Rounded down, so that the words claim no more than the number."""
    return figure(value and float(rounded(value, digits, DOWN)), max(digits, 6))


def complement(failure: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """One minus the number that `small` shows."""
    if not failure:
        return "1"
    return f"1 - {small(failure, rounding)}" if failure < 1e-6 else f"{1 - rounded(failure, 2, rounding):f}"


def least_r(low: float, failure: float) -> str:
    """A lower bound on R. Near 1 it is the complement of the bound on failure, as that is shown."""
    return complement(failure, UP) if failure < RARE else chance(low, failure)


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
