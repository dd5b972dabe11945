"""The variance and the energy of a mode that starts at 0. With r from `stationary`, the unit-rate process has

C(s, t) = r(t − s) − e^(−t) r(s) − e^(−s) r(t) + r₀ e^(−t−s).
"""

import numpy as np
from scipy import special

from fsplse.fou.compensator import compensator, damped_moment
from fsplse.numerics import Array


def end_variance(tau: Array, hurst: float) -> Array:
    """Var y(1) at unit horizon, which is C(τ, τ)/τ^2H."""
    capped = np.minimum(tau, 50.0)
    reflected = np.exp(-capped) * special.hyp1f1(1, 2 * hurst + 1, -capped) / 2
    return hurst * damped_moment(2 * hurst, tau) + np.where(tau < 50, reflected, 0)


def variance_slope(t: Array, hurst: float) -> Array:
    """dC(t, t)/dt, for t > 0."""
    capped = np.minimum(t, 700.0)
    past = capped ** (2 * hurst) * special.hyp1f1(1, 2 * hurst + 1, -capped)
    return np.exp(-capped) * (2 * hurst * capped ** (2 * hurst - 1) - past)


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
