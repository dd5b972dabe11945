"""Inverses of many small positive semi-definite matrices: A⁻¹ = D⁻¹VΛ⁻¹VᵀD⁻¹, where D² = diag A and D⁻¹AD⁻¹ = VΛVᵀ."""

import numpy as np

from fsplse.numerics import Array


def floored_inverse(matrices: Array) -> Array:
    """Invert matrices shaped (row, n, n). Λ is floored, so a flat direction gets a huge entry and not an error."""
    scale = np.sqrt(np.maximum(np.diagonal(matrices, axis1=1, axis2=2), 1e-200))
    unit = scale[:, :, None] * scale[:, None, :]
    values, vectors = np.linalg.eigh(np.nan_to_num(matrices / unit))
    return (vectors / np.maximum(values, 1e-13)[:, None]) @ vectors.mT / unit
