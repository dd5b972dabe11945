"""Standard errors and intervals of the least-squares estimators.

The covariance of the estimates is the sandwich J⁻¹·Cov G·J⁻ᵀ, with J = E ∂G/∂θ. For one unknown the interval inverts a
test. It is the highest stretch of

    {ℓ : q_low(ℓ) ≤ G(ℓ) ≤ q_high(ℓ)},

where q(ℓ) are the quantiles that G(ℓ) has when ℓ is the truth.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from fsplse.estimators.least_squares.one_unknown import OneEquation
from fsplse.numerics import Array
from fsplse.numerics.inversion import standard_quantile
from fsplse.numerics.matrices import floored_inverse
from fsplse.numerics.roots import Functions, highest_root


class Interval(NamedTuple):
    low: Array
    high: Array


def sandwich_errors(covariance: Array, jacobian: Array) -> Array:
    """Standard errors, shaped (run, parameter), from the equations' covariance and mean Jacobian."""
    solved = floored_inverse(jacobian)
    return np.sqrt(np.maximum(np.einsum("rij,rij->ri", solved @ covariance, solved), 0))


def invert_test(
    beyond_quantile: Callable[[bool], Functions], estimate: Array, std_error: Array, unit: Array | float
) -> Interval:
    """The interval around each estimate. `beyond_quantile(upper)` is G − q_high if `upper`, and otherwise G − q_low."""

    def end(upper: bool, start: Array) -> Array:
        start = np.where(start > 0, start, std_error)
        return highest_root(beyond_quantile(upper), start, unit, absolute=1e-3 * std_error)

    low = end(False, np.maximum(estimate - 2 * std_error, estimate / 2))
    high = end(True, estimate + 2 * std_error)
    return Interval(np.minimum(low, high), high)


def cumulant_interval(equation: OneEquation, root: Array, std_error: Array, confidence: float) -> Interval:
    """For one unknown, with the quantiles of G taken from its first four cumulants."""

    def beyond_quantile(upper: bool) -> Functions:
        probability = (1 + confidence if upper else 1 - confidence) / 2

        def beyond(drift: Array, runs: Array) -> tuple[Array, Array]:
            (variance, third, fourth), variance_slope, _ = equation.spread(drift, runs)
            sd = np.sqrt(variance)
            z = standard_quantile(probability, third / sd**3, fourth / sd**4)
            value, slope = equation.value_and_slope(drift, runs)
            return value - z * sd, slope - z * variance_slope / (2 * sd)

        return beyond

    return invert_test(beyond_quantile, root, std_error, equation.unit)


def propagated_interval(drift: Array, own_error: Array, size: Array, moved: list[Array], confidence: float) -> Interval:
    """With errors in H and σ that are too large for a derivative. All is shaped (run, parameter).

    `moved` are the estimates at the ends of those errors. On the scale where a rise of `size` is a doubling, the
    squares of the moves to one side are added to that of the estimate's own reach.
    """
    with np.errstate(divide="ignore", over="ignore"):
        moves = np.log1p(np.maximum((np.nan_to_num(moved, nan=np.inf, posinf=np.inf) - drift) / size, -1))
        own = special.ndtri((1 + confidence) / 2) * own_error / size
        down, up = (np.sqrt(own**2 + (np.maximum(side * moves, 0) ** 2).sum(axis=0)) for side in (-1, 1))
        return Interval(np.maximum(drift + size * np.expm1(-down), 0), drift + size * np.expm1(up))
