"""An analysis from top to bottom: read the data, build the model, fit it, bound it, and record it all."""

from contextlib import suppress
from typing import Any, NamedTuple

from bayes_ss.analyses.checks.sparse_fits import has_laws
from bayes_ss.analyses.models.fit import fitted_of
from bayes_ss.analyses.models.model import core_of
from bayes_ss.errors import DataError, FitError
from bayes_ss.inference.intervals.table import DEFAULT
from bayes_ss.notes import Note
from bayes_ss.reporting.result import Result
from bayes_ss.workflow import bounds, checks, families, posteriors, records
from bayes_ss.workflow.basis_values import basis_values
from bayes_ss.workflow.breakages import tail_outliers
from bayes_ss.workflow.inputs import Inputs
from bayes_ss.workflow.questions import question_of
from bayes_ss.workflow.recipe import Recipe
from bayes_ss.workflow.unfitted import counted, without_fit
from bayes_ss.workflow.verdict import check_target, verdict
from bayes_ss.workflow.work import Announce, Fields, Work, silent


def run(recipe: Recipe, two_sided: bool | None = None, announce: Announce = silent) -> Result:
    """What `bayes-ss analyze` and `bayes-ss fit` compute."""
    work = _read(recipe, two_sided, announce)
    with work.inputs.naming_lines():
        try:
            model = recipe.model(work.inputs, work.earlier)
        except (DataError, FitError) as refusal:
            found = without_fit(refusal, None, recipe.counted(work.inputs), work)
        else:
            found = examine_model(model, work)
    return records.recorded(found | {"title": recipe.title}, work)


def examine_model(model: Any, work: Work, tree: Any = None) -> Fields:
    """Fit the model and examine the fit, or answer without one. `tree` holds draws made beforehand."""
    _ask(model, work)
    try:
        fit = model.fit()
    except (DataError, FitError) as refusal:
        return without_fit(refusal, model, counted(core_of(model), work.question), work, tree)
    if level := next((x for x in map(Note.of, fit.notes) if x.kind == "one-level"), None):
        # Every family then gives the count's own bound, and naming candidates would only mislead.
        with suppress(DataError):
            return without_fit(DataError(level), model, counted(core_of(model), work.question), work, tree)
    return _examine(fit, work, tree)


def _ask(model: Any, work: Work) -> None:
    """Settle the question, and refuse before any work what cannot be asked of this model."""
    work.question = question_of(core_of(model), work.settings.quantile, work.conditions)
    check_target(work)


def examine_fit(fit: Any, work: Work, tree: Any = None) -> Fields:
    """All that the settings ask of a fit."""
    _ask(fit.model, work)
    return _examine(fit, work, tree)


def _examine(fit: Any, work: Work, tree: Any) -> Fields:
    given, fitted, question = work.settings, fitted_of(fit), work.question
    two_sided = fitted.core.data.two_sided
    work.weigh(fit.notes)
    found = records.described(fit.model, fit, work) | records.estimates(fit)
    found |= basis_values(fit, work)
    if question:
        found |= bounds.limits(fitted, question, work)
    if not two_sided:
        found |= bounds.parameter_limits(
            fitted, given.methods[0] if given.methods and not question else DEFAULT, work
        )
    work.assume(tail_outliers(fitted, question) if question and not given.basis else ())
    found |= families.candidates(fit, found.get("bound"), work)
    found |= checks.batches(fit, work) | checks.data_alone(fitted, found.get("reliability"), work)
    if (lawful := has_laws(fitted.maximum)) or given.goodness_of_fit:
        found |= checks.goodness(fit, work, usual=given.for_review or not two_sided)
    found |= posteriors.posterior(fit.model, work, usual=two_sided and lawful, tree=tree)
    return found | verdict(fit, found, work)


def examine_trace(tree: Any, work: Work) -> Fields:
    """What can be said of a trace from the user's own model."""
    found = {"kind": "analysis", "of": "R", "model": {}} | posteriors.foreign(tree, work)
    return found | verdict(None, found, work)


def run_comparison(recipe: Recipe, listed: list[Any] | None, announce: Announce = silent) -> Result:
    """The recipe's data under each family `listed`, sampled too if its settings ask for a posterior."""
    from bayes_ss.analyses.comparison.compare import compare

    if recipe.paired or recipe.formula:
        raise DataError(
            "Families are compared on one sample or two independent ones. For a regression or pairs, leave "
            "the family unknown: its fit lists the candidates."
        )
    if recipe.history is not None:
        raise DataError("Families are compared on the present test alone. Leave out `history`.")
    work = _read(recipe, None, announce)
    given, inputs = work.settings, work.inputs
    method, *others = given.methods or (None,)
    if others:
        raise DataError("A comparison has one interval for each family. Give --method once.")
    if given.posterior:
        announce(f"Sampling each family, {given.chains} × {given.draws:,} draws")
    with inputs.naming_lines():
        table = compare(
            **inputs.arguments,
            **recipe.constraints(inputs),
            families=listed,
            bayesian=bool(given.posterior),
            method=method,
            **{name: getattr(given, name) for name in ("level", "seed", "draws", "chains", "quantile")},
        )
    work.warn(table.notes)
    if recipe.priors and not given.posterior:
        work.note([posteriors.PRIORS_UNUSED])
    return records.recorded(records.compared(table, inputs) | {"title": recipe.title}, work)


class Pilot(NamedTuple):
    """A fit, with what was read for it and the notes on that."""

    fit: Any
    inputs: Inputs
    notes: list[str]


def fitted(recipe: Recipe, two_sided: bool | None = None) -> Pilot:
    """Read, build and fit, and no more."""
    work = _read(recipe, two_sided, silent)
    with work.inputs.naming_lines():
        return Pilot(recipe.model(work.inputs, work.earlier).fit(), work.inputs, work.notes)


def _read(recipe: Recipe, two_sided: bool | None, announce: Announce) -> Work:
    inputs = recipe.read(two_sided)
    work = Work(
        recipe.settings.seeded(), announce, inputs, recipe.conditions(inputs), recipe.read_history(inputs)
    )
    work.note(recipe.notes)
    for prefix, read in [("", inputs), *((f"The earlier {side}: ", x) for side, x in work.earlier.items())]:
        work.note(read.notes, prefix)
        work.warn(read.warnings, prefix)
    return work
