"""Autocovariance of the innovations x[j+1] − φx[j] of a mode seen every h, with a = μh and φ = e^(−a).

In units of h^2H, and with r from `stationary`, lag m has

    a^(−2H) [(1 + φ²) r(ma) − φ (r((m + 1)a) + r((m − 1)a))].

That second difference loses every digit at long lags. From lag 2 on it equals

    H(2H − 1) ∫₀¹ φ·sinh(a(1 − u))/a·[(m + u)^(2H−2) + (m − u)^(2H−2)] du,

which is expanded in powers of m; the terms all have one sign. At a = 0 this is fractional Gaussian noise.
"""

import numpy as np
from scipy import special

from fsplse.fou.stationary import autocovariance, even_series, stationary_variance
from fsplse.numerics import Array
from fsplse.numerics.quadrature import gauss_legendre


def first_lags(decay: Array, hurst: Array | float) -> tuple[Array, Array]:
    """Lags 0 and 1, for each a ≥ 0."""
    decay, hursts = np.broadcast_arrays(decay, hurst)
    zero, one = np.empty((2, *decay.shape))
    slow = decay < 1
    # The smooth part of r, r₀·cosh t, drops out exactly; only the series in t^(2H + 2n) remains.
    a, h = decay[slow], hursts[slow]
    phi, near, far = np.exp(-a), even_series(a, 2 * h), even_series(2 * a, 2 * h)
    zero[slow], one[slow] = phi * near, (phi * 4**h * far - (1 + phi**2) * near) / 2
    a, h = decay[~slow], hursts[~slow]
    phi, r0, unit = np.exp(-a), stationary_variance(h), a ** (-2 * h)
    near, far = autocovariance(np.array([a, 2 * a]), h)
    zero[~slow] = unit * ((1 + phi**2) * r0 - 2 * phi * near)
    one[~slow] = unit * ((1 + phi**2) * near - phi * (far + r0))
    return zero, one


def series_moments(decay: Array, terms: int) -> Array:
    """Mᵢ(a) on a new last axis. Lag m ≥ 2 is Σ Mᵢ(a)·Rᵢ(H)·m^(2H − 2 − 2i), each term under a quarter of the last."""
    nodes, weights = gauss_legendre(terms + 12)
    a, reach = decay[..., None], 40 / np.maximum(decay[..., None], 40)
    u, powers = reach * nodes, 2 * np.arange(terms)
    kernel = np.exp(-a * u) * (1 - u) * special.exprel(-2 * a * (1 - u))
    return np.einsum("...n,in->...i", kernel, weights * nodes ** powers[:, None]) * reach ** (powers + 1)


def series_factors(hurst: float, terms: int) -> Array:
    """Rᵢ(H)."""
    powers = 2 * np.arange(terms)
    return np.cumprod((2 * hurst - powers) * (2 * hurst - powers - 1) / np.maximum(powers * (powers - 1), 1))


def innovation_autocovariance(decay: Array, hurst: float, lags: int) -> Array:
    """Lags 0 to `lags`, shaped (mode, lag), to rounding error."""
    result = np.zeros((len(decay), lags + 1))
    result[:, 0], result[:, 1] = first_lags(decay, hurst)
    lag = np.arange(2.0, lags + 1)
    coefficients = series_factors(hurst, 28) * series_moments(decay, 28)
    for term in range(27, -1, -1):
        count = lags if term < 2 else int(10 ** (8.5 / term))  # Further out the term is below rounding.
        result[:, 2 : count + 2] += coefficients[:, term, None] * lag[:count] ** (2 * hurst - 2 - 2 * term)
    return result
