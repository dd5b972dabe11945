"""Bands of frequency, and what each sees of a spectrum. The step is 1.

The n values w[t] = y[t+1] − φy[t] lose their projection on a constant, and on any other removed terms qᵣ. With z their
Fourier transform, band b has the periodogram I_b = Σⱼ zⱼzⱼᴴ/(n·n_b), where n_b = Σⱼ(1 − hⱼ) and hⱼ = Σᵣ|q̂ᵣ(ωⱼ)|²/n.
If y has the spectrum f, then exactly

    E I_b = ∫K_b(ω)·|1 − φe^(iω)|²·f(ω) dω/2π,    K_b(ω) = Σⱼ|zⱼ of the series e^(iωt)|²/(n·n_b).

With only the constant removed, K_b is the band's mean Fejér kernel. A very long record is cut into equal pieces, whose
frequencies share the bands.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import fft

from fsplse.numerics import Array

_WIDTH = 1.15  # of a band, as a ratio of frequencies. The bands then grow only as the log of the record's length.
_LEAST_FREEDOM = 0.7  # A band with less is joined to the next.
_NEGLIGIBLE = 1e-12  # of one frequency: the share of a band that a removed term may take unnoticed


class Bands:
    """Of the frequencies strictly between 0 and π.

    Args:
        removed: Orthonormal columns as long as a piece, which span the constant.
        length: Of w. What is left over after the last whole piece is not read.
    """

    def __init__(self, removed: Array, length: int = 0) -> None:
        self.removed, self.size, self._length = removed, len(removed), length or len(removed)
        self._pieces, self._transforms = self._length // self.size, fft.fft(removed, axis=0)
        top, edges = (self.size + 1) // 2, [1]
        freedom = np.cumsum(1 - (np.abs(self._transforms[:top]) ** 2).sum(axis=1) / self.size)
        while edges[-1] < top:
            enough = np.searchsorted(freedom, freedom[edges[-1] - 1] + _LEAST_FREEDOM) + 1
            edges.append(min(max(int(_WIDTH * edges[-1]), int(enough)), top))
        if len(edges) > 2 and freedom[-1] - freedom[edges[-2] - 1] < _LEAST_FREEDOM:
            del edges[-2]
        self._edges = edges
        self.slices = [slice(low * self._pieces, high * self._pieces) for low, high in pairwise(edges)]
        self.weights = self._pieces * np.diff(freedom[np.array(edges) - 1])  # n_b, in complex degrees of freedom
        self.angles = np.repeat(2 * np.pi * np.arange(self.size // 2 + 1) / self.size, self._pieces)  # the ω of z

    def __len__(self) -> int:
        return len(self.slices)

    def residuals(self, values: Array, phi: Array | float) -> Array:
        """w less the removed terms, shaped (…, piece, time). Time is the last axis, and φ broadcasts against it."""
        w = (values[..., 1:] - phi * values[..., :-1])[..., : self._pieces * self.size]
        w = w.reshape(*w.shape[:-1], self._pieces, self.size)
        w -= self._projected(w)
        return w

    def _projected(self, w: Array) -> Array:
        return (w.reshape(-1, self.size) @ self.removed @ self.removed.T).reshape(w.shape)

    def transform(self, values: Array, phi: Array | float) -> Array:
        """z/√n at the `angles`."""
        w = self.residuals(values, phi)
        z = (fft.fft if np.iscomplexobj(w) else fft.rfft)(w, norm="ortho")[..., : self.size // 2 + 1]
        return z.mT.reshape(*z.shape[:-2], -1)

    def in_time(self, z: Array) -> Array:
        """The real series whose z/√n this is."""
        return fft.irfft(z.reshape(len(z), -1, self._pieces).mT, self.size, norm="ortho").reshape(len(z), -1)

    def transposed(self, z: Array, phi: Array | float) -> Array:
        """The adjoint of `transform`."""
        w = fft.ifft(z.reshape(*z.shape[:-1], -1, self._pieces).mT, self.size, norm="ortho")
        w = (w - self._projected(w)).reshape(*z.shape[:-1], -1)
        values = np.zeros((*w.shape[:-1], self._length + 1), dtype=complex)
        values[..., 1 : w.shape[-1] + 1] = w
        values[..., : w.shape[-1]] -= phi * w
        return values

    @cached_property
    def lag_kernels(self) -> list[Array]:
        """For each band, k(l) from l = 0 to n − 1, where K_b(ω) = Σ k(l)e^(iωl) over both signs and k(−l) = k̄(l)."""
        n, padded, kernels = self.size, fft.fft(self.removed.T, 2 * self.size), []
        for (low, high), weight in zip(pairwise(self._edges), self.weights / self._pieces, strict=True):
            # Only a few combinations of the removed terms reach any one band.
            shapes, sizes, mixes = np.linalg.svd(self._transforms[low:high], full_matrices=False)
            reach = sizes**2 > _NEGLIGIBLE * n
            chosen, within = np.zeros(n), np.zeros((reach.sum(), n), dtype=complex)
            chosen[low:high], within[:, low:high] = 1, (shapes * sizes).T[reach]
            mixed, through = mixes[reach].conj() @ padded, fft.fft(n * fft.ifft(within), 2 * n)
            change = sizes[reach] ** 2 @ np.abs(mixed) ** 2 - 2 * (mixed * through.conj()).sum(axis=0).real
            kernels.append(((n - np.arange(n)) * fft.fft(chosen) + fft.fft(change)[:n] / (2 * n)) / (n * weight))
        return kernels
