"""The posterior of an analysis: new draws or the user's own, summarised and checked."""

import warnings
from dataclasses import asdict
from typing import Any

from bayes_ss.errors import DataError, FitError
from bayes_ss.inference.bayes.diagnostics import ConvergenceWarning, summarise
from bayes_ss.inference.bayes.tree import theta_of
from bayes_ss.reporting.result import plain
from bayes_ss.workflow.work import Fields, Work


def posterior(model: Any, work: Work, usual: bool, tree: Any = None) -> Fields:
    """A summary of the draws in `tree`, or of new ones if they are asked for or `usual`."""
    supplied = tree is not None
    if not supplied and (tree := _sampled(model, work, usual)) is None:
        return {}
    theta_of(model.problem, tree)
    work.warn(str(tree.attrs.get("notes", "")).splitlines(), "Posterior: ")
    if "stress" in work.conditions:
        tree = model.with_reliability(tree, **work.conditions)
    level, drawn = work.settings.level, tree["posterior"]
    free = [slot for slot in model.problem.slots if slot.fixed is None and slot.variable in drawn.data_vars]
    record = _summary(tree, level, "R") if "R" in drawn.data_vars else {}
    record |= {
        "divergences": int(tree["sample_stats"]["diverging"].sum()),
        "converged": bool(tree.attrs.get("converged", True)),
        "chains": drawn.sizes["chain"],
        "draws": drawn.sizes["draw"],
        "priors": model.priors,
        "supplied": supplied,
        "parameters": {slot.name: _summary(tree, level, slot.variable) for slot in free},
    }
    return {"posterior": record, "tree": tree}


def _sampled(model: Any, work: Work, usual: bool) -> Any:
    given = work.settings
    if given.posterior is False or not (
        given.posterior or (usual and work.affords(model.samples, "The posterior", "--posterior"))
    ):
        return None
    work.announce(f"Sampling the posterior, {given.chains} × {given.draws:,} draws")
    try:
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return model.sample(draws=given.draws, chains=given.chains, seed=given.seed)
    except (DataError, FitError) as error:
        if given.posterior:
            raise
        work.warn([error.note.within("There is no posterior. ")])
        return None


def _summary(tree: Any, level: float, variable: str) -> dict[str, Any]:
    record = asdict(summarise(tree, level, variable))
    return plain(
        {k: x for k, x in record.items() if x is not None and k not in ("variable", "level", "notes")}
    )
