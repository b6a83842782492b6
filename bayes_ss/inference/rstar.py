"""Barndorff-Nielsen's r*, in the form of Fraser, Reid and Wu (1999).

r* = r + log(u/r)/r, where u compares the two maxima in a local canonical parameter. Exact and
right-censored rows give that parameter by moving with the fitted quantiles, as under Type II censoring.
Other rows cannot move, and give it by Severini's (1999) empirical covariances.
"""

from dataclasses import replace

import numpy as np

from bayes_ss.inference.blocks import Block
from bayes_ss.inference.estimate import Estimate
from bayes_ss.inference.linalg import Index, apply_transposed, columns, determinant, without
from bayes_ss.inference.profile import Constrained
from bayes_ss.inference.terms import Term
from bayes_ss.symbolic.kernel import Array


def modified_root(estimate: Estimate, found: Constrained) -> Array:
    """r* at constrained maxima. Parameters on a boundary at either maximum count as known."""
    space, which, root = estimate.problem.space, found.which, found.root
    best = space.at(estimate.point[:, which], which, order=1)
    other = space.at(found.point, which, order=1)
    best_jacobian = best.jacobian()

    def canonical(theta: Array, jacobian: Array) -> tuple[Array, Array]:
        parts = [_canonical(block, best.theta, theta, which) for block in estimate.problem.blocks]
        value, slope = (np.sum(x, axis=0)[space.free] for x in zip(*parts, strict=True))
        frame, along = best_jacobian[space.free], jacobian[space.free]
        return apply_transposed(frame, value), np.einsum(
            "kib,klb,ljb->ijb", frame, slope[:, space.free], along
        )

    held = estimate.held[:, which] | space.on_edge(found.point)
    (at_best, slope_best), (at_other, slope_other) = (
        canonical(best.theta, best_jacobian),
        canonical(other.theta, other.jacobian()),
    )
    normal, shift = np.where(held, 0.0, found.normal), np.where(held, 0.0, at_best - at_other)
    departure = _bordered(without(slope_other, held), shift, normal) / determinant(without(slope_best, held))
    information = determinant(without(-estimate.ascent.hessian[..., which], held))
    nuisance = _bordered(without(-found.hessian, held), normal, normal)
    adjustment = np.log(np.abs(departure / root) * np.sqrt(information / nuisance)) / root
    regular = np.isfinite(adjustment) & ~estimate.on_ridge[:, which].any(axis=0) & (np.abs(root) > 1e-3)
    return root + np.where(regular, adjustment, 0.0)


def _bordered(matrix: Array, column: Array, row: Array) -> Array:
    """det(matrix) · rowᵀ matrix⁻¹ column, which exists even if the matrix is singular."""
    top = np.concatenate([matrix, column[:, None]], axis=1)
    bottom = np.concatenate([row, np.zeros_like(row[:1])])[None]
    return -determinant(np.concatenate([top, bottom]))


def _canonical(block: Block, best: Array, theta: Array, which: Index) -> tuple[Array, Array]:
    """The block's share of the canonical parameter (slot, batch), and its derivative in theta."""
    if not all(term.pivot for term in block.terms):
        scores = block.pointwise(best, which, order=1).gradient * columns(block.counts, which)
        rows = block.pointwise(theta, which, order=1)
        return (scores * rows.value).sum(axis=1), np.einsum("krb,lrb->klb", scores, rows.gradient)
    value, slope = np.zeros(theta.shape), np.zeros((len(theta), *theta.shape))
    for term in block.terms:
        slots = np.array(term.slots)
        directions = _directions(term, best, which)
        rows = term.by_row(theta, which, order=2, moving=True)
        value[slots] += (directions * rows.gradient[0]).sum(axis=1)
        slope[slots[:, None], slots] += np.einsum("krb,lrb->klb", directions, rows.hessian[0, 1:])
    return value, slope


def _directions(term: Term, best: Array, which: Index) -> Array:
    """How each row moves with each parameter if its fitted probability stays the same, times its weight."""
    assert term.pivot is not None
    slopes = replace(term, formula=term.pivot).by_row(best, which, order=1, moving=True).gradient
    weights = columns(term.weights, which)
    return np.where(weights != 0, -weights * slopes[1:] / slopes[0], 0.0)
