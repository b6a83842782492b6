"""The specimens that speak against a verdict: those that broke below the load, and outliers in its tail."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import bdtr, betaincinv

from bayes_ss.analyses.basis.steps import outliers
from bayes_ss.analyses.core.fitted import Fitted
from bayes_ss.analyses.core.questions import Quantile, Question
from bayes_ss.analyses.models.fit import fitted_of
from bayes_ss.formatting import listed, number
from bayes_ss.notes import Note
from bayes_ss.samples.sample import Sample
from bayes_ss.workflow.work import Fields

RARE, MOST_NAMED, MOST_UNITS = 0.05, 5, 100_000
"""An outlier is pointed out if the fitted family gives the sample less than this chance of holding one."""


@dataclass(frozen=True)
class Breakages:
    """A sample of strengths against a fixed `load`, or against the largest of some measured `stresses`."""

    strength: Sample
    load: float
    stresses: Sample | None
    system: tuple[int, int] | None
    target: float
    level: float

    @classmethod
    def of(cls, fit: Any, found: Fields, target: float, level: float) -> Self | None:
        """None where the specimens are not of the very population that R is for, or there is no load to
        name."""
        samples, model = found.get("samples", {}), found["model"]
        strength, stresses, load = (
            samples.get("strength", samples.get("sample")),
            samples.get("stress"),
            model.get("load"),
        )
        if fit is not None and any(x.predictors for x in fitted_of(fit).core.blocks.values()):
            return None
        if (
            strength is None
            or model.get("at")
            or model.get("stress_at")
            or (load is None and stresses is None)
        ):
            return None
        if load is None:
            load = float(
                np.where(np.isfinite(stresses.lower), stresses.lower, -np.inf)[stresses.counts > 0].max()
            )
        return cls(
            strength,
            load,
            stresses if model.get("load") is None else None,
            model.get("system"),
            target,
            level,
        )

    def at(self, factor: float) -> int:
        """How many specimens are known to have broken at or below so many times the load."""
        return int(self.strength.counts[self.strength.upper <= factor * self.load].sum())

    def reject(self, factor: float) -> bool:
        """Whether the counts put R below the target, by Clopper and Pearson's limit at the same level.

        With measured stresses, each of their values is tried as a load, which a share of them must exceed.
        """
        if np.isfinite(self.strength.truncated_above).any():
            return False
        miss, loads, shares = 1 - self.level, np.array([self.load]), np.ones(1)
        if (stresses := self.stresses) is not None:
            if np.isfinite(stresses.truncated_below).any():
                return False
            order = np.argsort(-stresses.lower)
            passed = np.cumsum(stresses.counts[order])
            tried = np.unique(
                np.searchsorted(passed, stresses.n / 2.0 ** np.arange(8)).clip(max=len(order) - 1)
            )
            miss /= 2 * len(tried)
            loads, shares = stresses.lower[order][tried], _least_share(passed[tried], stresses.n, miss)
        order = np.argsort(self.strength.upper)
        broken = np.r_[0, np.cumsum(self.strength.counts[order])]
        least = _least_share(
            broken[np.searchsorted(self.strength.upper[order], factor * loads, "right")],
            self.strength.n,
            miss,
        )
        needed, count = self.system or (1, 1)
        return bool((shares * bdtr(needed - 1, count, 1 - least) > 1 - self.target).any())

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
    for side, block in fitted.core.blocks.items():
        sample = fitted.core.data.samples[side]
        if block.predictors or not (sample.exact & ~sample.truncated).all() or sample.n > MOST_UNITS:
            continue
        upper = question.p > 0.5 if isinstance(question, Quantile) else side == "stress"
        values = np.repeat(sample.lower, sample.counts.astype(int))
        flagged = np.array([x for x in outliers(values, "")[1] if (x > np.median(values)) == upper])
        if not len(flagged) or not fitted.core.problem.samples:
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
