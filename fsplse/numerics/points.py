"""Sets of points, shaped (point, axis)."""

from collections.abc import Sequence

import numpy as np

from fsplse.numerics import Array


def crossed(coordinates: Sequence[Array]) -> Array:
    """Every point that has one of these coordinates on each axis. The last axis changes fastest."""
    return np.stack(np.meshgrid(*coordinates, indexing="ij"), axis=-1).reshape(-1, len(coordinates))


def nearest_distances(points: Array) -> Array:
    """From each point to the nearest other; infinite for a single point."""
    from scipy.spatial import KDTree

    return KDTree(points).query(points, k=[2])[0][:, 0]
