"""Preconditioned conjugate gradients for many systems A·x = b at once, where each A is Hermitian and positive.

Each row stops on its own, so its answer does not depend on the other rows.
"""

from collections.abc import Callable

import numpy as np

from fsplse.numerics import Array

# From vectors shaped (row, entry), and the numbers of their rows, to products.
Product = Callable[[Array, Array], Array]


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
