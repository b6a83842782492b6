"""A graph that others built, such as one of PyMC's log cdfs, as elementwise operations on scalars."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import ViewOp
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import ancestors, toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.scalar import Switch
from pytensor.tensor.basic import Alloc, MakeVector, ScalarFromTensor, TensorFromScalar
from pytensor.tensor.elemwise import CAReduce, DimShuffle, Elemwise
from pytensor.tensor.math import All
from pytensor.tensor.shape import SpecifyShape

_RESHAPING = (Alloc, DimShuffle, ScalarFromTensor, SpecifyShape, TensorFromScalar, ViewOp)


def on_scalars(output: Any, stand_ins: Mapping[Any, Any]) -> Any:
    """The graph of one element of `output`, given a scalar for one element of each of its inputs.

    Shapes are dropped, composite operations are spelled out, and a failed check of parameters gives NaN.
    """
    terms = _terms(output, {variable: [scalar] for variable, scalar in stand_ins.items()})
    if len(terms) != 1:
        raise ValueError("it returns an array for a single x")
    return terms[0]


def _terms(variable: Any, known: dict[Any, list[Any]]) -> list[Any]:
    """One scalar, or several for a short vector that is yet to be summed, as the parts of a mixture are."""
    if variable not in known:
        known[variable] = _new_terms(variable, known)
    return known[variable]


def _new_terms(variable: Any, known: dict[Any, list[Any]]) -> list[Any]:
    if isinstance(variable, Constant):
        # PyTensor keeps a literal in the narrowest type that holds it, and takes its log in that type.
        dtype = "bool" if variable.dtype == "bool" else "float64"
        return [pt.constant(value) for value in np.asarray(variable.data, dtype=dtype).ravel()]
    if variable.owner is None:
        raise ValueError(f"it uses {variable}, which is neither x nor a parameter")
    op, inputs = variable.owner.op, variable.owner.inputs
    if isinstance(op, _RESHAPING):
        return _terms(inputs[0], known)
    parts = [_terms(x, known) for x in inputs]
    if isinstance(op, CheckAndRaise):
        failed = pt.switch(reduce(pt.and_, (part[0] for part in parts[1:])), 0.0, np.float64("nan"))
        return [term + failed for term in parts[0]]
    if isinstance(op, OpFromGraph):
        return _terms(op.inner_outputs[variable.index], dict(zip(op.inner_inputs, parts, strict=True)))
    if type(op).__name__ == "IfElse":  # Its module differs between versions of PyTensor.
        return [pt.switch(parts[0][0], *(x[0] for x in parts[1 + variable.index :: op.n_outs]))]
    if isinstance(op, MakeVector):
        return [term for part in parts for term in part]
    if isinstance(op, All) or (isinstance(op, CAReduce) and (len(parts[0]) > 1 or not inputs[0].ndim)):
        return [reduce(Elemwise(op.scalar_op), parts[0])]
    if isinstance(op, Elemwise):
        count = max(map(len, parts))
        rows = zip(*(part * count if len(part) == 1 else part for part in parts), strict=True)
        return [op(*row, return_list=True)[variable.index] for row in rows]
    raise ValueError(f"{op} is not an elementwise operation")


def guarded(output: Any) -> Any:
    """The same scalar graph, in which a branch that is not taken cannot put NaN into a derivative.

    Such a branch enters the chain rule as 0 × its own derivative. So whatever flows into it passes through
    a switch on the same condition, which stops that product, at every order.
    """
    rebuilt: dict[Any, Any] = {}
    for node in toposort([output]):
        inputs = [rebuilt.get(x, x) for x in node.inputs]
        if isinstance(getattr(node.op, "scalar_op", None), Switch):
            condition, *branches = inputs
            shared = set(ancestors(branches[:1])) & set(ancestors(branches[1:]))
            for side, branch in enumerate(branches):
                gates = {
                    x: pt.switch(condition, *((1.0, x) if side else (x, 1.0)))
                    for x in ancestors([branch], blockers=shared)
                    if (x in shared or not x.owner) and x.dtype == "float64" and not isinstance(x, Constant)
                }
                if gates and branch not in gates:
                    inputs[1 + side] = _replaced(branch, gates)
        rebuilt.update(zip(node.outputs, node.op.make_node(*inputs).outputs, strict=True))
    return rebuilt.get(output, output)


def _replaced(output: Any, gates: dict[Any, Any]) -> Any:
    rebuilt = dict(gates)
    for node in toposort([output], blockers=gates):
        copy = node.op.make_node(*(rebuilt.get(x, x) for x in node.inputs))
        rebuilt.update(zip(node.outputs, copy.outputs, strict=True))
    return rebuilt[output]
