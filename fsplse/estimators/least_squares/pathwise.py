"""The paper's pathwise least-squares estimator: the highest positive root of G(ℓ) = Σ αₖ gₖ(ℓαₖ + βₖ), or 0."""

import numpy as np

from fsplse.estimators.block import Block
from fsplse.estimators.estimates import NO_INFORMATION, OUT_OF_RANGE, Estimates
from fsplse.estimators.least_squares.general import least_squares
from fsplse.estimators.least_squares.solving import first_guess, root_status
from fsplse.numerics import Array
from fsplse.numerics.roots import Functions, highest_root, interval


def pathwise_lse(block: Block) -> dict[str, Estimates]:
    if not block.tabulated:
        return least_squares(block, efficient=False)
    results, tables, hurst = block.blank(), block.tables, block.known.hurst
    assert hurst is not None
    (estimates,) = results.values()
    intercept, gradient = block.linear_part
    at_zero = intercept - tables.compensator_at(0.0)

    def functions(where: tuple[Array, ...], side: int | None = None) -> Functions:
        column, u, d = where[0], intercept[where], gradient[where]

        def function(drift: Array, which: Array) -> tuple[Array, Array]:
            value, slope = tables.compensator(drift, column[which])
            if side is not None:
                quantile, quantile_slope = tables.quantile(side, drift, column[which])
                value, slope = value + quantile, slope + quantile_slope
            return u[which] + drift * d[which] - value, d[which] - slope

        return function

    # From H = ½ on G increases, so its sign at 0 settles whether there is a root. Below, G is convex.
    informed = gradient > 0
    where = np.nonzero(informed & ((at_zero < 0) | (hurst < 0.5)))
    unit = tables.unit[where[0]]
    expected, shift = (values[where[0]] for values in tables.stationary_sums)
    start = first_guess(np.log(expected / gradient[where]), hurst, shift, unit)
    estimates.estimate[informed] = 0
    estimates.estimate[where] = highest_root(functions(where), start, unit, exists=at_zero[where] < 0, convex=True)
    estimates.status[:] = root_status(estimates.estimate, at_zero > 0)
    estimates.fail(~np.isfinite(estimates.estimate), OUT_OF_RANGE)
    estimates.fail(~informed, NO_INFORMATION)

    where = np.nonzero(np.isfinite(estimates.estimate))
    if block.settings.confidence and len(where[0]):
        root = estimates.estimate[where]
        estimates.std_error[where] = error = tables.std_error(root, where[0])
        ends = interval(lambda side: functions(where, side), root, error, tables.unit[where[0]])
        estimates.ci_low[where], estimates.ci_high[where] = ends
    return results
