"""R = P(stress < strength) for known laws, as a number or as a PyTensor expression."""

from typing import Any, Protocol, overload

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorVariable
from scipy import special

from bayes_ss.errors import DataError
from bayes_ss.laws.conditions import Service
from bayes_ss.laws.law import as_side


class KnownLaw(Protocol):
    """One of our laws, or one of SciPy's."""

    def support(self) -> object: ...


Known = KnownLaw | float
System = tuple[int, int] | None


@overload
def reliability(
    *,
    strength: Known,
    stress: Known,
    system: System = None,
    loads: float = 1,
    stress_limit: float | None = None,
) -> float: ...
@overload
def reliability(
    *,
    strength: Known | TensorVariable,
    stress: Known | TensorVariable,
    system: System = None,
    loads: float = 1,
    stress_limit: float | None = None,
) -> TensorVariable: ...
def reliability(
    *,
    strength: Known | TensorVariable,
    stress: Known | TensorVariable,
    system: System = None,
    loads: float = 1,
    stress_limit: float | None = None,
) -> float | TensorVariable:
    """R = P(stress < strength), for known laws or inside a PyMC model.

    Parameters
    ----------
    strength, stress : Law, float or tensor
        A law from `law`, a continuous SciPy law, or a fixed number. Or an unnamed PyMC distribution such as
        ``pm.Gumbel.dist(mu, beta)``, whose parameters may be tensors. Any other tensor is a fixed value.
    system : (int, int), optional
        With ``(s, k)``, at least s of k independent strengths must outlast one stress.
    loads : int, default 1
        The strength must outlast all of this many independent loads.
    stress_limit : float, optional
        The law of one load is cut here and renormalised.

    Returns
    -------
    float or TensorVariable
        A tensor if either side is one. It broadcasts over the parameters and has a gradient in them.

    Examples
    --------
    >>> import bayes_ss as ss
    >>> strength, stress = ss.law("weibull", shape=12, scale=600), ss.law("gumbel", mu=250, sigma=15)
    >>> round(ss.reliability(strength=strength, stress=stress, loads=1000), 6)
    0.997067
    """
    return _chance(1, strength, stress, Service.of(system=system, loads=loads, stress_limit=stress_limit))


@overload
def failure_probability(
    *,
    strength: Known,
    stress: Known,
    system: System = None,
    loads: float = 1,
    stress_limit: float | None = None,
) -> float: ...
@overload
def failure_probability(
    *,
    strength: Known | TensorVariable,
    stress: Known | TensorVariable,
    system: System = None,
    loads: float = 1,
    stress_limit: float | None = None,
) -> TensorVariable: ...
def failure_probability(
    *,
    strength: Known | TensorVariable,
    stress: Known | TensorVariable,
    system: System = None,
    loads: float = 1,
    stress_limit: float | None = None,
) -> float | TensorVariable:
    """1 − `reliability`, computed directly, so that it keeps its digits however small it is.

    Parameters
    ----------
    strength, stress : Law, float or tensor
        As for `reliability`.
    system : (int, int), optional
        With ``(s, k)``, the system fails unless s of its k strengths outlast the stress.
    loads : int, default 1
        The number of independent loads, any of which may break the part.
    stress_limit : float, optional
        The law of one load is cut here and renormalised.

    Returns
    -------
    float or TensorVariable
        A tensor if either side is one.

    Examples
    --------
    >>> import bayes_ss as ss
    >>> steel = ss.law("normal", mu=300, sigma=20)
    >>> f"{ss.failure_probability(strength=steel, stress=ss.law('normal', mu=20, sigma=20)):.3g}"
    '2.09e-23'
    """
    return _chance(-1, strength, stress, Service.of(system=system, loads=loads, stress_limit=stress_limit))


def _chance(sign: int, strength: Any, stress: Any, service: Service) -> Any:
    if isinstance(strength, Variable) or isinstance(stress, Variable):
        from bayes_ss.laws.tensor import tensor_log_odds  # It imports PyMC, which is slow to load.

        return pt.sigmoid(sign * tensor_log_odds(strength, stress, service))
    strength, stress = as_side(strength), as_side(stress)
    service.check(stress)
    (value,) = service.log_odds(strength, stress).value
    if np.isnan(value):
        raise DataError(
            f"R cannot be computed accurately for strength {strength} and stress {service.stress(stress)}: "
            "where they overlap, floating point or the laws' own functions do not resolve their tails. If "
            "the laws are very narrow or end at the same point, measure both from a nearer origin."
        )
    return float(np.exp(special.log_expit(sign * value)))
