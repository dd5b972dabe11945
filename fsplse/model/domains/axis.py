"""One axis of a box, of length L. Its eigenfunctions are √(2/L)·trig(πmξ/L), with √(1/L) where m = 0.

Dirichlet has sines with m = 1, 2, …; Neumann cosines with m = 0, 1, …; and a periodic axis both, with m = 0, 2, 4, ….
They are numbered from 0 by frequency, cosine before sine. A function's index is m, or −m for a periodic sine.

On a regular grid, fast transforms take values u to the least-squares coefficients Σⱼ u(ξⱼ)e(ξⱼ) / Σⱼ e(ξⱼ)², with half
weight on a wall. Those are ⟨u, e⟩ exactly if u has no finer waves than the grid holds.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft

from fsplse.numerics import Array

Damping = Callable[[Array], Array | float]  # a support's, along this axis


class BoxAxis(NamedTuple):
    length: float
    boundary: str

    def indices(self, numbers: Array) -> Array:
        """Of the numbered functions."""
        numbers = numbers.astype(np.int64)
        if self.boundary == "periodic":
            return np.where(numbers % 2, numbers + 1, -numbers)
        return numbers + (self.boundary == "dirichlet")

    def is_sine(self, indices: Array) -> Array:
        """For each function."""
        return (indices < 0) | (self.boundary == "dirichlet")

    def norms(self, indices: Array) -> Array:
        """Each function's greatest value."""
        return np.sqrt((1 + (indices != 0)) / self.length)

    def waves(self, half_waves: Array, centres: Array, damping: Damping, tilt: float = 0.0) -> Array:
        """What a support at each centre makes of e^(zξ), where z = tilt + iπm/L. It is shaped (centre, wave)."""
        z = tilt + 1j * half_waves * (np.pi / self.length)
        return np.exp(z * centres[:, None]) * damping(z)

    def functions(self, indices: Array, centres: Array, damping: Damping, tilt: float = 0.0) -> Array:
        """Likewise of the eigenfunctions, each times e^(tilt·ξ)."""
        waves = self.waves(np.abs(indices), centres, damping, tilt)
        return np.where(self.is_sine(indices), waves.imag, waves.real) * self.norms(indices)


class GridAxis:
    """The first `count` functions at the points (offset + j)·L/cells; by default, all that are no finer than the grid.

    Between walls the offset is ½, or else the points are nodes: all of them under Neumann, and the inner ones under
    Dirichlet. A periodic axis has any offset, and `cells` points. Both transforms act on an array's last axis.
    """

    def __init__(self, axis: BoxAxis, cells: int, offset: float, count: int = 0) -> None:
        self.axis, self.cells = axis, cells
        self._kind = 2 if abs(offset - 0.5) < 0.25 else 1  # of the sine or cosine transform
        self._pair = (fft.dst, fft.idst) if axis.boundary == "dirichlet" else (fft.dct, fft.idct)
        self.points: int = cells + {"dirichlet": -1, "neumann": 1}.get(axis.boundary, 0) * (self._kind == 1)
        self.count = count or (cells // 2 * 2 + 1 if axis.boundary == "periodic" else self.points)
        indices = axis.indices(np.arange(self.count))
        self._phases = np.exp(2j * np.pi * offset / cells * np.arange(cells // 2 + 1)) if offset else None
        # The mean of trig² over the points. The finest wave only changes its sign from each point to the next.
        finest = np.where(axis.is_sine(indices), np.sin(np.pi * offset) ** 2, np.cos(np.pi * offset) ** 2)
        self.mean_squares = np.select([indices == 0, np.abs(indices) == cells], [1, np.maximum(finest, 1e-300)], 0.5)
        signs = np.where(indices < 0, -1, 1) if axis.boundary == "periodic" else 2  # as scipy's transforms have them
        self._scale = signs * axis.norms(indices) * cells * self.mean_squares

    def to_coefficients(self, values: Array) -> Array:
        """From the values at the points."""
        if self.axis.boundary != "periodic":
            return self._pair[0](values, self._kind)[..., : self.count] / self._scale
        spectrum = fft.rfft(values) if self._phases is None else fft.rfft(values) / self._phases
        parts = np.ascontiguousarray(spectrum).view(float)
        parts[..., 1] = parts[..., 0]  # The constant has no sine.
        return parts[..., 1 : self.count + 1] / self._scale

    def to_values(self, coefficients: Array) -> Array:
        """Σ coefficients·e at the points."""
        sums = coefficients * self._scale
        if self.axis.boundary != "periodic":
            return self._pair[1](sums, self._kind, self.points)
        parts = np.zeros((*sums.shape[:-1], 2 * (self.cells // 2 + 1)))
        parts[..., 0], parts[..., 2 : self.count + 1] = sums[..., 0], sums[..., 1:]
        return fft.irfft(
            parts.view(complex) if self._phases is None else parts.view(complex) * self._phases, self.cells
        )


def at_nodes(axis: BoxAxis, coefficients: Array, cells: int) -> Array:
    """Σ coefficients·e at the nodes of so many cells, ends included, however fine the functions are."""
    count = coefficients.shape[-1]
    finer = count // cells + 1
    values = GridAxis(axis, finer * cells, 0, count).to_values(coefficients)
    if axis.boundary == "dirichlet":
        values = np.insert(values, [0, values.shape[-1]], 0, axis=-1)
    return values.take(finer * np.arange(cells + 1), axis=-1, mode="wrap")
