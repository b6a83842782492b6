"""Where a user's piecewise formula changes from one piece to the next, and whether its density jumps there.

If such a point moves with a parameter, the likelihood jumps whenever it passes an observation. No derivative
shows that, so a search would stop at the first tooth of the saw.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pytensor import scalar
from pytensor.graph.traversal import ancestors, toposort

from bayes_ss.families import numeric
from bayes_ss.families.family import Family
from bayes_ss.families.starts import placed
from bayes_ss.symbolic.kernel import Array, Kernel
from bayes_ss.symbolic.tracing import Traced

_OF_TWO = (scalar.LT, scalar.GT, scalar.LE, scalar.GE, scalar.Maximum, scalar.Minimum, scalar.Clip)
_SWEEP = np.linspace(-6, 6, 61)


def seams(inputs: list[Any], formula: Any) -> Iterator[Traced]:
    """Functions of x and the parameters, whose signs choose among the pieces of a scalar graph."""
    for node in toposort([formula]):
        op = getattr(node.op, "scalar_op", None)
        gaps = [node.inputs[0] - other for other in node.inputs[1:]] if isinstance(op, _OF_TWO) else []
        for gap in node.inputs if isinstance(op, scalar.Abs | scalar.Sign) else gaps:
            used = set(ancestors([gap]))
            if inputs[0] in used and used.intersection(inputs[1:]):
                yield Traced(inputs, gap)


@np.errstate(all="ignore")
def moves_a_jump(family: Family, seam: Traced, x: Array, params: Array) -> list[str]:
    """The parameters that carry a jump in the density across one of the points x, each moved alone."""
    gap, found = Kernel(seam, 1, len(params)), []
    for i, parameter in enumerate(family.params):

        def at(t: Array, i: int = i) -> list[Any]:
            return [*params[:i], placed(family.params[i], t), *params[i + 1 :]]

        signs = np.sign(gap(x[:, None], *at(_SWEEP)))
        rows, steps = np.nonzero(signs[:, 1:] * signs[:, :-1] < 0)
        points, low, high = x[rows], _SWEEP[steps], _SWEEP[steps + 1]
        for _ in range(45 if len(rows) else 0):
            same = np.sign(gap(points, *at(middle := (low + high) / 2))) == signs[rows, steps]
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        # Across a jump the change is the same however short the step.
        sides = numeric.evaluate(family, "logpdf", points, *at(low + np.c_[[1e-9, 1e-7, -1e-9, -1e-7]])).value
        short, long = sides[:2] - sides[2:]
        if np.any((np.abs(short) > 1e-4) & (np.abs(long - short) < 0.01 * np.abs(short))):
            found.append(parameter.name)
    return found
