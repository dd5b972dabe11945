"""Second moments of Q = ∫z², E = z(τ) and L = ∫e^(−t)z, for the unit-rate process on [0, τ].

With C and r as in `covariance`, e(t) = e^(−t), v = r − r₀e/2, (Re)(t) = ∫r(t − s)e(s) ds and inner products on [0, τ],

    Var Q/2 = tr C² = 2∫(τ − u) r(u)² du − 4⟨v, Re⟩ + 2⟨e, v⟩² + 2‖e‖²‖v‖²,
    Cov(z(t), E) = C(t, τ),    Cov(z(t), L) = Re − e⟨e, r⟩ − (r − r₀e)‖e‖².

The integrals use Gauss–Legendre panels that halve towards both ends. Below τ = 1 these forms cancel, and C is
integrated directly from the power series of ρ.
"""

from typing import NamedTuple

import numpy as np

from fsplse.fou.covariance import end_variance
from fsplse.fou.stationary import autocovariance, autocovariance_integrals, rho, stationary_variance
from fsplse.numerics import Array
from fsplse.numerics.quadrature import gauss_legendre

SHORT = 1.0  # Below this τ the closed forms cancel, and the power series serve.


class Moments(NamedTuple):
    trace_square: float  # tr C², which is Var Q / 2
    covariance: Array  # of (E, L)
    gram: Array  # of Cov(z(·), E) and Cov(z(·), L); twice its diagonal is Cov(Q, E²) and Cov(Q, L²)


def moments(tau: float, hurst: float) -> Moments:
    """By quadrature, to about 10⁻⁹, for τ > 0."""
    t, weight, trace_square, with_end, with_decay = (_short if tau < SHORT else _long)(tau, hurst)
    kernels = np.array([with_end, with_decay])
    cross, decay_variance = (kernels * weight * np.exp(-t)).sum(axis=1)
    end = end_variance(np.array([tau]), hurst)[0] * tau ** (2 * hurst)
    gram = (kernels[:, None] * kernels * weight).sum(axis=2)
    return Moments(trace_square, np.array([[end, cross], [cross, decay_variance]]), gram)


def damped_convolution(t: Array, tau: float, hurst: float) -> tuple[Array, Array, float]:
    """∫₀^τ r(t − s)e^(−s) ds and ∫₀ᵗ r at points t that are symmetric about τ/2; and the first at t = 0."""
    # Reversing gives τ − t without the subtraction, which would ruin it at large τ.
    plain, past, future = autocovariance_integrals(np.append(t, [0, tau]), hurst)
    convolution = past[:-2] + np.exp(-t) * future[-2] - np.exp(-tau) * future[-3::-1]
    return convolution, plain[:-2], future[-2] - np.exp(-tau) * future[-1]


class _Kernels(NamedTuple):
    """On the nodes t of a quadrature rule for [0, τ]."""

    t: Array
    weight: Array
    trace_square: float
    with_end: Array  # Cov(z(t), E)
    with_decay: Array  # Cov(z(t), L)


def _long(tau: float, hurst: float) -> _Kernels:
    edges = np.append(0, tau / 2.0 ** np.arange(int(np.log2(tau)) + 24, 0, -1))
    nodes, weights = gauss_legendre(7)
    half = (edges[:-1, None] + np.diff(edges)[:, None] * nodes).ravel()
    weight = (np.diff(edges)[:, None] * weights).ravel()
    t, weight = np.append(half, tau - half[::-1]), np.append(weight, weight[::-1])

    r0, e = stationary_variance(hurst), np.exp(-t)
    values = autocovariance(np.append(t, tau), hurst)
    r, r_end = values[:-1], values[-1]
    convolution, _, e_r = damped_convolution(t, tau, hurst)
    v, e_e = r - r0 * e / 2, -np.expm1(-2 * tau) / 2
    integrand = 2 * t[::-1] * r * r - 4 * v * convolution + 2 * e_e * v * v
    trace_square = (weight * integrand).sum() + 2 * (e_r - r0 * e_e / 2) ** 2
    with_end = r[::-1] - np.exp(-tau) * r - e * r_end + r0 * np.exp(-tau) * e
    return _Kernels(t, weight, trace_square, with_end, convolution - e * e_r - e_e * (r - r0 * e))


def _short(tau: float, hurst: float) -> _Kernels:
    # The tanh-sinh rule absorbs the powers t^2H at both ends of each piece.
    v = np.arange(-14, 15) / 5
    rising = 1 / (1 + np.exp(-np.pi * np.sinh(v)))
    falling = rising[::-1]
    unit = np.pi / 5 * np.cosh(v) * rising * falling

    def covariance(early: Array, gap: Array) -> Array:
        late = early + gap
        smooth = stationary_variance(hurst) * np.expm1(-early) * np.expm1(-late)
        return rho(gap, hurst) - np.exp(-late) * rho(early, hurst) - np.exp(-early) * rho(late, hurst) + smooth

    t, rest = tau * rising[:, None], tau * falling[:, None]
    before, after = covariance(t * rising, t * falling), covariance(t, rest * rising)
    trace_square = 2 * (tau * unit[:, None] * t * unit * before**2).sum()
    with_decay = (unit * (t * before * np.exp(-t * rising) + rest * after * np.exp(-t - rest * rising))).sum(axis=1)
    return _Kernels(t[:, 0], tau * unit, trace_square, covariance(t, rest)[:, 0], with_decay)
