"""From families and the names that users share or fix, to a model's parameter slots."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

from bayes_ss.errors import DataError
from bayes_ss.families.family import Family
from bayes_ss.inference.likelihood.space import Slot
from bayes_ss.validation import unknown


def lay_out(
    families: Mapping[str, Family], shared: Iterable[str] | str | None
) -> tuple[list[Slot], dict[str, tuple[int, ...]]]:
    """The slots, named like `stress_scale` unless shared, and each side's positions among them."""
    shared = [shared] if isinstance(shared, str) else list(shared or ())
    for name in shared:
        _check_shareable(name, families)
    slots: dict[str, Slot] = {}
    positions = {}
    for side, family in families.items():
        names = [name if name in shared else f"{side}_{name}" for name in family.names]
        slots |= {name: Slot(name, parameter) for name, parameter in zip(names, family.params, strict=True)}
        positions[side] = tuple(list(slots).index(name) for name in names)
    return list(slots.values()), positions


def _check_shareable(name: str, families: Mapping[str, Family]) -> None:
    owned = [parameter for family in families.values() for parameter in family.params]
    found = [parameter for parameter in owned if parameter.name == name]
    if not found:
        raise unknown("parameter", name, dict.fromkeys(parameter.name for parameter in owned))
    if len(found) < 2:
        raise DataError(
            f"{name!r} cannot be shared: only one side has it to fit. Leave it out of `shared`, or fix it."
        )
    if found[0] != found[1]:
        raise DataError(
            f"{name!r} cannot be shared: it has different units or ranges in "
            f"{' and '.join(family.name for family in families.values())}. Leave it out of `shared`."
        )


def by_slot(slots: Sequence[Slot], named: Mapping[str, Any] | None, what: str) -> dict[int, Any]:
    """Values by position. A bare name serves both sides, and a side's own name overrides it."""
    if named is not None and not isinstance(named, Mapping):
        raise DataError(f"`{what}` must map parameter names to values, such as {{{slots[0].name!r}: ...}}.")
    valid = dict.fromkeys(name for slot in slots for name in (slot.name, slot.parameter.name))
    named = named or {}
    for name in named:
        if name not in valid:
            raise DataError(f"In `{what}`: {unknown('parameter', name, valid)}")
    chosen = {
        i: next((n for n in (slot.name, slot.parameter.name) if n in named), None)
        for i, slot in enumerate(slots)
    }
    return {i: named[name] for i, name in chosen.items() if name is not None}


def fix(slots: Sequence[Slot], fixed: Mapping[str, float] | None) -> tuple[Slot, ...]:
    """The slots with the user's known values in place."""
    result = list(slots)
    for i, value in by_slot(slots, fixed, "fixed").items():
        if isinstance(value, bool) or not isinstance(value, Real) or not slots[i].parameter.allows(value):
            raise DataError(
                f"{slots[i].name} cannot be fixed at {value!r}: give a number in {slots[i].parameter.domain}."
            )
        result[i] = replace(slots[i], fixed=float(value))
    return tuple(result)


def find_slot(slots: Sequence[Slot], name: str) -> int:
    """The position of a parameter, by the name that a fit gives it."""
    names = [slot.name for slot in slots]
    if name not in names:
        raise unknown("parameter", name, names)
    return names.index(name)
