"""Logs of the regularised incomplete gamma and beta functions, far past the point where those underflow.

Each law's logit, log P − log Q, is one PyTensor operation of its shapes and of the point's distance from the
law's centre, on a log scale. Its derivative in that distance is exact, and those in the shapes are central
differences, so they exist to any order. Since the centre moves with the shapes, a difference does not cross
the law however narrow it is. On arrays the operation computes only the branch that an element needs; for
PyTensor's compiled backends a rewrite spells the same algorithm out as a graph.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from types import SimpleNamespace
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.compile.builders import OpFromGraph
from pytensor.gradient import disconnected_grad
from pytensor.tensor.elemwise import Elemwise
from scipy import special

from bayes_ss.symbolic import large_gamma
from bayes_ss.symbolic.atom import NamedOp
from bayes_ss.symbolic.kernel import kernel
from bayes_ss.symbolic.special import NEGLIGIBLE, at_most, exp_remainder, log_gamma_peak

TINY = 1e-280
TERMS = 8
"""Continued fractions are used only where a tail is below TINY, and converge in a few terms there."""
STEP = 3e-4
"""Balances the bias of a first difference against the rounding in a second."""


def mend(wrong: Any, value: Any, formula: Callable[..., Any], *arguments: Any) -> Any:
    """The values, with the `wrong` ones computed again by a formula that sees those elements alone."""
    if not np.any(wrong):
        return value
    wrong, value, *arrays = np.broadcast_arrays(wrong, value, *arguments)
    value = value.copy()
    value[wrong] = formula(*(array[wrong] for array in arrays))
    return value


def _beta_cdf(a: Any, b: Any, t: Any) -> Any:
    """Near x = 1 from 1 − x, which keeps its digits; PyTensor has no such function."""
    p = special.betainc(a, b, special.expit(t))
    return mend(t > 10, p, lambda a, b, t: special.betaincc(b, a, special.expit(-t)), a, b, t)


_ARRAYS = SimpleNamespace(
    mend=mend,
    beta_cdf=_beta_cdf,
    formula=lambda formula, *arguments: kernel(formula, len(arguments), 0)(*arguments),
    softplus=lambda x: np.logaddexp(0, x),
    **{name: getattr(np, name) for name in ("exp", "log", "log1p", "where")},
    **{name: getattr(special, name) for name in ("gammainc", "gammaincc")},
)
_GRAPHS = SimpleNamespace(
    **{name: getattr(pt, name) for name in vars(_ARRAYS).keys() - {"mend", "beta_cdf", "formula"}},
    beta_cdf=lambda a, b, t: pt.betainc(a, b, pt.sigmoid(t)),
    formula=lambda formula, *arguments: formula(*arguments),
    mend=lambda wrong, value, formula, *arguments: pt.switch(wrong, formula(*arguments), value),
)


def gamma_front(a: Any, u: Any) -> Any:
    """The log density of u = log(x/a), where x has the gamma law."""
    return log_gamma_peak(a) - a * exp_remainder(u)


def _beta_front(a: Any, b: Any, v: Any) -> Any:
    """The log density of v = logit(x) − log(a/b), where x has the beta law."""
    near = abs(v) < 1
    close, centre = pt.switch(near, v, 0.0), pt.log(a) - pt.log(b)

    def fall(sign: int) -> Any:
        small = pt.log1p(pt.sigmoid(sign * centre) * pt.expm1(sign * close))
        return pt.switch(near, small, pt.softplus(sign * (centre + v)) - pt.softplus(sign * centre))

    return log_gamma_peak(a) + log_gamma_peak(b) - log_gamma_peak(a + b) - a * fall(-1) - b * fall(1)


def _logit(on: Any, logp: Any) -> Any:
    return logp - on.log1p(-on.exp(logp))


def _gamma_logit(on: Any, a: Any, u: Any) -> Any:
    if on is _GRAPHS or not np.any(a >= large_gamma.LEAST_SHAPE):
        return _gamma_by_series(on, a, u)
    z = large_gamma.score(a, u)
    value = np.copysign(_logit(on, special.log_ndtr(-np.abs(z))), z)
    return mend(np.isnan(z), value, partial(_gamma_by_series, on), a, u)


def _gamma_by_series(on: Any, a: Any, u: Any) -> Any:
    def far_below(a: Any, u: Any) -> Any:
        x, rest = a * on.exp(u), 0.0
        for n in range(TERMS, 0, -1):
            rest = n * x / (a - x + n + rest)
        return _logit(on, on.formula(gamma_front, a, u) - on.log(a - x + rest))

    def far_above(a: Any, u: Any) -> Any:
        x, rest = a * on.exp(u), 0.0
        for n in range(TERMS, 0, -1):
            rest = n * (a - n) / (x - a + (2 * n + 1) + rest)
        return on.log(x - a + 1 + rest) - on.formula(gamma_front, a, u)

    # SciPy's lower function is several times the faster, and serves until the complement loses digits.
    x = a * on.exp(u)
    p = on.gammainc(a, x)
    value = on.mend(p > 0.99, on.log(p / (1 - p)), lambda a, x: -_logit(on, on.log(on.gammaincc(a, x))), a, x)
    value = on.mend((value > -np.log(TINY)) & (x < np.inf), value, far_above, a, u)
    return on.mend((p < TINY) | (x < TINY), value, far_below, a, u)


def _beta_logit(on: Any, a: Any, b: Any, v: Any) -> Any:
    def far(a: Any, b: Any, t: Any) -> Any:
        x, rest = on.exp(-on.softplus(-t)), 1.0
        for m in range(TERMS - 1, -1, -1):
            even = (m + 1) * (b - (m + 1)) * x / ((a + (2 * m + 1)) * (a + (2 * m + 2)))
            odd = (a + m) * (a + b + m) * x / ((a + 2 * m) * (a + (2 * m + 1)))
            rest = 1 - odd / (1 + even / rest)
        return on.formula(_beta_front, a, b, t - (on.log(a) - on.log(b))) - on.log(a * rest)

    t = v + (on.log(a) - on.log(b))
    flip = t > on.log((a + 1) / (b + 1))
    a, b, t = on.where(flip, b, a), on.where(flip, a, b), on.where(flip, -t, t)
    p = on.beta_cdf(a, b, t)
    value = on.mend((p < TINY) | (t < np.log(TINY)), on.log(p), far, a, b, t)
    return on.where(flip, -1.0, 1.0) * _logit(on, value)


@np.errstate(all="ignore")
def beta_logit_at(a: Any, b: Any, logp: Any, logq: Any) -> Any:
    """On arrays, the logit of the x at which I_x(a, b) has these log tails; NaN where that is not found.

    The logit's density is log-concave, and so is its smaller tail. Halley's method needs two or three steps
    on that, from the normal approximation or from the tail's asymptote, which never passes the root.
    """
    flip = logp > logq
    arrays = np.broadcast_arrays(np.where(flip, b, a), np.where(flip, a, b), np.minimum(logp, logq))
    a, b, target = (array.ravel() for array in arrays)
    floor = (target + np.log(a) + special.betaln(a, b)) / a
    spread = np.sqrt(1 / a**2 + 1 / b**2 + 1 / (a + 0.5) + 1 / (b + 0.5))
    t = np.log((a + 0.5) / (b + 0.5)) - 1 / a + 1 / b + special.ndtri_exp(target) * spread
    t = np.where((floor + np.log1p(b) < -1) | (t < floor), floor, t)
    found = np.where(floor + np.log1p(b) < NEGLIGIBLE, floor, np.nan)
    rows, going = np.arange(t.size), np.isnan(found)
    # The odds are a ratio of gamma variables, each of which passes its bound here with half the probability.
    depth = np.log(2) - target
    floor = np.fmax(floor, np.log((a - np.sqrt(2 * a * depth)) / (b + np.sqrt(2 * b * depth) + depth)))
    t = np.maximum(t, floor)
    for _ in range(12):
        if not going.any():
            break
        rows, a, b, target, floor, t = (array[going] for array in (rows, a, b, target, floor, t))
        v = t - (np.log(a) - np.log(b))
        tail = -np.logaddexp(0, -_beta_logit(_ARRAYS, a, b, v))
        slope = np.exp(kernel(_beta_front, 3, 0)(a, b, v) - tail)
        step, bend = (target - tail) / slope, a - (a + b) * special.expit(t) - slope
        t = np.maximum(t + step / (1 + step * bend / 2).clip(0.3, 2), floor)
        done = (np.abs(target - tail) < 3e-5) & (np.abs(step) < 3e-5 * (1 + np.abs(t)))
        found[rows[done]] = t[done]
        going = ~done & np.isfinite(t)
    return np.where(flip, -1, 1) * found.reshape(arrays[0].shape)


def _nudged(shapes: Sequence[Any], steps: Sequence[int]) -> list[Any]:
    return [a * (1 + n * STEP) if n else a for a, n in zip(shapes, steps, strict=True)]


class LogTail(NamedOp):
    """A logit at (*shapes, point), with each shape moved by a whole number of differencing `steps`.

    Counting steps, and not adding them to the input, lets first and second differences share evaluations.
    """

    def __init__(self, tail: Callable[..., Any], front: Callable[..., Any], *steps: int) -> None:
        self.tail, self.front, self.steps = tail, front, steps
        self.nin = len(steps) + 1
        self.name = f"{tail.__name__[1:]}{list(steps)}"

    def spelled(self, *inputs: Any) -> Any:
        arguments = [*_nudged(inputs[:-1], self.steps), inputs[-1]]
        return _subroutine(self.tail, *(argument.type for argument in arguments))(*arguments)

    def on_arrays(self, *inputs: Any) -> Any:
        with np.errstate(all="ignore"):
            return self.tail(_ARRAYS, *_nudged(inputs[:-1], self.steps), inputs[-1])

    def impl(self, *inputs: Any) -> float:
        return float(self.on_arrays(*map(np.float64, inputs)))


class _LogTails(Elemwise):
    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        op, (*shapes, point) = self.scalar_op, inputs

        def moved(which: int, by: int) -> Any:
            steps = (n + by * (i == which) for i, n in enumerate(op.steps))
            return _LogTails(LogTail(op.tail, op.front, *steps))(*inputs)

        # A second difference reaches twice as far: less rounding, and no more evaluations.
        reaches = [2 if n else 1 for n in op.steps]
        slopes = [
            (moved(i, by) - moved(i, -by)) / disconnected_grad(2 * by * STEP * shape)
            for i, (shape, by) in enumerate(zip(shapes, reaches, strict=True))
        ]
        held = _nudged(shapes, op.steps)
        log_slope = op.front(*held, point) + pt.softplus(outputs[0]) + pt.softplus(-outputs[0])
        # Where the logit is huge that sum is all rounding, and an overflow would spoil the larger tail too.
        slopes.append(pt.exp(at_most(log_slope, 200.0)))
        return [_sum_to(cotangents[0] * slope, x) for slope, x in zip(slopes, inputs, strict=True)]


def _sum_to(gradient: Any, x: Any) -> Any:
    axes = [i for i, one in enumerate(x.type.broadcastable) if one and not gradient.type.broadcastable[i]]
    return gradient.sum(axis=axes, keepdims=True) if axes else gradient


@cache
def _subroutine(tail: Callable[..., Any], *types: Any) -> Any:
    """Kept out of line, so that Numba compiles it once for all the steps of a difference."""
    inputs = [kind() for kind in types]
    return OpFromGraph(inputs, [tail(_GRAPHS, *inputs)], inline=False)


gamma_logit = _LogTails(LogTail(_gamma_logit, gamma_front, 0))
"""(a, u) → the logit of P(a, a·e^u)."""
_centred_beta_logit = _LogTails(LogTail(_beta_logit, _beta_front, 0, 0))


def _floats(*values: Any) -> list[Any]:
    return [pt.as_tensor_variable(value).astype("float64") for value in values]


def log_gammainc(a: Any, z: Any) -> Any:
    """log P(a, e^z)."""
    a, z = _floats(a, z)
    return -pt.softplus(-gamma_logit(a, z - pt.log(a)))


def log_gammaincc(a: Any, z: Any) -> Any:
    """log Q(a, e^z)."""
    a, z = _floats(a, z)
    return -pt.softplus(gamma_logit(a, z - pt.log(a)))


def beta_logit(a: Any, b: Any, t: Any) -> Any:
    """The logit of I_x(a, b), where t is the logit of x."""
    a, b, t = _floats(a, b, t)
    return _centred_beta_logit(a, b, t - (pt.log(a) - pt.log(b)))


def log_betainc(a: Any, b: Any, t: Any) -> Any:
    """log I_x(a, b), likewise."""
    return -pt.softplus(-beta_logit(a, b, t))
