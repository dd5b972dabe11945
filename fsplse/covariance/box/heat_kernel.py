"""Σₖ e^(−sk²) Eₖ(x)Ēₖ(y) over all the modes of one axis, where Eₖ is a mode's value at a point or its mean over a cell.

By the method of images it is a short sum of Gaussians G(r) = e^(−r²/4s)/√(4πs): at r = x − y + jL in a periodic box,
and between walls at r = x − y + 2jL and, subtracted under Dirichlet, at r = x + y + 2jL. With the tilt a, each is
multiplied by e^(a(x+y)). Over two cells of width w, G is averaged with the weight (w − |δ|)/w² when a = 0.
"""

import numpy as np
from scipy import special

from fsplse.numerics import Array
from fsplse.numerics.quadrature import gauss_legendre

_REACH = 12.0  # G is negligible beyond so many √s.
_AT_ONCE = 2**16  # pairs × images


def reach(s: Array | float, width: float) -> Array:
    """The distance between centres beyond which `free_kernel` is negligible."""
    return _REACH * np.sqrt(s) + width


def free_kernel(gaps: Array, s: Array | float, width: float, tilt: float = 0.0, reflected: bool = False) -> Array:
    """G, or its mean over two cells whose centres are `gaps` apart, without the factor e^(a(x+y)) of the centres."""
    if not width:
        return np.exp(-(gaps**2) / (4 * s)) / np.sqrt(4 * np.pi * s)
    (nodes, weights), total = gauss_legendre(48), np.zeros(len(gaps))
    for side in -1, 1:  # The weight has a kink at δ = 0.
        low, high = (np.clip(-side * gaps + end * reach(s, 0), 0, width)[:, None] for end in (-1, 1))
        size = low + (high - low) * nodes
        overlap = width - size
        if reflected:
            overlap = overlap * np.exp(tilt * side * size)
        elif tilt:
            overlap = overlap * special.exprel(2 * tilt * overlap) * np.exp(-tilt * overlap)
        total += (
            free_kernel(gaps[:, None] + side * size, np.reshape(s, (-1, 1)), 0) * overlap * (high - low)
        ) @ weights
    return total / width**2


def box_kernels(centres: Array, times: Array, width: float, length: float, boundary: str, tilt: float) -> Array:
    """The sums, shaped (s, centre, centre)."""
    mirror = {"dirichlet": -1, "neumann": 1}.get(boundary, 0)
    period, far = length * (1 + abs(mirror)), reach(times, width)
    images = period * np.arange(-np.ceil(far.max() / period) - 1, np.ceil(far.max() / period) + 2)
    total = np.zeros((len(times), len(centres), len(centres)))
    for sign, reflected in ((1, False), (mirror, True))[: 1 + abs(mirror)]:
        gaps = centres[:, None] + (centres if reflected else -centres)
        for some in np.array_split(images, min(len(images), len(images) * gaps.size // _AT_ONCE + 1)):
            shifted = gaps.ravel() + some[:, None]
            row, image, pair = np.nonzero(np.abs(shifted) < far[:, None, None])
            values = free_kernel(shifted[image, pair], times[row], width, tilt, reflected)
            total += sign * np.bincount(row * gaps.size + pair, values, total.size).reshape(total.shape)
    return total * np.exp(tilt * (centres[:, None] + centres))
