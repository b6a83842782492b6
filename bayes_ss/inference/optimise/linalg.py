"""Many small symmetric matrices at once. The stack is the last axis, as everywhere in the engine."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dposv

from bayes_ss.symbolic.kernel import Array

Mask = NDArray[np.bool_]
Index = NDArray[np.intp]
FEW = 8


def columns(array: Array, which: Index) -> Array:
    """Those members of a stack; an array that is the same for all of them stays as it is."""
    return array if array.shape[-1] == 1 else array.take(which, axis=-1)


def without(matrix: Array, held: Mask) -> Array:
    """The matrix with the identity's rows and columns wherever a coordinate is held."""
    if not held.any():
        return matrix
    return np.where(held[:, None] | held[None], np.eye(len(held))[..., None], matrix)


def solve_positive(matrix: Array, vector: Array) -> Array:
    """Solve each system, giving NaN where the matrix is not positive definite.

    LAPACK costs a microsecond a matrix and stops at the first that fails; elimination across the stack
    does neither, but costs more than LAPACK for a few.
    """
    if len(vector) and vector.shape[-1] <= FEW:
        x = np.empty(vector.shape)
        for k in range(vector.shape[-1]):
            _, solution, failed = dposv(matrix[..., k], vector[:, k])
            x[:, k] = np.nan if failed else solution
        return x
    a, x = matrix.copy(), vector.copy()
    for i in range(len(x)):
        a[i, i] = np.where(a[i, i] > 0, a[i, i], np.nan)
        factors = a[i, i + 1 :] / a[i, i]
        a[i + 1 :, i + 1 :] -= factors[:, None] * a[i, i + 1 :]
        x[i + 1 :] -= factors * x[i]
    for i in reversed(range(len(x))):
        x[i] /= a[i, i]
        x[:i] -= a[:i, i] * x[i]
    return x


def spectrum(matrix: Array) -> tuple[Array, Array]:
    """Eigenvalues (k, stack) and eigenvectors (coordinate, k, stack); what is not finite counts as 0."""
    values, vectors = np.linalg.eigh(np.where(np.isfinite(matrix), matrix, 0.0).transpose(2, 0, 1))
    return values.T, vectors.transpose(1, 2, 0)


def least_eigenvalue(matrix: Array) -> Array:
    """What is not finite counts as 0."""
    finite: Array = np.where(np.isfinite(matrix), matrix, 0.0).transpose(2, 0, 1)
    return np.asarray(np.linalg.eigvalsh(finite)[:, 0], float)


def determinant(matrix: Array) -> Array:
    return np.linalg.det(matrix.transpose(2, 0, 1))


def apply(matrix: Array, vector: Array) -> Array:
    """matrix @ vector."""
    return (matrix * vector).sum(axis=1)


def apply_transposed(matrix: Array, vector: Array) -> Array:
    """matrix.T @ vector."""
    return (matrix * vector[:, None]).sum(axis=0)
