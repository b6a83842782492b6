"""From a model, or a recipe for one, to a `Result`."""

import secrets
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from bayes_ss.analyses.models.fit import Fit
from bayes_ss.analyses.models.model import Model
from bayes_ss.errors import DataError
from bayes_ss.reporting.result import Result
from bayes_ss.workflow.findings import Announce, Findings
from bayes_ss.workflow.model_files import load_model_file
from bayes_ss.workflow.recipe import Recipe
from bayes_ss.workflow.records import comparison_result, data_of, families_of, result_of
from bayes_ss.workflow.settings import Settings


def analyze(
    model: Any,
    *,
    methods: Iterable[str] | None = None,
    level: float | None = None,
    resamples: int | None = None,
    seed: int | None = None,
    posterior: Any = None,
    draws: int | None = None,
    chains: int | None = None,
    goodness_of_fit: bool | None = None,
    quantile: float | None = None,
    at: Mapping[str, Any] | None = None,
    stress: Any = None,
    title: str | None = None,
    unit: str | None = None,
) -> Result:
    """All that the command line reports of a model, a fit, a model file or the name of a bundled model.

    An argument left at None takes the model file's value, or else the command's default. `posterior` is True,
    False, or the DataTree from this model's own `sample()`. With no `seed`, one is picked and recorded.
    One sample reports the life at `quantile`; a regression that life `at` given covariates, or R there
    against a `stress`.
    """
    tree = None if isinstance(posterior, bool) else posterior
    settings = _given(
        methods=methods, level=level, resamples=resamples, seed=seed, draws=draws, chains=chains
    )
    settings |= _given(posterior=posterior if tree is None else True, goodness_of_fit=goodness_of_fit)
    settings |= _given(quantile=quantile)
    conditions = _given(at=at, stress=stress)
    labels = _given(title=title, unit=unit)
    if isinstance(model, str | Path):
        if tree is not None:
            raise DataError("Draws belong to the model that made them. Give that model in place of a file.")
        recipe = load_model_file(model)
        recipe = replace(recipe, at=at or recipe.at, known={**recipe.known, **_given(stress=stress)})
        result = run(replace(recipe, settings=replace(recipe.settings, **settings), **labels))
        return replace(result, command=_call(repr(str(model)), settings | conditions | {"seed": result.seed}))
    if not isinstance(model, Model | Fit):
        raise DataError(
            f"Expected a model such as ss.StressStrength(...), its fit, or a model file; got "
            f"{type(model).__name__}."
        )
    checked = _seeded(Settings(**settings))
    findings = Findings(
        model if isinstance(model, Fit) else model.fit(), checked, _silent, conditions=conditions
    )
    if tree is not None and "seed" in tree.attrs:
        findings.note([f"The posterior's draws were made beforehand, with seed {tree.attrs['seed']}."])
    return result_of(
        findings, tree, command=_call("model", settings | conditions | {"seed": checked.seed}), **labels
    )


def _call(subject: str, settings: Mapping[str, Any]) -> str:
    return f"ss.analyze({subject}, {', '.join(f'{name}={x!r}' for name, x in settings.items())})"


def _silent(stage: str) -> None:
    pass


def run(recipe: Recipe, two_sided: bool | None = None, announce: Announce = _silent) -> Result:
    """Read, fit and bound."""
    findings = fitted(recipe, two_sided, announce)
    with findings.inputs.naming_lines():
        return result_of(findings, title=recipe.title, unit=recipe.unit)


def fitted(recipe: Recipe, two_sided: bool | None = None, announce: Announce = _silent) -> Findings:
    """Read and fit. A recipe that names no family takes the best of the standard list, if it can."""
    settings, inputs = _seeded(recipe.settings), recipe.read(two_sided)
    findings = Findings(None, settings, announce, inputs, recipe.conditions(inputs))
    findings.note(recipe.notes)
    findings.note(inputs.notes, warning=True)
    if recipe.family is None and (recipe.formula or recipe.paired):
        recipe = replace(recipe, family="weibull")
        findings.note(["No family was named, so weibull is used. Fit others by name, and compare their AIC."])
    with inputs.naming_lines():
        if recipe.family is not None:
            findings.fit = recipe.model(inputs).fit()
            return findings
        from bayes_ss.analyses.comparison.compare import choose_family

        choice = choose_family(
            **inputs.arguments, **recipe.constraints, level=settings.level, seed=settings.seed
        )
    findings.fit, findings.families = choice.fit, choice.table
    how, *doubts = map(inputs.in_lines, choice.notes)
    findings.note([how])
    findings.note(doubts, warning=True)
    return findings


def run_comparison(recipe: Recipe, families: list[Any] | None, announce: Announce = _silent) -> Result:
    """The recipe's data under each of `families`, sampled too if its settings ask for a posterior."""
    from bayes_ss.analyses.comparison.compare import compare

    if recipe.paired or recipe.formula:
        raise DataError("Families are compared on one sample or two independent ones. Fit each one by name.")
    settings, inputs = _seeded(recipe.settings), recipe.read()
    method, *others = settings.methods or (None,)
    if others:
        raise DataError("A comparison has one interval for each family. Give --method once.")
    if settings.posterior:
        announce(f"Sampling each family, {settings.chains} × {settings.draws:,} draws")
    with inputs.naming_lines():
        table = compare(
            **inputs.arguments,
            **recipe.constraints,
            families=families,
            bayesian=bool(settings.posterior),
            method=method,
            **{name: getattr(settings, name) for name in ("level", "seed", "draws", "chains")},
        )
    found = comparison_result(table)
    return replace(
        found,
        title=recipe.title,
        unit=recipe.unit,
        families=families_of(table, inputs),
        data=data_of(inputs.samples, inputs),
        samples=inputs.samples,
        checksums=inputs.checksums,
        notes=(*recipe.notes, *inputs.notes, *found.notes),
        warnings=(*inputs.notes, *found.warnings),
        seed=settings.seed,
    )


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _seeded(settings: Settings) -> Settings:
    return settings if settings.seed is not None else replace(settings, seed=secrets.randbelow(1_000_000))
