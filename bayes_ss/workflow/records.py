"""What a `Result` records of the model, the data and the run."""

import platform
from collections.abc import Mapping
from datetime import date
from importlib.metadata import version
from typing import Any

import numpy as np

from bayes_ss.analyses.core.questions import Reliability
from bayes_ss.analyses.core.tail_model.parts import SplicedPart
from bayes_ss.analyses.models.fit import fitted_of
from bayes_ss.analyses.models.model import core_of
from bayes_ss.families.spliced import TAIL_PARAMETERS
from bayes_ss.laws.law import Law
from bayes_ss.reporting.result import Result, plain
from bayes_ss.samples.sample import Sample
from bayes_ss.workflow.families import rows_of
from bayes_ss.workflow.inputs import Inputs
from bayes_ss.workflow.work import Fields, Work

_LIBRARIES = ("bayes-ss", "numpy", "scipy", "pytensor")
_SAMPLING_LIBRARIES = ("pymc", "nutpie", "arviz")
_AVERAGED = ("mean", "low", "high", "failure_mean", "failure_low", "failure_high")


def recorded(found: Fields, work: Work) -> Result:
    """The findings, with their notes and all that is needed to repeat them."""
    inputs, given = work.inputs, work.settings
    data, checksums = data_of(found.get("samples", {}), inputs), dict(inputs.checksums)
    for side, sample in found.get("history", {}).items():
        earlier = work.earlier.get(side, Inputs({}))
        data[f"earlier {side}"] = data_of({side: sample}, earlier)[side]
        checksums |= earlier.checksums
    run: Fields = {
        "level": given.level,
        "unit": inputs.unit,
        "data": data,
        "checksums": checksums,
        "seed": given.seed,
    }
    read = {"frame": inputs.arguments["frame"]} if "frame" in inputs.arguments else {}
    return Result(**_stamp(sampled="tree" in found) | run | work.said | found | read)


def estimates(fit: Any) -> Fields:
    """The parameters and criteria of a fit."""
    found = {name: getattr(fit, name) for name in ("loglik", "aic", "aicc", "bic", "standard_errors")}
    if fitted_of(fit).core.data.designs:
        found["pvalues"] = plain(fit.coefficients["p_value"].to_dict())
    return found | {"parameters": fit.params, "fit": fit}


def described(model: Any, fit: Any, work: Work) -> Fields:
    """The model in words, and in enough data to build it again. There may be no `fit`."""
    core, asked = core_of(model), work.question if isinstance(work.question, Reliability) else Reliability()
    known, samples, description = dict(core.data.known), dict(model.samples), core.describe()
    if asked.known is not None:
        known["stress"] = asked.known
    if asked.other:
        (samples["stress"],) = asked.other.data.samples.values()
        description += [f"  stress: {line.strip()}" for line in asked.other.describe()[1:]]
    family, design = {side: x.name for side, x in core.families.items()}, core.data.designs.get("sample")
    record = {
        "type": type(model).__name__,
        "description": description,
        "estimator": fit and ("posterior mode" if fitted_of(fit).is_mode else "maximum likelihood"),
        "family": family,
        "known": {side: repr(law) for side, law in known.items()},
        "laws": {
            side: {"family": x.family.name, **x.params} if isinstance(x, Law) else x
            for side, x in known.items()
            if isinstance(x, Law | float | int)
        },
        "load": load if isinstance(load := known.get("stress"), float) else None,
        **asked.service.record,
        "history_weight": model.history_weight if model.history else None,
        "at": work.conditions.get("at", {}),
        "stress_at": work.conditions.get("stress_at"),
    }
    if design:
        formulas = (x.formula.text for x in design.matrices)
        record |= {"formula": next(formulas), "spread": next(formulas, None)}
    if core.candidates:
        record["candidates"] = {side: [x.name for x in own] for side, own in core.candidates.families.items()}
    if core.tail:
        record["tail"] = {side: _tails(x) for side, x in core.tail.spliced.items()}
    return {
        "kind": "fit" if "sample" in model.samples else "analysis",
        "model": plain(record),
        "family": "/".join(dict.fromkeys(family.values())) or None,
        "samples": samples,
        "frame": design and design.frame,
        "history": model.history,
    }


def _tails(part: SplicedPart) -> Fields:
    """Where one side's tails begin, and their priors."""
    priors = dict(zip(TAIL_PARAMETERS, part.tail_priors, strict=True))
    return {
        "knots": part.layout.knots.tolist(),
        "priors": {name: x.text for name, x in priors.items()},
        "given": [name for name, x in priors.items() if x.given],
    }


def compared(table: Any, inputs: Inputs) -> Fields:
    """What `compare` returned."""
    average, quantile = table.posterior, table.annotations.quantile
    return _stamp(sampled="elpd_loo" in table) | {
        "kind": "comparison",
        "family": str(table["aic"].idxmin()) if table["aic"].notna().any() else None,
        "of": quantile and f"B{100 * quantile:g}",
        "level": table.annotations.level,
        "families": rows_of(table, inputs),
        "posterior": average and {name: getattr(average, name) for name in _AVERAGED},
        "samples": inputs.samples,
        "fit": table,
    }


def data_of(samples: Mapping[str, Sample], inputs: Inputs) -> dict[str, dict[str, Any]]:
    data = {
        name: {"units": x.n, "failures": x.failures, "sample": x.describe(), "summary": summary_of(x)}
        for name, x in samples.items()
    }
    for name, account in inputs.accounts.items():
        data[name] = data[name] | account.to_dict() | {"account": account.describe()}
    return data


def summary_of(sample: Sample) -> dict[str, float | None]:
    """The range of the values recorded, and for a complete sample their mean and standard deviation."""
    present = sample.counts > 0
    ends = np.concatenate([sample.lower[present], sample.upper[present]])
    ends, mean, sd = ends[np.isfinite(ends)], np.nan, np.nan
    if (sample.exact & ~sample.truncated)[present].all():
        values, counts = sample.lower[present], sample.counts[present]
        with np.errstate(all="ignore"):
            mean = float(np.average(values, weights=counts))
            sd = float(np.sqrt(counts @ (values - mean) ** 2 / (sample.n - 1)))
    return plain(
        {"smallest": ends.min(initial=np.inf), "largest": ends.max(initial=-np.inf), "mean": mean, "sd": sd}
    )


def _stamp(sampled: bool) -> Fields:
    names = _LIBRARIES + _SAMPLING_LIBRARIES * sampled
    versions = {name: version(name) for name in names} | {"python": platform.python_version()}
    return {"date": date.today().isoformat(), "versions": versions}
