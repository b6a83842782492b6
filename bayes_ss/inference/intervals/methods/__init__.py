"""The way in to the interval methods: limits for a stack of fitted data sets, by name or by the default rule.

Each method is a file of this package, and a line of `table.METHODS`.
"""

from collections.abc import Sequence
from functools import cached_property
from importlib import import_module
from typing import NamedTuple
from weakref import proxy

import numpy as np
from numpy.typing import NDArray

from bayes_ss.errors import DataError
from bayes_ss.inference.intervals.methods.base import Method, Reasons, Subject
from bayes_ss.inference.intervals.table import BOOTSTRAPS, DEFAULT, METHODS, PREFERRED, TAIL
from bayes_ss.inference.optimise.linalg import Index
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array
from bayes_ss.validation import check_count, unknown

__all__ = ["BOOTSTRAPS", "DEFAULT", "METHODS", "Intervals", "Limits"]

MOST_RESAMPLES = 10_000_000
Tails = tuple[float | Array, float | Array]


def check_method(method: str | None) -> str:
    """The method's name, with None as "default"."""
    if method is not None and method not in (*METHODS, DEFAULT, TAIL):
        raise unknown("interval method", method, METHODS)
    return method or DEFAULT


def check_resamples(resamples: object, tails: Sequence[float]) -> int:
    """A number of resamples that puts at least one beyond each limit."""
    least = int(np.ceil(1 / min(tail for tail in tails if tail) - 1.001))
    return check_count("At this level, resamples", resamples, max(least, 19), MOST_RESAMPLES)


class Limits(NamedTuple):
    """Lower and upper limits (2, data set) on the working scale.

    They are NaN where there is no answer, and `reasons` then holds a clause that says why.
    """

    values: Array
    methods: NDArray[np.object_]
    reasons: Reasons


class Intervals(Subject):
    """Intervals for one target, by any method."""

    @cached_property
    def _methods(self) -> dict[str, Method]:
        return {}

    def method(self, name: str) -> Method:
        """The method that the table lists under this name."""
        if name not in METHODS:
            raise unknown("interval method", name, METHODS)
        if name not in self._methods:
            module, kind = METHODS[name].home.rsplit(".", 1)
            # A strong reference back would keep each block of a study in memory until the next collection.
            self._methods[name] = getattr(import_module(f"{__name__}.{module}"), kind)(proxy(self))
        return self._methods[name]

    def limits(self, method: str, tails: Tails, which: Index | None = None) -> Limits:
        """Limits that leave the probabilities `tails` below and above; a tail of 0 leaves that end open.

        The result has a column for each of the data sets `which`, all by default. A tail is a number up to
        0.5, or an array with one for each of those columns.
        """
        which = self.estimate.which if which is None else np.asarray(which, int)
        size = len(which)
        misses = np.array([np.broadcast_to(tail, size) for tail in tails], float)
        result = Limits(np.full((2, size), np.nan), np.full(size, method, object), np.full(size, "", object))
        waiting = np.arange(size)
        for name in PREFERRED if method == DEFAULT else [method]:
            chosen = self.method(name)
            obstacles = chosen.obstacles_to_default() if method == DEFAULT else chosen.obstacles()
            values, reasons = _attempt(chosen, obstacles[which[waiting]], misses[:, waiting], which[waiting])
            taken = (reasons == "") | np.isnan(result.values[0, waiting])
            result.values[:, waiting[taken]] = values[:, taken]
            result.reasons[waiting[taken]] = reasons[taken]
            result.methods[waiting[(reasons == "") | (taken & self.local.usable[which[waiting]])]] = name
            left_open = ((values == [[-np.inf], [np.inf]]) & (misses[:, waiting] > 0)).any(axis=0)
            # The methods after one that ran out of time are dearer still.
            lacking = np.array([x != "" and Note.of(x).kind != "work-limit" for x in reasons], bool)
            if chosen.final or not len(waiting := waiting[lacking | (left_open & chosen.gives_way)]):
                break
        return result

    def suggestion(self, refused: str, tails: tuple[float, float]) -> str | None:
        """Another method that applies to the first data set, judged without running a bootstrap."""
        for name in () if self.method(refused).final else PREFERRED:
            clear = name != refused and not self.method(name).obstacles_to_default()[0]
            if clear and (name in BOOTSTRAPS or not self.limits(name, tails).reasons[0]):
                return name
        return None


def _attempt(method: Method, reasons: Reasons, misses: Array, which: Index) -> tuple[Array, Reasons]:
    closed = misses > 0
    middle = np.nextafter(0.5, 1) if method.discrete else 0.5
    probabilities = np.where(closed, [misses[0], np.maximum(1 - misses[1], middle)], 0.5)
    values = np.full(misses.shape, np.nan)
    wanted = np.ix_(closed.any(axis=1), clear := reasons == "")
    if values[wanted].size:
        try:
            values[wanted] = method.quantiles(probabilities[wanted], which[clear])
        except DataError as reason:
            reasons[clear] = np.array([reason.note], object)
    values = np.where(closed, values, [[-np.inf], [np.inf]])
    ordered = (values[0] <= values[1]) | np.isclose(values[0], values[1], rtol=1e-9)
    reasons[(reasons == "") & ~ordered] = method.failure
    return np.where(reasons == "", values, np.nan), reasons
