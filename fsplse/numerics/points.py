"""Sets of points, shaped (point, axis)."""

from collections.abc import Sequence

import numpy as np

from fsplse.numerics import Array

_ANGLES, _HEIGHTS = 24, 8  # For rates that differ fourfold by direction, a variance's mean is then good to 10⁻⁴.


def crossed(coordinates: Sequence[Array]) -> Array:
    """Every point that has one of these coordinates on each axis. The last axis changes fastest."""
    return np.stack(np.meshgrid(*coordinates, indexing="ij"), axis=-1).reshape(-1, len(coordinates))


def on_a_globe(degrees: Array) -> Array:
    """The unit vectors at these longitudes and latitudes."""
    east, north = np.radians(degrees).T
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def nearest_distances(points: Array) -> Array:
    """From each point to the nearest other; infinite for a single point."""
    from scipy.spatial import KDTree

    return KDTree(points).query(points, k=[2])[0][:, 0]


def directions(dimension: int, unevenness: float = 1.0) -> tuple[Array, Array]:
    """Unit vectors in up to three dimensions, and weights that give a smooth function's mean over them all.

    Rates that differ by the ratio `unevenness` between directions need about its root times as many.
    """
    if dimension == 1:
        return np.array([[1.0], [-1.0]]), np.full(2, 0.5)
    count = max(_ANGLES, 4 * int(_ANGLES / 8 * np.sqrt(unevenness) + 0.5))
    angles = 2 * np.pi * np.arange(count) / count
    heights, weights = np.polynomial.legendre.leggauss(_HEIGHTS) if dimension > 2 else (np.zeros(1), np.full(1, 2.0))
    height, angle = crossed([heights, angles]).T
    vectors = np.column_stack([*np.sqrt(1 - height**2) * [np.cos(angle), np.sin(angle)], height])
    return vectors[:, :dimension], np.repeat(weights / (2 * count), count)


def tiles(points: Array, most: int) -> list[Array]:
    """The points' numbers in compact groups of at most so many, by halving the widest side again and again."""
    done, left = [], [np.arange(len(points))]
    while left:
        if len(own := left.pop()) <= most:
            done.append(np.sort(own))
        else:
            order = np.argsort(points[own, np.ptp(points[own], axis=0).argmax()], kind="stable")
            left += np.split(own[order], [most * (-(-len(own) // most) // 2)])
    return done
