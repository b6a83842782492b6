"""Fits and comparisons as `Result` records."""

import platform
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

from bayes_ss.analyses.models.fit import ReliabilityFit
from bayes_ss.analyses.models.regression import RegressionFit
from bayes_ss.analyses.models.stress_strength import StressStrength
from bayes_ss.inference.intervals.methods import DEFAULT
from bayes_ss.reporting.result import Result, plain
from bayes_ss.workflow.findings import Findings
from bayes_ss.workflow.inputs import Inputs
from bayes_ss.workflow.questions import question_of
from bayes_ss.workflow.settings import USUAL_METHODS

_LIBRARIES = ("bayes-ss", "numpy", "scipy", "pytensor")
_SAMPLING_LIBRARIES = ("pymc", "nutpie", "arviz")
_AVERAGED = ("mean", "low", "high", "failure_mean", "failure_low", "failure_high")


def result_of(findings: Findings, tree: Any = None, **labels: Any) -> Result:
    """Compute all that the settings ask of the fit. `tree` holds draws that were made beforehand."""
    fit, settings, inputs = findings.fit, findings.settings, findings.inputs
    model, two_sided = fit.model, isinstance(fit, ReliabilityFit)
    findings.note(fit.notes, warning=True)
    parts: dict[str, Any] = {}
    if question := question_of(fit, settings.quantile, findings.conditions):
        parts |= findings.limits(question, USUAL_METHODS if two_sided else (DEFAULT,))
        if question.failure_probability is not None:
            parts |= {"reliability": question.estimate, "failure_probability": question.failure_probability}
    if isinstance(model, StressStrength) and not (model.known or model.system):
        parts |= findings.rank_check()
    if not two_sided:
        parts |= findings.parameter_limits(
            settings.methods[0] if settings.methods and not question else DEFAULT
        )
    if isinstance(fit, RegressionFit):
        parts |= {
            "pvalues": plain(fit.coefficients["p_value"].to_dict()),
            "frame": inputs.arguments.get("frame"),
        }
    parts |= findings.goodness(usual=not two_sided) | findings.posterior(usual=two_sided, tree=tree)
    described = _described(fit, findings.conditions)
    return Result(
        kind="analysis" if two_sided else "fit",
        level=settings.level,
        **{name: getattr(fit, name) for name in ("loglik", "aic", "aicc", "bic", "standard_errors")},
        parameters=fit.params,
        families={} if findings.families is None else families_of(findings.families, inputs),
        family="/".join(dict.fromkeys(described["family"].values())),
        model=described,
        data=data_of(model.samples, inputs),
        samples=model.samples,
        checksums=inputs.checksums,
        notes=tuple(findings.notes),
        warnings=tuple(note for note, warning in findings.notes.items() if warning),
        seed=settings.seed,
        versions=_versions(sampled="tree" in parts),
        fit=fit,
        **parts,
        **labels,
    )


def comparison_result(table: Any) -> Result:
    """The record of what `compare` returned."""
    average = table.posterior
    return Result(
        kind="comparison",
        family=str(table["aic"].idxmin()) if table["aic"].notna().any() else None,
        level=table.annotations.level,
        families=families_of(table, Inputs({})),
        posterior=average and {name: getattr(average, name) for name in _AVERAGED},
        notes=table.notes,
        warnings=table.notes,
        versions=_versions(sampled="elpd_loo" in table),
        fit=table,
    )


def _described(fit: Any, conditions: Mapping[str, Any]) -> dict[str, Any]:
    model = fit.model
    known = getattr(model, "known", {}) | {name: x for name, x in conditions.items() if name == "stress"}
    if isinstance(fit, RegressionFit):
        family = {"sample": model.family.name}
    else:
        margins = (x for block in model.problem.blocks for x in block.margins(fit.theta))
        family = {x.name: x.law.family.name for x in margins}
    return {
        "type": type(model).__name__,
        "description": model.describe(),
        "estimator": "posterior mode" if fit.maximum.problem.priors else "maximum likelihood",
        "family": family,
        "known": {side: repr(law) for side, law in known.items()},
        "system": getattr(model, "system", conditions.get("system")),
        "at": plain(conditions.get("at", {})),
    }


def data_of(samples: Mapping[str, Any], inputs: Inputs) -> dict[str, dict[str, Any]]:
    data = {
        name: {"units": x.n, "failures": x.failures, "sample": x.describe()} for name, x in samples.items()
    }
    for name, account in inputs.accounts.items():
        data[name] = data[name] | account.to_dict() | {"account": account.describe()}
    return data


def families_of(table: Any, inputs: Inputs) -> dict[str, dict[str, Any]]:
    rows = plain(table.to_dict("index"))
    return {name: row | {"status": inputs.in_lines(row["status"])} for name, row in rows.items()}


def _versions(sampled: bool) -> dict[str, str]:
    names = _LIBRARIES + _SAMPLING_LIBRARIES * sampled
    return {name: version(name) for name in names} | {"python": platform.python_version()}
