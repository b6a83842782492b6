"""One sample and its law."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from bayes_ss.analyses.models.batches import check_batches, has_batch_effect
from bayes_ss.analyses.models.parameters import Constraints
from bayes_ss.analyses.models.sampled import SampledFit, SampledModel
from bayes_ss.analyses.models.sides import FamilyList
from bayes_ss.analyses.models.umvue import unbiased_estimate
from bayes_ss.analyses.models.unknown_family.envelope import Question
from bayes_ss.errors import DataError
from bayes_ss.families.family import Family
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.likelihood.targets import LOG, LOG_ODDS, PLAIN, Target
from bayes_ss.laws.law import Law
from bayes_ss.laws.method_of_moments import match_moments
from bayes_ss.samples.columns import refuse_rows
from bayes_ss.samples.sample import as_sample
from bayes_ss.symbolic.kernel import Array
from bayes_ss.validation import check_number

NEGLIGIBLE = 1e-5


def quantile_target(law: Callable[[Array], Law], p: float, real: bool) -> Target:
    """The value by which a share p of units have failed, for a law given as a function of theta."""
    p, link = check_number("p", p, 0, 1), PLAIN if real else LOG
    return Target(f"B{100 * p:g}", link, lambda theta: link.working(law(theta).ppf(p)))


def survival_target(law: Callable[[Array], Law], x: float) -> Target:
    """The chance of outlasting x."""
    x = check_number("x", x)
    return Target(f"S({x:g})", LOG_ODDS, lambda theta: law(theta).logsf(x) - law(theta).logcdf(x))


def quantile_question(p: float, positive: bool) -> Question:
    """A quantile under each candidate.

    If the values are `positive`, a law on the whole line counts as cut at zero, where that changes anything.
    """

    def target(model: Any, maximum: Maximum) -> Target:
        law, real = model.block.law, model.block.family.real
        plain = quantile_target(law, p, real)
        if not (real and positive and (law(maximum.theta).cdf(0.0) > NEGLIGIBLE * p).any()):
            return plain

        def value(theta: Array) -> Array:
            below = law(theta).cdf(0.0)
            return LOG.working(law(theta).ppf(np.nan_to_num(below + p * (1 - below))))

        return Target(plain.name, LOG, value)

    return target


def survival_question(x: float) -> Question:
    """The chance of outlasting x under each candidate."""
    return lambda model, maximum: survival_target(model.block.law, x)


class LifetimeFit(SampledFit):
    """A fitted `Lifetime` model."""

    @property
    def law(self) -> Law:
        return self.model.block.law(self.theta)

    def quantile_interval(
        self,
        p: float,
        method: str | None = None,
        level: float = 0.95,
        side: str = "two-sided",
        resamples: int = 2000,
        seed: int | None = None,
    ) -> Interval:
        """For the value by which a share p of units have failed; p = 0.1 is the B10 life. See `interval`."""
        return self._answer(self._quantile(p), method, level, side, resamples, seed)

    def quantile(self, p: float) -> float:
        """The estimate that goes with `quantile_interval`."""
        target = self._quantile(p)(self.model, self.maximum)
        return float(target.link.natural(target.value(self.maximum.theta))[0])

    def _quantile(self, p: float) -> Question:
        return quantile_question(p, self.model.candidates is not None and self.model.candidates.positive)

    def survival_interval(
        self,
        x: float,
        method: str | None = None,
        level: float = 0.95,
        side: str = "two-sided",
        resamples: int = 2000,
        seed: int | None = None,
    ) -> Interval:
        """For the chance of outlasting x. See `interval`."""
        return self._answer(survival_question(x), method, level, side, resamples, seed)


class Lifetime(SampledModel[LifetimeFit]):
    """One sample from one family, with any parameters in `fixed` known."""

    _fit_type = LifetimeFit

    def __init__(
        self,
        sample: Any,
        family: FamilyList = None,
        *,
        fixed: Mapping[str, float] | None = None,
        priors: Mapping[str, Any] | str | None = None,
    ) -> None:
        if isinstance(family, Mapping):
            raise DataError("One sample takes a family or a list of them, not one for each side.")
        check_batches(samples := {"sample": as_sample(sample)})
        super().__init__(samples, family, None, fixed, priors)
        self.block = self.blocks["sample"]

    def _named(self, families: Mapping[str, Family], constraints: Constraints) -> Self:
        return type(self)(
            self.samples["sample"], families["sample"], fixed=constraints.fixed, priors=constraints.priors
        )

    def umvue(self, of: str = "rate", *, at: Any = None, power: float = 1.0) -> Any:
        """The unbiased estimate of least variance, where the cumulative hazard is known up to a rate.

        `of` is "rate" (raised to `power`), or "pdf" or "sf" (at the points `at`).
        """
        self._needs_one_family("The UMVUE")
        return unbiased_estimate(self.maximum, self.block, of, at, power)

    def method_of_moments(self) -> Law:
        """The law whose first moments, one for each free parameter, are the sample's. Needs exact values."""
        self._needs_one_family("The method of moments")
        if has_batch_effect(sample := self.samples["sample"]):
            raise DataError("The method of moments is not built for batches. Use fit().")
        refuse_rows(
            (~sample.exact | sample.truncated) & (sample.counts > 0),
            "The sample is censored or truncated",
            "Its moments are not the law's: use fit().",
        )
        present = sample.counts > 0
        fixed = {slot.name: slot.fixed for slot in self.problem.slots if slot.fixed is not None}
        return match_moments(self.block.family, sample.lower[present], sample.counts[present], fixed)

    @cached_property
    def target(self) -> Target:
        middle = self.block.summary.mean[0]
        return replace(survival_target(self.block.law, middle), name="the law")

    def describe(self) -> list[str]:
        return ["Lifetime model", f"  {self._side_in_words('sample')}"]
