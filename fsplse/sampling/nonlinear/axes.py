"""One axis of a box: from its first eigenfunctions' coefficients to values at n equally spaced points, and back.

With n over twice the most half waves, the way back is exact for a cubic, but for even powers between Dirichlet walls.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

from fsplse.model.domains.axis import GridAxis
from fsplse.model.domains.box import Box
from fsplse.numerics import Array

Linear = Callable[[Array], Array]  # It acts on the last axis.
_MOST_FOR_A_MATRIX = 200  # functions; beyond, an FFT is faster


def axes_of(box: Box, modes: int) -> list[GridAxis]:
    """For its first modes."""
    tops, offset = box.numbers(modes).max(axis=0), 0.5 * (box.boundary != "periodic")
    points = [fft.next_fast_len(2 * abs(int(waves)) + 1, real=True) for waves in box.axes[0].indices(tops)]
    return [GridAxis(axis, n, offset, int(top) + 1) for axis, n, top in zip(box.axes, points, tops, strict=True)]


def fastest(grid: GridAxis, operation: Linear, inputs: int) -> Linear:
    """An operation that takes so many numbers, as a matrix where that is faster."""
    if grid.count > _MOST_FOR_A_MATRIX:
        return operation
    matrix = np.ascontiguousarray(operation(np.eye(inputs)))
    return lambda x: (x.reshape(-1, inputs) @ matrix).reshape(*x.shape[:-1], -1)


def slope_of(grid: GridAxis) -> Linear:
    """From the square w of such a sum, at the points, to ⟨w′, e⟩ exactly."""
    (length, boundary), count, n = grid.axis, grid.count, grid.points
    indices, root = grid.axis.indices(np.arange(count)), np.sqrt(n / length)
    waves = np.pi / length * indices
    if boundary == "dirichlet":
        return lambda squares: fft.dct(squares, norm="ortho")[..., 1 : count + 1] * (-waves / root)
    if boundary == "periodic":  # A slope turns each cosine into its sine, and back.
        whole, partners = GridAxis(grid.axis, n, 0, count | 1), np.arange(count) + np.sign(indices)
        return lambda squares: whole.to_coefficients(squares)[..., partners] * waves
    # ⟨e′ₖ, eₘ⟩ = −(2/L)·k·(1/(k − m) + 1/(k + m)) where k + m is odd: a convolution, once k is given both signs.
    size = fft.next_fast_len(2 * n + count, real=True)
    gaps = np.arange(size) - size * (np.arange(size) >= n + count)
    kernel = 1j * fft.rfft(np.where(gaps % 2, 1 / np.where(gaps, gaps, 1), 0))
    scale = 4 / (length * root) * np.where(indices, 1, np.sqrt(0.5))

    def convolved(squares: Array) -> Array:
        odd = fft.rfft(fft.dct(squares, norm="ortho") * np.arange(n), size).imag
        return fft.irfft(odd * kernel, size)[..., :count] * scale

    return convolved
