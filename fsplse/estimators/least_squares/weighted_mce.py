"""The weighted minimum-contrast estimator, for β = 0. It matches a weighted energy to its stationary mean:

    λ̂ = [Σ wₖSₖ / (T·HΓ(2H)·Σ wₖαₖ^(−2H))]^(−1/2H),    Sₖ = ∫xₖ²/σₖ²,

with w = α^(2H+1) below H = ¾, α^(5/2)/max(ln αT, 1) at ¾, and α^(4−2H) above. Modes with α = 0 are left out. These are
the inverse-variance weights. They were derived for this package, not taken from Kříž (2020).
"""

from typing import NamedTuple

import numpy as np

from fsplse.estimators.contract import Block, Task
from fsplse.estimators.estimates import NO_INFORMATION, OUT_OF_RANGE, Estimates
from fsplse.estimators.known import Known
from fsplse.estimators.least_squares.family import EnergyEstimator
from fsplse.estimators.least_squares.general import batches
from fsplse.fou.stationary import stationary_variance
from fsplse.model.design import Design
from fsplse.numerics import Array
from fsplse.numerics.sums import weighted_sums


class Contrast(NamedTuple):
    """For each mode, at unit horizon and unit noise."""

    weights: Array
    means: Array  # the weight times the stationary energy at λ = 1


def contrast(alpha: Array, hurst: Array | float, horizon: float) -> Contrast:
    """H may be an array that broadcasts with α."""
    tau = np.where(alpha > 0, alpha * horizon, 1)
    weights = (alpha > 0) * tau ** np.minimum(2 * hurst + 1, 4 - 2 * hurst)
    weights = np.where(np.equal(hurst, 0.75), weights / np.maximum(np.log(tau), 1), weights)
    return Contrast(weights, weights * stationary_variance(hurst) * tau ** (-2 * hurst))


class _Prepared(NamedTuple):
    task: Task
    weights: Array | None = None  # on the energies as observed; None on the general route
    expected: Array | None = None  # the weighted sum's mean at λ = 1, for each count


class WeightedMCE(EnergyEstimator):
    name = "weighted_mce"
    label = "weighted MCE"
    colour = "#009E73"
    tabulated_needs = ()

    def obstacle(self, known: Known, design: Design) -> str | None:
        if len(known.drift_names) == 1 and known.beta.any():
            return "needs β = 0, that is, no known term in the drift"
        return super().obstacle(known, design)

    def is_default(self, known: Known, simulated: bool) -> bool:
        return simulated and bool(known.drift_names) and known.model.is_plain

    @np.errstate(over="ignore", divide="ignore", invalid="ignore")
    def prepare(self, task: Task) -> _Prepared:
        known, horizon = task.known, task.horizon
        if known.hurst is None or not self.takes_tabulated_route(known.unknown, task.design):
            return _Prepared(task)
        weights, means = contrast(known.alpha, known.hurst, horizon)
        return _Prepared(task, weights / (known.variance_unit(horizon) * horizon), np.cumsum(means)[task.counts - 1])

    @np.errstate(over="ignore", divide="ignore", invalid="ignore")
    def fit(self, prepared: _Prepared, block: Block) -> dict[str, Estimates]:
        task, weights, expected = prepared
        results, (parameter,) = task.blank(block.runs), task.known.drift_names
        estimates = results[parameter]
        if weights is not None and expected is not None and task.known.hurst:
            observed = weighted_sums(weights, block.observations.energy, task.counts)
            estimates.estimate[:] = (expected[:, None] / observed) ** (1 / (2 * task.known.hurst))
            estimates.fail(expected == 0, NO_INFORMATION)
        else:
            for row, runs, equations, *_ in batches(task, block, results):
                hursts = np.reshape(equations.hurst, (-1, 1))
                weights, means = contrast(equations.alpha, hursts, task.horizon)
                ratio = (equations.count * means).sum(axis=1) / (weights * equations.energy).sum(axis=1)
                estimates.estimate[row, runs] = ratio ** (1 / (2 * hursts.ravel()))
        estimates.fail(np.isinf(estimates.estimate), OUT_OF_RANGE)
        return results
