"""The compensator of Kříž and Šnupárková: the mean of (x(T)² − x(0)²)/2 + μ∫x², whatever x(0) is.

With γ the unnormalised lower incomplete gamma function, at unit horizon,

    Δ(τ)  = ½e^(−τ) − (H − ½) τ^(−2H) γ(2H + 1, τ) + H τ^(1−2H) γ(2H, τ),
    Δ′(τ) = H(1 − 2H) [τ^(−2H) γ(2H, τ) − τ^(−2H−1) γ(2H + 1, τ)].
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from fsplse.numerics import Array

_COMPLETE = 45.0  # Beyond this τ an incomplete gamma function is complete to rounding.


class Compensator(NamedTuple):
    value: Array
    slope: Array  # in τ


def damped_moment(power: float, tau: Array) -> Array:
    """∫₀¹ u^(power−1) e^(−τu) du, which is τ^(−power) γ(power, τ)."""
    result, regular = 1 / power - tau / (power + 1), tau > 1e-8
    result[regular] = special.gamma(power) * special.gammainc(power, tau[regular]) * tau[regular] ** -power
    return result


def compensator(tau: Array, hurst: float) -> Compensator:
    """Δ and dΔ/dτ at unit horizon, for τ ≥ 0. At horizon T they are T^2H and T^(2H+1) times these."""
    large = np.maximum(tau, _COMPLETE, order="C")
    lower = special.gamma(2 * hurst) * large ** (-2 * hurst)  # τ^(−2H) γ(2H, τ)
    upper = 2 * hurst * lower / large  # τ^(−2H−1) γ(2H + 1, τ)
    small = np.flatnonzero(tau < _COMPLETE)
    slow = tau.take(small)
    moment, decay = damped_moment(2 * hurst + 1, slow), np.exp(-slow)
    upper.put(small, moment)
    lower.put(small, (slow * moment + decay) / (2 * hurst))  # by parts
    value = tau * (hurst * lower - (hurst - 0.5) * upper)
    value.put(small, value.take(small) + decay / 2)
    return Compensator(value, hurst * (1 - 2 * hurst) * (lower - upper))
