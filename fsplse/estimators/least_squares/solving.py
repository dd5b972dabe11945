"""Roots of the estimating equations G(θ) = 0, in one unknown or two.

With one unknown the rule is the paper's: the highest positive root, or 0 if there is none. With two, a coefficient
that the equations would push below 0 rests there. The search starts where a long stationary record would put the
root: Σα²S = Σα²·T·HΓ(2H)·(θα)^(−2H).
"""

from typing import NamedTuple

import numpy as np

from fsplse.estimators.estimates import NO_ROOT, OK, TWO_ROOTS
from fsplse.estimators.least_squares.equations import Equations
from fsplse.estimators.least_squares.one_unknown import OneEquation, one_equation
from fsplse.estimators.rates import moved_drift
from fsplse.fou.stationary import stationary_variance
from fsplse.numerics import Array
from fsplse.numerics.newton import bounded_step, damped_newton
from fsplse.numerics.roots import INFINITE_ABOVE, highest_root


class Roots(NamedTuple):
    """Shaped (run, parameter). A run that failed is not finite."""

    drift: Array
    status: Array
    equation: OneEquation | None = None  # if there is one unknown


def first_guess(log_ratio: Array, hurst: Array | float, shift: Array | float, unit: Array | float) -> Array:
    """The stationary root, less the `shift` that β gives it. `log_ratio` is log(expected/observed energy) at θ = 1."""
    log_drift = np.clip((log_ratio + np.log(stationary_variance(hurst))) / (2 * hurst) - np.log(unit), -3, 36)
    drift = unit * np.exp(log_drift)
    return np.maximum(drift - shift, drift / 1000)


def root_status(root: Array, positive_at_zero: Array) -> Array:
    """A function that is positive at 0 and has a root has two."""
    return np.where(root == 0, NO_ROOT, np.where(positive_at_zero, TWO_ROOTS, OK))


def _stationary_guess(equations: Equations) -> Array:
    alpha, hurst = equations.alpha, np.reshape(equations.hurst, (-1, 1))
    rates = equations.horizon * np.where(alpha > 0, alpha, 1)
    expected = (equations.count * alpha**2 * rates ** (-2 * hurst)).sum(axis=1)
    ratio = expected / np.maximum(np.einsum("rg,g->r", equations.energy, alpha**2), 1e-300)
    shift = (equations.distinct * alpha) @ equations.offset / ((equations.distinct * alpha) @ alpha)
    return first_guess(np.log(ratio), hurst.ravel(), shift, equations.unit)


def solve(equations: Equations, pilot: Array | None = None) -> Roots:
    """Each run's root. The search starts from `pilot`, shaped (run, parameter), if that is given."""
    if len(equations.operators) == 2:
        return _solve_jointly(equations, np.outer(_stationary_guess(equations), [1, 0]) if pilot is None else pilot)
    start = _stationary_guess(equations) if pilot is None else np.where(pilot > 0, pilot, equations.unit).ravel()
    equation = one_equation(equations)
    at_zero = equation.at_zero()
    root = highest_root(equation.value_and_slope, start, equations.unit, exists=at_zero < 0, relative=1e-8)
    return Roots(root[:, None], root_status(root, at_zero > 0)[:, None], equation)


class _Linearised(NamedTuple):
    jacobian: Array
    step: Array
    change: Array  # the largest relative change that the step makes to a rate
    tolerance: Array  # on that change. A true Newton step leaves only its square, so it may be larger.


class _TwoEquations:
    """A `NewtonProblem`. There is no objective to compare, so a move was too long if the next step turns back."""

    def __init__(self, equations: Equations) -> None:
        self._equations = equations
        # The relative change in a rate is greatest in the slowest group or in the fastest, where β is constant.
        ends = [[equations.alpha.argmin()], [equations.alpha.argmax()]]
        self._alphas, self._offsets = equations.alpha[ends], equations.offset[ends]

    def evaluate(self, points: Array, rows: Array) -> _Linearised:
        equations = self._equations.take(rows)
        values, jacobian = equations.residuals(points)
        # With few modes the observed Jacobian need not be positive; its mean always is.
        first, cross, second = jacobian[:, 0, 0], jacobian[:, 1, 0], jacobian[:, 1, 1]
        doubtful = ~((first > 0) & (first * second > cross * cross))
        if doubtful.any():
            jacobian[doubtful] = equations.take(np.flatnonzero(doubtful)).expected(points[doubtful]).jacobian
        step = bounded_step(jacobian, values, at_lower=points == 0)
        moved, rates = (self._at_the_ends(each) for each in (step, points))
        change = (np.abs(moved) / (rates + self._offsets + 1 / equations.horizon)).max(axis=0)
        return _Linearised(jacobian, step, change, np.where(doubtful, 1e-8, 1e-6))

    def _at_the_ends(self, points: Array) -> Array:
        """The part of those groups' rates that θ gives, shaped (group, run)."""
        return self._alphas * points[:, 0] + points[:, 1]

    def step(self, points: Array, state: _Linearised, rows: Array) -> tuple[Array, Array]:
        return state.step, ~(state.change > state.tolerance) | self.out_of_range(points)

    def out_of_range(self, points: Array) -> Array:
        return self._equations.horizon * (self._at_the_ends(points) + self._offsets).max(axis=0) > INFINITE_ABOVE

    def move(self, points: Array, steps: Array, lengths: Array) -> Array:
        return moved_drift(points, steps * lengths[:, None], self._equations.doubling_change(points))

    def judge(self, before: _Linearised, after: _Linearised, lengths: Array) -> tuple[Array, Array]:
        turned = np.einsum("ri,rij,rj->r", after.step, after.jacobian, before.step) < 0
        shortened = np.where(turned & (after.change > 0.3), lengths / 2, np.minimum(1.5 * lengths, 1))
        return np.ones(len(lengths), dtype=bool), shortened


def _solve_jointly(equations: Equations, start: Array) -> Roots:
    problem = _TwoEquations(equations)
    points, state, converged = damped_newton(problem, start)
    converged &= ~problem.out_of_range(points)
    # The last step is known already, and doubles the digits.
    drift = np.where(converged[:, None], problem.move(points, state.step, np.ones(len(points))), np.nan)
    return Roots(drift, np.where(drift == 0, NO_ROOT, OK))
