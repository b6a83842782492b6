"""An elementwise PyTensor graph as a list of NumPy calls, each stored once and simplified.

Knowing which nodes vary by row lets a sum over rows move inside whatever does not.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import cache, reduce
from importlib import import_module
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from pytensor.compile.ops import ViewOp
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.scalar import ScalarOp
from pytensor.tensor.basic import ScalarFromTensor, TensorFromScalar
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from scipy import special

Operation = Callable[..., Any]


def select(condition: Any, chosen: Any, otherwise: Any) -> Any:
    if condition.size < 512:
        return np.where(condition, chosen, otherwise)
    hits = np.count_nonzero(condition)
    if hits == condition.size:
        return chosen
    return np.where(condition, chosen, otherwise) if hits else otherwise


def to_float(x: Any) -> Any:
    return np.asarray(x, dtype=float)


def weighted_sum(weights: Any, x: Any) -> Any:
    return np.einsum("ij,ij->j", weights, x) if np.ndim(x) == 2 else weights.sum(axis=0) * x


# Scalar operations for which PyTensor names no NumPy function, or a slow one.
OPERATIONS: dict[str, Operation] = {
    "Switch": select,
    "Clip": np.clip,
    "Softplus": lambda x: np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x))),
    "Log1mexp": lambda x: -np.log1p(1 / np.expm1(0.0 - x)),
    "TriGamma": lambda x: special.zeta(2, x),
}
_ARITHMETIC = (np.add, np.subtract, np.multiply, np.true_divide, np.negative)


@cache
def _operation(op: Any) -> Operation:
    if hasattr(op, "on_arrays"):
        return op.on_arrays
    if type(op).__name__ in OPERATIONS:
        return OPERATIONS[type(op).__name__]
    if spec := getattr(op, "nfunc_spec", None):
        module, _, name = spec[0].rpartition(".")
        return getattr(import_module(module or "numpy"), name)
    return np.vectorize(op.impl)


class _Node(NamedTuple):
    operation: Operation | None
    arguments: tuple[int, ...]
    by_row: bool
    constant: Any = None


class Graph:
    """Nodes in order of evaluation, each stored once, simplified as they are added."""

    def __init__(self) -> None:
        self.nodes: list[_Node] = []
        self._seen: dict[Hashable, int] = {}
        self._sums: dict[tuple[int, int], int] = {}
        self.zero, self.one = self.constant(0.0), self.constant(1.0)

    def _add(self, key: Hashable, node: _Node) -> int:
        if key not in self._seen:
            self._seen[key] = len(self.nodes)
            self.nodes.append(node)
        return self._seen[key]

    def input(self, by_row: bool) -> int:
        return self._add(("input", len(self.nodes)), _Node(None, (), by_row))

    def constant(self, value: Any) -> int:
        value = np.asarray(value)
        number = value[()] if value.dtype == bool else np.float64(value + 0.0)
        return self._add(repr(number), _Node(None, (), False, number))

    def apply(self, operation: Operation, *arguments: int) -> int:
        nodes = [self.nodes[argument] for argument in arguments]
        if all(node.constant is not None for node in nodes):
            return self.constant(operation(*(node.constant for node in nodes)))
        if (simpler := self._simplify(operation, arguments)) is not None:
            return simpler
        if operation in (np.add, np.multiply):
            arguments = tuple(sorted(arguments))
        by_row = operation is not weighted_sum and any(node.by_row for node in nodes)
        return self._add((operation, arguments), _Node(operation, arguments, by_row))

    def _simplify(self, operation: Operation, arguments: tuple[int, ...]) -> int | None:
        first, last = arguments[0], arguments[-1]
        if operation is np.multiply:
            return self._simplify_product(first, last)
        if operation is np.add and self.zero in arguments:
            return last if first == self.zero else first
        if operation in (np.add, np.subtract) and self.nodes[first].by_row and self.nodes[last].by_row:
            return self._simplify_sum(operation, first, last)
        if operation is np.subtract and self.zero in arguments:
            return first if last == self.zero else self.apply(np.negative, last)
        if operation is np.negative:
            return self.apply(np.multiply, self.constant(-1.0), first)
        if operation is np.true_divide and (first == self.zero or last == self.one):
            return first
        if operation is np.true_divide and (self.nodes[first].by_row or self.nodes[last].by_row):
            return self._simplify_quotient(first, last)
        if operation is select and arguments[1] == last:
            return last
        if operation is select and self.nodes[first].constant is not None:
            return arguments[1] if self.nodes[first].constant else last
        return None

    def _simplify_product(self, a: int, b: int) -> int | None:
        if self.zero in (a, b):
            return self.zero
        if self.one in (a, b):
            return b if a == self.one else a
        # Factors that are the same for every row gather outside, where they are cheap.
        (outer_a, inner_a), (outer_b, inner_b) = self._factors(a), self._factors(b)
        if {a, b} in ({outer_a, outer_b}, {inner_a, inner_b}, {outer_a, inner_b}, {inner_a, outer_b}):
            return None
        outer, inner = self.apply(np.multiply, outer_a, outer_b), self.apply(np.multiply, inner_a, inner_b)
        return self.apply(np.multiply, outer, inner)

    def _simplify_sum(self, operation: Operation, a: int, b: int) -> int | None:
        """Take out a factor that both terms have, and turn a sign into the other operation."""
        (outer_a, inner_a), (outer_b, inner_b) = self._factors(a), self._factors(b)
        if inner_a == inner_b:
            return self.apply(np.multiply, self.apply(operation, outer_a, outer_b), inner_a)
        if outer_b == self.apply(np.negative, outer_a):
            operation = np.subtract if operation is np.add else np.add
        elif outer_a != outer_b or outer_a == self.one:
            return None
        return self.apply(np.multiply, outer_a, self.apply(operation, inner_a, inner_b))

    def _simplify_quotient(self, a: int, b: int) -> int | None:
        """Take out constant factors. One that varies could overflow, or vanish, by itself."""
        (outer_a, inner_a), (outer_b, inner_b) = (
            parts if self.nodes[parts[0]].constant is not None else (self.one, index)
            for index, parts in ((a, self._factors(a)), (b, self._factors(b)))
        )
        if outer_a == outer_b == self.one:
            return None
        outer, inner = (
            self.apply(np.true_divide, outer_a, outer_b),
            self.apply(np.true_divide, inner_a, inner_b),
        )
        return self.apply(np.multiply, outer, inner)

    def _factors(self, index: int) -> tuple[int, int]:
        """A node as (what is the same for every row) times (the rest)."""
        node = self.nodes[index]
        if not node.by_row:
            return index, self.one
        if node.operation is np.multiply:
            for outer, inner in (node.arguments, node.arguments[::-1]):
                if not self.nodes[outer].by_row:
                    return outer, inner
        return self.one, index

    def total(self, weights: int, index: int) -> int:
        """The weighted sum of a node over rows, taken as early as linearity allows."""
        if (weights, index) not in self._sums:
            self._sums[weights, index] = self._total(weights, index)
        return self._sums[weights, index]

    def _total(self, weights: int, index: int) -> int:
        operation, arguments, by_row, _ = self.nodes[index]
        if not by_row:
            return self.apply(np.multiply, index, self.apply(weighted_sum, weights, self.one))
        outer, inner = self._factors(index)
        if outer != self.one:
            return self.apply(np.multiply, outer, self.total(weights, inner))
        if operation in (np.add, np.subtract):
            return self.apply(operation, *(self.total(weights, a) for a in arguments))
        if operation is np.true_divide and not self.nodes[arguments[1]].by_row:
            return self.apply(operation, self.total(weights, arguments[0]), arguments[1])
        if operation is select and not self.nodes[arguments[0]].by_row:
            return self.apply(operation, arguments[0], *(self.total(weights, a) for a in arguments[1:]))
        return self.apply(weighted_sum, weights, index)

    def lower(self, known: dict[Any, int], outputs: Sequence[Any]) -> list[int]:
        """Add the PyTensor graph of `outputs`, given the nodes of its inputs."""

        def find(variable: Any) -> int:
            return self.constant(variable.data) if isinstance(variable, Constant) else known[variable]

        for node in toposort(outputs, blockers=known):
            results = self._lower_node(node, [find(variable) for variable in node.inputs])
            known.update(zip(node.outputs, results, strict=True))
        return [find(variable) for variable in outputs]

    def _lower_node(self, node: Any, arguments: list[int]) -> list[int]:
        if isinstance(node.op, CheckAndRaise | DimShuffle | ScalarFromTensor | TensorFromScalar | ViewOp):
            return arguments[:1]
        if hasattr(node.op, "on_arrays"):
            return [self.apply(_operation(node.op), *arguments)]
        if not isinstance(node.op, Elemwise | ScalarOp):
            raise NotImplementedError(f"{node.op} is not an elementwise operation")
        op = getattr(node.op, "scalar_op", node.op)
        if hasattr(op, "expansion"):
            x, y = op.expansion()
            return self.lower({x: arguments[0]}, [y])
        name = type(op).__name__
        if name in ("Second", "Identity"):
            return arguments[-1:]
        floats = [
            self.apply(to_float, argument) if variable.dtype == "bool" else argument
            for variable, argument in zip(node.inputs, arguments, strict=True)
        ]
        if name == "Cast":
            dtype = node.outputs[0].dtype
            if dtype == "bool":
                return [self.apply(np.not_equal, floats[0], self.zero)]
            return floats if dtype.startswith("float") else [self.apply(np.trunc, floats[0])]
        operation = _operation(op)
        if operation in _ARITHMETIC:
            arguments = floats
        if name in ("Add", "Mul"):
            return [reduce(lambda a, b: self.apply(operation, a, b), arguments)]
        return self._unpack(self.apply(operation, *arguments), len(node.outputs))

    def _unpack(self, index: int, count: int) -> list[int]:
        return [index] if count == 1 else [self.apply(itemgetter(i), index) for i in range(count)]
