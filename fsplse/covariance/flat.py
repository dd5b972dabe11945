"""The fine modes of a flat and even medium, between two cells or two points that are Δ apart:

    ∫(1 − w(|k|))·e^(−s|k|²)·Πₐ cos(kₐΔₐ)·sinc²(kₐ·sideₐ/2) dk/(2π)^d.

Without w it is a product of Gaussians, each averaged over the two cells. What w takes away is a sum over a grid of k.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from fsplse.numerics import Array

_WIDEST = 150.0  # sK², beyond which e^(−s|k|²) is nothing from K/2 on
_AT_ONCE = 2**22


def flat_sums(offsets: Array, sides: Array, times: Array, fading: Callable[[Array], Array]) -> Array:
    """Shaped (pair, s), from Δ and the sides shaped (pair, axis). w is 1 up to |k| = ½, and 0 from K = 1 on."""
    # Sites on a grid have few different offsets.
    pairs, which = np.unique(np.abs(np.hstack([offsets, sides])).astype(np.float32), axis=0, return_inverse=True)
    (offsets, sides), own = np.hsplit(pairs.astype(float), 2), times < _WIDEST
    count, dimension = int((np.max(offsets + sides, initial=0) + _WIDEST) / (2 * np.pi)) + 1, offsets.shape[1]
    k = (np.arange(count) + 0.5) / count
    squares = np.sum(np.meshgrid(*[k**2] * dimension), axis=0)[..., None]
    weights = fading(np.sqrt(squares)) * np.exp(-squares * times[own]) / (np.pi * count) ** dimension
    result = np.zeros((len(pairs), len(times)))
    for some in np.array_split(np.arange(len(pairs)), len(pairs) * weights[0].size // _AT_ONCE + 1):
        gaps, widths = offsets[some].T[..., None], sides[some].T[..., None]
        first, *others = np.cos(k * gaps) * np.sinc(k * widths / (2 * np.pi)) ** 2
        coarse = np.tensordot(first, weights, 1)
        for factor in others:
            coarse = np.einsum("pk,pk...->p...", factor, coarse)
        result[np.ix_(some, own)] = _gaussians(gaps, widths, np.sqrt(times[own])).prod(axis=0) - coarse
    return result[which.ravel()]


def _gaussians(gaps: Array, sides: Array, roots: Array) -> Array:
    """e^(−Δ²/4s)/√(4πs), and over cells a second difference of its second integral. `roots` are √s."""

    def integral(x: Array) -> Array:  # less |x|/2, whose second difference is the cells' overlap
        z = np.abs(x) / (2 * roots)
        return roots * (np.exp(-(z**2)) / np.sqrt(np.pi) - z * special.erfc(z))

    at_points = np.exp(-((gaps / (2 * roots)) ** 2)) / (np.sqrt(4 * np.pi) * roots)
    if not sides.any():
        return at_points
    over_cells = np.maximum(sides - gaps, 0) + integral(gaps + sides) - 2 * integral(gaps) + integral(gaps - sides)
    return np.where(sides > 1e-3 * roots, over_cells / sides**2, at_points)


def fading(ratios: Array, start: float) -> Array:
    """w, from |k|/K. It is 1 up to `start`. A sharp end would ring between the sites."""
    return np.sin(np.pi / 2 * np.clip((1 - ratios) / (1 - start), 0, 1)) ** 2
