"""Covariances of the unit-rate process dz = −z dt + dB^H.

The stationary autocovariance is

    r(t) = (H/2) [∫ₜ^∞ u^(2H−1) e^(t−u) du + Γ(2H) e^(−t) − ∫₀ᵗ u^(2H−1) e^(u−t) du].

Write r₀ = r(0) = HΓ(2H) and ρ = r − r₀. From z(0) = 0,

    C(s, t) = r(t − s) − e^(−t) r(s) − e^(−s) r(t) + r₀ e^(−t−s).

Each function uses a power series near 0, special functions in the middle and an asymptotic series from t = 40.
"""

import numpy as np
from scipy import special

from fsplse.fou.compensator import compensator, damped_moment
from fsplse.numerics import Array

_FAR = 40.0
_FAR_TERMS = 36  # The asymptotic series diverges; its smallest term at t = 40 is about here.


def stationary_variance(hurst: Array | float) -> Array:
    """r₀ = HΓ(2H)."""
    return special.gamma(2 * hurst + 1) / 2


def even_series(t: Array, offset: Array | float) -> Array:
    """Σₙ t^2n Γ(offset + 1)/Γ(offset + 2n + 1), for t ≤ 2."""
    square, total = t * t, np.ones_like(t + offset)
    for n in range(12, 0, -1):
        total = 1 + total * square / ((offset + 2 * n) * (offset + 2 * n - 1))
    return total


def rho(t: Array, hurst: Array | float, integrals: int = 0) -> Array:
    """ρ, or its repeated integral from 0, for t ≤ 2."""
    smooth, rough = (
        t**power / special.gamma(power + 1) * even_series(t, power) for power in (2 + integrals, 2 * hurst + integrals)
    )
    return stationary_variance(hurst) * (smooth - rough)


def _future(t: Array, hurst: Array | float) -> Array:
    """∫ₜ^∞ u^(2H−1) e^(t−u) du."""
    return np.exp(t) * special.gamma(2 * hurst) * special.gammaincc(2 * hurst, t)


def _past(t: Array, hurst: Array | float) -> Array:
    """∫₀ᵗ u^(2H−1) e^(u−t) du."""
    return t ** (2 * hurst) / (2 * hurst) * special.hyp1f1(1, 2 * hurst + 1, -t)


def _far_series(t: Array, hurst: Array | float, weights: Array) -> Array:
    """Σₘ weights[m − 1] · ½·2H(2H−1)…(2H−m+1) t^(2H−m)."""
    inverse, total = 1 / t, np.zeros_like(t)
    for m in range(_FAR_TERMS, 0, -1):
        total = (total + weights[m - 1]) * ((2 * hurst - m + 1) * inverse)
    return total * t ** (2 * hurst) / 2


_ORDERS = np.arange(1, _FAR_TERMS + 1)


def autocovariance(t: Array, hurst: Array | float) -> Array:
    """r(t), for t ≥ 0. H may be an array too."""
    t, hursts = np.broadcast_arrays(t, hurst)
    result = np.empty(t.shape)
    near, far = t < 1, t >= _FAR
    middle = ~near & ~far
    u, h = t[middle], hursts[middle]
    result[middle] = h / 2 * (_future(u, h) + special.gamma(2 * h) * np.exp(-u) - _past(u, h))
    if near.any():
        result[near] = stationary_variance(hursts[near]) + rho(t[near], hursts[near])
    if far.any():
        result[far] = _far_series(t[far], hursts[far], 1 - _ORDERS % 2)
    return result


def autocovariance_integrals(t: Array, hurst: float) -> tuple[Array, Array, Array]:
    """∫₀ᵗ r, ∫₀ᵗ r(u) e^(u−t) du and ∫ₜ^∞ r(u) e^(t−u) du."""
    result = np.empty((3, len(t)))
    far = t >= _FAR
    u = t[~far]
    future, past, decay = _future(u, hurst), _past(u, hurst), special.gamma(2 * hurst) * np.exp(-u)
    plain = hurst / 2 * (future - decay + past)
    twice_past = u ** (2 * hurst + 1) * special.hyp1f1(2, 2 * hurst + 2, -u) / (2 * hurst * (2 * hurst + 1))
    result[:, ~far] = (
        plain,
        plain / 2 + hurst / 2 * (u * decay - twice_past),
        hurst / 2 * ((2 * hurst - u) * future + u ** (2 * hurst) + (decay - future - past) / 2),
    )
    if far.any():
        weights = _ORDERS % 2, (-1) ** _ORDERS * (_ORDERS // 2), _ORDERS // 2
        result[:, far] = [_far_series(t[far], hurst, weight) for weight in weights]
    return result[0], result[1], result[2]


def end_variance(tau: Array, hurst: float) -> Array:
    """Var y(1) at unit horizon, which is C(τ, τ)/τ^2H."""
    capped = np.minimum(tau, 50.0)
    reflected = np.exp(-capped) * special.hyp1f1(1, 2 * hurst + 1, -capped) / 2
    return hurst * damped_moment(2 * hurst, tau) + np.where(tau < 50, reflected, 0)


def variance_slope(t: Array, hurst: float) -> Array:
    """dC(t, t)/dt, for t > 0."""
    capped = np.minimum(t, 700.0)
    return 2 * hurst * np.exp(-capped) * (capped ** (2 * hurst - 1) - _past(capped, hurst))


def mean_energy(tau: Array, hurst: float) -> Array:
    """E ∫y² at unit horizon, from a zero start."""
    large = np.maximum(tau, 0.5)
    result = (compensator(large, hurst).value - end_variance(large, hurst) / 2) / large
    small = tau < 0.5
    if small.any():  # The closed form cancels here: integrate the variance's power series instead.
        n = np.arange(22)
        rising = hurst / (special.factorial(n) * (2 * hurst + n))
        variance = (-1) ** n * rising + np.convolve(rising, (-2.0) ** n / special.factorial(n))[: len(n)]
        result[small] = np.polynomial.polynomial.polyval(tau[small], variance / (2 * hurst + n + 1))
    return result


def mean_decay(tau: Array) -> Array:
    """∫₀¹ e^(−2τs) ds: the energy of a unit start with no noise."""
    return special.exprel(-2 * tau)
