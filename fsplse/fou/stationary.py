"""The covariance c(t) = E x(t)x̄(0) of a stationary mode dx = −mx dt + dB^H, with μ = Re m > 0, and its integrals:

    c = (H/2μ)(m̄P̄ − mQ + mR)  and  K′ = (H/2μ)(P̄ + Q − R)  at a = 2H − 1,        K = (P̄ + Q + R)/4μ  at a = 2H,

    P = ∫₀^∞ e^(−mu)(t + u)^a du,    Q = ∫₀ᵗ e^(−mu)(t − u)^a du,    R = Γ(a + 1) m^(−a−1) e^(−mt).

K″ = c, and a negative t conjugates c and K. P and Q come from power series where |mt| < 4, from Gauss's rules up to 40,
and from asymptotic series beyond. scipy's `hyp1f1` is not used, as it can be 3% wrong for a complex argument.
"""

import numpy as np
from scipy import special

from fsplse.numerics import Array

_NEAR, _FAR = 4.0, 40.0
_NEAR_TERMS, _FAR_TERMS = 32, 14


def covariance(rates: Array, t: Array, hurst: float) -> Array:
    """c(t). The rates and t are broadcast together, here and below."""
    future, past, start = _parts(rates, np.abs(t), 2 * hurst - 1)
    value = hurst / (2 * rates.real) * ((rates * future).conj() + rates * (start - past))
    return np.where(t < 0, value.conj(), value)


def covariance_integral(rates: Array, t: Array, hurst: float) -> Array:
    """K′(t)."""
    future, past, start = _parts(rates, np.abs(t), 2 * hurst - 1)
    value = hurst / (2 * rates.real) * (future.conj() + past - start)
    return np.where(t < 0, -value.conj(), value)


def covariance_double_integral(rates: Array, t: Array, hurst: float) -> Array:
    """K(t)."""
    future, past, start = _parts(rates, np.abs(t), 2 * hurst)
    value = (future.conj() + past + start) / (4 * rates.real)
    return np.where(t < 0, value.conj(), value)


def past_noise(rates: Array, t: Array, hurst: float) -> Array:
    """Cov(dB^H/dt at t > 0, x(0)) = H(m̄P̄ − t^(2H−1))."""
    future, _past, _start = _parts(rates, t, 2 * hurst - 1)
    return hurst * ((rates * future).conj() - t ** (2 * hurst - 1))


def _parts(rates: Array, t: Array, a: float) -> tuple[Array, Array, Array]:
    """P, Q and R."""
    z = rates * t
    size, unit = np.abs(z), np.broadcast_to(special.gamma(a + 1) * rates ** (-a - 1), z.shape)
    power = np.broadcast_to(t ** (a + 1), z.shape)
    future, past, start = np.empty_like(z), np.empty_like(z), unit * np.exp(-z)

    near, far = size < _NEAR, size >= _FAR
    middle = ~near & ~far
    rising, falling = _power_series(z[near], a), _power_series(-z[near], a)
    future[near], past[near] = unit[near] * np.exp(z[near]) - power[near] * rising, power[near] * falling
    future[middle], past[middle] = power[middle] * _by_quadrature(z[middle], a)
    future[far], past[far] = power[far] * _asymptotic_series(z[far], a)
    if np.iscomplexobj(z):  # A mode that turns fast can be far from 0 and still remember its start.
        past[far] += start[far] * np.exp(1j * np.pi * (a + 1) * np.sign(z[far].imag))
    return future, past, start


def _power_series(z: Array, a: float) -> Array:
    """Σₙ zⁿ/((a + 1)…(a + 1 + n))."""
    total = np.ones_like(z)
    for n in range(_NEAR_TERMS, 0, -1):
        total = 1 + total * z / (a + 1 + n)
    return total / (a + 1)


def _by_quadrature(z: Array, a: float) -> Array:
    """P and Q at t = 1."""
    result = np.zeros((2, len(z)), dtype=z.dtype)
    for node, weight in zip(*special.roots_laguerre(24), strict=True):
        result[0] += weight * (1 + node / z) ** a / z
    for node, weight in zip(*special.roots_jacobi(32, a, 0), strict=True):
        result[1] += weight * 2 ** (-a - 1) * np.exp(-z * (node + 1) / 2)
    return result


def _asymptotic_series(z: Array, a: float) -> Array:
    """P and Q at t = 1: Σₙ (±1)ⁿ a(a − 1)…(a − n + 1)/z^(n+1)."""
    inverse = 1 / z
    square, even, odd = inverse * inverse, np.ones_like(z), np.ones_like(z)
    for n in range(_FAR_TERMS - 2, 0, -2):
        even = 1 + even * square * ((a - n + 2) * (a - n + 1))
        odd = 1 + odd * square * ((a - n + 1) * (a - n))
    return np.array([even * inverse + a * square * odd, even * inverse - a * square * odd])
