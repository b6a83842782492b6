"""Two independent samples, and R = P(stress < strength) between their laws."""

from collections.abc import Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from bayes_ss.analyses.core.core import Core
from bayes_ss.analyses.core.data import Data
from bayes_ss.analyses.core.parameters import GivenPriors, History
from bayes_ss.analyses.core.questions import Reliability
from bayes_ss.analyses.core.sides import FamilyBySide, SampleOrKnown
from bayes_ss.analyses.core.umvue import unbiased_estimate, unbiased_reliability
from bayes_ss.analyses.models.fit import ReliabilityFit, check_stress
from bayes_ss.analyses.models.model import Model, earlier_tests
from bayes_ss.errors import DataError
from bayes_ss.laws.conditions import Service
from bayes_ss.laws.law import as_side, is_known
from bayes_ss.samples.sample import as_sample
from bayes_ss.validation import unknown


class StressStrengthFit(ReliabilityFit):
    """A fitted `StressStrength` model."""

    model: "StressStrength"


class StressStrength(Model[StressStrengthFit]):
    """R = P(stress < strength), from a sample of strengths and an independent sample of stresses.

    Parameters
    ----------
    strength, stress : Sample, array_like, Law or float
        The measurements. One of the two may instead be a known law, ours or SciPy's, or a number.
    family : str, Family, list or dict, optional
        One family, or a list of candidates, for both sides; or either of those for each side, as
        ``{"strength": ..., "stress": ...}``. "standard" is the standard list. With candidates, each
        side is chosen apart, and intervals hold over them all. With None or "unknown", the tail model
        answers, and `params` are the best candidate's.
    shared : list of str, optional
        Parameters that the two sides have in common.
    fixed : dict, optional
        Known parameters. A bare name such as "shape" serves both sides, and "stress_shape" one.
    priors : dict or "flat", optional
        Priors by name, as for `fixed`, or on a quantile such as "strength_B10". Other parameters get weak
        ones that follow the data's unit. The tail model takes "strength_lower_bend" and the like.
    system : (int, int), optional
        With (s, k), R is the chance that at least s of k components outlast one stress.
    loads : int, default 1
        R is the chance of outlasting all of this many independent loads.
    stress_limit : float, optional
        The stress law is cut here and renormalised, in R. The fit to the data is as without it.
    history : dict, Sample or array_like, optional
        An earlier test, by side, whose likelihood joins the prior. It has no part in `fit()`.
    history_weight : float, default 1
        The power to which that likelihood is raised: 1 pools the two tests, and 0 ignores the earlier one.

    Examples
    --------
    >>> import bayes_ss as ss
    >>> jute = ss.datasets.load("jute")
    >>> x, y = (jute.strength[jute.gauge_mm == mm] for mm in (5, 15))
    >>> fit = ss.StressStrength(strength=x, stress=y, family="weibull").fit()
    >>> round(fit.reliability, 4), round(fit.interval(side="lower").low, 2)
    (0.5692, 0.45)
    """

    _fit_type = StressStrengthFit

    def __init__(
        self,
        *,
        strength: SampleOrKnown,
        stress: SampleOrKnown,
        family: FamilyBySide = None,
        shared: Iterable[str] | None = None,
        fixed: Mapping[str, float] | None = None,
        priors: GivenPriors = None,
        system: tuple[int, int] | None = None,
        loads: float = 1,
        stress_limit: float | None = None,
        history: History = None,
        history_weight: float | None = None,
    ) -> None:
        service = Service.of(system=system, loads=loads, stress_limit=stress_limit)
        data = two_sides(strength, stress, service, history, history_weight)
        self._core = Core.of(data, family, shared, fixed, priors)

    def umvue(
        self, of: str = "R", *, sample: str | None = None, at: ArrayLike | None = None, power: float = 1.0
    ) -> Any:
        """The unbiased estimate of least variance, where each cumulative hazard is known up to a rate.

        Parameters
        ----------
        of : {"R", "rate", "pdf", "sf"}, default "R"
            What to estimate.
        sample : {"strength", "stress"}, optional
            Whose rate, density or survival function.
        at : array_like, optional
            The points, for "pdf" and "sf".
        power : float, default 1
            To which the rate is raised.

        Returns
        -------
        float or numpy.ndarray
            The estimate, with the shape of `at`.
        """
        (core := self._core).needs_one_family("The UMVUE")
        if of not in ("R", "reliability"):
            if sample not in core.blocks:
                raise unknown("sample", sample, core.blocks)
            return unbiased_estimate(core.maximum, core.blocks[sample], of, at, power)
        core.data.service.refuse(
            "There is no UMVUE here with {}, which makes R no mean of one survival. Use fit()."
        )
        return float(unbiased_reliability(core.maximum, core.data.known)[0])


def two_sides(
    strength: SampleOrKnown,
    stress: SampleOrKnown,
    service: Service,
    history: History = None,
    weight: float | None = None,
) -> Data:
    """The data of a strength and a stress, of which one may be known."""
    given = {"strength": strength, "stress": stress}
    known = {side: as_side(x) for side, x in given.items() if is_known(x)}
    samples = {side: as_sample(x, side) for side, x in given.items() if not is_known(x)}
    if not samples:
        raise DataError("Both sides are known, so there is nothing to fit. Use ss.reliability for R.")
    data = Data(samples, known, service, **earlier_tests(samples, history, weight))
    check_stress(Reliability(service=service), data)
    return data
