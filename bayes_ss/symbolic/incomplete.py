"""Logs of the regularised incomplete gamma and beta functions, far past the point where those underflow.

Each is one PyTensor operation. Its derivative in the point is exact, and those in the shapes are central
differences of the log, so they exist to any order. On arrays the operation computes only the branch that
an element needs; for PyTensor's compiled backends a rewrite spells the same algorithm out as a graph.
"""

from collections.abc import Callable, Sequence
from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.compile.builders import OpFromGraph
from pytensor.gradient import disconnected_grad
from pytensor.tensor.elemwise import Elemwise
from scipy import special

from bayes_ss.symbolic.atom import NamedOp
from bayes_ss.symbolic.special import log_beta

TINY = 1e-280
TERMS = 8
"""Continued fractions are used only where a tail is below TINY, and converge in a few terms there."""
STEP = 3e-4
"""Balances the bias of a first difference against the rounding in a second."""


def _mend(wrong: Any, value: Any, formula: Callable[..., Any], *arguments: Any) -> Any:
    if not np.any(wrong):
        return value
    wrong, value, *arrays = np.broadcast_arrays(wrong, value, *arguments)
    value = value.copy()
    value[wrong] = formula(*(array[wrong] for array in arrays))
    return value


def _beta_cdf(a: Any, b: Any, t: Any) -> Any:
    """Near x = 1 from 1 − x, which keeps its digits; PyTensor has no such function."""
    p = special.betainc(a, b, special.expit(t))
    return _mend(t > 10, p, lambda a, b, t: special.betaincc(b, a, special.expit(-t)), a, b, t)


_ARRAYS = SimpleNamespace(
    mend=_mend,
    beta_cdf=_beta_cdf,
    log_beta=special.betaln,
    softplus=lambda x: np.logaddexp(0, x),
    **{name: getattr(np, name) for name in ("exp", "log", "log1p", "where")},
    **{name: getattr(special, name) for name in ("gammainc", "gammaincc", "gammaln")},
)
_GRAPHS = SimpleNamespace(
    **{name: getattr(pt, name) for name in vars(_ARRAYS).keys() - {"mend", "beta_cdf", "log_beta"}},
    beta_cdf=lambda a, b, t: pt.betainc(a, b, pt.sigmoid(t)),
    log_beta=log_beta,
    mend=lambda wrong, value, formula, *arguments: pt.switch(wrong, formula(*arguments), value),
)


def _gamma_front(on: Any, a: Any, z: Any) -> Any:
    return a * z - on.exp(z) - on.gammaln(a)


def _beta_front(on: Any, a: Any, b: Any, t: Any) -> Any:
    return -a * on.softplus(-t) - b * on.softplus(t) - on.log_beta(a, b)


def _gamma_lower(on: Any, a: Any, z: Any) -> Any:
    def far(a: Any, z: Any) -> Any:
        x, rest = on.exp(z), 0.0
        for n in range(TERMS, 0, -1):
            rest = n * x / (a - x + n + rest)
        return _gamma_front(on, a, z) - on.log(a - x + rest)

    x = on.exp(z)
    p = on.gammainc(a, x)
    value = on.mend(p > 0.999, on.log(p), lambda a, x: on.log1p(-on.gammaincc(a, x)), a, x)
    return on.mend((p < TINY) | (x < TINY), value, far, a, z)


def _gamma_upper(on: Any, a: Any, z: Any) -> Any:
    def far(a: Any, z: Any) -> Any:
        x, rest = on.exp(z), 0.0
        for n in range(TERMS, 0, -1):
            rest = n * (a - n) / (x - a + (2 * n + 1) + rest)
        return _gamma_front(on, a, z) - on.log(x - a + 1 + rest)

    x = on.exp(z)
    # SciPy's lower function is several times the faster, and serves until the complement loses digits.
    p = on.mend(x < TINY, on.gammainc(a, x), lambda a, z: on.exp(a * z - on.gammaln(a + 1)), a, z)
    value = on.mend(p > 0.99, on.log1p(-p), lambda a, x: on.log(on.gammaincc(a, x)), a, x)
    return on.mend((value < np.log(TINY)) & (x < np.inf), value, far, a, z)


