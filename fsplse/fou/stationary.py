"""The covariance c(t) = E x(t)x̄(0) of a stationary mode dx = −mx dt + dB^H, with μ = Re m > 0, and its integrals:

    c = (H/2μ)(m̄P̄ − mQ + mR)  and  K′ = (H/2μ)(P̄ + Q − R)  at a = 2H − 1,        K = (P̄ + Q + R)/4μ  at a = 2H,

    P = ∫₀^∞ e^(−mu)(t + u)^a du,    Q = ∫₀ᵗ e^(−mu)(t − u)^a du,    R = Γ(a + 1) m^(−a−1) e^(−mt).

K″ = c, and a negative t conjugates c and K. At the rate 1, c is written r, with r₀ = r(0) = HΓ(2H) and ρ = r − r₀.

From |mt| = 40 on, P and Q come from asymptotic series. Below, they come from power series and then from Gauss's rules,
as scipy's `hyp1f1` can be 3% wrong for a complex argument. At the rate 1 it is sound, and keeps every digit.
"""

import numpy as np
from scipy import special

from fsplse.numerics import Array

# Where the methods change, in |mt|, and their numbers of terms. Each is then good to 3·10⁻¹².
_NEAR, _FAR = 4.0, 40.0
_NEAR_TERMS, _FAR_TERMS = 32, 14
_ALL_FAR_TERMS = 36  # The series diverges. At t = 40 its least term, 10⁻¹⁶, is about here.


def stationary_variance(hurst: Array | float) -> Array:
    """r₀ = HΓ(2H)."""
    return special.gamma(2 * hurst + 1) / 2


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


def autocovariance(t: Array, hurst: Array | float) -> Array:
    """r(t), for t ≥ 0. H may be an array too."""
    t, hursts = np.broadcast_arrays(t, hurst)
    result, far = np.empty(t.shape), t >= _FAR
    future, past, start = _unit_parts(t[~far], hursts[~far])
    result[~far] = hursts[~far] / 2 * (future + start - past)
    if far.any():  # The even terms cancel in P − Q.
        u, h = t[far], hursts[far]
        result[far] = h * u ** (2 * h) * _asymptotic_series(u, 2 * h - 1, np.ones(_ALL_FAR_TERMS))[1]
    return result


def autocovariance_integrals(t: Array, hurst: float) -> Array:
    """∫₀ᵗ r, ∫₀ᵗ r(u) e^(u−t) du and ∫ₜ^∞ r(u) e^(t−u) du."""
    result, far = np.empty((3, len(t))), t >= _FAR
    u = t[~far]
    future, past, start = _unit_parts(u, hurst)
    plain = hurst / 2 * (future - start + past)
    twice_past = u ** (2 * hurst + 1) * special.hyp1f1(2, 2 * hurst + 2, -u) / (2 * hurst * (2 * hurst + 1))
    ahead = hurst / 2 * ((2 * hurst - u) * future + u ** (2 * hurst) + (start - future - past) / 2)
    result[:, ~far] = plain, plain / 2 + hurst / 2 * (u * start - twice_past), ahead
    if far.any():
        u, weights = t[far], (np.ones(_ALL_FAR_TERMS), np.arange(1, _ALL_FAR_TERMS + 1) // 2)
        (plain, _), (even, odd) = (_asymptotic_series(u, 2 * hurst - 1, each) for each in weights)
        result[:, far] = hurst * u ** (2 * hurst) * np.array([plain, odd - even, odd + even])
    return result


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


def _unit_parts(t: Array, hurst: Array | float) -> tuple[Array, Array, Array]:
    """P, Q and R at m = 1 and a = 2H − 1, for t < 40."""
    shape, whole = 2 * hurst, special.gamma(2 * hurst)
    past = t**shape / shape * special.hyp1f1(1, shape + 1, -t)
    return np.exp(t) * whole * special.gammaincc(shape, t), past, whole * np.exp(-t)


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
    even, odd = _asymptotic_series(z[far], a, np.ones(_FAR_TERMS))
    future[far], past[far] = power[far] * (even + odd), power[far] * (even - odd)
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


def _asymptotic_series(z: Array, a: Array | float, weights: Array) -> tuple[Array, Array]:
    """Σ weights[n]·a(a − 1)…(a − n + 1)/z^(n+1), over the even n and over the odd n."""
    inverse = 1 / z
    square, even, odd = inverse * inverse, np.full_like(z, weights[-2]), np.full_like(z, weights[-1])
    for n in range(len(weights) - 2, 0, -2):
        even = weights[n - 2] + even * square * ((a - n + 2) * (a - n + 1))
        odd = weights[n - 1] + odd * square * ((a - n + 1) * (a - n))
    return even * inverse, a * square * odd
