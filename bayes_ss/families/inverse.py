"""Any family's quantile function as a PyTensor formula, whether or not it has a closed form."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.graph.replace import graph_replace

from bayes_ss.families import numeric
from bayes_ss.families.family import Family
from bayes_ss.symbolic.kernel import Array, Formula


class SolvedQuantile(Op):
    """(logp, logq, *params) → x by `numeric.quantile`, differentiated as an implicit function."""

    __props__ = ("family",)

    def __init__(self, family: Family) -> None:
        self.family = family

    def make_node(self, *inputs: Any) -> Any:
        inputs = pt.broadcast_arrays(*(pt.as_tensor_variable(x).astype("float64") for x in inputs))
        return Apply(self, inputs, [inputs[0].type()])

    def on_arrays(self, *arrays: Any) -> Array:
        return np.asarray(numeric.quantile(self.family, *arrays), order="C")

    def perform(self, node: Any, inputs: Sequence[Any], outputs: Any) -> None:
        outputs[0][0] = self.on_arrays(*inputs)

    def infer_shape(self, *arguments: Any) -> list[Any]:
        return [arguments[-1][0]]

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
