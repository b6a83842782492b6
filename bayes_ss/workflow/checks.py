"""What a reviewer needs beside the answer: the data alone, the batches, tests of fit."""

from dataclasses import asdict
from typing import Any

from bayes_ss.analyses.checks.goodness import goodness_of_fit
from bayes_ss.analyses.core.fitted import Fitted
from bayes_ss.analyses.core.questions import Quantile, Reliability
from bayes_ss.analyses.core.sides import SIDES
from bayes_ss.analyses.empirical.binomial import quantile_bound
from bayes_ss.analyses.empirical.nonparametric import nonparametric
from bayes_ss.analyses.models.fit import fitted_of
from bayes_ss.analyses.models.stress_strength import StressStrength
from bayes_ss.errors import DataError, FitError
from bayes_ss.formatting import percent, probability
from bayes_ss.notes import Note
from bayes_ss.reporting.result import plain
from bayes_ss.samples.sample import Sample
from bayes_ss.workflow.work import Fields, Work

CHECK_LEVEL = 0.99
POOR_PVALUE = 0.01
_SCREEN, _MOST_SCREENED = 99, 2000
"""The resamples of a quick look at the fit, and its most rows. With more, or with batches, it is slow."""


def data_alone(fitted: Fitted, estimate: float | None, work: Work) -> Fields:
    """The answer with no family assumed, and a warning if the model's `estimate` of R is far from it."""
    question = work.question
    if question is None or any(x.predictors for x in fitted.core.blocks.values()):
        return {}
    core = fitted.scoped(question).core
    if isinstance(question, Quantile):
        return _life_alone(core.data.samples["sample"], question.p, work.settings.level)
    assert isinstance(question, Reliability)
    variables = dict(zip(SIDES, question.variables(core), strict=True))
    if question.service.arguments or not core.problem.samples or any(x.at for x in variables.values()):
        return {}
    sides = {role: core.data.samples[x.block.name] if x.block else x.known for role, x in variables.items()}
    if not all(isinstance(x, Sample | float) for x in sides.values()):
        return {}
    try:
        check = nonparametric(**sides)
    except DataError as error:
        work.note([error.note.within("There is no nonparametric check. ")])
        return {}
    work.note((x for x in check.notes if Note.of(x).kind != "no-overlap"), "Nonparametric check: ")
    low, high = check.interval(level=CHECK_LEVEL)
    if estimate is not None and not low <= estimate <= high:
        doubt = (
            f"The model's R lies outside the {percent(CHECK_LEVEL)} nonparametric interval, "
            f"{probability(low)} to {probability(high)}. Doubt the family, or what is shared or fixed."
        )
        work.warn([Note(doubt, "far-from-data")])
    return {"nonparametric": nonparametric_record(check, work.settings.level)}


def _life_alone(sample: Sample, quantile: float, level: float) -> Fields:
    try:
        return {"nonparametric": {"method": "binomial", "bound": quantile_bound(sample, quantile, level)}}
    except DataError:
        return {}


def nonparametric_record(check: Any, level: float) -> dict[str, Any]:
    both, bound = check.interval(level=level), check.interval(level=level, side="lower")
    record = {
        x: getattr(check, x) for x in ("reliability", "failure_probability", "variance", "undetermined")
    }
    record |= {x: getattr(both, x) for x in ("method", "low", "high", "failure_low", "failure_high")}
    return plain(record | {"bound": bound.low, "failure_bound": bound.failure_high})


def batches(fit: Any, work: Work) -> Fields:
    """How much each labelled sample's batches differ."""
    found = plain(fit.batches)
    for name, x in found.items():
        if x["share"] is not None:
            text = (
                f"The answer is for a {'unit' if name == 'sample' else name} from a new batch. Among the "
                f"{x['count']} batches tested, {x['share']:.0%} of the variance lies between batches."
            )
            work.assume([Note(text, "new-batch", side=name)])
    return {"batches": found}


def goodness(fit: Any, work: Work, usual: bool) -> Fields:
    """Tests of each sample against its fitted law: if asked for, `usual`, or a quick look raises a doubt."""
    given, samples = work.settings, fit.model.samples
    wanted = given.goodness_of_fit
    if wanted is None:
        wanted = (
            work.affords(samples, "The test of fit", "--goodness-of-fit") if usual else _suspect(fit, work)
        )
    if not wanted:
        return {}
    work.announce("Testing the fit")
    try:
        tests = goodness_of_fit(
            fitted_of(fit).maximum, given.resamples, given.seed, plain=usual or bool(given.goodness_of_fit)
        )
    except (DataError, FitError) as error:
        if given.goodness_of_fit:
            raise
        work.note([error.note.within("There is no test of fit. ")])
        return {}
    work.note(tests.notes, "Goodness of fit: ")
    tail = fitted_of(fit).core.tail
    for name, x in tests.items():
        unassumed = tail and name in tail.spliced
        if (least := min(x.ks_pvalue, x.ad_pvalue)) < POOR_PVALUE / len(tests) and not unassumed:
            family = "even the best candidate" if fitted_of(fit).candidates else "this family"
            doubt = (
                f"A test of fit rejects {family} for the {name} (p = {least:.2g}), so the bound is "
                "doubtful. Look at the probability plot, and compare other families."
            )
            work.warn([Note(doubt, "family-rejected", sample=name, pvalue=least)])
    return {"goodness_of_fit": plain({name: asdict(x) for name, x in tests.items()})}


def _suspect(fit: Any, work: Work) -> bool:
    """Whether a few resamples suggest that the whole test would reject the family."""
    tail = fitted_of(fit).core.tail
    if not isinstance(fit.model, StressStrength) or (tail and tail.assumes_no_family):
        return False
    samples = fit.model.samples.values()
    if sum(len(x.counts) for x in samples) > _MOST_SCREENED or any(len(x.batches) > 1 for x in samples):
        return False
    try:
        tests = goodness_of_fit(fitted_of(fit).maximum, _SCREEN, work.settings.seed, plain=False)
    except (DataError, FitError):
        return False
    return any(min(x.ks_pvalue, x.ad_pvalue) <= 3 * POOR_PVALUE for x in tests.values())
