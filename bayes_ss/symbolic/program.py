"""Run an elementwise PyTensor graph as a straight line of NumPy calls.

PyTensor's own backends cost seconds to compile (Numba, C) or microseconds a node (Python). Lowering the
graph takes milliseconds, and then runs at NumPy's speed on any shapes that broadcast.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayes_ss.symbolic.graph import Graph, Operation


class Program:
    """A function of arrays made from scalar PyTensor `inputs` and `outputs`.

    The first `by_row` inputs are taken to be the large ones. If `summed`, they have the shape
    (rows, stack) and the others (stack,); the program then takes (rows, stack) weights as its last
    argument and returns weighted sums over rows. Outputs may come back in any shape that broadcasts.
    """

    compiled = 0

    def __init__(self, inputs: Sequence[Any], outputs: Sequence[Any], by_row: int, summed: bool) -> None:
        Program.compiled += 1
        graph = Graph()
        self._inputs = [graph.input(position < by_row) for position in range(len(inputs))]
        with np.errstate(all="ignore"):
            self._outputs = graph.lower(dict(zip(inputs, self._inputs, strict=True)), outputs)
            if summed:
                self._inputs.append(graph.input(by_row=True))
                self._outputs = [graph.total(self._inputs[-1], output) for output in self._outputs]
        self._registers = [node.constant for node in graph.nodes]
        self._steps: list[tuple[Operation, tuple[int, ...], int, list[int]]] = []
        needed = set(self._outputs)
        for index in reversed(range(len(graph.nodes))):
            operation, arguments, *_ = graph.nodes[index]
            if index in needed and operation is not None:
                # Freeing an array at its last use keeps the working set within the processor's cache.
                self._steps.append((operation, arguments, index, list(set(arguments) - needed)))
                needed.update(arguments)
        self._steps.reverse()

    def __call__(self, *arrays: Any) -> list[Any]:
        registers = self._registers.copy()
        for index, array in zip(self._inputs, arrays, strict=True):
            registers[index] = array
        with np.errstate(all="ignore"):
            for operation, arguments, index, spent in self._steps:
                registers[index] = operation(*[registers[argument] for argument in arguments])
                for argument in spent:
                    registers[argument] = None
        return [registers[index] for index in self._outputs]
