"""Toeplitz covariances through the circulant matrices that hold them, whose eigenvalues are Fourier transforms:

    S(ωⱼ) = Σ c(l) e^(−iωⱼl)  over −n < l ≤ n,

with c(−l) = c(l)ᴴ and ωⱼ = πj/n.
"""

import numpy as np
from scipy import fft

from fsplse.numerics import Array
from fsplse.numerics.matrices import conjugate_gradients


def circulant_spectrum(covariance: Array, of_matrices: bool = False) -> Array:
    """S, from c at lags 0 to n on the first axis. With `of_matrices`, the last two axes are a matrix."""
    one_sided = covariance.astype(complex)
    one_sided[[0, -1]] /= 2
    half = fft.fft(one_sided, 2 * (len(covariance) - 1), axis=0)
    return half + (half.mT if of_matrices else half).conj()


def solve_toeplitz(covariance: Array, right: Array) -> tuple[Array, Array]:
    """For each row, x with Σⱼ c(i − j)·x[j] = right[i], and whether it was found. Both are shaped (row, lag)."""
    count, is_real = covariance.shape[1], not np.iscomplexobj(covariance)
    size = fft.next_fast_len(2 * count, is_real)
    (forward, back) = (fft.rfft, fft.irfft) if is_real else (fft.fft, fft.ifft)
    embedded = 2 * forward(covariance, size).real - covariance[:, :1].real
    nearest = 2 * forward(covariance * (1 - np.arange(count) / count)).real - covariance[:, :1].real
    return conjugate_gradients(
        lambda vectors, rows: back(forward(vectors, size) * embedded[rows], size)[:, :count],
        lambda vectors, rows: back(forward(vectors) / nearest[rows], count),
        right,
        1e-11,
    )
