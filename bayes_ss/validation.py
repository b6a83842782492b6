"""Checks of arguments, and the wording that their errors share."""

import math
from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral, Real

from bayes_ss.errors import DataError


def nearest(name: object, valid: Iterable[str]) -> str:
    """A sentence, with its leading space, that offers the nearest valid name; empty if none is near."""
    by_case = {known.lower(): known for known in valid}
    found = get_close_matches(str(name).lower(), by_case, n=1)
    return f" Did you mean {by_case[found[0]]!r}?" if found else ""


def unknown(kind: str, name: object, valid: Iterable[str]) -> DataError:
    """The error for a name that is not among `valid`, with the nearest one."""
    names = list(valid)
    return DataError(f"Unknown {kind} {name!r}.{nearest(name, names)} Choose from: {', '.join(names)}.")


def check_level(level: object) -> float:
    """A confidence level, from one half up to but excluding one."""
    if isinstance(level, Real) and 0.5 <= float(level) < 1:
        return float(level)
    raise DataError(f"The level must be at least 0.5 and below 1, such as 0.95 for 95%; got {level!r}.")


def check_number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """One number strictly between limits."""
    if isinstance(value, Real) and not isinstance(value, bool) and low < float(value) < high:
        return float(value)
    limits = "finite number" if math.isinf(low) and math.isinf(high) else f"number in ({low:g}, {high:g})"
    raise DataError(f"{name} must be a {limits}; got {value!r}.")


def check_count(name: str, value: object, least: int = 1, most: int | None = None) -> int:
    """A whole number within limits."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return number
    limits = f"of at least {least:,}" if most is None else f"from {least:,} to {most:,}"
    raise DataError(f"{name} must be a whole number {limits}; got {value!r}.")


def check_seed(seed: object) -> int | None:
    """None, or a whole number that is not negative."""
    return None if seed is None else check_count("seed", seed, least=0)


def tail_probabilities(level: object, side: str) -> tuple[float, float]:
    """How much probability an interval leaves below its lower limit and above its upper one."""
    miss = 1 - check_level(level)
    tails = {"two-sided": (miss / 2, miss / 2), "lower": (miss, 0.0), "upper": (0.0, miss)}
    if side not in tails:
        raise unknown("side", side, tails)
    return tails[side]
