"""From a model, or a recipe for one, to a `Result`."""

import platform
import secrets
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from bayes_ss.analyses.fit import Fit, ReliabilityFit
from bayes_ss.analyses.inputs import Inputs
from bayes_ss.analyses.model import Model
from bayes_ss.analyses.model_files import load_model_file
from bayes_ss.analyses.recipe import Recipe
from bayes_ss.analyses.settings import USUAL_METHODS, Settings
from bayes_ss.analyses.stress_strength import StressStrength
from bayes_ss.errors import DataError
from bayes_ss.inference.methods import DEFAULT
from bayes_ss.reporting.findings import Announce, Findings, Question
from bayes_ss.reporting.result import Result, plain

_LIBRARIES = ("bayes-ss", "numpy", "scipy", "pytensor")
_SAMPLING_LIBRARIES = ("pymc", "nutpie", "arviz")
_AVERAGED = ("mean", "low", "high", "failure_mean", "failure_low", "failure_high")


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
    title: str | None = None,
    unit: str | None = None,
) -> Result:
    """All that the command line reports of a model, a fit, a model file or the name of a bundled model.

    An argument left at None takes the model file's value, or else the command's default. `posterior` is True,
    False, or the DataTree from this model's own `sample()`. With no `seed`, one is picked and recorded.
    """
    tree = None if isinstance(posterior, bool) else posterior
    settings = _given(
        methods=methods, level=level, resamples=resamples, seed=seed, draws=draws, chains=chains
    )
    settings |= _given(posterior=posterior if tree is None else True, goodness_of_fit=goodness_of_fit)
    labels = _given(title=title, unit=unit)
    if isinstance(model, str | Path):
        if tree is not None:
            raise DataError("Draws belong to the model that made them. Give that model in place of a file.")
        recipe = load_model_file(model)
        return run(replace(recipe, settings=replace(recipe.settings, **settings), **labels))
    if not isinstance(model, Model | Fit):
        raise DataError(
            f"Expected a model such as ss.StressStrength(...), its fit, or a model file; got "
            f"{type(model).__name__}."
        )
    checked = _seeded(Settings(**settings))
    findings = Findings(model if isinstance(model, Fit) else model.fit(), checked, _silent)
    return _result(findings, tree=tree, **labels)


def _silent(stage: str) -> None:
    pass


def run(recipe: Recipe, two_sided: bool | None = None, announce: Announce = _silent) -> Result:
    """Read, fit and bound. A recipe that names no family takes the best of the standard list."""
    settings, inputs = _seeded(recipe.settings), recipe.read(two_sided)
    with inputs.naming_lines():
        if recipe.family is None and not (recipe.paired or recipe.formula):
            from bayes_ss.analyses.comparison import choose_family

            choice = choose_family(
                **inputs.arguments, **recipe.constraints, level=settings.level, seed=settings.seed
            )
            findings, families = Findings(choice.fit, settings, announce), _rows(choice.table)
            findings.note(choice.notes)
            findings.note(choice.table.notes, warning=True)
        else:
            findings, families = Findings(recipe.model(inputs).fit(), settings, announce), {}
        findings.note(recipe.notes)
        findings.note(inputs.notes, warning=True)
        return _result(findings, inputs=inputs, families=families, title=recipe.title, unit=recipe.unit)


def run_comparison(recipe: Recipe, families: list[Any] | None, announce: Announce = _silent) -> Result:
    """The recipe's data under each of `families`, sampled too if its settings ask for a posterior."""
    from bayes_ss.analyses.comparison import compare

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
        data=_data(inputs.samples, inputs),
        samples=inputs.samples,
        checksums=inputs.checksums,
        notes=(*recipe.notes, *inputs.notes, *found.notes),
        warnings=(*inputs.notes, *found.warnings),
        seed=settings.seed,
    )


def comparison_result(table: Any) -> Result:
    """The record of what `compare` returned."""
    average = table.posterior
    return Result(
        kind="comparison",
        level=table._findings.level,
        families=_rows(table),
        posterior=average and {name: getattr(average, name) for name in _AVERAGED},
        notes=table.notes,
        warnings=table.notes,
        versions=_versions(sampled="elpd_loo" in table),
        fit=table,
    )


def _result(findings: Findings, tree: Any = None, inputs: Inputs | None = None, **more: Any) -> Result:
    fit, settings = findings.fit, findings.settings
    model, two_sided = fit.model, isinstance(fit, ReliabilityFit)
    findings.note(fit.notes, warning=True)
    if two_sided:
        parts = findings.limits(Question("R", fit.reliability, fit.interval), USUAL_METHODS)
        parts |= {"reliability": fit.reliability, "failure_probability": fit.failure_probability}
        if isinstance(model, StressStrength) and not (model._known or model._system):
            parts |= findings.rank_check()
    else:
        p = settings.quantile
        life = Question(f"B{100 * p:g}", float(fit.law.ppf(p)), partial(fit.quantile_interval, p))
        parts = findings.limits(life, (DEFAULT,)) | findings.parameter_limits()
    parts |= findings.goodness(usual=not two_sided) | findings.posterior(usual=two_sided, tree=tree)
    return Result(
        kind="analysis" if two_sided else "fit",
        level=settings.level,
        **{name: getattr(fit, name) for name in ("loglik", "aic", "aicc", "bic", "standard_errors")},
        parameters=fit.params,
        model=_described(fit),
        data=_data(model._samples, inputs),
        samples=model._samples,
        checksums=inputs.checksums if inputs else {},
        notes=tuple(findings.notes),
        warnings=tuple(note for note, warning in findings.notes.items() if warning),
        seed=settings.seed,
        versions=_versions(sampled="tree" in parts),
        fit=fit,
        **parts,
        **more,
    )


def _described(fit: Any) -> dict[str, Any]:
    model = fit.model
    return {
        "type": type(model).__name__,
        "description": model._describe(),
        "estimator": "posterior mode" if fit._estimate.problem.priors else "maximum likelihood",
        "family": {block.name: block.family.name for block in model._problem.blocks},
        "known": {side: repr(law) for side, law in getattr(model, "_known", {}).items()},
        "system": getattr(model, "_system", None),
    }


def _data(samples: Mapping[str, Any], inputs: Inputs | None) -> dict[str, dict[str, Any]]:
    data = {
        name: {"units": x.n, "failures": x.failures, "sample": x.describe()} for name, x in samples.items()
    }
    for name, account in inputs.accounts.items() if inputs else ():
        data[name] = data.get(name, {}) | account.to_dict() | {"account": account.describe()}
    return data


def _rows(table: Any) -> dict[str, dict[str, Any]]:
    return plain(table.to_dict("index"))


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _seeded(settings: Settings) -> Settings:
    return settings if settings.seed is not None else replace(settings, seed=secrets.randbelow(1_000_000))


def _versions(sampled: bool) -> dict[str, str]:
    names = _LIBRARIES + _SAMPLING_LIBRARIES * sampled
    return {name: version(name) for name in names} | {"python": platform.python_version()}
