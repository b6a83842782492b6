"""Any family's quantile function as a PyTensor formula, whether or not it has a closed form."""

from collections.abc import Sequence
from typing import Any

import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace

from bayes_ss.families import numeric
from bayes_ss.families.family import Family
from bayes_ss.symbolic.kernel import Array, Formula
from bayes_ss.symbolic.numerical import Numerical


class SolvedQuantile(Numerical):
    """(logp, logq, *params) → x by `numeric.quantile`, differentiated as an implicit function."""

    __props__ = ("family",)

    def __init__(self, family: Family) -> None:
        self.family = family

    def on_arrays(self, *arrays: Any) -> Array:
        return numeric.quantile(self.family, *arrays)

    def compute(self, *arrays: Any) -> Sequence[Array]:
        return [self.on_arrays(*arrays)]

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        # Stand-ins hold x still while the equation that defines it is differentiated.
        actual = [cotangents[0], outputs[0], *inputs]
        weight, x, logp, logq, *params = stand_ins = [variable.type() for variable in actual]
        logpdf, logcdf, logsf = (formula(x, *params) for formula in self.family.everywhere)
        miss = pt.switch(logp < logq, logcdf - logp, logq - logsf)
        known = {miss: -weight * pt.exp(pt.minimum(logp, logq) - logpdf)}
        slopes = pt.grad(None, stand_ins[2:], known_grads=known, disconnected_inputs="ignore")
        return graph_replace(slopes, dict(zip(stand_ins, actual, strict=True)), strict=False)


def inverse(family: Family) -> Formula:
    """The function (logp, logq, *params) → x."""
    return family.quantile or SolvedQuantile(family)
