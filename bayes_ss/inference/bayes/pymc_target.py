"""Any target of the engine as a differentiable tensor, for an R that has no graph of its own."""

from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import numba_funcify, numba_njit

from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.symbolic.kernel import Array


class TargetOp(Op):
    """From the parameter vector to a vector: the target's working value, or else its gradient."""

    def __init__(self, target: Target, gradient: bool = False) -> None:
        self.target, self.gradient = target, gradient

    def make_node(self, theta: Any) -> Any:
        return Apply(self, [pt.as_tensor_variable(theta)], [pt.dvector()])

    def on_vector(self, theta: Array) -> Array:
        with np.errstate(all="ignore"):
            if not self.gradient:
                return np.array(self.target.value(theta[:, None]), float)
            slopes = self.target.with_gradient
            return np.array(slopes(theta[:, None], False)[1][:, 0]) if slopes else np.zeros(len(theta))

    def perform(self, node: Any, inputs: Sequence[Any], outputs: Any) -> None:
        outputs[0][0] = self.on_vector(inputs[0])

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        if self.gradient:
            raise NotImplementedError("This R has first derivatives only.")
        return [cotangents[0][0] * TargetOp(self.target, gradient=True)(inputs[0])]


def target_tensor(target: Target, theta: Sequence[Any]) -> Any:
    """The target's working value at tensors by slot."""
    return TargetOp(target)(pt.stack(list(theta)))[0]


@numba_funcify.register(TargetOp)
def _in_python(op: TargetOp, node: Any, **_: Any) -> Any:
    """As PyTensor's own fallback, less its warning."""

    def call(theta: Array) -> Array:
        return op.on_vector(theta)

    @numba_njit
    def compiled(theta: Any) -> Any:
        with numba.objmode(values="float64[::1]"):
            values = call(theta)
        return values  # noqa: RET504 (Numba cannot return from within object mode)

    return compiled
