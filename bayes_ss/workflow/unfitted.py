"""Data to which no law can be fitted, such as a test with no failures, may still answer the question."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from bayes_ss.analyses.core.core import Core
from bayes_ss.analyses.core.questions import Question, Reliability
from bayes_ss.analyses.empirical.nonparametric import nonparametric
from bayes_ss.errors import DataError, FitError
from bayes_ss.notes import Note
from bayes_ss.samples.sample import Sample
from bayes_ss.workflow import posteriors, records
from bayes_ss.workflow.checks import nonparametric_record
from bayes_ss.workflow.verdict import verdict
from bayes_ss.workflow.work import Fields, Work

_NOTHING_TO_FIT = ("no-failures", "one-level", "one-failure")


def without_fit(
    refusal: DataError | FitError, model: Any, given: Mapping[str, Any], work: Work, tree: Any = None
) -> Fields:
    """The binomial bound against a fixed load, and the posterior under the user's priors; or the `refusal`.

    `given` are the sides that a count could answer for, and `model` is None if it could not even be built
    from them.
    """
    if work.settings.basis or work.settings.methods or work.settings.goodness_of_fit:
        raise refusal
    lacking = isinstance(refusal, FitError) or refusal.kind in _NOTHING_TO_FIT
    found = _counted(given, work) if lacking else {}
    if model is not None and (model.informed or tree is not None):
        found |= posteriors.posterior(model, work, usual=True, tree=tree)
    if not found:
        raise refusal
    if "posterior" in found:
        found = records.described(model, None, work) | {"of": posteriors.subject(work)} | found
        text = "The data alone determine no law, so the posterior rests largely on your priors."
        work.warn([Note(text, "priors-alone")])
    elif work.settings.posterior:
        raise refusal
    else:
        found = _described(given) | found
    if "bound" in found:
        text = (
            "No law can be fitted to these data, so the confidence bound counts the units that outlast "
            "the load. It assumes no family, and says nothing of any higher load."
        )
        work.assume([Note(text, "counted", refusal=refusal.kind)])
    return found | verdict(None, found, work)


def counted(core: Core, question: Question | None) -> dict[str, Any]:
    """The samples and any known stress, if R is simply the share of one law that outlasts that stress."""
    if not isinstance(question, Reliability) or any(x.predictors for x in core.blocks.values()):
        return {}
    if question.service.arguments.keys() - {"loads"}:
        return {}
    return {**core.data.samples, "stress": question.variables(core)[1].known}


def _counted(given: Mapping[str, Any], work: Work) -> Fields:
    strength, load = given.get("strength", given.get("sample")), given.get("stress")
    if not isinstance(strength, Sample) or not isinstance(load, float | int):
        return {}
    with suppress(DataError):
        check, level = nonparametric(strength=strength, stress=load), work.settings.level
        if (bound := check.interval(level=level, side="lower")).low > 0:
            work.warn(x for x in check.notes if Note.of(x).kind not in ("no-overlap", "undetermined"))
            # Where censoring leaves a share undetermined, the count has only a range.
            holds, fails = (
                (None, None) if check.undetermined else (check.reliability, check.failure_probability)
            )
            return {
                "of": "R",
                "estimate": holds,
                "reliability": holds,
                "failure_probability": fails,
                "bound": bound,
                "recommended": bound.method,
                "intervals": {bound.method: check.interval(level=level)},
                "nonparametric": nonparametric_record(check, level),
            }
    return {}


def _described(given: Mapping[str, Any]) -> Fields:
    side = "strength" if "strength" in given else "sample"
    strength, load = given[side], float(given["stress"])
    lines = [
        "Survivors of a fixed load",
        f"  strength: no family; {strength.describe()}",
        f"  stress:   known, {load!r}",
    ]
    model: Fields = {
        "type": "nonparametric",
        "description": lines,
        "estimator": None,
        "family": {},
        "system": None,
    }
    model |= {"known": {"stress": repr(load)}, "load": load, "at": {}}
    return {"kind": "analysis", "model": model, "samples": {side: strength}}
