"""From a study's settings to the settings of each cell: a list means each of its values in turn."""

from collections.abc import Iterator, Mapping
from itertools import product
from math import prod
from numbers import Real
from typing import Any

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.families.family import Family
from bayes_ss.studies.sampling import AMOUNTS
from bayes_ss.studies.scenario import Scenario
from bayes_ss.studies.settings import KEYS, PAIRED, scenario_of
from bayes_ss.toml_files import check_keys, located

MOST_SCENARIOS = 20_000
_LISTS = ("of", "estimators", "methods")
"""Lists that make rows within a scenario, from the same samples."""
_NESTED: dict[str, Any] = {
    "shared": str,
    "fixed": str,
    "removed": Real,
    "system": Real,
    "fit_family": str | Family,
}
"""Keys of which one value is itself a list of such items."""


def scenarios_of(defaults: Mapping[str, Any], listed: Any = None) -> list[Scenario]:
    """Every scenario, checked. Each of `listed` overrides the defaults, and may be a grid itself."""
    if listed is None:
        return _distinct(_expand(defaults))
    if not isinstance(listed, list | tuple) or not listed or not all(isinstance(x, Mapping) for x in listed):
        raise DataError("`scenarios` must be a list of tables of keys, each written [[scenarios]] in a file.")
    scenarios: list[Scenario] = []
    for number, own in enumerate(listed, 1):
        with located(f"Scenario {own.get('name', number)!r}"):
            check_keys(own, KEYS)
            scenarios += _expand(_overridden(defaults, own), len(scenarios))
    return _distinct(scenarios)


def _overridden(defaults: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """A scenario's own censoring scheme replaces the default one whole."""
    replaced = [*AMOUNTS] if any(key in own for key in AMOUNTS) else []
    if any(key in own for key, kind in AMOUNTS.items() if kind):
        replaced.append("censoring")
    return {**{key: value for key, value in defaults.items() if key not in replaced}, **own}


def _expand(settings: Mapping[str, Any], already: int = 0) -> list[Scenario]:
    choices = {}
    for key, value in settings.items():
        if value is not None:
            with located(f"`{key}`"):
                choices[key] = _choices(key, _plain(value))
    return [scenario_of(cell) for cell in _crossed(choices, already)]


def _plain(value: Any) -> Any:
    return np.asarray(value).tolist() if isinstance(value, range | np.ndarray) else value


def _choices(key: str, value: Any) -> list[Any]:
    """The values that a key takes in turn."""
    whole = key in _LISTS or key == "name"
    if key in _NESTED and isinstance(value, list):
        whole = all(isinstance(item, _NESTED[key]) for item in value)
    values = value if isinstance(value, list) and not whole else [value]
    if key in ("strength", "stress", "params"):
        return [law for item in values for law in _laws(item)]
    if key in PAIRED and key != "removed":
        return [tuple(item) if isinstance(item, list) else item for item in _some(values)]
    return _some(values)


def _laws(value: Any) -> Iterator[Any]:
    if not isinstance(value, Mapping):
        yield value
        return
    plain = {name: _plain(x) for name, x in value.items()}
    yield from _crossed({name: _some(x) if isinstance(x, list) else [x] for name, x in plain.items()})


def _some(values: list[Any]) -> list[Any]:
    if not values:
        raise DataError("The list is empty. Give at least one value.")
    return values


def _crossed(choices: Mapping[str, list[Any]], already: int = 0) -> Iterator[dict[str, Any]]:
    if (count := already + prod(map(len, choices.values()))) > MOST_SCENARIOS:
        raise DataError(
            f"The lists cross to {count:,} scenarios, and the limit is {MOST_SCENARIOS:,}. Split the study."
        )
    return (dict(zip(choices, cell, strict=True)) for cell in product(*choices.values()))


def _distinct(scenarios: list[Scenario]) -> list[Scenario]:
    if not scenarios:
        raise DataError("A list of `strength`, `stress` or `params` is empty. Give at least one value.")
    return list({(scenario.name, scenario.identity): scenario for scenario in scenarios}.values())
