"""Overlaps of laws that both crowd against one end, more closely than floating point can tell."""

from typing import Any, NamedTuple

import numpy as np

from bayes_ss.families.numeric import Function
from bayes_ss.laws.overlap import Overlap
from bayes_ss.symbolic.kernel import Array, Jet

_GAPS = np.array([[1.0], [30.0], [900.0], [1e7]])
"""Distances from the end, in units of the nearest: three to find a power, and one past all rounding."""


class _Approach(NamedTuple):
    """The tail towards an end, points near it, and that tail of `over` at them, in logs.

    `power` is NaN if the end is not shared; `doubt` is the log probability that its drift puts at risk.
    """

    tail: Function
    x: Array
    own: Array
    power: Array
    doubt: Array


class SharedEnds(Overlap):
    """Next to a common finite end, one law's tail is a power of the other's, so x itself is not needed.

    There are no gradients.
    """

    def _approach(self, upper: bool) -> _Approach:
        tail: Function = "logsf" if upper else "logcdf"
        end = self.over.support()[upper]
        x = end + (-1.0 if upper else 1.0) * np.maximum(1e-14 * np.abs(end), 1e-300) * _GAPS
        own, other = (law.evaluate(tail, x).value for law in (self.over, self.other))
        power, further = np.diff(other[:3], axis=0) / np.diff(own[:3], axis=0)
        doubt = own[0] + other[0] + np.log(10 * np.abs(further / power - 1))
        return _Approach(tail, x, own, np.where(end == self.other.support()[upper], power, np.nan), doubt)

    def tail_at(self, z: Array, order: int) -> Jet:
        x, wanted = self.points(z), self.over_tails(z)
        jet = self.other.evaluate(self.tail, x)
        for upper in (False, True):
            tail, near, own, power, _ = self._approach(upper)
            anchor = np.where(wanted[upper] < own[0], near[0], x)
            shift = wanted[upper] - self.over.evaluate(tail, anchor).value
            towards = self.other.evaluate(tail, anchor).value + power * shift
            value = towards if tail == self.tail else np.log1p(-np.exp(towards))
            jet = jet._replace(value=np.where((wanted[upper] < own[-1]) & (power > 0), value, jet.value))
        return jet

    def unresolved_at(self, upper: bool) -> Any:
        approach = self._approach(upper)
        return np.where(approach.power > 0, approach.doubt, super().unresolved_at(upper))
