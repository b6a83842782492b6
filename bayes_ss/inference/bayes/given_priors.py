"""A user's own priors, as PyMC distributions or as text. Text is read as data and never run."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.replace import vectorize_graph
from pytensor.graph.rewriting.utils import rewrite_graph

from bayes_ss.errors import DataError
from bayes_ss.formatting import number
from bayes_ss.inference.bayes.priors import FLAT, Prior
from bayes_ss.inference.likelihood.space import DataBound, Slot
from bayes_ss.symbolic.kernel import kernel
from bayes_ss.validation import unknown

SPELLINGS = {
    "Beta": ("alpha beta", "mu sigma"),
    "Cauchy": ("alpha beta",),
    "Exponential": ("lam", "scale"),
    "Flat": ("",),
    "Gamma": ("alpha beta", "mu sigma"),
    "HalfCauchy": ("beta",),
    "HalfFlat": ("",),
    "HalfNormal": ("sigma",),
    "HalfStudentT": ("nu sigma",),
    "InverseGamma": ("alpha beta", "mu sigma"),
    "Laplace": ("mu b",),
    "Logistic": ("mu s",),
    "LogNormal": ("mu sigma",),
    "Normal": ("mu sigma",),
    "Pareto": ("alpha m",),
    "StudentT": ("nu mu sigma",),
    "TruncatedNormal": ("mu sigma lower upper", "mu sigma lower", "mu sigma upper"),
    "Uniform": ("lower upper",),
    "Weibull": ("alpha beta",),
}
"""The PyMC distributions that text may name, with their sets of arguments. Unnamed ones follow the first."""
_CALL = re.compile(r"(\w+)\s*(?:\(([^()]*)\))?")
_EXAMPLE = "such as 'LogNormal(0, 1)', 'Gamma(alpha=2, beta=1)', 'flat' or pm.LogNormal.dist(0, 1)"


def given_prior(given: Any, slot: Slot) -> Prior:
    """The prior that a user gave for a parameter, cut to its domain."""
    if slot.fixed is not None:
        raise DataError(
            f"{slot.name} is fixed at {number(slot.fixed)}, so it takes no prior. Leave it out of "
            "`fixed` or of `priors`, where a name such as 'stress_scale' serves one side alone."
        )
    try:
        if not isinstance(given, str | pt.TensorVariable):
            raise DataError(
                f"{given!r} is no distribution. Give one, {_EXAMPLE}; a known value goes in `fixed`."
            )
        prior = _from_text(given.strip()) if isinstance(given, str) else _from_pymc(given)
    except DataError as error:
        raise DataError(f"The prior for {slot.name}: {error}") from None
    domain = slot.parameter
    if prior.low >= domain.high or prior.high <= domain.low:
        raise DataError(
            f"The prior for {slot.name}, {prior.text}, gives no probability to its domain, {domain.domain}. "
            "Choose one that does."
        )
    if prior.formula and (prior.low < domain.low or prior.high > domain.high):
        return replace(prior, text=f"{prior.text} within {domain.domain}")
    return prior


def check_reach(prior: Prior, limit: DataBound, slots: Sequence[Slot]) -> None:
    """Refuse a prior that keeps an end of the support short of the data."""
    known = [np.nan if slots[i].fixed is None else slots[i].fixed for i in limit.slots]
    edge = kernel(limit.formula, 1, len(known))(limit.extreme, *np.array(known, float))
    if np.all(edge >= prior.high if limit.keep == "above" else edge <= prior.low):
        raise DataError(
            f"The data need {slots[limit.slot].name} {limit.keep} {number(edge.flat[0])}, which its prior, "
            f"{prior.text}, rules out. Widen the prior, or check the unit of the data."
        )


@lru_cache(maxsize=256)
def _from_text(text: str) -> Prior:
    if not (call := _CALL.fullmatch(text)):
        raise DataError(f"{text[:80]!r} is not a distribution's name with plain numbers, {_EXAMPLE}.")
    name = next((name for name in SPELLINGS if name.lower() == call[1].lower()), None)
    if name is None:
        raise unknown("distribution", call[1], SPELLINGS)
    arguments = _arguments(name, call[2] or "")
    if name == "Flat":
        return FLAT
    import pymc as pm

    try:
        with np.errstate(all="ignore"):
            dist = getattr(pm, name).dist(**arguments)
    except ValueError as error:
        raise DataError(f"{text} has impossible numbers: {error}") from None
    return _from_pymc(dist, text)


def _arguments(name: str, text: str) -> dict[str, np.float64]:
    spellings = [spelling.split() for spelling in SPELLINGS[name]]
    forms = " or ".join(f"{name}({', '.join(spelling)})" for spelling in spellings)
    fault = DataError(f"write {forms} with a finite number for each argument, not {name}({text[:80]}).")
    parts = [part.rpartition("=") for part in text.split(",")] if text.strip() else []
    try:
        keys = [key.strip() or spellings[0][i] for i, (key, _, _) in enumerate(parts)]
        values = np.array([float(value) for _, _, value in parts])
    except (IndexError, ValueError):
        raise fault from None
    if sorted(keys) not in map(sorted, spellings) or not np.isfinite(values).all():
        raise fault
    return dict(zip(keys, values, strict=True))


@lru_cache(maxsize=256)
def _from_pymc(dist: Any, text: str | None = None) -> Prior:
    import pymc as pm
    from pymc.distributions.shape_utils import change_dist_size
    from pymc.logprob.abstract import MeasurableOp
    from pymc.logprob.utils import ParameterValueError
    from pymc.pytensorf import rvs_in_graph

    if not dist.owner or not isinstance(dist.owner.op, MeasurableOp):
        raise DataError(f"{dist} is an expression and no distribution. Give one, {_EXAMPLE}.")
    if dist.ndim or not dist.dtype.startswith("float"):
        raise DataError(f"it must be a continuous distribution of one number, with no shape, {_EXAMPLE}.")
    low, high = _support(dist)
    if (kind := type(dist.owner.op).__name__) in ("FlatRV", "HalfFlatRV"):
        return FLAT if kind == "FlatRV" else Prior("flat above 0", low=0.0)
    value = pt.dscalar()
    density = pm.logp(dist, value, warn_rvs=False)
    if rvs_in_graph(density):
        raise DataError("it depends on other random variables. Build a hierarchical model in PyMC itself.")
    text = text or _describe(dist)
    try:
        possible = low < high and not np.isnan(
            constant_value(pm.logp(dist, np.clip(np.float64(0.5), low, high)))
        )
    except ParameterValueError:
        possible = False
    if not possible:
        raise DataError(f"{text} has impossible numbers. Check their signs and their order.")
    density = rewrite_graph(density, include=("canonicalize", "local_remove_check_parameter"))

    def formula(x: Any) -> Any:
        return vectorize_graph(density, {value: x})

    try:
        kernel(formula, 0, 1).rows(0.5, order=2)
    except NotImplementedError:
        raise DataError(
            f"{text} has no simple density with two derivatives. Use a plain distribution, {_EXAMPLE}."
        ) from None
    # Resizing makes a copy with its own generator, so that one distribution can serve two parameters.
    return Prior(text, formula, (), lambda pm: change_dist_size(dist, ()), low=low, high=high)


def constant_value(graph: Any) -> float:
    """A constant's value, without waiting for a compiler."""
    from pytensor.compile.mode import Mode

    with np.errstate(all="ignore"):
        return float(pt.as_tensor_variable(graph).eval(mode=Mode("py", None)))


