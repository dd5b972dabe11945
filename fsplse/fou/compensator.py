"""The paper's compensator Δ: the mean of (x(T)² − x(0)²)/2 + μ∫x², whatever x(0) is."""

import numpy as np
from scipy import special

from fsplse.numerics import Array

_COMPLETE = 45.0  # Beyond this τ an incomplete gamma function is complete to rounding.


def damped_moment(power: float, tau: Array) -> Array:
    """∫₀¹ u^(power−1) e^(−τu) du, which is τ^(−power) γ(power, τ)."""
    result, regular = 1 / power - tau / (power + 1), tau > 1e-8
    result[regular] = special.gamma(power) * special.gammainc(power, tau[regular]) * tau[regular] ** -power
    return result


def compensator(tau: Array, hurst: float) -> tuple[Array, Array]:
    """Δ and dΔ/dτ at unit horizon, for τ ≥ 0. At horizon T they are T^2H and T^(2H+1) times these."""
    large = np.maximum(tau, _COMPLETE)
    lower = special.gamma(2 * hurst) * large ** (-2 * hurst)
    upper = 2 * hurst * lower / large
    edge = np.zeros_like(lower)
    small = tau < _COMPLETE
    if small.any():
        lower[small] = damped_moment(2 * hurst, tau[small])
        upper[small] = damped_moment(2 * hurst + 1, tau[small])
        edge[small] = np.exp(-tau[small]) / 2
    return edge + tau * (hurst * lower - (hurst - 0.5) * upper), hurst * (1 - 2 * hurst) * (lower - upper)
