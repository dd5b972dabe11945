"""The pathwise least-squares estimator of Kříž and Šnupárková: the highest positive root of

    G(ℓ) = Σ αₖ gₖ(ℓαₖ + βₖ),    gₖ(μ) = (xₖ(T)² − xₖ(0)²)/2 + μ∫xₖ² − Δ(μ),

or 0 if there is none. From H = ½ on G increases, so its sign at 0 settles whether there is a root. Below, G is convex.

The efficient LSE: the root of Σ wₖgₖ with wₖ = αₖ·E gₖ′/Var gₖ, the weights taken at the pathwise estimate.
"""

import numpy as np

from fsplse.estimators.contract import Block, Task
from fsplse.estimators.estimates import NO_INFORMATION, OUT_OF_RANGE, Estimates
from fsplse.estimators.known import Known
from fsplse.estimators.least_squares.family import EnergyEstimator
from fsplse.estimators.least_squares.general import fit_roots
from fsplse.estimators.least_squares.intervals import record_exact_intervals
from fsplse.estimators.least_squares.solving import first_guess, root_status
from fsplse.estimators.least_squares.tabulated import TabulatedFunction
from fsplse.numerics.roots import highest_root


class PathwiseLSE(EnergyEstimator):
    name = "pathwise_lse"
    label = "pathwise LSE"
    colour = "#0072B2"
    has_paper_rate = True
    most_drift_parameters = 2
    tabulated_needs = (TabulatedFunction,)

    def is_default(self, known: Known, simulated: bool) -> bool:
        return bool(known.drift_names) and known.model.is_plain

    def fit(self, task: Task, block: Block) -> dict[str, Estimates]:
        if not self.takes_tabulated_route(task.known.unknown, task.design):
            return fit_roots(task, block, efficient=False)
        results, function = task.blank(block.runs), block.result_of(TabulatedFunction)
        (estimates,) = results.values()
        assert task.known.hurst is not None
        _record_roots(estimates, function, task.known.hurst)
        if task.settings.confidence:
            record_exact_intervals(estimates, function.tables, function.functions)
        return results


def _record_roots(estimates: Estimates, function: TabulatedFunction, hurst: float) -> None:
    tables, informed = function.tables, function.gradient > 0
    at_zero = function.intercept - tables.compensator_at(0.0)
    rows, runs = np.nonzero(informed & ((at_zero < 0) | (hurst < 0.5)))
    unit, (expected, shift) = tables.unit[rows], tables.stationary_sums
    start = first_guess(np.log(expected[rows] / function.gradient[rows, runs]), hurst, shift[rows], unit)
    estimates.estimate[informed] = 0
    estimates.estimate[rows, runs] = highest_root(
        function.functions(rows, runs), start, unit, exists=at_zero[rows, runs] < 0, convex=True
    )
    estimates.status[:] = root_status(estimates.estimate, at_zero > 0)
    estimates.fail(~np.isfinite(estimates.estimate), OUT_OF_RANGE)
    estimates.fail(~informed, NO_INFORMATION)


class EfficientLSE(EnergyEstimator):
    name = "efficient_lse"
    label = "efficient LSE"
    colour = "#D55E00"
    most_drift_parameters = 2

    def fit(self, task: Task, block: Block) -> dict[str, Estimates]:
        return fit_roots(task, block, efficient=True)
