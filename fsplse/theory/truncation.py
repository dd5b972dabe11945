"""What a field loses when it is cut off after N modes.

Over a step h, a stationary mode's squared increment has the mean 2σ²μ^(−2H)(r(0) − r(μh)), with r from
`fou.covariance`. That is σ²h^2H for a slow mode, so all modes with μh below about 1 add alike to the field's.
"""

import numpy as np

from fsplse.fou.stationary import autocovariance, rho, stationary_variance
from fsplse.numerics import Array


def mean_square_increments(rates: Array, sigma: Array, hurst: float, step: float) -> Array:
    """For each mode."""
    decay = np.maximum(rates * step, 1e-30)
    fall = np.where(
        decay < 1, -rho(np.minimum(decay, 1), hurst), stationary_variance(hurst) - autocovariance(decay, hurst)
    )
    return 2 * sigma**2 * step ** (2 * hurst) * fall * decay ** (-2 * hurst)


def shares_kept(increments: Array, numbers: Array, tail_power: float) -> Array:
    """The share of the sum over all modes that those up to each of `numbers` hold.

    Args:
        increments: Of the modes that have those numbers.
        numbers: Ascending from 1. Modes that lie between two of them count as those do.
        tail_power: The power of k, below −1, by which the increments fall beyond the last.
    """
    between = np.append(0, np.sqrt(increments[1:]) * np.sqrt(increments[:-1]) * (np.diff(numbers) - 1))
    sums = np.cumsum(increments + between)
    return sums / (sums[-1] + increments[-1] * numbers[-1] / (-1 - tail_power))
