"""One sample and its law."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from bayes_ss.analyses.checks.samples import check_sample
from bayes_ss.analyses.models.fit import Fit
from bayes_ss.analyses.models.model import Model
from bayes_ss.analyses.models.parameters import fix
from bayes_ss.analyses.models.umvue import unbiased_estimate
from bayes_ss.families.family import Family
from bayes_ss.families.registry import find_family
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.inference.likelihood.blocks import SampleBlock
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.space import Slot
from bayes_ss.inference.likelihood.targets import LOG, LOG_ODDS, PLAIN, Target
from bayes_ss.laws.law import Law
from bayes_ss.laws.method_of_moments import match_moments
from bayes_ss.samples.columns import refuse_rows
from bayes_ss.samples.sample import as_sample
from bayes_ss.samples.stack import Stack
from bayes_ss.symbolic.kernel import Array
from bayes_ss.validation import check_number


def quantile_target(law: Callable[[Array], Law], p: float, real: bool) -> Target:
    """The value by which a share p of units have failed, for a law given as a function of theta."""
    p, link = check_number("p", p, 0, 1), PLAIN if real else LOG
    return Target(f"B{100 * p:g}", link, lambda theta: link.working(law(theta).ppf(p)))


def survival_target(law: Callable[[Array], Law], x: float) -> Target:
    """The chance of outlasting x."""
    x = check_number("x", x)
    return Target(f"S({x:g})", LOG_ODDS, lambda theta: law(theta).logsf(x) - law(theta).logcdf(x))


class LifetimeFit(Fit):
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
        block = self.model.block
        return self._interval(
            quantile_target(block.law, p, block.family.real), method, level, side, resamples, seed
        )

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
        return self._interval(survival_target(self.model.block.law, x), method, level, side, resamples, seed)


class Lifetime(Model[LifetimeFit]):
    """One sample from one family, with any parameters in `fixed` known."""

    _fit_type = LifetimeFit

    def __init__(
        self,
        sample: Any,
        family: str | Family,
        *,
        fixed: Mapping[str, float] | None = None,
        priors: Mapping[str, Any] | str | None = None,
    ) -> None:
        sample, family = as_sample(sample), find_family(family)
        slots = fix([Slot(parameter.name, parameter) for parameter in family.params], fixed)
        check_sample(sample, family, slots, "sample")
        self.samples = {"sample": sample}
        self.block = SampleBlock("sample", tuple(range(len(slots))), family, Stack.of(sample))
        super().__init__(Problem(slots, (self.block,)), priors)

    def umvue(self, of: str = "rate", *, at: Any = None, power: float = 1.0) -> Any:
        """The unbiased estimate of least variance, where the cumulative hazard is known up to a rate.

        `of` is "rate" (raised to `power`), or "pdf" or "sf" (at the points `at`).
        """
        return unbiased_estimate(self.maximum, self.block, of, at, power)

    def method_of_moments(self) -> Law:
        """The law whose first moments, one for each free parameter, are the sample's. Needs exact values."""
        sample = self.samples["sample"]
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
        return ["Lifetime model", f"  {self.block.family.name}; {self.samples['sample'].describe()}"]
