"""Check the settings of one cell of a study, naming the key at fault, and make its scenario."""

from collections.abc import Collection, Mapping
from typing import Any

from bayes_ss.analyses.core.parameters import by_slot, lay_out
from bayes_ss.analyses.core.sides import SIDES, candidates_by_side
from bayes_ss.errors import DataError
from bayes_ss.families.family import Family
from bayes_ss.families.registry import find_family
from bayes_ss.inference.intervals.methods import check_resamples
from bayes_ss.inference.intervals.table import BOOTSTRAPS, DEFAULT, METHODS
from bayes_ss.laws.conditions import CONDITIONS, Service
from bayes_ss.laws.law import Law, Side, as_side, is_known, law
from bayes_ss.studies.sampling import AMOUNTS, BATCHES, Drawn, drawn_of
from bayes_ss.studies.scenario import CREDIBLE, ESTIMATORS, ONE_SAMPLE, Scenario
from bayes_ss.toml_files import located
from bayes_ss.validation import check_count, check_level, tail_probabilities, unknown

PAIRED = ("n", "censoring", *AMOUNTS, *BATCHES)
"""Keys that take one value for both sides, or one for each."""
DEFAULTS = {"level": 0.95, "side": "two-sided", "resamples": 500, "draws": 1000, "replicates": 1000}
KEYS = (
    *("name", "family", "strength", "stress", "params", "known", "shared", "fixed", "priors", "fit_family"),
    *CONDITIONS,
    *PAIRED,
    *("estimators", "methods", "of"),
    *DEFAULTS,
)
MOST_REPLICATES = 10**9


def scenario_of(given: Mapping[str, Any]) -> Scenario:
    """The scenario for settings that hold no grid."""
    settings: dict[str, Any] = {**dict.fromkeys(KEYS), **DEFAULTS, **given}
    if not isinstance(settings["name"], str | None):
        raise DataError(f"`name` must be text; got {settings['name']!r}.")
    shared = _names("shared", settings["shared"])
    laws, sampled = _laws(settings, shared)
    estimators = _names("estimators", settings["estimators"], ESTIMATORS)
    methods = _names("methods", settings["methods"], (DEFAULT, *METHODS, CREDIBLE))
    with located("`level`"):
        level = check_level(settings["level"])
    with located("`side`"):
        tails = tail_probabilities(level, str(settings["side"]))
    with located("`resamples`"):
        resamples = check_resamples(settings["resamples"], tails if BOOTSTRAPS.keys() & methods else (0.5,))
    fit_family = _fit_family(settings["fit_family"], sampled)
    one_sample = "B10" if fit_family else "parameters"
    scenario = Scenario(
        name=settings["name"],
        laws=laws,
        drawn={side: _drawn(side, truth, settings) for side, truth in sampled.items()},
        shared=shared,
        fixed=_fixed(settings["fixed"], sampled, () if fit_family else shared),
        priors=settings["priors"],
        of=_names("of", settings["of"]) or (one_sample if ONE_SAMPLE in laws else "R",),
        estimators=estimators,
        methods=methods if methods or estimators else (DEFAULT,),
        level=level,
        side=settings["side"],
        resamples=resamples,
        draws=check_count("`draws`", settings["draws"], 100, 1_000_000),
        replicates=check_count("`replicates`", settings["replicates"], most=MOST_REPLICATES),
        fit_family=fit_family,
        service=Service.of(**{name: settings[name] for name in CONDITIONS}),
    )
    needing = [x for x in (*estimators, *methods) if x == CREDIBLE or x in ESTIMATORS[1:]]
    if scenario.unknown_family and (needing or scenario.priors is not None):
        raise DataError(
            f"A study of {repr(needing[0]) if needing else '`priors`'} needs one family for each side, and "
            "`fit_family` gives several. Name one, or leave that out."
        )
    _ = scenario.model
    with located("`of`"):
        scenario.targets(scenario.model)
    _ = scenario.truths
    return scenario


def _fit_family(given: Any, sampled: Collection[str]) -> dict[str, tuple[Family, ...]] | None:
    """Each sampled side's candidates. A side that a pair or a table leaves out keeps its true family."""
    if given is None:
        return None
    named = {side: x for side in sampled if (x := _for_side("fit_family", given, side)) is not None}
    if idle := [side for side in given if side not in sampled] if isinstance(given, Mapping) else []:
        raise DataError(f"`fit_family` names a family for the {idle[0]}, which is known and not fitted.")
    with located("`fit_family`"):
        return {side: candidates_by_side(x, [side])[side] for side, x in named.items()} or None


