"""Roots and intervals of general estimating equations, in one unknown or two."""

from typing import NamedTuple

import numpy as np

from fsplse.estimators.estimates import NO_ROOT, OK, TWO_ROOTS
from fsplse.estimators.least_squares.equations import Equations
from fsplse.fou.covariance import stationary_variance
from fsplse.numerics import Array
from fsplse.numerics.inversion import standard_quantile
from fsplse.numerics.roots import Functions, bounded_newton_step, highest_root, interval, inverse, scaled_step


class Solution(NamedTuple):
    """Shaped (run, parameter). A run that failed is not finite."""

    parameters: Array
    status: Array


def first_guess(log_ratio: Array, hurst: Array | float, shift: Array | float, unit: Array | float) -> Array:
    """Where a long stationary record would put the root. `log_ratio` is log(expected/observed energy) at drift 1."""
    log_drift = np.clip((log_ratio + np.log(stationary_variance(hurst))) / (2 * hurst) - np.log(unit), -3, 36)
    drift = unit * np.exp(log_drift)
    return np.maximum(drift - shift, drift / 1000)


def root_status(root: Array, positive_at_zero: Array) -> Array:
    return np.where(root == 0, NO_ROOT, np.where(positive_at_zero, TWO_ROOTS, OK))


def _start(equations: Equations) -> Array:
    alpha, hurst = equations.design[0], np.reshape(equations.hurst, (-1, 1))
    rates = equations.horizon * np.where(alpha > 0, alpha, 1)
    expected = (equations.count * alpha**2 * rates ** (-2 * hurst)).sum(axis=1)
    ratio = expected / np.maximum((alpha**2 * equations.energy).sum(axis=1), 1e-300)
    shift = (alpha * equations.offset).sum() / (alpha * alpha).sum()
    return first_guess(np.log(ratio), hurst[:, 0], shift, equations.unit)


def _function(equations: Equations) -> Functions:
    def function(drift: Array, runs: Array) -> tuple[Array, Array]:
        value, slope = equations.take(runs).residuals(drift[:, None])
        return value[:, 0], slope[:, 0, 0]

    return function


def solve(equations: Equations, pilot: Array | None = None) -> Solution:
    """The paper's rule: the highest positive root, or 0."""
    start = _start(equations) if pilot is None else np.where(pilot[:, 0] > 0, pilot[:, 0], equations.unit)
    if len(equations.design) == 2:
        return _solve_jointly(equations, np.column_stack([start, 0 * start]) if pilot is None else pilot.copy())
    at_zero = equations.residuals(np.zeros((len(start), 1)))[0][:, 0]
    root = highest_root(_function(equations), start, equations.unit, exists=at_zero < 0, relative=1e-8)
    return Solution(root[:, None], root_status(root, at_zero > 0)[:, None])


def _solve_jointly(equations: Equations, parameters: Array) -> Solution:
    """Projected Newton. A coefficient that the equations would push below 0 stays there, as `no_root`."""
    active = np.arange(len(parameters))
    damping, last_step = np.ones(len(parameters)), np.zeros_like(parameters)
    for _ in range(200):
        current, point = equations.take(active), parameters[active]
        values, jacobian = current.residuals(point)
        # With few modes the observed Jacobian need not be positive; its mean always is.
        doubtful = ~((jacobian[:, 0, 0] > 0) & (np.linalg.det(jacobian) > 0))
        if doubtful.any():
            jacobian[doubtful] = current.take(np.flatnonzero(doubtful)).expected(point[doubtful])[1]
        step = bounded_newton_step(jacobian, values, point == 0)
        rates = current.rates(point)
        turned = (step * (jacobian * last_step[active, None]).sum(axis=2)).sum(axis=1) < 0
        size = np.abs(current.rates(step) - current.offset) / (rates + 1 / current.horizon)
        size = size.max(axis=1)
        damping[active] = np.where(turned & (size > 0.3), damping[active] / 2, np.minimum(1.5 * damping[active], 1))
        last_step[active] = step
        parameters[active] = scaled_step(point, step * damping[active, None], current.design, rates, current.horizon)
        active = active[size > 1e-8]
        if not len(active):
            break
    parameters[active] = np.nan
    return Solution(parameters, np.where(parameters == 0, NO_ROOT, OK))


def standard_errors(covariance: Array, jacobian: Array) -> Array:
    """From the equations' covariance and Jacobian, shaped (run, parameter)."""
    solved = inverse(jacobian)
    return np.sqrt(np.maximum(np.diagonal(solved @ covariance @ solved.mT, axis1=1, axis2=2), 0))


def inverted_interval(equations: Equations, root: Array, std_error: Array, confidence: float) -> tuple[Array, Array]:
    """For one unknown. The equation's quantiles come from its first four cumulants."""
    function = _function(equations)

    def beyond_quantile(side: int) -> Functions:
        def beyond(drift: Array, runs: Array) -> tuple[Array, Array]:
            chosen = equations.take(runs)
            cumulants, variance_slope, _ = chosen.spread(drift[:, None])
            weights = chosen.weights[:, 0]
            squares = weights * weights
            sd = np.sqrt((squares * cumulants[0]).sum(axis=1))
            skewness = (squares * weights * cumulants[1]).sum(axis=1) / sd**3
            kurtosis = (squares * squares * cumulants[2]).sum(axis=1) / sd**4
            z = standard_quantile((1 + (2 * side - 1) * confidence) / 2, skewness, kurtosis)
            sd_slope = chosen.horizon * (squares * variance_slope * chosen.design[0]).sum(axis=1) / (2 * sd)
            value, slope = function(drift, runs)
            return value - z * sd, slope - z * sd_slope

        return beyond

    return interval(beyond_quantile, root, std_error, equations.unit)
