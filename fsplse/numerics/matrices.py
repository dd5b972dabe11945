"""Bases, and inverses of small semi-definite matrices: A⁻¹ = D⁻¹VΛ⁻¹VᵀD⁻¹, with D² = diag A, D⁻¹AD⁻¹ = VΛVᵀ."""

import numpy as np

from fsplse.numerics import Array


def floored_inverse(matrices: Array) -> Array:
    """Invert matrices shaped (row, n, n). Λ is floored, so a flat direction gets a huge entry and not an error."""
    scale = np.sqrt(np.maximum(np.diagonal(matrices, axis1=1, axis2=2), 1e-200))
    unit = scale[:, :, None] * scale[:, None, :]
    values, vectors = np.linalg.eigh(np.nan_to_num(matrices / unit))
    return (vectors / np.maximum(values, 1e-13)[:, None]) @ vectors.mT / unit


def orthonormal(columns: Array) -> Array:
    """A basis of their span, without the directions that only rounding gives."""
    basis, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return basis[:, sizes > 1e-8 * sizes[0]]
