"""The tests on the way to a basis value."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from bayes_ss.analyses.checks.batch_test import adk_test
from bayes_ss.analyses.checks.outliers import grubbs
from bayes_ss.analyses.models.lifetime import Lifetime
from bayes_ss.formatting import number
from bayes_ss.samples.labels import Codes
from bayes_ss.samples.sample import Sample
from bayes_ss.symbolic.kernel import Array

ALPHA, BATCH_ALPHA = 0.05, 0.025
LEAST_TESTED = 4
"""With fewer values, the handbook's correction of the Anderson-Darling statistic is negative."""


@dataclass(frozen=True)
class BasisStep:
    """One step of the procedure.

    Attributes
    ----------
    question : str
        What is asked, such as "batches alike".
    test : str
        The test that answers it.
    statistic, critical, pvalue : float or None
        The test's statistic, with its critical value or its p-value. None where there is none.
    passed : bool or None
        Whether the answer is yes; None if the test could not be made.
    outcome : str
        The answer in words.
    """

    question: str
    test: str
    statistic: float | None
    critical: float | None
    pvalue: float | None
    passed: bool | None
    outcome: str


def _untested(question: str, test: str, why: str) -> BasisStep:
    return BasisStep(question, test, None, None, None, None, f"not tested: {why}")


def _judged(question: str, test: str, statistic: float, pvalue: float, alpha: float) -> BasisStep:
    passed = bool(pvalue > alpha)
    outcome = f"{'not ' * passed}rejected at {alpha:g}"
    return BasisStep(question, test, float(statistic), None, float(pvalue), passed, outcome)


def outliers(x: Array, where: str) -> tuple[BasisStep, list[float]]:
    """The largest |x − mean|/sd against Grubbs's critical value, again without each value that exceeds it."""
    question, test = f"no outlier {where}", "maximum normed residual"
    tests, found = grubbs(x, ALPHA)
    if not tests:
        return _untested(question, test, "fewer than 3 values" if len(x) < 3 else "equal values"), found
    outcome = f"flagged and kept: {', '.join(map(number, found))}" if found else "none"
    return BasisStep(question, test, *tests[0], None, not found, outcome), found


def batches_alike(sample: Sample) -> BasisStep:
    question, test = "batches alike", "k-sample Anderson-Darling"
    adk, pvalue = adk_test(sample)
    if not np.isnan(adk):
        return _judged(question, test, adk, pvalue, BATCH_ALPHA)
    reasons = {0: "no batch labels", 1: "one batch", sample.n: "one value a batch"}
    return _untested(question, test, reasons.get(len(sample.batches), "fewer than 4 values"))


def equal_spreads(x: Array, batch: Codes) -> BasisStep:
    question, test = "equal spread in batches", "Levene, about medians"
    with np.errstate(all="ignore"):
        result = stats.levene(*(x[batch == i] for i in range(batch.max() + 1)), center="median")
    if np.bincount(batch).max() < 3 or not np.isfinite(result.statistic):
        return _untested(question, test, "too few distinct values a batch")
    return _judged(question, test, result.statistic, result.pvalue, ALPHA)


def family_fits(x: Array, family: str) -> BasisStep:
    """Anderson and Darling's A², with the handbook's formula for its observed significance level."""
    question, test, n = f"{family} fits", "Anderson-Darling", len(x)
    if n < LEAST_TESTED or (family != "normal" and x.min() <= 0):
        return _untested(
            question,
            test,
            f"fewer than {LEAST_TESTED} values" if n < LEAST_TESTED else "a value is not positive",
        )
    x = np.sort(x)
    if family == "weibull":
        law = Lifetime(x, "weibull").fit().law
        below, above = law.logcdf(x), law.logsf(x)
        correction, terms = 1 + 0.2 / np.sqrt(n), (-0.10, 1.24, 4.48)
    else:
        z = stats.zscore(np.log(x) if family == "lognormal" else x, ddof=1)
        below, above = special.log_ndtr(z), special.log_ndtr(-z)
        correction, terms = 1 + 4 / n - 25 / n**2, (-0.48, 0.78, 4.58)
    statistic = -n - (2 * np.arange(n) + 1) @ (below + above[::-1]) / n
    corrected = correction * statistic
    return _judged(
        question, test, statistic, special.expit(-np.dot(terms, [1, np.log(corrected), corrected])), ALPHA
    )