def _support(dist: Any) -> tuple[float, float]:
    """The ends of the range onto which PyMC maps the line for this distribution."""
    from pymc.distributions.transforms import _default_transform
    from pymc.pytensorf import rvs_in_graph

    if (transform := _default_transform(dist.owner.op, dist)) is None:
        return -np.inf, np.inf
    ends = [transform.backward(pt.constant(np.float64(u)), *dist.owner.inputs) for u in (-1e300, 1e300)]
    if rvs_in_graph(ends):
        return -np.inf, np.inf
    low, high = sorted(constant_value(end) for end in ends)
    return (-np.inf if low <= -1e300 else low), (np.inf if high >= 1e300 else high)


def _describe(dist: Any) -> str:
    """The distribution with the arguments that users give PyMC, which are not always those that it keeps."""
    op = dist.owner.op
    name = getattr(op, "_print_name", (type(op).__name__,))[0]
    inputs = op.dist_params(dist.owner) if getattr(op, "ndims_params", None) else dist.owner.inputs
    values = [constant_value(x) for x in inputs if isinstance(x, pt.TensorVariable) and x.ndim == 0]
    if (rate := {"Exponential": 0, "Gamma": 1}.get(name.removeprefix("Truncated"))) is not None:
        values[rate] = 1 / values[rate] if values[rate] else np.inf
    return (
        f"{name}({', '.join(map(number, values[-1:] if name in ('HalfNormal', 'HalfCauchy') else values))})"
    )
