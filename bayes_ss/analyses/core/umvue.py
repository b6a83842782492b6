"""Unbiased estimates of least variance, where a cumulative hazard H is known up to a rate.

With r failures and T = ΣH, the estimate of the survival function is (1 − H(x)/T)^(r−1) where H(x) < T.
That is itself a law, and the estimate of R is R between two such laws.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import gammaln, xlog1py

from bayes_ss.errors import DataError
from bayes_ss.families.numeric import quantile
from bayes_ss.inference.intervals.pivots import Pivot, pivot_of
from bayes_ss.inference.likelihood.base_block import BaseBlock
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array
from bayes_ss.validation import check_number, unknown


class _UnbiasedLaw:
    """The estimated law of one sample, for a stack of data sets along the last axis."""

    def __init__(self, estimate: Maximum, block: BaseBlock) -> None:
        try:
            self.pivot: Pivot = pivot_of(estimate, block)
            if self.pivot.proportional.tail != "sf":
                raise DataError(f"the cumulative hazard of {block.name} is not a rate times a known function")
            if sum(self.pivot.slot in other.slots for other in estimate.problem.blocks) > 1:
                raise DataError("the two samples share their rate")
        except DataError as reason:
            text = f"There is no UMVUE here: {reason}. Use fit()."
            raise DataError(Note(text, "no-umvue", reason=str(reason))) from None
        self.law = self.pivot.block.law(estimate.theta)
        self.rate = estimate.theta[self.pivot.slot] ** self.pivot.power

    def _used(self, x: Any) -> Array:
        return np.minimum(-self.law.logsf(x) / self.pivot.total, 1.0)

    def sf(self, x: Any) -> Array:
        used = self._used(x)
        return np.where(used < 1, np.exp(xlog1py(self.pivot.failures - 1, -used)), 0.0)

    def pdf(self, x: Any) -> Array:
        used, failures = self._used(x), self.pivot.failures
        density = (failures - 1) * np.exp(
            xlog1py(failures - 2, -used) + self.law.logpdf(x) - self.law.logsf(x)
        )
        return np.where(used < 1, density / self.pivot.total, 0.0)

    def isf(self, q: Any) -> Array:
        logsf = self.pivot.total * np.where(
            self.pivot.failures > 1, np.expm1(np.log(q) / (self.pivot.failures - 1)), -1
        )
        logcdf = np.where(logsf < -1, np.log1p(-np.exp(logsf)), np.log(-np.expm1(logsf)))
        return quantile(self.law.family, logcdf, logsf, *self.law.values)


def unbiased_estimate(estimate: Maximum, block: BaseBlock, of: str, at: Any, power: float) -> Any:
    """For one data set: a power of the rate, or the density or survival function at some points."""
    if of not in ("rate", "pdf", "sf"):
        raise unknown("quantity", of, ("rate", "pdf", "sf"))
    law = _UnbiasedLaw(estimate, block)
    failures, total = law.pivot.failures[0], law.pivot.total[0]
    if of == "rate":
        power = check_number(f"With {failures:g} failures, power", power, high=failures)
        return float(np.exp(gammaln(failures) - gammaln(failures - power)) * (law.rate[0] / total) ** power)
    if at is None:
        text = f"Give the points at which to estimate the {of}, such as at=[1.0, 2.0]."
        raise DataError(Note(text, "bad-argument"))
    if of == "pdf" and failures < 2:
        raise DataError(Note("The density has no unbiased estimate from a single failure.", "no-umvue"))
    with np.errstate(all="ignore"):
        return getattr(law, of)(np.asarray(at, dtype=float)[..., None])[..., 0][()]


def unbiased_reliability(estimate: Maximum, known: Mapping[str, Any]) -> Array:
    """R for each data set; `known` holds the side, if any, that is a law or a number."""
    from scipy.integrate import quad_vec

    sides = {**known, **{block.name: _UnbiasedLaw(estimate, block) for block in estimate.problem.blocks}}
    strength, stress = sides["strength"], sides["stress"]
    with np.errstate(all="ignore"):
        if isinstance(stress, float):
            return strength.sf(stress)
        if isinstance(strength, float):
            return 1 - stress.sf(strength)
        # The integral runs over the stresses below the end of the strength's support, where it is smooth.
        within = 1 - stress.sf(strength.isf(0.0))
        return (
            within
            * quad_vec(
                lambda u: np.where(estimate.converged, strength.sf(stress.isf(1 - within * u)), 0),
                0,
                1,
                epsrel=1e-10,
            )[0]
        )
