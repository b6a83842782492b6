"""An elementwise PyTensor operation whose values come from NumPy code, such as a root finder."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.graph.replace import _vectorize_node


class Numerical(Op):
    """Its inputs are broadcast to one shape, which is that of each of its `results`."""

    results = 1

    def compute(self, *arrays: Any) -> Sequence[Any]:
        raise NotImplementedError

    def make_node(self, *inputs: Any) -> Any:
        inputs = pt.broadcast_arrays(*(pt.as_tensor_variable(x).astype("float64") for x in inputs))
        return Apply(self, inputs, [inputs[0].type() for _ in range(self.results)])

    def fresh_results(self, inputs: Sequence[Any]) -> tuple[Any, ...]:
        """Contiguous arrays that share memory with nothing, as a backend expects."""
        return tuple(np.array(result, order="C") for result in self.compute(*inputs))

    def perform(self, node: Any, inputs: Sequence[Any], outputs: Any) -> None:
        for output, result in zip(outputs, self.fresh_results(inputs), strict=True):
            output[0] = result

    def infer_shape(self, *arguments: Any) -> list[Any]:
        return [arguments[-1][0]] * self.results


@_vectorize_node.register(Numerical)
def _on_larger_inputs(op: Numerical, node: Any, *inputs: Any) -> Any:
    return op.make_node(*inputs).outputs
