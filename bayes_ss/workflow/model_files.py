"""Analyses written as TOML. A model file is data: nothing in it is ever run."""

import os
from collections.abc import Callable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

from bayes_ss.analyses.core.sides import SIDES
from bayes_ss.errors import DataError
from bayes_ss.laws.conditions import CONDITIONS
from bayes_ss.laws.law import as_side, law
from bayes_ss.samples.bundled import bundled_folder
from bayes_ss.samples.reading.options import ReadOptions
from bayes_ss.samples.reading.units import Quantity, parse_quantity
from bayes_ss.toml_files import check_keys, located, read_toml
from bayes_ss.workflow.recipe import Recipe
from bayes_ss.workflow.settings import Settings


class _Kind(NamedTuple):
    words: str
    holds: Callable[[Any], bool]

    def __or__(self, other: Any) -> "_Kind":
        return _Kind(f"{self.words} or {other.words}", lambda x: self.holds(x) or other.holds(x))

    def listed(self, words: str) -> "_Kind":
        return _Kind(words, lambda x: isinstance(x, list) and all(map(self.holds, x)))

    def by_name(self, words: str) -> "_Kind":
        return _Kind(words, lambda x: isinstance(x, dict) and all(map(self.holds, x.values())))


_TEXT = _Kind("text in quotes", lambda x: isinstance(x, str) and "\0" not in x)
_WHOLE = _Kind("a whole number", lambda x: type(x) is int)
_NUMBER = _Kind("a number", lambda x: type(x) is float or (type(x) is int and abs(x) < 2**63))
_SWITCH = _Kind("true or false", lambda x: isinstance(x, bool))
_TABLE = _Kind("a table", lambda x: isinstance(x, dict))
_LABEL = _TEXT | _NUMBER
_LABELS = _LABEL | _LABEL.listed("a list of them")
_NAMES = _TEXT.listed('a list of names, such as ["shape"]')
_FAMILIES = _TEXT | _TEXT.listed('a list, such as ["weibull", "normal"]')
_AMOUNT = _NUMBER | _Kind('one with its unit, such as "60 ksi"', _TEXT.holds)
_LAW = _LABEL.by_name('a law, such as { family = "normal", mu = 300, sigma = 20 }')

_TOP = {"title": _TEXT, "unit": _TEXT, "data": _TABLE, "model": _TABLE, "inference": _TABLE}
_DATA = {
    **dict.fromkeys(("file", "stress_file", "pair", *(x.name for x in fields(ReadOptions))), _TEXT),
    **dict.fromkeys(("value", "group", *SIDES), _LABEL),
    **dict.fromkeys(("sheet", "stress_sheet"), _TEXT | _WHOLE),
    "header": _WHOLE,
    "failed": _LABELS,
    "where": _LABELS.by_name('labels by column, such as { batch = ["A", "B"] }'),
    **dict.fromkeys(("exclude", "include"), _WHOLE.listed("a list of line numbers, such as [12, 40]")),
    **dict.fromkeys(("skip_hidden", "ignore_units"), _SWITCH),
}
_MODEL = {
    "family": _FAMILIES | _FAMILIES.by_name('{ strength = "...", stress = "..." }'),
    "shared": _NAMES,
    "fixed": _NUMBER.by_name("numbers by name, such as { shape = 2 }"),
    "priors": _Kind('"flat"', lambda x: x == "flat") | _TEXT.by_name('{ shape = "LogNormal(0, 1)" }'),
    "history": _TEXT | _TEXT.by_name('files by side, such as { strength = "last_year.csv" }'),
    "history_weight": _NUMBER,
    "load": _AMOUNT,
    "loads": _NUMBER,
    "stress_limit": _AMOUNT,
    "stress_law": _LAW,
    "strength_law": _LAW,
    "system": _Kind(
        "two whole numbers, such as [2, 3]", lambda x: _WHOLE.listed("").holds(x) and len(x) == 2
    ),
    "paired": _SWITCH,
    "baseline": _TEXT,
    "formula": _TEXT,
    "spread": _TEXT,
    **dict.fromkeys(("at", "stress_at"), _LABEL.by_name("covariates by name, such as { voltage_kv = 50 }")),
}
_INFERENCE = {
    "methods": _TEXT.listed('a list of names, such as ["rstar", "wald"]'),
    **dict.fromkeys(("level", "quantile", "target"), _NUMBER),
    **dict.fromkeys(("resamples", "seed", "draws", "chains"), _WHOLE),
    **dict.fromkeys(("posterior", "goodness_of_fit"), _SWITCH),
    "basis": _SWITCH | _TEXT,
}
_KNOWN = {"load": "stress", "stress_law": "stress", "strength_law": "strength"}


