"""Whether the data show a target for R, what load would be allowed, and whether more tests could help."""

from typing import Any

from bayes_ss.analyses.models.regression import RegressionFit
from bayes_ss.errors import DataError, FitError
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.notes import Note
from bayes_ss.reporting.parts import Verdict
from bayes_ss.workflow.work import Fields, Work


def verdict(fit: Any, found: Fields, work: Work) -> Fields:
    """From the bound, estimate and posterior already `found`. Only a confidence bound shows a target."""
    if (target := work.settings.target) is None:
        return {}
    bound: Interval | None = found.get("bound")
    shown = bound is not None and bound.failure_high is not None and bound.failure_high <= 1 - target
    estimate, load = found.get("failure_probability"), found["model"].get("load")
    factor = None if fit is None or bound is None else _allowable(fit, target, load, work)
    record: Verdict = {
        "reliability": target,
        "shown": shown,
        "allowable": factor,
        "allowable_load": None if factor is None or load is None else factor * load,
        "probability": found.get("posterior", {}).get("above_target"),
        "attainable": None if estimate is None or bound is None else estimate < 1 - target,
        "plan": None,
    }
    if not shown and record["attainable"] and found["model"]["type"] == "StressStrength" and fit is not None:
        record["plan"] = f"ss.plan(result.fit, reliability={target!r}, level={work.settings.level!r})"
    return {"target": record}


def _allowable(fit: Any, target: float, load: float | None, work: Work) -> float | None:
    work.announce("Finding the allowable load")
    try:
        if not isinstance(fit, RegressionFit):
            return float(fit.allowable(reliability=target, level=work.settings.level))
        if load is None or load <= 0 or "system" in work.conditions:
            raise DataError(
                "A regression gives one only for a single component under a fixed, positive load."
            )
        # R is at least the target exactly where the load is at most this quantile of the strength.
        at = work.conditions.get("at")
        return float(
            fit.quantile_interval(1 - target, level=work.settings.level, side="lower", at=at).low / load
        )
    except (DataError, FitError) as error:
        work.note([Note.of(error.note).within("There is no allowable load. ")])
        return None
