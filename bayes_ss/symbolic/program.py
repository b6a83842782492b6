"""Run an elementwise PyTensor graph as a straight line of NumPy calls.

PyTensor's own backends cost seconds to compile (Numba, C) or microseconds a node (Python). Lowering the
graph to a Python function takes milliseconds, and it then runs at NumPy's speed on any shapes that broadcast.
"""

from collections.abc import Callable, Sequence
from types import MethodType
from typing import Any

import numpy as np

from bayes_ss.symbolic.graph import Graph, Operation, select, weighted_sum

_SYMBOLS: dict[Operation, str] = {np.add: "+", np.subtract: "-", np.multiply: "*", np.true_divide: "/"}
"""On single numbers, an operator takes a tenth of the time of its ufunc."""
_CALL = 500
"""One call of NumPy takes about as long as this many multiplications within an array."""


class Program:
    """A function of arrays made from scalar PyTensor `inputs` and `outputs`.

    The first `by_row` inputs are taken to be the large ones. If `summed`, they have the shape
    (rows, stack) and the others (stack,); the program then takes (rows, stack) weights as its last
    argument and returns weighted sums over rows. Outputs may come back in any shape that broadcasts.
    A call takes about `overhead` operations, and `cost` more for each element. If `single`, its constants
    are in single precision, so that they leave such arrays as they are.
    """

    compiled = 0

    def __init__(
        self, inputs: Sequence[Any], outputs: Sequence[Any], by_row: int, summed: bool, single: bool = False
    ) -> None:
        Program.compiled += 1
        graph = Graph()
        given = [graph.input(position < by_row) for position in range(len(inputs))]
        with np.errstate(all="ignore"):
            results = graph.lower(dict(zip(inputs, given, strict=True)), outputs)
            if summed:
                given.append(graph.input(by_row=True))
                results = [graph.total(given[-1], result) for result in results]
        steps = [graph.nodes[index] for index, _ in _schedule(graph, results)]
        self.overhead = _CALL * (20 + sum(_cost(step.operation) for step in steps))
        self.cost = sum(_cost(step.operation) for step in steps if step.by_row or not by_row)
        self._function = np.errstate(all="ignore")(_function(graph, given, results, single))

    def __call__(self, *arrays: Any) -> list[Any]:
        return self._function(*arrays)


def _cost(operation: Operation | None) -> int:
    """Roughly, in multiplications. A family's own operations, such as incomplete functions, are methods."""
    if operation in _SYMBOLS or operation in _QUICKER:
        return 1
    return 200 if isinstance(operation, MethodType) else 5


def _schedule(graph: Graph, outputs: list[int]) -> list[tuple[int, set[int]]]:
    """The operations that the outputs need, in order, each with the arguments that it is the last to use."""
    needed, steps = set(outputs), []
    for index in reversed(range(len(graph.nodes))):
        node = graph.nodes[index]
        if index in needed and node.operation is not None:
            steps.append((index, set(node.arguments) - needed))
            needed.update(node.arguments)
    return steps[::-1]


def _function(graph: Graph, inputs: list[int], outputs: list[int], single: bool) -> Callable[..., list[Any]]:
    """The graph as Python source, compiled. Only names made here enter the source.

    A result takes the name of a value that is no longer needed, and its memory too where that is safe, which
    keeps the working set within the processor's cache.
    """
    scope: dict[str, Any] = {f"c{i}": node.constant for i, node in enumerate(graph.nodes)}
    if single:
        with np.errstate(over="ignore"):
            scope |= {name: np.float32(x) for name, x in scope.items() if isinstance(x, np.float64)}
    names = {i: f"c{i}" for i in range(len(graph.nodes))} | {i: f"x{i}" for i in inputs}
    steps = _schedule(graph, outputs)
    overwritten, spare = _overwritten(graph, inputs, steps), []
    lines = [f"def run({', '.join(names[i] for i in inputs)}):"]
    for index, spent in steps:
        operation, arguments = graph.nodes[index][:2]
        assert operation is not None
        target, operands = overwritten.get(index), [names[i] for i in arguments]
        spare += [names[i] for i in spent if graph.nodes[i].operation and i != target]
        if target is not None:
            names[index] = names[target]
            lines.append(f"{names[index]} {_SYMBOLS[operation]}= {operands[arguments[0] == target]}")
            continue
        names[index] = spare.pop() if spare else f"x{index}"
        if operation in _SYMBOLS:
            lines.append(f"{names[index]} = {_SYMBOLS[operation].join(operands)}")
        else:
            scope[f"f{index}"] = _QUICKER.get(operation, operation)
            lines.append(f"{names[index]} = f{index}({', '.join(operands)})")
    lines.append(f"return [{', '.join(names[i] for i in outputs)}]")
    exec("\n ".join(lines), scope)
    return scope["run"]


def _overwritten(graph: Graph, inputs: list[int], steps: list[tuple[int, set[int]]]) -> dict[int, int]:
    """For arithmetic on rows, an argument whose array can hold the result.

    It must be spent, have no other name, and be sure to have the result's shape. A shape is judged by the
    inputs that a node may depend on, and those that it must: `select` can hand back either branch as it is.
    """
    may: dict[int, set[int]] = {i: {i} if i in inputs else set() for i in range(len(graph.nodes))}
    owned: set[int] = set()
    must, found = dict(may), {}
    for index, spent in steps:
        operation, arguments, by_row, _ = graph.nodes[index]
        may[index] = set().union(*(may[i] for i in arguments))
        if isinstance(operation, np.ufunc):
            must[index] = set().union(*(must[i] for i in arguments))
        elif operation is not weighted_sum:
            must[index] = must[arguments[1]] & must[arguments[2]] if operation is select else set()
            owned -= set(arguments)
        if operation in _SYMBOLS and by_row:
            for i in arguments[: 2 if operation in (np.add, np.multiply) else 1]:
                if i in spent and i in owned and must[i] == may[index]:
                    found[index] = i
        if operation in _SYMBOLS or operation in (np.exp, np.log, np.expm1, np.log1p):
            owned.add(index)
    return found


def _select(condition: Any, chosen: Any, otherwise: Any) -> Any:
    """Most conditions guard a far tail, and are the same for every element."""
    hits = np.count_nonzero(condition)
    if hits == condition.size:
        return chosen
    return np.where(condition, chosen, otherwise) if hits else otherwise


def _weighted_sum(weights: Any, x: Any) -> Any:
    """Weights that a stack shares make the sum a product of a vector and a matrix."""
    if x.ndim < 2:
        return (weights.sum() if weights.shape[1] == 1 else weights.sum(axis=0)) * x
    if weights.shape[1] > 1 or len(weights) != len(x):
        return np.einsum("ij,ij->j", weights, x)
    total = weights.T.dot(x)[0]
    return total[0] if len(total) == 1 else total


_QUICKER: dict[Operation, Operation] = {select: _select, weighted_sum: _weighted_sum}