def bundled_models() -> dict[str, Path]:
    """The analyses that travel with the package, by name. A study beside them has no [data]."""
    paths = sorted(bundled_folder("models").glob("*.toml"))
    return {path.stem: path for path in paths if "data" in read_toml(path)}


def load_model_file(source: str | Path) -> Recipe:
    """The recipe in a TOML file, or in the bundled model of that name. Its `.model()` builds the model."""
    path = bundled_models().get(str(source), Path(source).expanduser())
    top = read_toml(path)
    with located(str(source)):
        _check(top, _TOP, required=["data"])
        folder = path.resolve().parent if path.is_symlink() else path.parent
        with located("[data]"):
            data = _data(top.pop("data"), folder)
        with located("[model]"):
            model = _model(top.pop("model", {}), folder)
        with located("[inference]"):
            settings = Settings(**_check(top.pop("inference", {}), _INFERENCE))
        model["paired"] = model.get("paired", "pair" in data)
        return Recipe(**top, **data, **model, settings=settings, model_file=path)


def known_sides(given: Mapping[str, Any]) -> dict[str, Any]:
    """The laws and numbers under the keys `load`, `stress_law` and `strength_law`, by side."""
    if "load" in given and "stress_law" in given:
        raise DataError("`load` and `stress_law` both give the stress. Keep one.")
    known = {}
    for key in (key for key in _KNOWN if key in given):
        with located(key):
            known[_KNOWN[key]] = _load(given[key]) if key == "load" else _law(given[key])
    return known


def _load(given: float | str) -> Any:
    """A load with a unit stays text until the data's own unit is known."""
    amount = parse_quantity(given)
    return given if isinstance(amount, Quantity) else as_side(amount)


def _law(table: Mapping[str, Any]) -> Any:
    check_keys(table, table, required=["family"])
    return law(table["family"], **{name: x for name, x in table.items() if name != "family"})


def _check(table: dict[str, Any], kinds: Mapping[str, _Kind], required: Any = ()) -> dict[str, Any]:
    check_keys(table, kinds, required)
    for key, value in table.items():
        if not kinds[key].holds(value):
            raise DataError(f"`{key}` must be {kinds[key].words}; got {value!r:.80}.")
    return table


def _data(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    _check(table, _DATA, required=["file"])
    own: dict[str, Any] = {
        key: _beside(folder, table.pop(key)) for key in ("file", "stress_file") if key in table
    }
    if "pair" in table:
        own["pair"] = table.pop("pair")
    where = table.pop("where", {}).items()
    pairs = tuple((column, label) for column, x in where for label in (x if isinstance(x, list) else [x]))
    return own | {"reading": ReadOptions(**table, where=pairs)}


def _beside(folder: Path, name: str) -> Path:
    """Tidied for messages, unless a link on the way makes '..' mean something else."""
    path = folder / os.path.expanduser(name)  # noqa: PTH111 - Path.expanduser raises for an unknown user
    tidy = Path(os.path.normpath(path))
    return tidy if tidy.resolve() == path.resolve() else path


def _model(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    known = known_sides(_check(table, _MODEL))
    own = {key: tuple(x) if isinstance(x, list) else x for key, x in table.items() if key not in _KNOWN}
    if isinstance(history := table.get("history"), dict):
        own["history"] = {side: _beside(folder, name) for side, name in history.items()}
    elif history is not None:
        own["history"] = _beside(folder, history)
    service = {name: own.pop(name) for name in CONDITIONS if name in own}
    return own | {"known": known, "service": service}
