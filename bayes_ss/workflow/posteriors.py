"""The posterior of an analysis: new draws or the user's own, summarised and checked."""

import warnings
from contextlib import suppress
from typing import Any

from bayes_ss.analyses.core.posteriors import checked, with_answer
from bayes_ss.analyses.core.questions import Quantile, Reliability
from bayes_ss.analyses.core.unknown_family.mixture import BEST
from bayes_ss.analyses.models.model import core_of
from bayes_ss.errors import DataError, FitError
from bayes_ss.families.spliced import TAIL_PARAMETERS
from bayes_ss.inference.bayes.draws.summary import PosteriorSummary, summarise
from bayes_ss.inference.bayes.sampling.diagnostics import ConvergenceWarning, has_converged, notes_of
from bayes_ss.notes import Note
from bayes_ss.reporting.result import plain
from bayes_ss.workflow.work import Fields, Work

_NOT_RECORDED = ("variable", "level", "notes", "target", "group")
PRIORS_UNUSED = Note(
    "Priors and an earlier test act only on the posterior, so they have no part here.", "priors-unused"
)


def posterior(model: Any, work: Work, usual: bool, tree: Any = None) -> Fields:
    """A summary of the draws in `tree`, or of new ones if asked for, `usual`, or there are priors to use."""
    supplied = tree is not None
    tree = model.adopt(tree) if supplied else _sampled(model, work, usual or model.informed)
    if tree is None:
        if model.informed and work.settings.posterior is False:
            work.note([PRIORS_UNUSED])
        return {}
    if tree.attrs.get("origin") == "own":
        return foreign(tree, work)
    work.warn(notes_of(tree), "Posterior: ")
    work.warn(model.posterior_doubts(tree, work.settings.seed), "Posterior: ")
    work.assume(_earlier_test(side, model) for side in model.history)
    core, given, question, answer = core_of(model), work.settings, work.question, None
    drawn, own = checked(core, tree)
    if isinstance(question, Reliability):
        tree = tree if core.data.two_sided else with_answer(core, tree, question, given.seed)[0]
        work.warn((x for x in notes_of(tree) if x not in work.notes), "Posterior: ")
        tree = _with_prior(model, tree, work) if model.informed else tree
        answer = summarise(tree, given.level, target=given.target)
    elif question:
        answered, name = with_answer(core, tree, question)
        answer = summarise(answered, given.level, name)
    by_tail, posterior = drawn is not core, drawn.posterior
    # Of the tail model's many parameters, the bends are those to read. The best candidate's stand beside
    # them.
    shown = [(x, own) for x in drawn.problem.slots if not by_tail or x.name.endswith(TAIL_PARAMETERS[1::2])]
    shown += [(x, tree[BEST].copy()) for x in core.problem.slots if by_tail and BEST in tree.children]
    parameters = {x.name: summarise(y, given.level, x.variable) for x, y in shown if x.fixed is None}
    priors = {
        posterior.subjects[i].name: x
        for i, x in drawn.priors.items()
        if not by_tail or "hazard" not in posterior.subjects[i].name
    }
    about: Fields = {
        "priors": {k: x.text for k, x in priors.items()},
        "given": [k for k, x in priors.items() if x.given],
    }
    about |= {"informed": model.informed, "tail": by_tail}
    record = _record(tree, answer, parameters) | about | {"supplied": supplied}
    return {"posterior": record, "tree": tree}


def foreign(tree: Any, work: Work) -> Fields:
    """The summary of R in a trace from the user's own model, of which nothing else is known."""
    summary = summarise(tree, work.settings.level, target=work.settings.target)
    work.warn(summary.notes, "Posterior: ")
    text = "The posterior is that of your own model. Its data and priors are not checked or shown here."
    work.assume([Note(text, "own-model")])
    return {"posterior": _record(tree, summary, {}) | {"priors": {}, "supplied": True}, "tree": tree}


def subject(work: Work) -> str | None:
    """The quantity whose posterior answers the question, if there is one."""
    return work.question.name if isinstance(work.question, Quantile) else "R" if work.question else None


def _earlier_test(side: str, model: Any) -> Note:
    sample, weight = model.history[side], model.history_weight
    text = (
        f"The posterior counts an earlier {side} ({sample.describe()}) with weight {weight:g}. "
        "The confidence bound does not use it."
    )
    if core_of(model).blocks[side].batched:
        text += (
            " Its batches are taken to be others." if sample.batches else " It is taken as one more batch."
        )
    return Note(text, "history", side=side)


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
        # Nobody who gave no prior is waiting for a posterior that only priors could give.
        say = work.note if error.kind == "needs-priors" and not model.informed else work.warn
        say([error.note.within("There is no posterior. ")])
        return None


def _with_prior(model: Any, tree: Any, work: Work) -> Any:
    """With the prior's own draws of R, to be seen beside the posterior. An improper prior has none."""
    with suppress(DataError, FitError):
        if "prior" not in tree.children and "R" in (
            prior := model.prior_predictive(seed=work.settings.seed)["prior"]
        ):
            tree = tree.copy()
            tree["prior"] = prior.to_dataset()
    return tree


def _record(
    tree: Any, answer: PosteriorSummary | None, parameters: dict[str, PosteriorSummary]
) -> dict[str, Any]:
    """The `parameters` of an unknown family are those of its best candidate."""
    drawn = tree["posterior"]
    return (_figures(answer) if answer else {}) | {
        "divergences": next(x.divergences for x in (answer, *parameters.values()) if x),
        "converged": has_converged(tree),
        "chains": drawn.sizes["chain"],
        "draws": drawn.sizes["draw"],
        "parameters": {name: _figures(x) for name, x in parameters.items()},
    }


def _figures(summary: PosteriorSummary) -> dict[str, Any]:
    return plain({k: x for k, x in vars(summary).items() if x is not None and k not in _NOT_RECORDED})
