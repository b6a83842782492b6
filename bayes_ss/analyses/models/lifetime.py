"""One sample and its law."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from bayes_ss.analyses.core.core import Core
from bayes_ss.analyses.core.data import Data
from bayes_ss.analyses.core.parameters import GivenPriors, History
from bayes_ss.analyses.core.sides import FamilyList, one_sample_family
from bayes_ss.analyses.core.umvue import unbiased_estimate
from bayes_ss.analyses.models.fit import OneSampleFit
from bayes_ss.analyses.models.model import Model, earlier_tests
from bayes_ss.errors import DataError
from bayes_ss.laws.law import Law
from bayes_ss.laws.method_of_moments import match_moments
from bayes_ss.samples.columns import refuse_rows
from bayes_ss.samples.sample import Sample, as_sample


class LifetimeFit(OneSampleFit):
    """A fitted `Lifetime` model."""

    @property
    def law(self) -> Law:
        """The fitted law; with batches, that of a unit from a new batch."""
        return self._law("sample")


class Lifetime(Model[LifetimeFit]):
    """One sample of lives or strengths, and its law.

    Parameters
    ----------
    sample : Sample or array_like
        The measurements.
    family : str, Family or list, optional
        One family, a list of candidates, or "standard" for the standard list. With candidates, intervals hold
        over them all. With None or "unknown", the tail model answers, and `params` are the best candidate's.
    fixed : dict, optional
        Known parameters, by name.
    priors : dict or "flat", optional
        Priors by name, or on a quantile such as "B10". Other parameters get weak ones that follow the
        data's unit. The tail model takes "lower_bend", "lower_scale", "upper_bend" and "upper_scale".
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
        samples = {"sample": as_sample(sample)}
        data = Data(samples, **earlier_tests(samples, history, history_weight))
        self._core = Core.of(data, one_sample_family(family), None, fixed, priors)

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
        self._core.needs_one_family("The UMVUE")
        return unbiased_estimate(self._core.maximum, self._core.blocks["sample"], of, at, power)

    def method_of_moments(self) -> Law:
        """Match the first moments, one for each free parameter, to the sample's. Needs exact values.

        Returns
        -------
        Law
            The law that has those moments.
        """
        self._core.needs_one_family("The method of moments")
        sample, block = self.samples["sample"], self._core.blocks["sample"]
        if block.batched:
            raise DataError("The moments of units in batches mix the spread within and between. Use fit().")
        refuse_rows(
            (~sample.exact | sample.truncated) & (sample.counts > 0),
            "The sample is censored or truncated",
            "Its moments are not the law's: use fit().",
        )
        present = sample.counts > 0
        fixed = {slot.name: slot.fixed for slot in self._core.problem.slots if slot.fixed is not None}
        return match_moments(block.family, sample.lower[present], sample.counts[present], fixed)
