"""A scalar formula with the gradient and Hessian that PyTensor derives from it, run on arrays."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from numpy.typing import ArrayLike, NDArray

from bayes_ss.symbolic.program import Program
from bayes_ss.symbolic.work import spend

Array = NDArray[np.float64]
Formula = Callable[..., Any]
"""A function of PyTensor variables that uses elementwise operations alone."""


class Jet(NamedTuple):
    """Values of some shape, with derivatives of shape (p, ...) and (p, p, ...); p is 0 if not asked for."""

    value: Array
    gradient: Array
    hessian: Array


def derivatives(value: Any, variables: list[Any]) -> list[Any]:
    """The gradient of a scalar graph, with zeros for variables that it ignores."""
    return pt.grad(value, variables, disconnected_inputs="ignore") if variables else []


class Kernel:
    """`formula(*data, *parameters)`, differentiated in its parameters. Get one from `kernel`."""

    def __init__(self, formula: Formula, data: int, parameters: int) -> None:
        self._inputs = [pt.dscalar() for _ in range(data + parameters)]
        self._parameters = self._inputs[data:]
        self._value = pt.as_tensor_variable(formula(*self._inputs)).astype("float64")
        self._data = data
        self._programs: dict[tuple[int, bool, bool], Program] = {}

    def __call__(self, *arguments: ArrayLike) -> Array:
        """The formula's value at arguments that broadcast."""
        return self.rows(*arguments, order=0).value

    def rows(self, *arguments: ArrayLike, order: int) -> Jet:
        """The value and derivatives up to `order`, element by element."""
        arrays = [np.asarray(argument, dtype=float) for argument in arguments]
        # NumPy broadcasts at most 64 arrays at once.
        shapes = arrays if len(arrays) <= 64 else {x.shape: x for x in arrays}.values()
        whole, program = np.broadcast(*shapes), self._program(order, summed=False)
        spend(program.overhead + program.cost * whole.size)
        outputs = program(*_numbers(arrays))
        if not order and _is_new(value := outputs[0], whole.shape, arrays):
            return Jet(value, np.empty((0, *whole.shape)), np.empty((0, 0, *whole.shape)))
        return self._collect(outputs, whole.shape, order)

    def parts(self, *arguments: Array, order: int) -> list[Any]:
        """As `rows`, but as they come: the value, the gradient and the Hessian's upper triangle.

        Each may have any shape that broadcasts, or be an argument itself.
        """
        return self._program(order, summed=False)(*_numbers(arguments))

    def total(self, weights: Array, *arguments: Array, order: int) -> Jet:
        """Weighted sums over rows, for (rows, stack) weights and data and (stack,) parameters.

        If all are in single precision, so is the arithmetic.
        """
        stack = max([array.shape[-1] for array in (weights, *arguments)])
        program = self._program(order, summed=True, single=weights.dtype == np.float32)
        spend(program.overhead + program.cost * stack * len(weights))
        return self._collect(program(*_numbers(arguments), weights), (stack,), order)

    @property
    def cost(self) -> int:
        """Of the value at one element, roughly in multiplications."""
        return self._program(0, summed=False).cost

    @cached_property
    def _gradient(self) -> list[Any]:
        return derivatives(self._value, self._parameters)

    @cached_property
    def _hessian(self) -> list[Any]:
        """The upper triangle, row by row."""
        return [h for i, g in enumerate(self._gradient) for h in derivatives(g, self._parameters[i:])]

    def _program(self, order: int, summed: bool, single: bool = False) -> Program:
        if (key := (order, summed, single)) not in self._programs:
            outputs = [self._value]
            outputs += self._gradient if order >= 1 else []
            outputs += self._hessian if order >= 2 else []
            self._programs[key] = Program(self._inputs, outputs, self._data, summed, single)
        return self._programs[key]

    def _collect(self, outputs: list[Any], shape: tuple[int, ...], order: int) -> Jet:
        first, second = len(self._parameters) * (order >= 1), len(self._parameters) * (order >= 2)
        jet = Jet(np.empty(shape), np.empty((first, *shape)), np.empty((second, second, *shape)))
        results = iter(outputs)
        jet.value[...] = next(results)
        for i in range(first):
            jet.gradient[i] = next(results)
        for i in range(second):
            for j in range(i, second):
                jet.hessian[i, j] = jet.hessian[j, i] = next(results)
        return jet


def _is_new(value: Any, shape: tuple[int, ...], arguments: Sequence[Array]) -> bool:
    """Whether a result is a whole array of its own, which needs no copy."""
    whole = type(value) is np.ndarray and value.shape == shape and value.dtype == float and value.size > 1
    return whole and value.base is None and not any(value is x for x in arguments)


def _numbers(arrays: Sequence[Array]) -> list[Any]:
    """Arrays of one element as NumPy's scalars, whose arithmetic is far quicker."""
    return [array.flat[0] if array.size == 1 else array for array in arrays]


@cache
def kernel(formula: Formula, data: int, parameters: int) -> Kernel:
    """The one kernel of a formula whose first `data` arguments are not differentiated."""
    return Kernel(formula, data, parameters)
