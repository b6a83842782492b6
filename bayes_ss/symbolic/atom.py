"""Make a function of one variable a single operation, so that the chain rule passes through it once.

Left as a graph, its branches are differentiated again for every pair of parameters. As an operation, PyTensor
differentiates them twice in all, and the result is spelled out wherever the formula is run.
"""

from collections.abc import Callable, Sequence
from functools import cache, wraps
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.compile import optdb
from pytensor.graph.replace import vectorize_graph
from pytensor.graph.rewriting.basic import node_rewriter, out2in
from pytensor.scalar import ScalarOp
from pytensor.tensor.elemwise import Elemwise

from bayes_ss.symbolic.program import Program


class NamedOp(ScalarOp):
    """An operation on float64 that its name identifies, and that `spelled` writes in PyTensor's own."""

    name: str

    def __eq__(self, other: object) -> bool:
        return isinstance(other, NamedOp) and self.name == other.name

    def __hash__(self) -> int:
        return hash(self.name)

    def resolve_dtypes(self, input_dtypes: Sequence[Any]) -> tuple[tuple[str, ...], tuple[str]]:
        return ("float64",) * self.nin, ("float64",)

    def spelled(self, *inputs: Any) -> Any:
        raise NotImplementedError


@node_rewriter([Elemwise])
def _spell_out(fgraph: Any, node: Any) -> list[Any] | None:
    op = node.op.scalar_op
    return [op.spelled(*node.inputs)] if isinstance(op, NamedOp) else None


# After the algebraic rewrites, which PyMC runs before it differentiates, and before loops are fused.
optdb.register("bayes_ss_spell_out", out2in(_spell_out), "fast_run", "numba", "jax", position=48.1)


class Atom(NamedOp):
    """The derivative of some order of a function that `atom` has wrapped."""

    nin = 1

    def __init__(self, function: Any, order: int) -> None:
        self.function, self.order = function, order
        self.name = function.__name__ + "'" * order

    def expansion(self) -> tuple[Any, Any]:
        """A scalar input, and the graph of the result."""
        return _derivative(self.function, self.order)

    def spelled(self, *inputs: Any) -> Any:
        x, y = self.expansion()
        return vectorize_graph(y, {x: inputs[0]})

    def impl(self, x: float) -> float:
        return float(_program(self)(np.float64(x))[0])

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        return [cotangents[0] * Atom(self.function, self.order + 1)(*inputs)]


@cache
def _derivative(function: Any, order: int) -> tuple[Any, Any]:
    if order == 0:
        x = pt.dscalar()
        return x, function.__wrapped__(x)
    x, y = _derivative(function, order - 1)
    given = function.derivatives(x)
    return x, given[order - 1] if order <= len(given) else pt.grad(y, x)


@cache
def _program(op: Atom) -> Program:
    x, y = op.expansion()
    return Program([x], [y], 1, summed=False)


def atom(
    function: Callable[[Any], Any], derivatives: Callable[[Any], Sequence[Any]] = lambda x: ()
) -> Callable[[Any], Any]:
    """Decorate a module's function of one PyTensor variable, whose first few `derivatives` may be given."""

    @wraps(function)
    def wrapped(x: Any) -> Any:
        return Elemwise(Atom(wrapped, 0))(pt.as_tensor_variable(x).astype("float64"))

    wrapped.derivatives = derivatives  # type: ignore[attr-defined]
    return wrapped
