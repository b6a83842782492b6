"""From a command's SOURCE and options to a recipe. An option replaces the model file's value."""

import re
from argparse import Namespace
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from itertools import product
from pathlib import Path
from typing import Any

from bayes_ss.analyses.core.sides import SIDES, STANDARD, candidates_by_side
from bayes_ss.cli.own_families import load_families
from bayes_ss.errors import DataError
from bayes_ss.formatting import listed
from bayes_ss.laws.conditions import CONDITIONS
from bayes_ss.notes import Note
from bayes_ss.samples.reading.options import ReadOptions
from bayes_ss.validation import nearest
from bayes_ss.workflow.model_files import bundled_models, known_sides, load_model_file
from bayes_ss.workflow.recipe import Recipe
from bayes_ss.workflow.settings import Settings

_AS_GIVEN = (
    *("stress_file", "title", "unit", "family", "history_weight"),
    *("paired", "pair", "baseline", "formula", "spread"),
)


def recipe_of(args: Namespace) -> Recipe:
    load_families(args.families_from)
    return _overridden(_base(args.source), args)


def one_sample_of(args: Namespace) -> Recipe:
    """A model of R serves for its data: its one measured side, or the rows that --where chooses."""
    load_families(args.families_from)
    base = _base(args.source)
    reading = base.reading
    if not base.formula and (args.where if reading.group else base.known):
        value = reading.value if reading.group else reading.strength or reading.stress or reading.value
        base = replace(
            _unconstrained(base, "one sample is fitted", history=True),
            reading=replace(reading, group=None, strength=None, stress=None, value=value),
            settings=replace(base.settings, target=None),
            known={},
            service={},
            title="",
        )
    return _overridden(base, args)


def comparison_of(args: Namespace) -> tuple[Recipe, list[Any]]:
    """The recipe, and the families to compare."""
    load_families(args.families_from)
    base = _base(args.source)
    plain = replace(
        _unconstrained(base, "families are compared", history=True),
        settings=replace(base.settings, methods=None),
    )
    return _overridden(plain, args), _flat(args.families) or [*STANDARD, *_own_rows(base.family)]


def _own_rows(family: Any) -> list[Any]:
    """A model file's families, as rows of a comparison."""
    sides = list(family) if isinstance(family, Mapping) else ["sample"]
    choices = product(*candidates_by_side(family, sides).values())
    return [dict(zip(sides, x, strict=True)) if len(x) > 1 else x[0] for x in choices]


def constraints_of(args: Namespace) -> dict[str, Any]:
    """--shared and --fixed, if they are given."""
    given: dict[str, Any] = {}
    if getattr(args, "shared", None):
        given["shared"] = tuple(name for name in _flat(args.shared) if name != "none")
    if args.fixed:
        given["fixed"] = dict(_flat(args.fixed))
    return given


def _base(source: str) -> Recipe:
    path, models = Path(source), bundled_models()
    if path.suffix.lower() == ".toml" or (source in models and not path.is_file()):
        return load_model_file(source)
    if source != "-" and not path.exists() and source == path.stem:
        raise DataError(
            f"There is no file or bundled model {source!r}.{nearest(source, models)} "
            f"The bundled models are {listed(models)}."
        )
    return Recipe(file=source)


def _overridden(base: Recipe, args: Namespace) -> Recipe:
    given = {name: value for name, value in vars(args).items() if value is not None}
    known = known_sides(given)
    if clash := [side for side in known if side in given]:
        raise DataError(
            f"--{clash[0]} names measurements, but the {clash[0]} is also given as known. Give one."
        )
    if known.keys() - base.known.keys() and not (base.formula or "formula" in given):
        base = _unconstrained(base, "one side is known")
    if given.get("family", base.family) != base.family:
        base = _unconstrained(base, "another family is used")
    changes = _among(given, _AS_GIVEN)
    changes["known"] = {side: x for side, x in base.known.items() if side not in given} | known
    if "pair" in given:
        changes["paired"] = True
    changes |= constraints_of(args)
    if "prior" in given:
        changes["priors"] = _priors(args.prior)
    if "history" in given:
        changes["history"] = _history(args.history)
    changes["service"] = {**base.service, **_among(given, CONDITIONS)}
    changes |= {name: _covariates(name, given[name]) for name in ("at", "stress_at") if name in given}
    given |= {"methods": given.get("method"), "for_review": "report" in given}
    given["basis"] = given.get("basis_method", given.get("basis"))
    settings = _among(given, (x.name for x in fields(Settings)))
    return replace(
        base, **changes, reading=_reading(base.reading, given), settings=replace(base.settings, **settings)
    )


def _covariates(option: str, pairs: list[tuple[str, str]]) -> dict[str, str]:
    if twice := [name for name, value in pairs if dict(pairs)[name] != value]:
        raise DataError(f"--{option.replace('_', '-')} gives {twice[0]} two values. Ask for one at a time.")
    return dict(pairs)


def _reading(base: ReadOptions, given: dict[str, Any]) -> ReadOptions:
    changes = _among(given, (x.name for x in fields(ReadOptions)))
    # Values and intervals are two ways to give the same thing, so naming one withdraws the other.
    if "value" in changes:
        changes = {"lower": None, "upper": None} | changes
    elif "lower" in changes:
        changes["value"] = None
    return replace(base, **changes)


def _unconstrained(recipe: Recipe, reason: str, history: bool = False) -> Recipe:
    """A model file's constraints were written for its own model, and could quietly distort another."""
    if not (
        dropped := [x for x in ("shared", "fixed", "priors", *["history"] * history) if getattr(recipe, x)]
    ):
        return recipe
    text = f"The model file's {listed(f'`{x}`' for x in dropped)} is set aside, because {reason}."
    recipe = replace(recipe, history=None, history_weight=None) if history else recipe
    return replace(recipe, shared=(), fixed={}, priors=None, notes=(*recipe.notes, Note(text, "set-aside")))


def _priors(texts: list[str]) -> dict[str, str] | str:
    if texts == ["flat"]:
        return "flat"
    # A quantile's covariates, in brackets, have equals signs of their own.
    parts = [re.findall(r"^((?:\[.*?\]|[^=])*)(=?)(.*)", text, re.DOTALL)[0] for text in texts]
    if bad := [name for name, equals, _ in parts if not equals or name.count("(") != name.count(")")]:
        raise DataError(
            f"--prior takes NAME=PRIOR, such as 'shape=LogNormal(0, 1)', or flat alone; got {bad[0]!r}."
        )
    return {name.strip(): prior for name, _, prior in parts}


def _history(texts: list[str]) -> str | dict[str, str]:
    by_side = {
        side: name for side, _, name in (text.partition("=") for text in texts) if side in SIDES and name
    }
    if len(by_side) < len(texts) > 1:
        raise DataError("Give --history one FILE, or one for each side as strength=FILE and stress=FILE.")
    return by_side or texts[0]


def _among(given: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: given[name] for name in names if given.get(name) is not None}


def _flat(repeats: list[list[list[Any]]] | None) -> list[Any]:
    """An option that may be repeated, each time with several words, each of which may be a list."""
    return [entry for words in repeats or () for word in words for entry in word]
