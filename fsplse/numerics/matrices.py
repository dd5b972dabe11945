"""Bases, and inverses of small semi-definite matrices: A⁻¹ = D⁻¹VΛ⁻¹VᵀD⁻¹, with D² = diag A, D⁻¹AD⁻¹ = VΛVᵀ.

Preconditioned conjugate gradients for many systems A·x = b at once, where each A is Hermitian and positive.

Each row stops on its own, so its answer does not depend on the other rows.
"""

from collections.abc import Callable

import numpy as np

from fsplse.numerics import Array

_LEAST_DIAGONAL = 1e-200
# From vectors shaped (row, entry), and the numbers of their rows, to products.
Product = Callable[[Array, Array], Array]


def floored_inverse(matrices: Array) -> Array:
    """Invert matrices shaped (row, n, n). Λ is floored, so a flat direction gets a huge entry and not an error."""
    if matrices.shape[1] != 2:
        return _by_eigenvalues(matrices)
    # LAPACK's cost for each small matrix is many times that of the formula.
    first, cross, second = matrices[:, 0, 0], matrices[:, 1, 0], matrices[:, 1, 1]
    with np.errstate(all="ignore"):
        slope = cross / first
        rest = 1 - slope * (cross / second)
        off_diagonal = -slope / second
        entries = np.array([[1 / first, off_diagonal], [off_diagonal, 1 / second]]) / rest
    inverse = np.ascontiguousarray(entries.transpose(2, 0, 1))
    if (flat := ~((first > _LEAST_DIAGONAL) & (second > _LEAST_DIAGONAL) & (rest > 1e-12))).any():
        inverse[flat] = _by_eigenvalues(matrices[flat])
    return inverse


def _by_eigenvalues(matrices: Array) -> Array:
    scale = np.sqrt(np.maximum(np.diagonal(matrices, axis1=1, axis2=2), _LEAST_DIAGONAL))
    unit = scale[:, :, None] * scale[:, None, :]
    values, vectors = np.linalg.eigh(np.nan_to_num(matrices / unit))
    return (vectors / np.maximum(values, 1e-13)[:, None]) @ vectors.mT / unit


def within(matrix: Array, reference: Array, least: float, most: float = 1.0) -> Array:
    """The matrix, kept between those multiples of the reference in every direction. Both may be stacks."""
    scale = np.sqrt(np.maximum(np.diagonal(reference, axis1=-2, axis2=-1), _LEAST_DIAGONAL))[..., None]
    values, vectors = np.linalg.eigh(np.nan_to_num(reference / scale / scale.mT))
    roots = np.sqrt(np.maximum(values, 1e-13))[..., None, :]
    root, inverse = scale * vectors * roots, (vectors / scale / roots).mT
    shares, directions = np.linalg.eigh(np.nan_to_num(inverse @ matrix @ inverse.mT))
    return root @ (directions * np.clip(shares, least, most)[..., None, :]) @ directions.mT @ root.mT


def orthonormal(columns: Array) -> Array:
    """A basis of their span, without the directions that only rounding gives."""
    basis, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return basis[:, sizes > 1e-8 * sizes[0]]


def conjugate_gradients(
    multiply: Product, precondition: Product, right: Array, tolerance: float, most_steps: int = 1000
) -> tuple[Array, Array]:
    """x, and whether each row's residual fell to `tolerance` times its first size."""
    rows, solution, residual = np.arange(len(right)), np.zeros_like(right), right
    direction = precondition(residual, rows)
    size = _inner(residual, direction)
    goal = tolerance**2 * size
    for _ in range(most_steps):
        going = size > goal[rows]
        rows, residual, direction, size = rows[going], residual[going], direction[going], size[going]
        if not len(rows):
            break
        image = multiply(direction, rows)
        length = (size / _inner(direction, image))[:, None]
        solution[rows] += length * direction
        residual = residual - length * image
        smoothed = precondition(residual, rows)
        before, size = size, _inner(residual, smoothed)
        direction = smoothed + (size / before)[:, None] * direction
    return solution, ~np.isin(np.arange(len(right)), rows) & np.isfinite(solution).all(axis=1)


def _inner(a: Array, b: Array) -> Array:
    return (a.conj() * b).real.sum(axis=1)
