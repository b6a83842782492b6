"""The posterior of an analysis: new draws or the user's own, summarised and checked."""

import warnings
from dataclasses import asdict
from typing import Any

from bayes_ss.analyses.models.lifetime import Lifetime
from bayes_ss.analyses.models.regression import Regression
from bayes_ss.analyses.models.unknown_family.mixture import best_tree
from bayes_ss.errors import DataError, FitError
from bayes_ss.inference.bayes.diagnostics import ConvergenceWarning, summarise
from bayes_ss.notes import Note
from bayes_ss.reporting.result import plain
from bayes_ss.workflow.families import is_unknown
from bayes_ss.workflow.questions import B10, life_name
from bayes_ss.workflow.work import Fields, Work


def posterior(model: Any, work: Work, usual: bool, tree: Any = None) -> Fields:
    """A summary of the draws in `tree`, or of new ones if asked for, `usual`, or there are priors to use."""
    supplied = tree is not None
    tree = tree if supplied else _sampled(model, work, usual or False)
    if tree is None:
        if False:
            text = "Priors and an earlier test act only on the posterior, so they have no part here."
            work.warn([Note(text, "priors-unused")])
        return {}
    if tree.attrs.get("origin") == "own":
        return foreign(tree, work)
    work.warn([*str(tree.attrs.get("notes", "")).splitlines()], "Posterior: ")
    if "stress" in work.conditions:
        tree = model.with_reliability(tree, **work.conditions)
    names = {slot.name: slot.variable for slot in model.problem.slots if slot.fixed is None}
    best = best_tree(model.candidates, tree) if is_unknown(model) else tree
    record = _record(tree, subject(model, work), best, names, work) | {
        "priors": model.priors,
        "informed": False,
        "supplied": supplied,
    }
    return {"posterior": record, "tree": tree}


def foreign(tree: Any, work: Work) -> Fields:
    """The summary of R in a trace from the user's own model, of which nothing else is known."""
    work.warn(str(tree.attrs.get("notes", "")).splitlines(), "Posterior: ")
    text = "The posterior is that of your own model. Its data and priors are not checked or shown here."
    work.assume([Note(text, "own-model")])
    return {"posterior": _record(tree, "R", tree, {}, work) | {"priors": {}, "supplied": True}, "tree": tree}


def subject(model: Any, work: Work) -> str | None:
    """The quantity whose posterior answers the question, if there is one."""
    if isinstance(model, Lifetime):
        return life_name(work.settings.quantile or B10)
    return None if isinstance(model, Regression) and "stress" not in work.conditions else "R"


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
        say = work.note if error.kind == "needs-priors" and not False else work.warn
        say([error.note.within("There is no posterior. ")])
        return None


def _record(tree: Any, of: str | None, best: Any, parameters: dict[str, str], work: Work) -> dict[str, Any]:
    """The parameters are those of `best`, which for an unknown family is the best candidate's tree."""
    level, drawn = work.settings.level, tree["posterior"]
    found = {
        name: _summary(best, level, x) for name, x in parameters.items() if x in best["posterior"].data_vars
    }
    record = {} if of != "R" else _summary(tree, level, of, work.settings.target)
    return record | {
        "divergences": next(x["divergences"] for x in (record, *found.values()) if x),
        "converged": bool(tree.attrs.get("converged", True)),
        "chains": drawn.sizes["chain"],
        "draws": drawn.sizes["draw"],
        "parameters": found,
    }


def _summary(tree: Any, level: float, variable: str, target: float | None = None) -> dict[str, Any]:
    record = asdict(summarise(tree, level, variable))
    return plain(
        {
            k: x
            for k, x in record.items()
            if x is not None and k not in ("variable", "level", "notes", "target")
        }
    )
