"""Errors that hold where the model is only roughly true. They are those of the values that fit it best.

The estimates' covariance is B⁻¹JB⁻¹, where B is the observed curvature of L and J is the variance of its gradient. That
gradient is a sum over the n times, Σuₜ. With cₘ the orthonormal cosine transform of u,

    J = (n/ν)·Σ cₘcₘᵀ  over m = 1…ν,    ν = 0.4·n^(2/3).

A ratio interval then takes the allowance (t²/2)·(B⁻¹JB⁻¹)ᵢᵢ/(B⁻¹)ᵢᵢ, with Student's t on ν degrees of freedom. Neither
the error nor the allowance is ever less than the model's own.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft, special

from fsplse.numerics import Array
from fsplse.numerics.matrices import floored_inverse, within

_NUDGE = 0.02  # standard errors
_FLATTEST = 0.1  # B over the information. A search that stops on a slope can leave B with no curvature at all.


def freedom(times: int, unknowns: int) -> int:
    """ν."""
    return min(max(round(0.4 * times ** (2 / 3)), unknowns + 2), times - 1)


def slow_parts(series: Array, unknowns: int) -> Array:
    """√(n/ν)·c, with m in place of time on the last axis. Its squares add up to the variance of the series' sum."""
    times = series.shape[-1]
    count = freedom(times, unknowns)
    return fft.dct(series, norm="ortho")[..., 1 : count + 1] * np.sqrt(times / count)


def allowance(confidence: float, slow: Array) -> float:
    """t²/2, for a variance that comes from these `slow_parts`."""
    return float(special.stdtrit(slow.shape[-1], (1 + confidence) / 2) ** 2 / 2)


def excess_curvature(
    gradient: Callable[[Array], Array], points: Array, information: Array, lower: Array, upper: Array
) -> Array:
    """B less the information, by differences of the gradient. It is 0 for a coordinate that rests on a bound.

    The runs are the first axis of `points`, of the information and of what `gradient` takes and returns.
    """
    nudges = _NUDGE / np.sqrt(np.maximum(np.diagonal(information, axis1=1, axis2=2), 1e-200))
    free, columns = (points - nudges > lower) & (points + nudges < upper), []
    for own, nudge in zip(np.eye(points.shape[1]), nudges.T, strict=True):
        move = own * free * nudges
        columns.append((gradient(points + move) - gradient(points - move)) / (2 * nudge[:, None]))
    observed = np.stack(columns, axis=1)
    return np.nan_to_num((observed + observed.mT) / 2 - information) * free[:, :, None] * free[:, None]


def inverse_curvature(information: Array, excess: Array) -> Array:
    """B⁻¹, for each run."""
    return floored_inverse(within(information + excess, information, _FLATTEST, np.inf))
