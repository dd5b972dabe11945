"""The unit-rate process on [0, τ], projected on the normalised indicators of equal cells Iᵢ of width w:

    matrix[i, j] = (1/w) ∫_Iᵢ ∫_Iⱼ C(s, t) ds dt,

with C from `covariance`. Its stationary part is a second difference of ∫∫r = ρ + t^2H/2, and the rest has rank 3.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsplse.fou.energy.moments import SHORT, damped_convolution
from fsplse.fou.stationary import autocovariance, rho, stationary_variance
from fsplse.numerics import Array


def project(tau: float, hurst: float, cells: int) -> tuple[Array, Array]:
    """The coefficients' covariance matrix, and their covariances with E and L, shaped (2, cell)."""
    width = tau / cells
    t = width * np.arange(cells + 1)
    r0, e_end = stationary_variance(hurst), np.exp(-tau)
    e = -np.exp(-t[:-1]) * np.expm1(-width)
    if tau < SHORT:
        at_end, once, twice = rho(t[-1], hurst), np.diff(rho(t, hurst, 1)), rho(t, hurst, 2)
        start, start_at_end = width - e, -np.expm1(-tau)
    else:
        r = autocovariance(t, hurst)
        convolution, plain, e_r = damped_convolution(t, tau, hurst)
        at_end, once, twice = r[-1], np.diff(plain), r - r0 + t ** (2 * hurst) / 2
        start, start_at_end = e, e_end

    lags = np.append(2 * twice[1], np.diff(twice, 2))
    toeplitz = sliding_window_view(np.append(lags[:0:-1], lags), cells)[::-1]
    matrix = toeplitz + np.array([-e, -once, r0 * start]).T @ np.array([once, e, start])
    with_end = once[::-1] - e_end * once - at_end * e + r0 * start_at_end * start
    if tau < SHORT:
        with_decay = matrix @ e / width
    else:
        e_e = -np.expm1(-2 * tau) / 2
        with_decay = once - e_end * once[::-1] - np.diff(convolution) - e_r * e - e_e * (once - r0 * e)
    return matrix / width, np.array([with_end, with_decay]) / np.sqrt(width)
