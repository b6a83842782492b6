"""Run a lowered graph at one point, tens of thousands of times, as NUTS must.

At one point NumPy spends its time on calls, and compiling each model takes longer than sampling it. So one
small interpreter, which Numba compiles once and keeps on disk, serves every model. It calls SciPy's
special functions of one variable by their addresses, and hands any other operation back to Python.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import groupby
from operator import itemgetter
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import get_cython_function_address, intrinsic
from numpy.typing import ArrayLike
from scipy import special
from scipy.special import cython_special

from bayes_ss.symbolic.graph import OPERATIONS, Graph, Operation, select, to_float, weighted_sum
from bayes_ss.symbolic.kernel import Array

(MULTIPLY, ADD, DIVIDE, SELECT, TOTAL, SUBTRACT, EXP, LOG, EXPM1, LOG1P, SOFTPLUS, LOG1MEXP, EXPIT, SQRT,
 SQUARE, RECIPROCAL, POWER, ABS, GAMMALN, COPY, MAXIMUM, MINIMUM, LESS, AT_MOST, GREATER, AT_LEAST, EQUAL,
 UNEQUAL, AND, OR, NOT, ISINF, ISNAN, SCIPY) = range(34)  # fmt: skip
_NATIVE = (
    np.multiply, np.add, np.true_divide, select, weighted_sum, np.subtract, np.exp, np.log, np.expm1,
    np.log1p, OPERATIONS["Softplus"], OPERATIONS["Log1mexp"], special.expit, np.sqrt, np.square,
    np.reciprocal, np.power, np.abs, special.gammaln, to_float, np.maximum, np.minimum, np.less,
    np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal, np.bitwise_and, np.bitwise_or,
    np.invert, np.isinf, np.isnan,
)  # fmt: skip
_CODES = {operation: code for code, operation in enumerate(_NATIVE)}
_SIGNATURE = '"double (double, int __pyx_skip_dispatch)"'


@cache
def _address(operation: Operation) -> int:
    """Of the C function behind one of SciPy's ufuncs, if that is double(double); otherwise 0."""
    name = getattr(operation, "__name__", "")
    if getattr(special, name, None) is operation:
        for key, capsule in cython_special.__pyx_capi__.items():
            if re.fullmatch(rf"(__pyx_fuse_\d+)?{name}", key) and _SIGNATURE in repr(capsule):
                return get_cython_function_address(cython_special.__name__, key)
    return 0