def _names(key: str, value: Any, valid: Collection[str] = ()) -> tuple[str, ...]:
    names = [value] if isinstance(value, str) else [] if value is None else value
    if not isinstance(names, list | tuple | set) or not all(isinstance(name, str) for name in names):
        raise DataError(f"`{key}` must be a list of names; got {value!r}.")
    for name in names:
        if valid and name not in valid:
            raise unknown(f"name in `{key}`:", name, valid)
    return tuple(dict.fromkeys(names))


def _for_side(key: str, value: Any, side: str) -> Any:
    """One side's share of a value that may be a pair, or a table by side."""
    if isinstance(value, tuple) and not (key == "removed" and all(isinstance(x, int) for x in value)):
        if len(value) != 2:
            raise DataError(f"`{key}`: a pair is (strength, stress); got {value!r}. For a grid, use a list.")
        value = dict(zip(SIDES, value, strict=True))
    if not isinstance(value, Mapping):
        return value
    if side == ONE_SAMPLE:
        raise DataError(
            f"`{key}` has a value for each side, but there is one sample. For a grid, use a list."
        )
    for name in value:
        if name not in SIDES:
            raise unknown(f"side in `{key}`:", name, SIDES)
    return value.get(side)


def _drawn(side: str, truth: Law, settings: Mapping[str, Any]) -> Drawn:
    return drawn_of(truth, {key: _for_side(key, settings[key], side) for key in PAIRED})


def _laws(settings: Mapping[str, Any], shared: tuple[str, ...]) -> tuple[dict[str, Side], dict[str, Law]]:
    """Every side's true law, and those of them that are sampled."""
    if settings["params"] is not None:
        for key in (*SIDES, "known", "shared", *CONDITIONS):
            if settings[key] not in (None, []):
                raise DataError(f"`params` is for one sample, and `{key}` for two. Leave one of them out.")
        truth = _law("params", ONE_SAMPLE, settings["params"], settings["family"])
        return {ONE_SAMPLE: truth}, {ONE_SAMPLE: truth}
    known = _names("known", settings["known"], SIDES)
    tables = [settings[side] for side in SIDES if isinstance(settings[side], Mapping)]
    common = {name: table[name] for table in tables for name in shared if name in table}
    laws: dict[str, Side] = {}
    sampled = {}
    for side in SIDES:
        if (value := settings[side]) is None:
            raise DataError(f"The key `{side}` is missing. Give its parameters, or `params` for one sample.")
        if is_known(value):
            with located(f"`{side}`"):
                laws[side] = as_side(value)
            continue
        laws[side] = truth = _law(side, side, value, settings["family"], common)
        if side not in known:
            sampled[side] = truth
    if not sampled:
        raise DataError("`strength` and `stress` are both known. Give the one to sample as its parameters.")
    return laws, sampled


def _law(key: str, side: str, params: Any, family: Any, common: Mapping[str, float] | None = None) -> Law:
    if not isinstance(params, Mapping) or not all(isinstance(name, str) for name in params):
        raise DataError(f"`{key}` must be a table of true parameters by name; got {params!r}.")
    if not isinstance(name := _for_side("family", family, side), str | Family):
        raise DataError(f"`family` must name a family for the {side}, such as 'weibull'; got {name!r}.")
    with located("`family`"):
        found = find_family(name)
    with located(f"`{key}`"):
        return law(found, **{**{k: v for k, v in (common or {}).items() if k in found.names}, **params})


def _fixed(fixed: Any, sampled: Mapping[str, Law], shared: tuple[str, ...]) -> Mapping[str, float]:
    """Names alone are fixed at their true values. Shared parameters must truly be equal."""
    with located("`shared`"):
        slots, positions = lay_out({side: truth.family for side, truth in sampled.items()}, shared)
        truths: dict[int, float] = {}
        for side, truth in sampled.items():
            for slot, value in zip(positions[side], truth.values, strict=True):
                if truths.setdefault(slot, value) != value:
                    raise DataError(
                        f"{slots[slot].name} is {truths[slot]:g} for the strength but {value:g} for the "
                        "stress. Give it for one side only, or do not share it."
                    )
    if isinstance(fixed, Mapping):
        return dict(fixed)
    names = _names("fixed", fixed)
    if ONE_SAMPLE in sampled:
        slots = [type(slot)(slot.parameter.name, slot.parameter) for slot in slots]
    return {slots[i].name: truths[i] for i in by_slot(slots, dict.fromkeys(names), "fixed")}
