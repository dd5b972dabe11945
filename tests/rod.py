"""A rod by finite differences, seen through a kernel. It uses nothing of the package.

It is stepped by Crank and Nicolson's rule, with an independent fractional noise at each node.
"""

import numpy as np
from scipy import linalg


def minus_laplacian(values, spacing):
    """Of an array that is 0 beyond its edges."""
    inner, padded = (slice(1, -1),) * values.ndim, np.pad(values, 1)
    near = sum(np.roll(padded, side, axis)[inner] for axis in range(values.ndim) for side in (-1, 1))
    return (2 * values.ndim * values - near) / spacing**2


def kernel(distances, radius, order, spacing):
    """K and ΔK at the nodes of a grid."""
    values = np.exp(-12 / np.maximum(1 - (distances / radius) ** 2, 1e-9))
    for _ in range(order):
        values = minus_laplacian(values, spacing)
    values /= np.sqrt(np.sum(values**2) * spacing**values.ndim)
    return values, -minus_laplacian(values, spacing)


def operator(length, cells, profile):
    """The inner nodes, and −(a·u′)′ between walls at which u is 0."""
    spacing = length / cells
    a = profile((np.arange(cells) + 0.5) * spacing) / spacing**2
    return np.arange(1, cells) * spacing, np.diag(a[:-1] + a[1:]) - np.diag(a[1:-1], 1) - np.diag(a[1:-1], -1)


def measured(generator, hurst, runs, diffusivity, length, radius, steps, profile=np.ones_like, cells=100, pieces=8):
    """⟨u, K⟩ and ⟨u, ΔK⟩ at the middle over a unit of time from u = 0, each shaped (run, 1, time)."""
    (nodes, matrix), count, spacing = operator(length, cells, profile), steps * pieces, length / cells
    inverse = linalg.inv(np.eye(cells - 1) + diffusivity * matrix / (2 * count))
    lags = np.abs(np.arange(-count, count))
    covariance = (np.abs(lags - 1) ** (2 * hurst) - 2 * lags ** (2 * hurst) + (lags + 1) ** (2 * hurst)) / 2
    amplitudes = np.sqrt(np.abs(np.fft.fft(covariance)) / (2 * count * spacing)) / count**hurst
    kernels, found = spacing * np.array(kernel(nodes - length / 2, radius, 1, spacing)), []
    for _ in range(0, runs, 20):
        noise = np.fft.fft(amplitudes * generator.standard_normal((10, cells - 1, 4 * count)).view(complex))
        noise, u = np.vstack([noise.real[..., :count], noise.imag[..., :count]]).T.copy(), np.zeros((cells - 1, 20))
        seen = [kernels @ u]
        for increments in noise:
            u = inverse @ (2 * u + increments) - u
            seen.append(kernels @ u)
        found.append(np.transpose(seen[::pieces], (1, 2, 0)))
    return np.hstack(found)[:, :runs, None]
