"""Steps in the drift parameters θ on the scale of the rates μₖ = Σⱼ θⱼaⱼₖ + βₖ.

The change in θⱼ that about doubles the rates is sⱼ = Σₖ aⱼₖ(μₖ + 1/T) / Σₖ aⱼₖ². Estimating functions and likelihoods
are nearly quadratic in log(θ + s), so searches and Wald intervals work on that scale.
"""

import numpy as np

from fsplse.numerics import Array


def doubling_change(operators: Array, rates: Array, horizon: float) -> Array:
    """s, shaped (row, parameter), from a shaped (parameter, mode) and μ shaped (row, mode)."""
    return np.einsum("rm,jm->rj", rates + 1 / horizon, operators) / (operators * operators).sum(axis=1)


def moved_drift(drift: Array, step: Array, size: Array) -> Array:
    """θ after a Newton step, which is taken in the logarithm of the rates, kept short, and cut at 0. `size` is s."""
    return np.maximum(drift + size * np.expm1(np.clip(step / size, -1.5, 1.5)), 0)
