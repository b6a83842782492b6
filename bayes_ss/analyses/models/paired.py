"""Strengths and stresses that come in pairs, under the bivariate GEP model."""

from collections.abc import Iterable, Mapping

from numpy.typing import ArrayLike

from bayes_ss.analyses.core.core import Core
from bayes_ss.analyses.core.pairs import Pairs, pair_block
from bayes_ss.analyses.core.parameters import GivenPriors, History
from bayes_ss.analyses.core.sides import FamilyBySide
from bayes_ss.analyses.models.fit import ReliabilityFit
from bayes_ss.analyses.models.model import Model, earlier_tests
from bayes_ss.errors import DataError
from bayes_ss.laws.bivariate import BivariateLaw, paired_law
from bayes_ss.laws.law import is_known
from bayes_ss.samples.sample import Sample, as_sample
from bayes_ss.validation import unknown

BASELINES = ("independent", "clayton")


class _Unnamed(str):
    """A default that can be told from the same name when a user gives it."""


_EXPONENTIAL = _Unnamed("exponential")


class PairedFit(ReliabilityFit):
    """A fitted `Paired` model."""

    @property
    def law(self) -> BivariateLaw:
        """The fitted joint law."""
        return pair_block(self._fitted.core.problem).law(self.theta)


class Paired(Model[PairedFit]):
    """R within pairs, where row i of `strength` goes with row i of `stress`.

    The joint cdf is the GEP generator, with parameters theta and eta, of a `baseline` joint cdf: two laws of
    `family` that are "independent", or joined by the "clayton" copula with the parameter `dependence`.
    The model is that of Nadarajah, Cancho and Ortega (2011).

    Parameters
    ----------
    strength, stress : Sample or array_like
        One row for each pair, in the same order.
    family : str, Family, list or dict, default "exponential"
        Of the baseline's margins: one for both, or one for each side. With a list, or "unknown" for the
        standard one, intervals hold over them all.
    baseline : {"independent", "clayton"}, default "independent"
        How the baseline joins its margins.
    shared, fixed, priors, history, history_weight
        As in `StressStrength`. An earlier test is of pairs too.

    Examples
    --------
    >>> import bayes_ss as ss
    >>> margins = {"strength": ss.law("exponential", lam=1), "stress": ss.law("exponential", lam=2)}
    >>> truth = ss.Paired.law(**margins, theta=2, eta=0.3)
    >>> x, y = truth.rvs(200, seed=1)  # simulated pairs
    >>> bounds = ss.Paired(strength=x, stress=y, family="exponential").fit().interval("logit", 0.999)
    >>> bounds.low < truth.reliability < bounds.high
    True
    """

    _fit_type = PairedFit
    law = staticmethod(paired_law)

    def __init__(
        self,
        *,
        strength: Sample | ArrayLike,
        stress: Sample | ArrayLike,
        family: FamilyBySide = _EXPONENTIAL,
        baseline: str = "independent",
        shared: Iterable[str] | None = None,
        fixed: Mapping[str, float] | None = None,
        priors: GivenPriors = None,
        history: History = None,
        history_weight: float | None = None,
    ) -> None:
        if baseline not in BASELINES:
            raise unknown("baseline", baseline, BASELINES)
        if is_known(strength) or is_known(stress):
            raise DataError("Pairs need both sides measured. For a known law or load, use StressStrength.")
        samples = {"strength": as_sample(strength, "strength"), "stress": as_sample(stress, "stress")}
        earlier = earlier_tests(samples, history, history_weight)
        data = Pairs(samples, **earlier, clayton=baseline == "clayton", assumed=family is _EXPONENTIAL)
        self._core = Core.of(data, family, shared, fixed, priors)
