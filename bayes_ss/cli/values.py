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


def level(text: str) -> float:
    try:
        return check_level(number(text[:-1]) / 100 if text.endswith("%") else number(text))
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


def family(text: str) -> str | dict[str, str]:
    """One name, or one for each side: 'weibull/lognormal' or 'strength=weibull,stress=lognormal'."""
    if "=" in text:
        return dict(map(assignment, names(text)))
    strength, slash, stress = (part.strip() for part in text.partition("/"))
    return {"strength": strength, "stress": stress} if slash else strength


def families(text: str) -> list[str | dict[str, str]]:
    return [family(text)] if "=" in text else [family(name) for name in names(text)]
