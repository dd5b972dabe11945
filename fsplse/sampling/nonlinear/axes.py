"""One axis of a box: from its first eigenfunctions' coefficients to values at n equally spaced points, and back.

With n over twice the most half waves, the way back is exact for a cubic, but for even powers between Dirichlet walls.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import fft

from fsplse.model.domains.box import Box
from fsplse.numerics import Array

Linear = Callable[[Array], Array]  # It acts on the last axis.
_MOST_FOR_A_MATRIX = 200  # functions; beyond, an FFT is faster


class GridAxis(ABC):
    def __init__(self, length: float, count: int, half_waves: int) -> None:
        self.length, self.count, self.points = length, count, fft.next_fast_len(2 * half_waves + 1, real=True)
        self._root = np.sqrt(self.points / length)

    @abstractmethod
    def to_values(self, coefficients: Array) -> Array:
        """Σ coefficients·e."""

    @abstractmethod
    def to_coefficients(self, values: Array) -> Array:
        """⟨values, e⟩."""

    @abstractmethod
    def of_slope(self, squares: Array) -> Array:
        """⟨w′, e⟩, exactly, where w is the square of such a sum."""

    def fastest(self, operation: Linear, inputs: int) -> Linear:
        """One of those three, which takes so many numbers, as a matrix where that is faster."""
        if self.count > _MOST_FOR_A_MATRIX:
            return operation
        matrix = np.ascontiguousarray(operation(np.eye(inputs)))
        return lambda x: (x.reshape(-1, inputs) @ matrix).reshape(*x.shape[:-1], -1)


class _Sines(GridAxis):
    def to_values(self, coefficients: Array) -> Array:
        return fft.idst(coefficients * self._root, n=self.points, norm="ortho")

    def to_coefficients(self, values: Array) -> Array:
        return fft.dst(values, norm="ortho")[..., : self.count] / self._root

    def of_slope(self, squares: Array) -> Array:
        waves = np.pi / self.length * np.arange(1, self.count + 1)
        return fft.dct(squares, norm="ortho")[..., 1 : self.count + 1] * (-waves / self._root)


class _Cosines(GridAxis):
    def to_values(self, coefficients: Array) -> Array:
        return fft.idct(coefficients * self._root, n=self.points, norm="ortho")

    def to_coefficients(self, values: Array) -> Array:
        return fft.dct(values, norm="ortho")[..., : self.count] / self._root

    @cached_property
    def _convolution(self) -> tuple[int, Array, Array]:
        """Its length, its kernel's transform, and each coefficient's factor."""
        # ⟨e′ₖ, eₘ⟩ = −(2/L)·k·(1/(k − m) + 1/(k + m)) where k + m is odd: a convolution, once k is given both signs.
        n, size = self.points, fft.next_fast_len(2 * self.points + self.count, real=True)
        gaps = np.arange(size) - size * (np.arange(size) >= n + self.count)
        kernel = fft.rfft(np.where(gaps % 2, 1 / np.where(gaps, gaps, 1), 0))
        scale = 4 / (self.length * self._root) * np.where(np.arange(self.count), 1, np.sqrt(0.5))
        return size, 1j * kernel, scale

    def of_slope(self, squares: Array) -> Array:
        size, kernel, scale = self._convolution
        odd = fft.rfft(fft.dct(squares, norm="ortho") * np.arange(self.points), size).imag
        return fft.irfft(odd * kernel, size)[..., : self.count] * scale


class _Waves(GridAxis):
    """A constant, and then each cosine before its sine."""

    def to_values(self, coefficients: Array) -> Array:
        parts = np.zeros((*coefficients.shape[:-1], 2 * (self.points // 2 + 1)))
        parts[..., 0] = coefficients[..., 0] * self._root
        parts[..., 2 : self.count + 1] = coefficients[..., 1:] * (self._signs * self._root / np.sqrt(2))
        return fft.irfft(parts.view(complex), self.points, norm="ortho")

    @cached_property
    def _signs(self) -> Array:
        return 1 - 2 * (np.arange(self.count - 1) % 2)

    def _real(self, spectrum: Array) -> Array:
        parts = np.ascontiguousarray(spectrum).view(float)
        parts[..., 1] = parts[..., 0]
        return parts[..., 1 : self.count + 1] * (np.append(1, np.sqrt(2) * self._signs) / self._root)

    def to_coefficients(self, values: Array) -> Array:
        return self._real(fft.rfft(values, norm="ortho"))

    def of_slope(self, squares: Array) -> Array:
        return self._real(
            fft.rfft(squares, norm="ortho") * (2j * np.pi / self.length * np.arange(self.points // 2 + 1))
        )


def axes_of(box: Box, modes: int) -> list[GridAxis]:
    """For its first modes."""
    kind = {"dirichlet": _Sines, "neumann": _Cosines, "periodic": _Waves}[box.boundary]
    tops = box.numbers(modes).max(axis=0)
    return [
        kind(side, int(top) + 1, int(waves))  # type: ignore[abstract]
        for side, top, waves in zip(box.lengths, tops, box.half_waves(tops), strict=True)
    ]