def _beta_lower(on: Any, a: Any, b: Any, t: Any) -> Any:
    def far(a: Any, b: Any, t: Any) -> Any:
        x, rest = on.exp(-on.softplus(-t)), 1.0
        for m in range(TERMS - 1, -1, -1):
            even = (m + 1) * (b - (m + 1)) * x / ((a + (2 * m + 1)) * (a + (2 * m + 2)))
            odd = (a + m) * (a + b + m) * x / ((a + 2 * m) * (a + (2 * m + 1)))
            rest = 1 - odd / (1 + even / rest)
        return _beta_front(on, a, b, t) - on.log(a * rest)

    flip = t > on.log((a + 1) / (b + 1))
    a, b, t = on.where(flip, b, a), on.where(flip, a, b), on.where(flip, -t, t)
    p = on.beta_cdf(a, b, t)
    value = on.mend((p < TINY) | (t < np.log(TINY)), on.log(p), far, a, b, t)
    return on.where(flip, on.log1p(-on.exp(value)), value)


def _nudged(shapes: Sequence[Any], steps: Sequence[int], root: Callable[[Any], Any]) -> list[Any]:
    return [a + n * _step(a, shapes, root) if n else a for a, n in zip(shapes, steps, strict=True)]


def _step(shape: Any, shapes: Sequence[Any], root: Callable[[Any], Any]) -> Any:
    """A small part of the change that moves the law by its own width, which the smaller shape sets."""
    concentration = shape if len(shapes) == 1 else 1 / (1 / shapes[0] + 1 / shapes[1])
    return STEP * shape / root(1 + concentration)


class LogTail(NamedOp):
    """A log tail at (*shapes, point), with each shape moved by a whole number of differencing `steps`.

    Counting steps, and not adding them to the input, lets first and second differences share evaluations.
    """

    def __init__(self, tail: Callable[..., Any], front: Callable[..., Any], sign: int, *steps: int) -> None:
        self.tail, self.front, self.sign, self.steps = tail, front, sign, steps
        self.nin = len(steps) + 1
        self.name = f"log{tail.__name__}{list(steps)}"

    def spelled(self, *inputs: Any) -> Any:
        arguments = [*_nudged(inputs[:-1], self.steps, pt.sqrt), inputs[-1]]
        return _subroutine(self.tail, *(argument.type for argument in arguments))(*arguments)

    def on_arrays(self, *inputs: Any) -> Any:
        with np.errstate(all="ignore"):
            return self.tail(_ARRAYS, *_nudged(inputs[:-1], self.steps, np.sqrt), inputs[-1])

    def impl(self, *inputs: Any) -> float:
        return float(self.on_arrays(*map(np.float64, inputs)))


class _LogTails(Elemwise):
    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        op, (*shapes, point) = self.scalar_op, inputs

        def moved(which: int, by: int) -> Any:
            steps = (n + by * (i == which) for i, n in enumerate(op.steps))
            return _LogTails(LogTail(op.tail, op.front, op.sign, *steps))(*inputs)

        # A second difference reaches twice as far: less rounding, and no more evaluations.
        reaches = [2 if n else 1 for n in op.steps]
        slopes = [
            (moved(i, by) - moved(i, -by)) / disconnected_grad(2 * by * _step(shape, shapes, pt.sqrt))
            for i, (shape, by) in enumerate(zip(shapes, reaches, strict=True))
        ]
        held = _nudged(shapes, op.steps, pt.sqrt)
        slopes.append(op.sign * pt.exp(op.front(_GRAPHS, *held, point) - outputs[0]))
        return [_sum_to(cotangents[0] * slope, x) for slope, x in zip(slopes, inputs, strict=True)]


def _sum_to(gradient: Any, x: Any) -> Any:
    axes = [i for i, one in enumerate(x.type.broadcastable) if one and not gradient.type.broadcastable[i]]
    return gradient.sum(axis=axes, keepdims=True) if axes else gradient


@cache
def _subroutine(tail: Callable[..., Any], *types: Any) -> Any:
    """Kept out of line, so that Numba compiles it once for all the steps of a difference."""
    inputs = [kind() for kind in types]
    return OpFromGraph(inputs, [tail(_GRAPHS, *inputs)], inline=False)


log_gammainc = _LogTails(LogTail(_gamma_lower, _gamma_front, 1, 0))
"""(a, z) → log P(a, e^z)."""
log_gammaincc = _LogTails(LogTail(_gamma_upper, _gamma_front, -1, 0))
"""(a, z) → log Q(a, e^z)."""
log_betainc = _LogTails(LogTail(_beta_lower, _beta_front, 1, 0, 0))
"""(a, b, t) → log I_x(a, b), where t is the logit of x."""
