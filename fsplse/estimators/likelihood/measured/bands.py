"""Bands of frequency, and what each sees of a spectrum. The step is 1.

The n values w[t] = y[t+1] − φy[t] lose their projection on a constant, and on any other removed terms qᵣ. With z their
Fourier transform, band b has the periodogram I_b = Σⱼ zⱼzⱼᴴ/(n·n_b), where n_b = Σⱼ(1 − hⱼ) and hⱼ = Σᵣ|q̂ᵣ(ωⱼ)|²/n.
If y has the spectrum f, then exactly

    E I_b = ∫K_b(ω)·|1 − φe^(iω)|²·f(ω) dω/2π,    K_b(ω) = Σⱼ|zⱼ of the series e^(iωt)|²/(n·n_b).

With only the constant removed, K_b is the band's mean Fejér kernel.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import fft

from fsplse.numerics import Array

_WIDTH = 1.15
_LEAST_FREEDOM = 0.7  # A band with less is joined to the next.


class Bands:
    """Of the frequencies strictly between 0 and π. `removed` has orthonormal columns, one of them constant."""

    def __init__(self, removed: Array) -> None:
        self.removed, self.size = removed, len(removed)
        self._transforms = fft.fft(removed, axis=0)
        top, edges = (self.size + 1) // 2, [1]
        freedom = np.cumsum(1 - (np.abs(self._transforms[:top]) ** 2).sum(axis=1) / self.size)
        while edges[-1] < top:
            enough = np.searchsorted(freedom, freedom[edges[-1] - 1] + _LEAST_FREEDOM) + 1
            edges.append(min(max(int(_WIDTH * edges[-1]), int(enough)), top))
        self.slices = [slice(low, high) for low, high in pairwise(edges)]
        self.weights = np.diff(freedom[np.array(edges) - 1])  # n_b, in complex degrees of freedom

    def __len__(self) -> int:
        return len(self.slices)

    def transform(self, values: Array, phi: Array | float) -> Array:
        """z/√n at the frequencies from 0 to π. Time is the last axis, and φ broadcasts against it."""
        w = values[..., 1:] - phi * values[..., :-1]
        w = w - (w @ self.removed) @ self.removed.T
        return fft.fft(w, norm="ortho")[..., : self.size // 2 + 1]

    def transposed(self, z: Array, phi: Array | float) -> Array:
        """The adjoint of `transform`."""
        w = fft.ifft(z, self.size, norm="ortho")
        w = w - (w @ self.removed) @ self.removed.T
        values = np.zeros((*w.shape[:-1], self.size + 1), dtype=complex)
        values[..., 1:] = w
        values[..., :-1] -= phi * w
        return values

    def lag_kernels(self) -> Iterator[Array]:
        """For each band, k(l) from l = 0 to n − 1, where K_b(ω) = Σ k(l)e^(iωl) over both signs and k(−l) = k̄(l)."""
        n, padded = self.size, fft.fft(self.removed, 2 * self.size, axis=0)
        for band, weight in zip(self.slices, self.weights, strict=True):
            chosen = np.zeros(n)
            chosen[band] = 1
            within = self._transforms[band]
            through = fft.fft(n * fft.ifft(chosen[:, None] * self._transforms, axis=0), 2 * n, axis=0)
            kept = ((padded.conj() @ (within.T @ within.conj())) * padded).sum(axis=1)
            change = kept.real - 2 * (padded * through.conj()).sum(axis=1).real
            yield ((n - np.arange(n)) * fft.fft(chosen) + fft.fft(change)[:n] / (2 * n)) / (n * weight)
