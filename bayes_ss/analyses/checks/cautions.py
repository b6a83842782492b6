"""Checks cheap enough for every fit: too few failures, and an R beyond the data."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.special import expit, log_expit

from bayes_ss.analyses.checks.sparse_fits import has_laws, spread_open
from bayes_ss.errors import DataError
from bayes_ss.inference.likelihood.block import Block, Setting
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.laws.base import BaseLaw
from bayes_ss.laws.law import is_estimate
from bayes_ss.laws.odds import log_odds
from bayes_ss.notes import Note
from bayes_ss.samples.sample import Sample
from bayes_ss.symbolic.kernel import Array

MOSTLY = 0.5
SPARE_FAILURES = 2
_GRID = 2000


def few_failures(estimate: Maximum) -> list[Note]:
    """A note for each sample that is as thin as those where the default interval was least accurate."""
    notes = []
    for block in estimate.problem.unbatched if has_laws(estimate) else ():
        fitted = len(set(block.slots).intersection(estimate.problem.space.free))
        if fitted > 1:
            failures = int((block.stack.counts * np.isfinite(block.stack.upper)).sum())
            if failures <= fitted + SPARE_FAILURES:
                text = (
                    f"The {block.name} has only {failures} failure{'s' * (failures > 1)} for {fitted} "
                    "parameters. With so few, even the recommended bound can be too high somewhat more often "
                    "than its level says. Leave a margin, fix a parameter, or test more."
                )
                notes.append(Note(text, "few-failures", side=block.name, failures=failures))
    return notes


def taken_as_known(sides: Mapping[str, Any]) -> list[Note]:
    """A note for each known side that is in truth a fit's estimate."""
    text = (
        "The {} is a fitted law, taken as known, so the bound leaves out its uncertainty and is too bold. "
        "Give the measurements or their fit in its place; or `stress_at`, for other covariates of one "
        "regression."
    )
    fitted = (side for side, law in sides.items() if is_estimate(law))
    return [Note(text.format(side), "fitted-law-as-known", side=side) for side in fitted]


def moved_to(sample: Sample, block: Block, theta: Array, at: Setting) -> Sample:
    """A regression's values as they would be at other covariates, each keeping its place in its law."""
    if block.predictors:
        rows, law = block.law(theta), block.law(theta, at)
        with suppress(DataError), np.errstate(all="ignore"):
            lower, upper = (law.quantile(rows.logcdf(x), rows.logsf(x)) for x in (sample.lower, sample.upper))
            return Sample.intervals(lower, upper, sample.counts, batch=sample.batch)
    return sample


def beyond_the_data(strength: Any, stress: Any, samples: Mapping[str, Sample]) -> list[Note]:
    """A note if most failures need a strength or a stress of a size that its sample never showed."""
    if any(spread_open(sample) and not sample.exact.any() for sample in samples.values()):
        return []
    failure = float(expit(-np.ravel(log_odds(strength, stress).value)[0]))
    with np.errstate(all="ignore"):
        share = 1 - _failure_within(strength, stress, samples) / failure if failure else 1.0
    if not share > MOSTLY:
        return []
    amount = "nearly all" if share > 0.99 else f"{share:.0%}"
    text = (
        f"R rests on tails beyond the data: {amount} of the failure probability comes from a "
        f"{' or '.join(samples)} outside the range observed, where no test of fit can check a family. "
        "The bounds hold only if the tails keep the shape of a family that they allow for."
    )
    return [Note(text, "beyond-data", share=float(share))]


def _failure_within(strength: Any, stress: Any, samples: Mapping[str, Sample]) -> float:
    """The probability of a failure in which both sides have sizes that were seen."""
    (weakest, strongest), (_, heaviest) = _seen(samples.get("strength")), _seen(samples.get("stress"))
    if not isinstance(strength, BaseLaw):
        return max(stress.sf(strength) - stress.sf(heaviest), 0.0)
    loads, chances = _loads(stress, weakest, heaviest) if isinstance(stress, BaseLaw) else ([stress], [1.0])
    return np.dot(chances, np.maximum(strength.cdf(np.minimum(loads, strongest)) - strength.cdf(weakest), 0))


def _seen(sample: Sample | None) -> tuple[float, float]:
    """From the first failure to the largest value; a known law has no unseen part."""
    if sample is None:
        return -np.inf, np.inf
    present = sample.counts > 0
    open_below, open_above = sample.left_censored | (sample.lower == 0), sample.right_censored
    failures = np.where(open_below, sample.upper, sample.lower)[present & ~open_above]
    return failures.min(initial=np.inf), np.where(open_above, sample.lower, sample.upper)[present].max()


def _loads(stress: BaseLaw, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    """Stresses from `low` to `high`, at even steps of log odds, and the probability that each stands for."""
    ends = np.array([low, max(low, high)])
    first, last = np.clip(stress.logcdf(ends) - stress.logsf(ends), -30, 700)
    edges = np.linspace(first, last, _GRID + 1)
    middles = (edges[1:] + edges[:-1]) / 2
    loads = stress.quantile(log_expit(middles), log_expit(-middles))
    return np.nan_to_num(loads, nan=low), -np.diff(expit(-edges))
