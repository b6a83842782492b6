"""A user's formula, captured as a graph and rewritten to keep its digits in the tails."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Constant
from pytensor.graph.replace import vectorize_graph
from pytensor.graph.traversal import toposort

from bayes_ss.symbolic.incomplete import log_betainc, log_gammainc, log_gammaincc
from bayes_ss.symbolic.special import log1mexp, log_complement, log_ndtr


class Traced:
    """A scalar graph as a formula. Unlike the function that made it, it pickles and cannot change."""

    def __init__(self, inputs: Sequence[Any], output: Any) -> None:
        self.inputs, self.output = tuple(inputs), output

    def __call__(self, *arguments: Any) -> Any:
        values = [pt.as_tensor_variable(argument).astype("float64") for argument in arguments]
        return vectorize_graph(self.output, dict(zip(self.inputs, values, strict=True)))


class _Positive(NamedTuple):
    """factor·exp(log). The constant stays apart so that the ½ of ½·erfc cancels exactly.

    One that is not `sure`, such as 1 − x, is known to be positive only where the formula takes its log.
    """

    factor: float
    log: Any
    sure: bool = True

    @property
    def whole(self) -> Any:
        return self.log if self.factor == 1 else self.log + np.log(self.factor)


def _parts(variable: Any) -> tuple[str, list[Any]]:
    """The name of the elementwise operation that made a variable, and its arguments."""
    op = getattr(variable.owner.op, "scalar_op", None) if variable.owner else None
    return (type(op).__name__, variable.owner.inputs) if op else ("", [])


def _number(variable: Any) -> float:
    return float(variable.data) if isinstance(variable, Constant) and variable.ndim == 0 else np.nan


def _positive(variable: Any) -> _Positive | None:
    """The log of a variable that is positive by its form, without computing the variable."""
    if _number(variable) > 0:
        return _Positive(_number(variable), np.float64(0))
    match _parts(variable):
        case "Exp", [a]:
            return _Positive(1, a)
        case "Sigmoid", [a]:
            return _Positive(1, -pt.softplus(-a))
        case "Erfc", [a]:
            return _Positive(2, log_ndtr(-np.sqrt(2) * a))
        case "Neg", [a] if _parts(a)[0] == "Expm1":
            return _Positive(1, _log1mexp(_parts(a)[1][0]), sure=False)
        case "Pow", [a, b] if _number(b) % 1 != 0 or ((base := _positive(a)) and base.sure):
            return _Positive(1, b * _log(a))
        case ("Mul" | "TrueDiv") as name, [a, b] if (left := _positive(a)) and (right := _positive(b)):
            sign = 1 if name == "Mul" else -1
            factor, log = left.factor * right.factor**sign, left.log + sign * right.log
            return _Positive(factor, log, left.sure and right.sure) if left.sure or right.sure else None
        case "Add", [a, b] if 1 in (_number(a), _number(b)):
            return _one_and(1, b if _number(a) == 1 else a)
        case "Sub", [a, b] if _number(a) == 1:
            return _one_and(-1, b)
    return None


def _one_and(sign: int, term: Any) -> _Positive | None:
    """1 + sign·term."""
    name, arguments = _parts(term)
    if name == "Neg":
        return _one_and(-sign, arguments[0])
    if name == "Erf":
        return _positive(pt.erfc(-sign * arguments[0]))
    if (known := _positive(term)) and known.sure:
        return _Positive(1, pt.softplus(known.whole) if sign > 0 else _log1mexp(known.whole), sure=sign > 0)
    return _Positive(1, pt.log1p(sign * term), sure=False)


def _log1mexp(variable: Any) -> Any:
    name, arguments = _parts(variable)
    return log_complement(_log(arguments[0])) if name == "Neg" else log1mexp(variable)


def _log(variable: Any) -> Any:
    known = _positive(variable)
    return pt.as_tensor_variable(known.whole) if known else pt.log(variable)


def _steadier(variable: Any) -> Any:
    match _parts(variable):
        case "Log", [a]:
            return _log(a)
        case "Log1p", [a] if known := _one_and(1, a):
            return known.whole
        case "Log1mexp", [a]:
            return _log1mexp(a)
        # PyTensor's own incomplete functions have no second derivative in their shapes.
        case "GammaInc", [a, x]:
            return pt.exp(log_gammainc(a, _log(x)))
        case "GammaIncC", [a, x]:
            return pt.exp(log_gammaincc(a, _log(x)))
        case "BetaInc", [a, b, x]:
            return pt.exp(log_betainc(a, b, _log(x) - _log(1 - x)))
    return variable


def stabilised(output: Any) -> Any:
    """A graph from `on_scalars`, with logs of products, powers, complements and tails taken apart."""
    rebuilt: dict[Any, Any] = {}
    for node in toposort([output]):
        copy = node.op.make_node(*(rebuilt.get(x, x) for x in node.inputs))
        rebuilt.update(zip(node.outputs, map(_steadier, copy.outputs), strict=True))
    return rebuilt.get(output, output)
