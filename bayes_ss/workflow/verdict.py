"""Whether the data show a target for R, what load would be allowed, and whether more tests could help."""

from typing import Any

from bayes_ss.analyses.checks.sparse_fits import has_laws
from bayes_ss.analyses.core.questions import Reliability
from bayes_ss.analyses.empirical.binomial import quantile_bound
from bayes_ss.analyses.models.fit import fitted_of
from bayes_ss.analyses.models.stress_strength import StressStrengthFit
from bayes_ss.errors import DataError, FitError
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.inference.intervals.table import TAIL
from bayes_ss.notes import Note
from bayes_ss.reporting.parts import Verdict
from bayes_ss.workflow.breakages import Breakages
from bayes_ss.workflow.work import Fields, Work


def check_target(work: Work) -> None:
    """Refuse, before the work, a target for a model that has no R."""
    if work.settings.target is not None and not isinstance(work.question, Reliability):
        raise DataError("A target is for R, and this has no stress. Give a load, or leave the target out.")


def verdict(fit: Any, found: Fields, work: Work) -> Fields:
    """From the bound, estimate and posterior already `found`. Only a confidence bound shows a target."""
    if (target := work.settings.target) is None:
        return {}
    bound: Interval | None = found.get("bound")
    shown = bound is not None and bound.failure_high is not None and bound.failure_high <= 1 - target
    estimate, load = found.get("failure_probability"), found["model"].get("load")
    factor = None if bound is None else _allowable(fit, found, target, work)
    counts = Breakages.of(fit, found, work, target)
    contradicted = bool(counts and counts.reject(1.0))
    if counts and factor is not None:
        factor = counts.allowed(factor)
    record: Verdict = {
        "reliability": target,
        "shown": shown and not contradicted,
        "allowable": factor,
        "allowable_load": None if factor is None or load is None else factor * load,
        "probability": None if shown and contradicted else _chance(fit, found, target, work),
        "attainable": None
        if estimate is None or bound is None
        else estimate < 1 - target and not contradicted,
        "plan": None,
        "broken": None if counts is None else counts.at(1.0),
        "broken_at_allowable": None if counts is None or factor is None else counts.at(factor),
        "contradicted": shown and contradicted,
    }
    if not shown and record["attainable"]:
        record["plan"] = _next_test(fit, found, target, work.settings.level)
    return {"target": record}


def _chance(fit: Any, found: Fields, target: float, work: Work) -> float | None:
    """Of meeting the target: from the draws that gave the bound, if the tail model did and knows as much."""
    posterior, bound = found.get("posterior", {}), found.get("bound")
    if (
        fit is None
        or bound is None
        or posterior.get("informed")
        or not isinstance(work.question, Reliability)
    ):
        return posterior.get("above_target")
    if (tail := fitted_of(fit).scoped(work.question).tail_for(work.question)) is None:
        return posterior.get("above_target")
    # Where the list sets the bound for batches, no one posterior lies behind it.
    return tail.chance(work.question, target, work.settings.level) if bound.method == TAIL else None


def _next_test(fit: Any, found: Fields, target: float, level: float) -> Note | None:
    """The call of `plan`: with this fit as its pilot or, where there is no law, for a pass/fail test."""
    goal = f"reliability={target!r}, level={level!r}"
    strength, load = found["samples"].get("strength"), found["model"].get("load")
    if strength is None:
        return None
    if isinstance(fit, StressStrengthFit) and has_laws(fitted_of(fit).maximum):
        return Note(f"ss.plan(result.fit, {goal})", "plan-from-pilot")
    if load is None or found["model"]["system"]:
        return None
    test: dict[str, Any] = {"allowed_failures": int(strength.counts[strength.upper <= load].sum())}
    if isinstance(fit, StressStrengthFit) and not fitted_of(fit).candidates and not strength.failures:
        # The fixed parameters that gave the bound also give credit for testing above the load.
        fixed = {x.parameter.name: x.fixed for x in fitted_of(fit).core.problem.slots if x.fixed is not None}
        test |= {
            "time": float(strength.lower.max()),
            "family": found["family"],
            "fixed": fixed,
            "stress": load,
        }
    call = ", ".join(f"{name}={x!r}" for name, x in test.items())
    arguments = {"reliability": target, "level": level, **test}
    return Note(f"ss.plan({goal}, {call})", "plan-pass-fail", arguments=arguments)


def _allowable(fit: Any, found: Fields, target: float, work: Work) -> float | None:
    work.announce("Finding the allowable load")
    try:
        if fit is None:
            return _from_counts(found, target, work)
        assert isinstance(work.question, Reliability)
        return fitted_of(fit).allowable(work.question, target, work.request())
    except (DataError, FitError) as error:
        work.note([error.note.within("There is no allowable load. ")])
        return None


def _from_counts(found: Fields, target: float, work: Work) -> float:
    """R reaches the target exactly where a fixed load is at most the strength's quantile at 1 − target."""
    load = found["model"]["load"]
    if load is None or load <= 0 or found["model"]["system"]:
        raise DataError("For this model it needs a single component under a fixed, positive load.")
    least = quantile_bound(next(iter(found["samples"].values())), 1 - target, work.settings.level)
    if least is None or least <= 0:
        raise DataError("These data do not show the target at any load.")
    return float(least / load)
