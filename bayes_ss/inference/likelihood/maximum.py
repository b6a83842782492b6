"""Maxima for a stack of data sets, and the uncertainty that their curvature implies."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.space import Space
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.inference.optimise.kinks import kinks
from bayes_ss.inference.optimise.linalg import (
    Index,
    Mask,
    apply,
    apply_transposed,
    solve_positive,
    spectrum,
    without,
)
from bayes_ss.inference.optimise.newton import NEARLY_THERE, Iterate
from bayes_ss.symbolic.kernel import Array

FLAT = 1e-4
"""Less curvature than this is a ridge: a standard error above 100 in a unit-free coordinate."""


def is_maximum(iterate: Iterate, space: Space) -> Mask:
    """Converged, and not merely stopped by a wall with the likelihood still rising."""
    at_wall = space.on_edge(iterate.point) & (iterate.point != 0) & space.unbounded
    return iterate.converged & ~(at_wall & (np.abs(iterate.gradient) > NEARLY_THERE)).any(axis=0)


@np.errstate(all="ignore")
def is_peak(iterate: Iterate, space: Space) -> Mask:
    """Converged inside the box, where the objective curves down in every direction."""
    curvature = -iterate.hessian - FLAT * np.eye(len(iterate.point))[..., None]
    left = (iterate.gradient * solve_positive(curvature, iterate.gradient)).sum(axis=0)
    return iterate.converged & (left < 1e-4) & ~space.on_edge(iterate.point).any(axis=0)


class Local(NamedTuple):
    """A target at the maximum, on its working scale. `usable` is false where the data leave it open."""

    value: Array
    gradient: Array
    se: Array
    direction: Array
    """The covariance times the gradient: how the point moves along the target's profile."""
    usable: Mask


@dataclass(frozen=True, eq=False)
class Maximum:
    """Column i is the maximum for data set i of the problem.

    `doubtful` marks data sets for which some search climbed higher without reaching a maximum.
    """

    problem: Problem
    iterate: Iterate
    doubtful: Mask

    @property
    def point(self) -> Array:
        return self.iterate.point

    @cached_property
    def which(self) -> Index:
        return np.arange(self.point.shape[1])

    @cached_property
    def converged(self) -> Mask:
        return is_maximum(self.iterate, self.problem.space)

    @cached_property
    def is_peak(self) -> Mask:
        return is_peak(self.iterate, self.problem.space)

    @cached_property
    def theta(self) -> Array:
        return self.problem.space.at(self.point, self.which).theta

    @cached_property
    def held(self) -> Mask:
        """Coordinates on a boundary, which the information leaves out."""
        return self.problem.space.on_edge(self.point)

    @cached_property
    def information(self) -> Array:
        return without(-self.iterate.hessian, self.held)

    @cached_property
    def on_ridge(self) -> Mask:
        """Coordinates that take part in a direction along which the likelihood is flat."""
        if self.is_peak.all():
            return np.zeros(self.point.shape, bool)
        values, vectors = spectrum(self.information)
        return ((vectors**2 * (values < FLAT)).sum(axis=1) > 0.01) & ~self.held

    @cached_property
    def at_limit(self) -> Mask:
        """Coordinates that take the family to one of its limits: on a ridge, at a wall, or an extreme shape.

        A shape of a million is a limit even where its ridge is too curved to be flat.
        """
        space = self.problem.space
        shapes = np.array([space.slots[slot].parameter.unit == "none" for slot in space.free], bool)
        far = (self.held & (self.point != 0)) | (shapes[:, None] & (np.abs(self.point) > 14))
        return (self.on_ridge | far) & ~self.at_extreme

    @cached_property
    def at_kink(self) -> Mask:
        """Coordinates along which the objective peaks at a kink, or on a level stretch between two."""
        objective = self.problem.objective(self.which)
        return np.any([kinks(objective, self.point, reach) for reach in (1e-6, 1e-3, 0.03, 0.3, 1.0)], axis=0)

    @cached_property
    def at_extreme(self) -> Mask:
        """Coordinates that put an end of the support on the most extreme observation."""
        axes = self.problem.space.axes
        return np.array([axis.touches(u) for axis, u in zip(axes, self.point, strict=True)], bool).reshape(
            self.point.shape
        )

    @cached_property
    def on_observation(self) -> Mask:
        """`at_extreme` without the limits that are free of the data, which are ordinary boundaries."""
        axes = self.problem.space.axes
        by_data = [any(not np.isnan(limit.extreme).all() for limit in axis.limits) for axis in axes]
        return self.at_extreme & np.array(by_data, bool).reshape(-1, 1)

    def local(self, target: Target, rough: bool = False) -> Local:
        """The target with its standard error by the delta method."""
        if (key := (target, rough)) not in self._latest:
            self._latest.clear()
            self._latest[key] = self._local(target, rough)
        return self._latest[key]

    @cached_property
    def _latest(self) -> dict[tuple[Target, bool], Local]:
        return {}

    def _local(self, target: Target, rough: bool) -> Local:
        with np.errstate(all="ignore"):
            value, gradient = target.slope(self.problem.space, self.point, self.which, rough)
            slope = np.where(self.held, 0.0, gradient)
            direction = solve_positive(self.information, slope)
            variance = (slope * direction).sum(axis=0)
            usable = self.converged & ~np.isnan(value)
            if (suspect := ~(variance < target.link.large(value) ** 2)).any():
                values, vectors = spectrum(self.information[..., suspect])
                along = apply_transposed(vectors, slope[:, suspect])
                moves = along / np.maximum(np.abs(values), 1e-12)
                direction[:, suspect], variance[suspect] = apply(vectors, moves), (along * moves).sum(axis=0)
                regular = (along * moves * (values >= FLAT)).sum(axis=0)
                allowed = 100 * regular + target.link.large(value[suspect]) ** 2
                usable[suspect] &= (variance[suspect] <= allowed) | (values >= FLAT).all(axis=0)
            return Local(value, gradient, np.sqrt(variance), direction, usable)

    def covariance(self, index: int) -> Array:
        """Of the free parameters for one data set; NaN for those on a boundary or a ridge."""
        space, which = self.problem.space, np.array([index])
        held = self.held[:, index]
        jacobian = space.at(self.point[:, which], which, order=1).jacobian()[space.free, :, 0] * ~held
        values, vectors = np.linalg.eigh(self.information[..., index])
        root = jacobian @ vectors / np.sqrt(np.maximum(np.abs(values), 1e-12))
        unknown = held | self.on_ridge[:, index]
        return np.where(unknown[:, None] | unknown, np.nan, root @ root.T)
