"""Standard errors and intervals of the least-squares estimators.

The covariance of the estimates is the sandwich J⁻¹·Cov G·J⁻ᵀ, with J = E ∂G/∂θ. For one unknown the interval inverts a
test. It is the highest stretch of

    {ℓ : q_low(ℓ) ≤ G(ℓ) ≤ q_high(ℓ)},

where q(ℓ) are the quantiles that G(ℓ) has when ℓ is the truth.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from fsplse.estimators.estimates import Estimates
from fsplse.estimators.spread import SpreadTables
from fsplse.fou.estimating_function import Spread
from fsplse.numerics import Array
from fsplse.numerics.inversion import standard_quantile
from fsplse.numerics.matrices import floored_inverse
from fsplse.numerics.roots import Functions, highest_root


class Interval(NamedTuple):
    low: Array
    high: Array


class Invertible(Protocol):
    """Each run's equation in one unknown, as `OneEquation` has it."""

    @property
    def unit(self) -> float:
        """The scale of the unknown on which G bends."""

    def value_and_slope(self, drift: Array, runs: Array) -> tuple[Array, Array]:
        """Of G."""

    def spread(self, drift: Array, runs: Array) -> Spread:
        """Of G, if that is the truth."""


def sandwich_errors(covariance: Array, jacobian: Array) -> Array:
    """Standard errors, shaped (run, parameter), from the equations' covariance and mean Jacobian."""
    solved = floored_inverse(jacobian)
    return np.sqrt(np.maximum(np.einsum("rij,rij->ri", solved @ covariance, solved), 0))


def invert_test(
    beyond: Callable[[bool, Array, Array], tuple[Array, Array]], estimate: Array, std_error: Array, unit: Array | float
) -> Interval:
    """The interval around each estimate. `beyond(upper, …)` is G − q_high if `upper`, and otherwise G − q_low."""

    def end(upper: bool, start: Array) -> Array:
        start = np.where(start > 0, start, std_error)
        return highest_root(partial(beyond, upper), start, unit, absolute=1e-3 * std_error)

    low = end(False, np.maximum(estimate - 2 * std_error, estimate / 2))
    high = end(True, estimate + 2 * std_error)
    return Interval(np.minimum(low, high), high)


def record_exact_intervals(
    estimates: Estimates, tables: SpreadTables, of_runs: Callable[[Array, Array], Functions]
) -> None:
    """From tabulated quantiles. `of_runs` gives G for pairs of a count's index and a run."""
    rows, runs = where = np.nonzero(np.isfinite(estimates.estimate))
    root, functions = estimates.estimate[where], of_runs(rows, runs)

    def beyond(upper: bool, drift: Array, which: Array) -> tuple[Array, Array]:
        (value, slope), (quantile, its_slope) = functions(drift, which), tables.quantile(upper, drift, rows[which])
        return value - quantile, slope - its_slope

    if len(runs):
        estimates.std_error[where] = error = tables.std_error(root, rows)
        estimates.ci_low[where], estimates.ci_high[where] = invert_test(beyond, root, error, tables.unit[rows])


def cumulant_interval(equation: Invertible, root: Array, std_error: Array, confidence: float) -> Interval:
    """For one unknown, with the quantiles of G taken from its first four cumulants."""

    def beyond(upper: bool, drift: Array, runs: Array) -> tuple[Array, Array]:
        (variance, third, fourth), variance_slope, _ = equation.spread(drift, runs)
        sd, probability = np.sqrt(variance), (1 + confidence if upper else 1 - confidence) / 2
        z = standard_quantile(probability, third / sd**3, fourth / sd**4)
        value, slope = equation.value_and_slope(drift, runs)
        return value - z * sd, slope - z * variance_slope / (2 * sd)

    return invert_test(beyond, root, std_error, equation.unit)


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
