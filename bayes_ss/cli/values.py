"""The words of a command line as values. Each function is an argparse `type`."""

import math
import re
from argparse import ArgumentTypeError
from typing import Any

from bayes_ss.errors import DataError
from bayes_ss.validation import check_level


def number(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise ArgumentTypeError(f"expected a number, such as 2.5; got {text!r}")


def whole_number(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,30}", text.strip()):
        raise ArgumentTypeError(f"expected a whole number, zero or more; got {text!r}")
    return int(text)


def amount(text: str) -> float | str:
    """A number, or text that may be one with its unit."""
    try:
        float(text)
    except ValueError:
        return text
    return number(text)


def share(text: str) -> float:
    """Such as 0.999 or 99.9%."""
    return float(f"{number(text[:-1]) / 100:.15g}") if text.endswith("%") else number(text)


def level(text: str) -> float:
    try:
        return check_level(share(text))
    except DataError as error:
        raise ArgumentTypeError(str(error)) from None


def names(text: str) -> list[str]:
    """Separated by commas."""
    if not (found := [name.strip() for name in text.split(",") if name.strip()]):
        raise ArgumentTypeError("expected a name")
    return found


def whole_numbers(text: str) -> list[int]:
    return [whole_number(name) for name in names(text)]


def two_numbers(text: str) -> tuple[int, int]:
    if not (found := re.fullmatch(r"\s*([0-9]{1,9})\s*[,/ ]\s*([0-9]{1,9})\s*", text)):
        raise ArgumentTypeError(f"expected two whole numbers, such as 2,3; got {text!r}")
    return int(found[1]), int(found[2])


def assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (equals and name.strip()):
        raise ArgumentTypeError(f"expected NAME=VALUE; got {text!r}")
    return name.strip(), value.strip()


def named_numbers(text: str) -> list[tuple[str, float]]:
    return [(name, number(value)) for name, value in map(assignment, names(text))]


def law(text: str) -> dict[str, Any]:
    """'normal(mu=300, sigma=20)' as the table that a model file would hold."""
    if not (call := re.fullmatch(r"\s*(\w+)\s*\(([^()]*=[^()]*)\)\s*", text)):
        raise ArgumentTypeError(
            f"expected a family with its parameters by name, such as 'weibull(shape=2, scale=300)'; got "
            f"{text!r}"
        )
    return {**dict(named_numbers(call[2])), "family": call[1].lower()}


def candidates(text: str) -> str | list[str]:
    """One family, or several separated by commas."""
    found = names(text)
    return found if len(found) > 1 else found[0]


def family(text: str) -> str | list[str] | dict[str, str | list[str]]:
    """`candidates`, or those of each side: 'weibull,normal/gumbel' or 'strength=weibull,stress=gumbel'."""
    if "=" in text:
        return {
            side: candidates(x)
            for side, x in map(assignment, re.split(r"[,\s](?=[^,\s=]+\s*=)", text.strip()))
        }
    strength, slash, stress = text.partition("/")
    return {"strength": candidates(strength), "stress": candidates(stress)} if slash else candidates(text)


def families(text: str) -> list[Any]:
    """The rows of a comparison."""
    return [family(text)] if "=" in text else [family(name) for name in names(text)]
