"""The specimens that speak against a verdict: those that broke below the load, and outliers in its tail."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import bdtr, betaincinv

from bayes_ss.analyses.checks.outliers import grubbs
from bayes_ss.analyses.core.fitted import Fitted
from bayes_ss.analyses.core.questions import Question, Reliability
from bayes_ss.analyses.models.fit import fitted_of
from bayes_ss.formatting import listed, number
from bayes_ss.laws.base import BaseLaw
from bayes_ss.notes import Note
from bayes_ss.samples.sample import Sample
from bayes_ss.symbolic.kernel import Array
from bayes_ss.workflow.work import Fields, Work

RARE, MOST_NAMED, MOST_UNITS = 0.05, 5, 20_000
"""An outlier is pointed out if the fitted family gives the sample less than this chance of holding one."""


SHARES = 0.5 ** np.arange(8)
"""A stress that varies is tried at the loads which these shares of it exceed."""


@dataclass(frozen=True)
class Breakages:
    """A sample of strengths against a stress, whose `load` is its value, its largest measurement or its
    median.

    The stress is at least each of `loads` with the chance in `shares`. A test at one of them may err by
    `miss`.
    """

    strength: Sample
    load: float
    loads: Array
    shares: Array
    miss: float
    system: tuple[int, int] | None
    target: float

    @classmethod
    def of(cls, fit: Any, found: Fields, work: Work, target: float) -> Self | None:
        """None for covariates or pairs, where a specimen is not simply one draw of the strength."""
        samples, model, miss = found.get("samples", {}), found["model"], 1 - work.settings.level
        stress = samples.get("stress", model.get("load"))
        if fit is not None and isinstance(question := work.question, Reliability):
            core = fitted_of(fit).scoped(question).core
            if not core.problem.samples or any(x.predictors for x in core.problem.samples):
                return None
            if (known := question.variables(core)[1].known) is not None:
                stress = question.service.stress(known)
        if stress is None or (strength := samples.get("strength", samples.get("sample"))) is None:
            return None
        if isinstance(stress, Sample):
            order, miss = np.argsort(-stress.lower), miss / (2 * len(SHARES))
            values, passed = stress.lower[order], np.cumsum(stress.counts[order])
            tried = np.searchsorted(passed, stress.n * SHARES)
            shares = _least_share(passed[tried], stress.n, miss) * np.isinf(stress.truncated_below).all()
            load, loads = float(values[passed > 0][0]), values[tried]
        elif isinstance(stress, BaseLaw):
            load, loads, shares, miss = (
                float(stress.median()),
                stress.isf(SHARES / 2),
                SHARES / 2,
                miss / len(SHARES),
            )
        else:
            load, loads, shares = stress, np.array([stress]), np.ones(1)
        return cls(strength, load, loads, shares, miss, model.get("system"), target)

    def at(self, factor: float) -> int:
        """How many specimens are known to have broken at or below so many times the load."""
        return self._broken(factor * self.load)

    def _broken(self, load: float) -> int:
        return int(self.strength.counts[self.strength.upper <= load].sum())

    def reject(self, factor: float) -> bool:
        """Whether the counts put R below the target, by Clopper and Pearson's limit."""
        if np.isfinite(self.strength.truncated_above).any():
            return False
        least = _least_share(
            np.array([self._broken(factor * x) for x in self.loads]), self.strength.n, self.miss
        )
        needed, count = self.system or (1, 1)
        return bool((self.shares * bdtr(needed - 1, count, 1 - least) > 1 - self.target).any())

    def allowed(self, factor: float) -> float:
        """The factor itself, or else the largest one below it that the counts do not reject."""
        if not self.reject(factor):
            return factor
        low, high = 0.0, factor
        for _ in range(30):
            low, high = (low, middle) if self.reject(middle := (low + high) / 2) else (middle, high)
        return low


def _least_share(count: Any, total: int, miss: float) -> Any:
    return np.where(count > 0, betaincinv(np.maximum(count, 1), total - count + 1, miss), 0.0)


def tail_outliers(fitted: Fitted, question: Question) -> list[Note]:
    """Values in the tail that matters which the handbook's test flags, and the fitted family does not
    explain."""
    fitted, notes = fitted.scoped(question), []
    for block in fitted.core.problem.samples:
        sample = fitted.core.data.samples[side := block.name]
        if block.predictors or not (sample.exact & ~sample.truncated).all() or sample.n > MOST_UNITS:
            continue
        upper = question.rests_on_upper(side)
        values = np.repeat(sample.lower, sample.counts.astype(int))
        flagged = np.array(grubbs(values)[1])
        flagged = flagged[(flagged > np.median(values)) == upper]
        if not len(flagged):
            continue
        law = block.law(fitted.maximum.theta[:, 0])
        if found := sorted(flagged[sample.n * (law.sf if upper else law.cdf)(flagged) < RARE], reverse=upper):
            named = listed([*map(number, found[:MOST_NAMED]), *["more"] * (len(found) > MOST_NAMED)])
            text = (
                f"The {side} has {'an outlier' if len(found) == 1 else 'outliers'} in the tail that matters: "
                f"{named}. Every value is kept. Look for a cause, such as a flaw of another kind."
            )
            notes.append(Note(text, "tail-outlier", side=side, values=tuple(map(float, found))))
    return notes
