"""A user's own family, from one formula."""

import pickle
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_ss.errors import DataError
from bayes_ss.families import probing
from bayes_ss.families.family import RECIPES, End, Family, Formulas, Parameter
from bayes_ss.families.registry import BUILT_IN, RESERVED, register
from bayes_ss.families.seams import seams
from bayes_ss.families.starts import searched
from bayes_ss.symbolic.kernel import Formula, derivatives, kernel
from bayes_ss.symbolic.scalars import guarded, on_scalars
from bayes_ss.symbolic.special import at_most, log1mexp
from bayes_ss.symbolic.tracing import Traced, stabilised
from bayes_ss.validation import unknown

DOMAINS: dict[str, dict[str, Any]] = {
    "positive": {},
    "nonnegative": {"closed": True},
    "real": {"low": -np.inf},
    "unit": {"high": 1.0},
}
MOST_PARAMETERS = 8
_ARRIVED: dict[bytes, Family] = {}


def define_family(
    name: str,
    params: Mapping[str, str | tuple[float, float]],
    *,
    logsf: Formula | None = None,
    logcdf: Formula | None = None,
    support: str = "positive",
    lower: str | None = None,
    upper: str | None = None,
) -> Family:
    """Make a family from its log survival or its log cdf, and register its name.

    Parameters
    ----------
    name : str
        It then serves wherever a family is asked for.
    params : mapping
        Each parameter's domain: "positive", "nonnegative", "real", "unit" or an open interval (low, high).
    logsf, logcdf : callable
        Give one: an elementwise PyTensor function of x and then the parameters, in the order of `params`.
    support : {"positive", "real"}, default "positive"
    lower, upper : str, optional
        The parameter at which the support stops, if it does.

    Returns
    -------
    Family

    Raises
    ------
    DataError
        If the formula is no continuous distribution, or its density jumps at a point that moves with a
        parameter.

    Examples
    --------
    >>> import pytensor.tensor as pt
    >>> import bayes_ss as ss
    >>> family = ss.define_family("half_cauchy", {"scale": "positive"}, logcdf=lambda x, scale: pt.log(
    ...     2 / pt.pi * pt.arctan(x / scale)))
    >>> print(round(ss.law("half_cauchy", scale=3).median(), 6))
    3.0
    """
    if not (isinstance(name, str) and name.isidentifier()):
        raise DataError(f"A family's name is made of letters, digits and underscores; got {name!r}.")
    if (logsf is None) == (logcdf is None):
        raise DataError("Give exactly one of logsf= and logcdf=; the other is derived from it.")
    if support not in ("positive", "real"):
        raise unknown("support", support, ("positive", "real"))
    if not (isinstance(params, Mapping) and 1 <= len(params) <= MOST_PARAMETERS):
        raise DataError(
            f"params maps 1 to {MOST_PARAMETERS} names to domains such as 'positive'; got {params!r}."
        )
    parameters = tuple(_parameter(*item) for item in params.items())
    given: probing.Tail = "logsf" if logcdf is None else "logcdf"
    inside, joins = _derive(given, logsf if logcdf is None else logcdf, list(params))
    draft = Family(
        name,
        parameters,
        inside,
        lambda data: [],
        real=support == "real" and lower is None,
        end=_end(list(params), lower, upper),
    )
    probing.check_distribution(draft, given)
    probing.check_seams(draft, joins)
    draft = replace(draft, params=probing.with_units(draft), proportional=probing.proportional(draft))
    if name in RESERVED and not probing.same_law(draft, BUILT_IN[name]):
        raise DataError(
            f"{name!r} is the name of the built-in {BUILT_IN[name]!r}, and yours differs from it. "
            f"Choose another name, such as 'my_{name}'."
        )
    family = _arrive(pickle.dumps((name, draft.params, inside, draft.real, draft.end, draft.proportional)))
    register(family)
    return family


def _arrive(pickled: bytes) -> Family:
    """The family that these fields describe, built once in each process."""
    if pickled not in _ARRIVED:
        name, params, inside, real, end, proportional = pickle.loads(pickled)
        family = Family(
            name, params, inside, lambda data: searched(family, data), None, real, end, proportional
        )
        _ARRIVED[pickled], RECIPES[family] = family, (_arrive, (pickled,))
    return _ARRIVED[pickled]


def _parameter(name: object, domain: object) -> Parameter:
    if not (isinstance(name, str) and name.isidentifier()):
        raise DataError(f"A parameter's name is made of letters, digits and underscores; got {name!r}.")
    if isinstance(domain, str):
        if domain not in DOMAINS:
            raise unknown(f"domain for {name}:", domain, DOMAINS)
        return Parameter(name, **DOMAINS[domain])
    match domain:
        case (Real() as low, Real() as high) if -np.inf < float(low) < float(high):
            return Parameter(name, low=float(low), high=float(high))
    raise DataError(
        f"The domain of {name} must be one of {', '.join(DOMAINS)}, or (low, high) with a finite low "
        f"below high; got {domain!r}."
    )


def _pick(position: int, *arguments: Any) -> Any:
    return arguments[position]


def _end(names: list[str], lower: str | None, upper: str | None) -> End | None:
    if lower is not None and upper is not None:
        raise DataError("The support can stop at one parameter, not two: give lower= or upper=.")
    if (name := upper if lower is None else lower) is None:
        return None
    if name not in names:
        raise unknown("parameter for the end of the support:", name, names)
    at, touching = partial(_pick, names.index(name)), partial(_pick, 0)
    return (
        End("upper", at, name, touching, "above")
        if lower is None
        else End("lower", at, name, touching, "below")
    )


def _derive(given: probing.Tail, formula: Any, names: list[str]) -> tuple[Formulas, list[Traced]]:
    """The three formulas, and the `seams` of the one given."""
    inputs = [pt.dscalar(name) for name in ("x", *names)]
    try:
        written = on_scalars(pt.as_tensor_variable(formula(*inputs)), {x: x for x in inputs})
        tail = guarded(stabilised(written))
        (slope,) = derivatives(tail, inputs[:1])
        density = tail + pt.log(-slope if given == "logsf" else slope)
        # Rounding may lift a log probability just above zero.
        formulas = Formulas(*(Traced(inputs, y) for y in (density, tail, log1mexp(at_most(tail, 0.0)))))
        kernel(formulas.logpdf, 1, len(names)).rows(*np.ones(len(inputs)), order=2)
    except Exception as error:
        raise DataError(
            f"{given} must be a function of (x, {', '.join(names)}) made of differentiable, elementwise "
            f"pytensor.tensor operations such as pt.log, pt.exp and pt.switch, but: {error}"
        ) from error
    return formulas.mirrored() if given == "logsf" else formulas, list(seams(inputs, written))
