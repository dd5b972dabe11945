"""The pair's mean, in terms of G_a(x) = Γ(a + 1)(x/4)^(−a)·e^(−x/2)·I_a(x/2). From y₀ = 1, with x = τt,

    q = c·t^(−γ)·(G_(−H) − x·G_(1−H)/(4 − 4H)),    p = −c·t^(−γ)·(G_(−H) + x·G_(1−H)/(4 − 4H)).

The package's docstring defines q, p, c and γ.
"""

import math

import numpy as np
from scipy import special

from fsplse.numerics import Array

_ASYMPTOTIC = 1e6  # scipy's Bessel functions give up near 10⁹.


def start_gain(hurst: float) -> float:
    """c."""
    gammas = math.gamma(1.5 - hurst) / (math.gamma(3 - 2 * hurst) * math.gamma(hurst + 0.5))
    return math.sqrt((1 - hurst) / hurst * gammas)


def scaled_bessel(order: float, x: Array) -> Array:
    """G, for x with a positive real part."""
    is_far = np.abs(x) > _ASYMPTOTIC
    near = special.ive(order, np.where(is_far, 1, x) / 2)
    near = near * np.exp(-0.5j * x.imag) if np.iscomplexobj(x) else near
    far = (1 - (order**2 - 0.25) / x) / np.sqrt(np.pi * x)
    return math.gamma(order + 1) * (x / 4) ** -order * np.where(is_far, far, near)


def mean_pair(rate: Array, time: Array, hurst: float) -> tuple[Array, Array]:
    """Of q and p, from y₀ = 1."""
    x = np.maximum(rate * time, 1e-100)
    kept, lost = scaled_bessel(-hurst, x), x * scaled_bessel(1 - hurst, x) / (4 - 4 * hurst)
    gain = start_gain(hurst) * time ** (0.5 - hurst)
    return gain * (kept - lost), -gain * (kept + lost)
