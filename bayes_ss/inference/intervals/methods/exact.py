"""Exact limits, from a pivot: a function of the data and the target whose law is known.

`pivots` has those for a rate, `exact.location_scale` those for normal and Weibull data, and `exact.counting`
those for tests that measure no value.
"""

from functools import cached_property

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.inference.intervals.exact.counting import Counting
from bayes_ss.inference.intervals.exact.location_scale import location_scale_limits, location_scale_model
from bayes_ss.inference.intervals.methods.base import Method, Reasons
from bayes_ss.inference.intervals.pivots import exact_limits, pivot_of
from bayes_ss.inference.intervals.region import certain
from bayes_ss.inference.optimise.linalg import Index, Mask
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array


class Exact(Method):
    failure = "it is for one quantile, one tail probability or one parameter, and this is none of those"
    discrete = True

    @cached_property
    def _counting(self) -> Counting:
        return Counting(self.subject.estimate)

    @cached_property
    def _counted(self) -> Mask:
        return self._counting.one_sided | self._counting.one_level

    @cached_property
    def _certain(self) -> Mask:
        subject = self.subject
        found = np.isinf(subject.local.value)
        if found.any():
            found[found] = certain(subject.estimate, subject.target, np.flatnonzero(found))
        return found

    def obstacles(self) -> Reasons:
        estimate = self.subject.estimate
        try:
            if model := location_scale_model(estimate):
                unsuited = ~model.suits, model.unsuited
            else:
                for block in estimate.problem.blocks:
                    pivot_of(estimate, block)
                unsuited = np.zeros(len(estimate.which), bool), ""
        except DataError as reason:
            unsuited = np.ones(len(estimate.which), bool), str(reason)
        return np.where(self._counted | self._certain, "", self.first_of(self.undetermined(), unsuited))

    def quantiles(self, probabilities: Array, which: Index) -> Array:
        estimate, target = self.subject.estimate, self.subject.target
        limits = np.tile(self.subject.local.value[which], (len(probabilities), 1))
        if (counted := (self._counted & ~self._certain)[which]).any():
            limits[:, counted] = self._counting.limits(target, probabilities[:, counted], which[counted])
        if (rest := ~(self._counted | self._certain)[which]).any():
            if model := location_scale_model(estimate):
                limits[:, rest] = location_scale_limits(model, target, probabilities[:, rest], which[rest])
            else:
                limits[:, rest] = exact_limits(estimate, target, probabilities[:, rest], which[rest])
        return limits

    def doubts(self, index: int, tail: float) -> list[Note]:
        return []
