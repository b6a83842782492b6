"""One sample and its law."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bayes_ss.analyses.checks.sparse_fits import check_law, reported
from bayes_ss.analyses.models.batches import check_batches, has_batch_effect
from bayes_ss.analyses.models.parameters import Constraints, GivenPriors, History
from bayes_ss.analyses.models.questions import (
    held_quantile,
    quantile_question,
    survival_question,
    survival_target,
)
from bayes_ss.analyses.models.sampled import SampledFit, SampledModel
from bayes_ss.analyses.models.sides import FamilyList
from bayes_ss.analyses.models.umvue import unbiased_estimate
from bayes_ss.errors import DataError
from bayes_ss.families.family import Family
from bayes_ss.inference.bayes.draws.summary import PosteriorSummary, summarise
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.laws.law import Law
from bayes_ss.laws.method_of_moments import match_moments
from bayes_ss.samples.columns import refuse_rows
from bayes_ss.samples.sample import Sample, as_sample

if TYPE_CHECKING:
    from xarray import DataTree


class LifetimeFit(SampledFit):
    """A fitted `Lifetime` model."""

    @property
    def law(self) -> Law:
        """The fitted law; with batches, that of a unit from a new batch."""
        check_law(self.maximum)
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
        """A confidence interval for the value by which a share of the units have failed.

        Parameters
        ----------
        p : float
            That share; 0.1 gives the B10 life.
        method, level, side, resamples, seed
            As in `Fit.interval`.

        Returns
        -------
        Interval
            With an unknown family it holds over the candidates, and its `family` set the limit.
        """
        return self._answer(quantile_question(p, self.model.positive), method, level, side, resamples, seed)

    def quantile(self, p: float) -> float:
        """The estimate that goes with `quantile_interval`.

        Parameters
        ----------
        p : float
            The share of the units that have failed.

        Returns
        -------
        float
            The fitted law's quantile. If the family is unknown and the values are positive, so is this.
        """
        target = held_quantile(self.model, p, self.model.positive)
        return float(target.link.natural(np.asarray(reported(self.maximum, target))))

    def survival_interval(
        self,
        x: float,
        method: str | None = None,
        level: float = 0.95,
        side: str = "two-sided",
        resamples: int = 2000,
        seed: int | None = None,
    ) -> Interval:
        """A confidence interval for the chance of outlasting a time or a load.

        Parameters
        ----------
        x : float
            That time or load.
        method, level, side, resamples, seed
            As in `Fit.interval`.

        Returns
        -------
        Interval
            With an unknown family it holds over the candidates, and its `family` set the limit.
        """
        return self._answer(survival_question(x, self.model.positive), method, level, side, resamples, seed)


class Lifetime(SampledModel[LifetimeFit]):
    """One sample of lives or strengths, and its law.

    Parameters
    ----------
    sample : Sample or array_like
        The measurements.
    family : str, Family or list, optional
        One family, or a list of candidates. None or "unknown" is the standard list. With candidates, the
        estimates are those of the best fit, and intervals hold over them all.
    fixed : dict, optional
        Known parameters, by name.
    priors : dict or "flat", optional
        Priors by name, or on a quantile such as "B10". Other parameters get weak ones that follow the
        data's unit.
    history : Sample or array_like, optional
        An earlier test, whose likelihood joins the prior. It has no part in `fit()`.
    history_weight : float, default 1
        The power to which that likelihood is raised: 1 pools the two tests, and 0 ignores the earlier one.

    Examples
    --------
    >>> import bayes_ss as ss
    >>> test = ss.Sample([40, 75, 110, 140, 150], event=[1, 1, 1, 1, 0], counts=[1, 1, 1, 1, 496])
    >>> round(ss.Lifetime(test, "exponential").fit().quantile_interval(0.1, side="lower").low, -1)
    930.0
    >>> ss.Lifetime(test).fit().quantile_interval(0.1, side="lower").low < 316
    True
    """

    _fit_type = LifetimeFit

    def __init__(
        self,
        sample: Sample | ArrayLike,
        family: FamilyList = None,
        *,
        fixed: Mapping[str, float] | None = None,
        priors: GivenPriors = None,
        history: History = None,
        history_weight: float | None = None,
    ) -> None:
        if isinstance(family, Mapping):
            raise DataError("One sample takes a family or a list of them, not one for each side.")
        check_batches(samples := {"sample": as_sample(sample)})
        super().__init__(samples, family, None, fixed, priors, history, history_weight)
        self.block = self.blocks["sample"]

    def _named(self, families: Mapping[str, Family], constraints: Constraints) -> Self:
        return type(self)(
            self.samples["sample"],
            families["sample"],
            fixed=constraints.fixed,
            priors=constraints.priors,
            **self._past,
        )

    @property
    def positive(self) -> bool:
        """Whether the family is unknown and the values are positive, so that every quantile must be.

        :meta private:
        """
        return self.candidates is not None and self.candidates.positive

    def _posterior_target(self, candidate: Self, p: float = 0.1) -> Target:
        return held_quantile(candidate, p, self.positive)

    def posterior_quantile(self, tree: "DataTree", p: float, level: float = 0.95) -> PosteriorSummary:
        """Summarise the posterior of the value by which a share of the units have failed.

        Parameters
        ----------
        tree : xarray.DataTree
            From `sample()`, or from `pm.sample` on `to_pymc()`.
        p : float
            That share; 0.1 gives the B10 life.
        level : float, default 0.95
            The probability within each interval and beyond each bound.

        Returns
        -------
        PosteriorSummary
            With an unknown family, it is over the candidates.
        """
        name = self._posterior_target(self, p).name
        return summarise(self._with_answer(tree, lambda x: self._posterior_target(x, p)), level, name)

    def posterior_survival(self, tree: "DataTree", x: float, level: float = 0.95) -> PosteriorSummary:
        """Summarise the posterior of the chance of outlasting a time or a load.

        Parameters
        ----------
        tree : xarray.DataTree
            From `sample()`, or from `pm.sample` on `to_pymc()`.
        x : float
            That time or load.
        level : float, default 0.95
            The probability within each interval and beyond each bound.

        Returns
        -------
        PosteriorSummary
            With an unknown family, it is over the candidates.
        """
        target = partial(survival_question(x, self.positive), maximum=None)
        return summarise(self._with_answer(tree, target), level, target(self).name)

    def umvue(self, of: str = "rate", *, at: ArrayLike | None = None, power: float = 1.0) -> Any:
        """The unbiased estimate of least variance, where the cumulative hazard is known up to a rate.

        Parameters
        ----------
        of : {"rate", "pdf", "sf"}, default "rate"
            What to estimate.
        at : array_like, optional
            The points, for "pdf" and "sf".
        power : float, default 1
            To which the rate is raised.

        Returns
        -------
        float or numpy.ndarray
            The estimate, with the shape of `at`.
        """
        self._needs_one_family("The UMVUE")
        return unbiased_estimate(self.maximum, self.block, of, at, power)

    def method_of_moments(self) -> Law:
        """Match the first moments, one for each free parameter, to the sample's. Needs exact values.

        Returns
        -------
        Law
            The law that has those moments.
        """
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
        """:meta private:"""
        middle = self.block.summary.mean[0]
        return replace(survival_target(self.block.law, middle), name="the law")

    def describe(self) -> list[str]:
        """:meta private:"""
        return ["Lifetime model", f"  {self._side_in_words('sample')}"]