@intrinsic
def _call(context: Any, address: Any, x: Any) -> Any:
    """The address is data, so that the compiled interpreter can be kept from one process to the next."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flag = ir.IntType(32)
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), flag])
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), [arguments[1], flag(0)])

    return numba.float64(numba.uint64, numba.float64), emit


def _compiled(function: Callable[..., Any]) -> Any:
    try:
        return numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:  # No folder can be written to.
        return numba.njit(function, nogil=True, error_model="numpy")


@_compiled
def _apply(code: int, x: float, y: float) -> float:
    if code == SUBTRACT:
        return x - y
    if code == EXP:
        return np.exp(x)
    if code == LOG:
        return np.log(x)
    if code == EXPM1:
        return np.expm1(x)
    if code == LOG1P:
        return np.log1p(x)
    if code == SOFTPLUS:
        return max(x, 0.0) + np.log1p(np.exp(-abs(x)))
    if code == LOG1MEXP:
        return -np.log1p(1 / np.expm1(0.0 - x))
    if code == EXPIT:
        return 1 / (1 + np.exp(-x))
    if code == SQRT:
        return np.sqrt(x)
    if code == SQUARE:
        return x * x
    if code == RECIPROCAL:
        return 1 / x
    if code == POWER:
        return x**y
    if code == ABS:
        return abs(x)
    if code == GAMMALN:
        return math.lgamma(x)
    if code == COPY:
        return x
    if code == MAXIMUM:
        return np.maximum(x, y)
    if code == MINIMUM:
        return np.minimum(x, y)
    if code <= UNEQUAL:
        return 1.0 * (x < y, x <= y, x > y, x >= y, x == y, x != y)[code - LESS]
    return 1.0 * (x != 0 and y != 0, x != 0 or y != 0, x == 0, math.isinf(x), math.isnan(x))[code - AND]


@_compiled
def _run(steps: Any, memory: Array) -> None:
    """A step is a code, a count, the result's place, and each of three arguments' place and stride.

    For one of SciPy's functions, the second place is its address.
    """
    for k in range(len(steps)):
        code, count, out = np.int64(steps[k, 0]), steps[k, 1], steps[k, 2]
        a, da, b, db, c, dc = steps[k, 3], steps[k, 4], steps[k, 5], steps[k, 6], steps[k, 7], steps[k, 8]
        if code == MULTIPLY:
            for i in range(count):
                memory[out + i] = memory[a + i * da] * memory[b + i * db]
        elif code == ADD:
            for i in range(count):
                memory[out + i] = memory[a + i * da] + memory[b + i * db]
        elif code == DIVIDE:
            for i in range(count):
                memory[out + i] = memory[a + i * da] / memory[b + i * db]
        elif code == SELECT:
            for i in range(count):
                memory[out + i] = memory[b + i * db] if memory[a + i * da] else memory[c + i * dc]
        elif code == SCIPY:
            for i in range(count):
                memory[out + i] = _call(b, memory[a + i * da])  # type: ignore[call-arg]
        elif code == TOTAL:
            total = 0.0
            for i in range(count):
                total += memory[a + i * da] * memory[b + i * db]
            memory[out] = total
        else:
            for i in range(count):
                memory[out + i] = _apply(code, memory[a + i * da], memory[b + i * db])


class Tape:
    """The steps that lead from `inputs` to scalar `outputs`, which are nodes of the graph.

    `inputs` gives each one's group. Those in group 0 are scalars, and those in any other are rows of one
    length, which may differ from one use to the next.
    """

    def __init__(self, graph: Graph, inputs: dict[int, int], outputs: Sequence[int]) -> None:
        self._inputs, self._outputs = list(inputs), list(outputs)
        self._constants = {i: x.constant for i, x in enumerate(graph.nodes) if x.constant is not None}
        self._places: dict[int, tuple[int, int]] = {}
        self._widths: dict[int, int] = defaultdict(int)
        self._steps: list[tuple[Operation, int, tuple[int, ...]]] = []
        spare: dict[int, list[int]] = defaultdict(list)

        def place(node: int, group: int) -> None:
            if not spare[group]:
                spare[group].append(self._widths[group])
                self._widths[group] += 1
            self._places[node] = group, spare[group].pop()

        for node, group in (inputs | dict.fromkeys(self._constants, 0)).items():
            place(node, group)
        for node, operation, arguments, spent in _schedule(graph, outputs):
            place(node, 0 if operation is weighted_sum else max(self._places[x][0] for x in arguments))
            self._steps.append((operation, node, arguments))
            for group, position in (self._places[x] for x in spent if graph.nodes[x].operation):
                spare[group].append(position)

    def bind(self, values: Sequence[ArrayLike], varying: int) -> Callable[[Array], Array]:
        """The outputs as a function of the first `varying` inputs, given the others. Use it in one thread."""
        held = dict(zip(self._inputs[varying:], values, strict=True)) | self._constants
        lengths = {self._places[node][0]: np.size(value) for node, value in held.items()}
        starts, end = {}, 0
        for group, width in self._widths.items():
            starts[group], end = end, end + width * lengths[group]
        memory = np.zeros(end)
        spans = {node: (starts[g] + k * lengths[g], lengths[g]) for node, (g, k) in self._places.items()}

        def view(node: int) -> Array:
            return memory[spans[node][0] : sum(spans[node])]

        def encode(operation: Operation, node: int, arguments: tuple[int, ...]) -> list[int]:
            operands = [spans[x] for x in (arguments * 3)[:3]]
            head = [_CODES.get(operation, SCIPY), max(length for _, length in operands), spans[node][0]]
            if operation not in _CODES:
                operands[1] = _address(operation), 1
            return head + [x for start, length in operands for x in (start, length > 1)]

        for node, value in held.items():
            view(node)[:] = value
        calls: list[Callable[[], None]] = []
        for native, steps in groupby(self._steps, lambda step: step[0] in _CODES or _address(step[0]) > 0):
            if native:
                calls.append(partial(_run, np.array([encode(*step) for step in steps], np.uint64), memory))
            else:
                calls += [partial(_hand_back, f, view(node), [*map(view, xs)]) for f, node, xs in steps]
        entry, results = (
            np.array([spans[x][0] for x in xs]) for xs in (self._inputs[:varying], self._outputs)
        )

        def evaluate(point: Array) -> Array:
            memory[entry] = point
            for call in calls:
                call()
            return memory[results]

        return evaluate


def _hand_back(operation: Operation, result: Array, arguments: list[Array]) -> None:
    with np.errstate(all="ignore"):
        result[:] = operation(*arguments)


def _schedule(graph: Graph, outputs: Sequence[int]) -> list[tuple[int, Operation, tuple[int, ...], set[int]]]:
    """The nodes that the outputs need, in order, each with the arguments that it is the last to use."""
    needed, steps = set(outputs), []
    for index in reversed(range(len(graph.nodes))):
        operation, arguments = graph.nodes[index][:2]
        if index in needed and operation is not None:
            if isinstance(operation, itemgetter):
                several, arguments = graph.nodes[arguments[0]][:2]
                operation = partial(_one_of, operation, several)
            steps.append((index, operation, arguments, set(arguments) - needed))
            needed.update(arguments)
    return steps[::-1]


def _one_of(pick: Operation, several: Any, *arguments: Array) -> Array:
    return pick(several(*arguments))
