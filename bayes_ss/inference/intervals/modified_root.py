"""Barndorff-Nielsen's r* = r + log(u/r)/r, where u compares two maxima in a local canonical parameter.

Each block adds to that parameter in the way that suits its sampling:

- Complete, Type II and progressive rows move with the fitted quantiles (Fraser, Reid and Wu 1999).
- Under censoring by time it is a covariance of the score with the log-likelihood (Skovgaard 1996).
- For any other rows that covariance is taken over the rows themselves (Severini 2000).
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_ss.inference.intervals.expected import expected_block
from bayes_ss.inference.intervals.profile_steps import Constrained
from bayes_ss.inference.likelihood.base_block import BaseBlock
from bayes_ss.inference.likelihood.censoring import stopped_at_failures
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.optimise.linalg import (
    Index,
    Mask,
    apply_transposed,
    columns,
    determinant,
    least_eigenvalue,
    without,
)
from bayes_ss.symbolic.kernel import Array

Canonical = Callable[[Array, Index], tuple[Array, Array]]
"""At theta, for some data sets: a share of the canonical parameter (slot, stack), and its derivative."""

LARGEST_CORRECTION = 3.0
"""At a least curvature of 1 in unit-free coordinates. The limit goes with that curvature's fourth root.

Towards a ridge or a fork the correction is a ratio of two vanishing determinants, and can have any size.
"""
CAUTIOUS_CORRECTION = 1.0
"""One that widens the interval may always be this large: PGE-1's bound needs it even on a ridge."""


class ModifiedRoot:
    """r* at constrained maxima. Parameters on a boundary at either maximum count as known."""

    def __init__(self, estimate: Maximum) -> None:
        self.estimate, self.space = estimate, estimate.problem.space
        with np.errstate(all="ignore"):
            self._frame = self.space.at(estimate.point, estimate.which, order=1).jacobian()[self.space.free]
            self._shares = [_canonical(block, estimate) for block in estimate.problem.blocks]
            self._at_best = self._evaluate(estimate.point, estimate.which)
            self._constants = self._at_maximum(estimate.which, estimate.held)

    def _at_maximum(self, which: Index, held: Mask) -> Array:
        """What u takes from the maximum alone: two determinants, and the least curvature."""
        slope = without(self._at_best[1][..., which], held)
        information = without(-self.estimate.iterate.hessian[..., which], held)
        return np.array([determinant(slope), determinant(information), least_eigenvalue(information)])

    def _evaluate(self, point: Array, which: Index) -> tuple[Array, Array]:
        place, free, frame = self.space.at(point, which, order=1), self.space.free, self._frame[..., which]
        shares = [share(place.theta, which) for share in self._shares]
        value, slope = (np.sum(x, axis=0)[free] for x in zip(*shares, strict=True))
        slope = np.einsum("kib,klb,ljb->ijb", frame, slope[:, free], place.jacobian()[free])
        return apply_transposed(frame, value), slope

    def __call__(self, found: Constrained) -> Array:
        estimate, which, root = self.estimate, found.which, found.root
        held = estimate.held[:, which] | self.space.on_edge(found.point)
        same = (held == estimate.held[:, which]).all()
        volume, information, least = self._constants[:, which] if same else self._at_maximum(which, held)
        other, other_slope = self._evaluate(found.point, which)
        normal, shift = (np.where(held, 0.0, x) for x in (found.normal, self._at_best[0][:, which] - other))
        departure = _bordered(without(other_slope, held), shift, normal) / volume
        at_other = without(-found.hessian, held)
        ratio = information / _bordered(at_other, normal, normal)
        adjustment = np.log(np.abs(departure / root) * np.sqrt(ratio)) / root
        least = np.minimum(least, least_eigenvalue(at_other))
        largest = LARGEST_CORRECTION * np.maximum(least, 0) ** 0.25
        largest = np.where(adjustment * root < 0, np.maximum(largest, CAUTIOUS_CORRECTION), largest)
        regular = np.isfinite(adjustment) & ~estimate.on_ridge[:, which].any(axis=0) & (np.abs(root) > 1e-3)
        return root + np.where(regular, np.clip(adjustment, -largest, largest), 0.0)


def _bordered(matrix: Array, column: Array, row: Array) -> Array:
    """det(matrix) · rowᵀ matrix⁻¹ column, which exists even if the matrix is singular."""
    top = np.concatenate([matrix, column[:, None]], axis=1)
    bottom = np.concatenate([row, np.zeros_like(row[:1])])[None]
    return -determinant(np.concatenate([top, bottom]))


def _canonical(block: Any, estimate: Maximum) -> Canonical:
    best, every = estimate.theta, estimate.which
    if not all(term.pivot for term in block.terms):
        return _by_covariance(block, best, every)
    moving = _by_motion(block, best, every)
    if (
        block not in estimate.problem.plain
        or (ordered := stopped_at_failures(block.family, block.stack)).all()
    ):
        return moving
    timed = _by_covariance(expected_block(block, best), best, every)
    if not ordered.any():
        return timed

    def either(theta: Array, which: Index) -> tuple[Array, Array]:
        value, slope = (
            np.where(ordered[which], *x) for x in zip(moving(theta, which), timed(theta, which), strict=True)
        )
        return value, slope

    return either


def _by_covariance(block: BaseBlock, best: Array, every: Index) -> Canonical:
    scores = block.independent(best, every, order=1).gradient * block.counts

    def share(theta: Array, which: Index) -> tuple[Array, Array]:
        rows, weights = block.independent(theta, which, order=1), columns(scores, which)
        return (weights * rows.value).sum(axis=1), np.einsum("krb,lrb->klb", weights, rows.gradient)

    return share


def _by_motion(block: BaseBlock, best: Array, every: Index) -> Canonical:
    # How each row moves with each parameter if its fitted probability stays the same, times its weight.
    motions = []
    for term in block.terms:
        slopes = (
            replace(term, formula=term.pivot or term.formula)
            .by_row(best, every, order=1, moving=True)
            .gradient
        )
        motions.append(np.where(term.weights != 0, -term.weights * slopes[1:] / slopes[0], 0.0))

    def share(theta: Array, which: Index) -> tuple[Array, Array]:
        value, slope = np.zeros(theta.shape), np.zeros((len(theta), *theta.shape))
        for term, motion in zip(block.terms, motions, strict=True):
            slots, weights = np.array(term.slots), columns(motion, which)
            rows = term.by_row(theta, which, order=2, moving=True)
            value[slots] += (weights * rows.gradient[0]).sum(axis=1)
            slope[slots[:, None], slots] += np.einsum("krb,lrb->klb", weights, rows.hessian[0, 1:])
        return value, slope

    return share
