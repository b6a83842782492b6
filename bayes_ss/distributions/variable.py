"""The PyMC random variable of any family, and what PyMC asks of it."""

from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pymc.distributions import transforms
from pymc.distributions.dist_math import check_icdf_parameters, check_icdf_value, check_parameters
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.distributions.shape_utils import implicit_size_from_params, maybe_resize, rv_size_is_none
from pymc.logprob.abstract import _icdf, _logccdf, _logcdf, _logprob
from pymc.pytensorf import normalize_rng_param
from pytensor.link.numba.dispatch.basic import get_numba_type, numba_funcify, numba_njit
from pytensor.tensor.random.utils import normalize_size_param

from bayes_ss.families.family import Family
from bayes_ss.families.inverse import inverse
from bayes_ss.symbolic.numerical import Numerical


def _real(value: Any) -> Any:
    return pt.as_tensor_variable(value).astype("float64")


class FamilyRV(SymbolicRandomVariable):
    """One class serves every family, so that a pickled model needs nothing registered where it arrives."""

    family: Family

    @classmethod
    def build(cls, family: Family, *params: Any, rng: Any = None, size: Any = None) -> Any:
        rng, size, values = normalize_rng_param(rng), normalize_size_param(size), [_real(p) for p in params]
        # Fresh inner variables, since one variable may be passed for two parameters.
        inner = [value.type() for value in values]
        shape = size
        if rv_size_is_none(size):
            shape = implicit_size_from_params(*inner, ndims_params=[0] * len(inner))
        next_rng, u = pt.random.uniform(size=shape, rng=rng, return_next_rng=True)
        draws = inverse(family)(pt.log(u), pt.log1p(-u), *inner)
        op = cls(
            inputs=[rng, size, *inner],
            outputs=[next_rng, _checked(check_icdf_parameters, family, draws, inner)],
            extended_signature=f"[rng],[size]{',()' * len(inner)}->[rng],()",
            name=family.name,
        )
        op.family = family
        op._print_name = (title(family), f"\\operatorname{{{title(family)}}}")
        return op(rng, size, *values)

    def rv_op(self, *params: Any, rng: Any = None, size: Any = None) -> Any:
        return self.build(self.family, *params, rng=rng, size=size)


def title(family: Family) -> str:
    """The family's name as a class would spell it."""
    words = {
        "gep": "GEP",
        "gev": "GEV",
        "pge1": "PGE1",
        "lognormal": "LogNormal",
        "loglogistic": "LogLogistic",
    }
    return "".join(words.get(word, word.capitalize()) for word in family.name.split("_"))


def _checked(check: Callable[..., Any], family: Family, value: Any, params: Sequence[Any]) -> Any:
    allowed = [parameter.allows(p) for parameter, p in zip(family.params, params, strict=True)]
    return check(value, *allowed, msg=", ".join(f"{p.name} in {p.domain}" for p in family.params))


def _log_function(name: str) -> Callable[..., Any]:
    def function(op: FamilyRV, value: Any, rng: Any, size: Any, *params: Any, **_: Any) -> Any:
        result = getattr(op.family.everywhere, name)(_real(value[0] if name == "logpdf" else value), *params)
        return maybe_resize(_checked(check_parameters, op.family, result, params), size)

    return function


_logprob.register(FamilyRV, _log_function("logpdf"))
_logcdf.register(FamilyRV, _log_function("logcdf"))
_logccdf.register(FamilyRV, _log_function("logsf"))


@_icdf.register(FamilyRV)
def _quantile(op: FamilyRV, value: Any, rng: Any, size: Any, *params: Any) -> Any:
    p, (low, high) = _real(value), op.family.support(*params)
    x = inverse(op.family)(pt.log(p), pt.log1p(-p), *params)
    x = check_icdf_value(pt.switch(pt.eq(p, 0), low, pt.switch(pt.eq(p, 1), high, x)), p)
    return maybe_resize(_checked(check_icdf_parameters, op.family, x, params), size)


@_support_point.register(FamilyRV)
def _median(op: FamilyRV, rv: Any, rng: Any, size: Any, *params: Any) -> Any:
    half = _real(np.log(0.5))
    return maybe_resize(inverse(op.family)(half, half, *params), size)


@transforms._default_transform.register(FamilyRV)
def _transform(op: FamilyRV, rv: Any) -> Any:
    family = op.family
    if not family.end:
        # PyMC's transforms cannot follow an end that changes sides.
        return None if family.real else transforms.log

    def bounds(rng: Any, size: Any, *params: Any) -> tuple[Any, ...]:
        ends = family.support(*params)
        return tuple(None if isinstance(end, float) and np.isinf(end) else _real(end) for end in ends)

    return transforms.Interval(bounds_fn=bounds)


@numba_funcify.register(Numerical)
def _run_in_python(op: Numerical, node: Any, **_: Any) -> Any:
    """As PyTensor's own fallback, less its warning: the work is vectorised, so little is lost."""
    types = [get_numba_type(output.type) for output in node.outputs]
    result_type = types[0] if len(types) == 1 else numba.types.Tuple(types)

    def solve(inputs: Sequence[Any]) -> Any:
        results = op.fresh_results(inputs)
        return results[0] if len(results) == 1 else results

    @numba_njit
    def solved(*inputs: Any) -> Any:
        with numba.objmode(x=result_type):
            x = solve(inputs)
        return x  # noqa: RET504 (Numba cannot return from within object mode)

    return solved
