"""The weighted minimum-contrast estimator, for β = 0: it matches a weighted energy to its stationary mean.

The weights are the inverse-variance ones. They were derived for this package, not taken from Kříž (2020).
"""

import numpy as np

from fsplse.estimators.block import Block
from fsplse.estimators.estimates import NO_INFORMATION, OUT_OF_RANGE, Estimates
from fsplse.estimators.least_squares.general import batches
from fsplse.fou.covariance import stationary_variance
from fsplse.numerics import Array
from fsplse.numerics.sums import weighted_sums


def contrast(alpha: Array, hurst: Array | float, horizon: float) -> tuple[Array, Array]:
    """Each mode's weight, and that times its stationary energy at drift 1, at unit horizon and unit noise."""
    tau = np.where(alpha > 0, alpha * horizon, 1)
    weights = (alpha > 0) * tau ** np.minimum(2 * hurst + 1, 4 - 2 * hurst)
    weights = np.where(np.equal(hurst, 0.75), weights / np.maximum(np.log(tau), 1), weights)
    return weights, weights * stationary_variance(hurst) * tau ** (-2 * hurst)


def weighted_mce(block: Block) -> dict[str, Estimates]:
    results, horizon = block.blank(), block.observations.horizon
    estimates = results[block.known.drift_names[0]]
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        if block.tabulated:
            hurst = block.known.hurst
            assert hurst is not None
            weights, means = contrast(block.known.alpha, hurst, horizon)
            observed = weighted_sums(weights / (block.variance_unit * horizon), block.observations.energy, block.counts)
            expected = np.cumsum(means)[block.counts - 1]
            estimates.estimate[:] = (expected[:, None] / observed) ** (1 / (2 * hurst))
            estimates.fail(expected == 0, NO_INFORMATION)
        else:
            for row, runs, equations, _ in batches(block, results):
                hursts = np.reshape(equations.hurst, (-1, 1))
                weights, means = contrast(equations.design[0], hursts, horizon)
                ratio = (equations.count * means).sum(axis=1) / (weights * equations.energy).sum(axis=1)
                estimates.estimate[row, runs] = ratio ** (1 / (2 * hursts[:, 0]))
    estimates.fail(np.isinf(estimates.estimate), OUT_OF_RANGE)
    return results
