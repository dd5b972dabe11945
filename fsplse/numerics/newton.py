"""The damped Newton method, for many independent problems at once:

    x ← move(x, length·step),    step = −curvature⁻¹·gradient.

Each row has its own length, which starts at 1, and stops on its own, so its answer does not depend on the other rows.
Parameters on a bound are held there, as in the projected Newton method.
"""

from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from fsplse.numerics import Array
from fsplse.numerics.matrices import floored_inverse

_MOST_STEPS = 200

# A named tuple of arrays, each with the rows on its first axis.
State = TypeVar("State", bound=tuple[Array, ...])


class NewtonProblem(Protocol[State]):
    """What the method needs to know. Points and steps are shaped (row, parameter)."""

    def evaluate(self, points: Array, rows: Array) -> State:
        """All that the other methods need at these points, which belong to the numbered rows."""

    def step(self, points: Array, state: State, rows: Array) -> tuple[Array, Array]:
        """The full Newton steps, and which are too small to be worth taking."""

    def move(self, points: Array, steps: Array, lengths: Array) -> Array:
        """The points after a share `lengths` of each step, within their bounds."""

    def judge(self, before: State, after: State, lengths: Array) -> tuple[Array, Array]:
        """Which moves to keep, and the next lengths. A length of 0 ends that row's search."""


class Search(NamedTuple, Generic[State]):
    points: Array
    state: State  # at those points
    converged: Array


def damped_newton(problem: NewtonProblem[State], start: Array, state: State | None = None) -> Search[State]:
    """Search from `start`, shaped (row, parameter), until each row's step is negligible. It changes `state`."""
    points, rows, lengths = start.copy(), np.arange(len(start)), np.ones(len(start))
    state = state or problem.evaluate(points, rows)
    if not points.size:
        return Search(points, state, np.ones(len(points), dtype=bool))
    for _ in range(_MOST_STEPS):
        steps, negligible = problem.step(points[rows], _take(state, rows), rows)
        going = ~negligible & (lengths[rows] > 0)
        rows, steps = rows[going], steps[going]
        if not len(rows):
            break
        trial = problem.move(points[rows], steps, lengths[rows])
        tried = problem.evaluate(trial, rows)
        kept, lengths[rows] = problem.judge(_take(state, rows), tried, lengths[rows])
        for whole, part in zip((points, *state), (trial, *tried), strict=True):
            whole[rows[kept]] = part[kept]
    return Search(points, state, ~np.isin(np.arange(len(points)), rows))


def _take(state: State, rows: Array) -> State:
    return type(state)(*(values.take(rows, axis=0) for values in state))  # type: ignore[return-value]


def bounded_step(curvature: Array, gradient: Array, at_lower: Array, at_upper: Array | bool = False) -> Array:
    """−curvature⁻¹·gradient for each row, holding still the parameters that would leave their bounds.

    `at_lower` and `at_upper` say which parameters lie on a bound, and are shaped (row, parameter) like the gradient.
    """
    held = (at_lower & (gradient > 0)) | (at_upper & (gradient < 0))
    for _ in range(2):
        reduced, slope = curvature, gradient
        if held.any():
            free = ~held[:, :, None] & ~held[:, None, :]
            reduced, slope = np.where(free, curvature, np.eye(gradient.shape[1])), np.where(held, 0, gradient)
        step = -np.einsum("rij,rj->ri", floored_inverse(reduced), slope)
        step[held] = 0  # Rounding would lift it off its bound.
        leaving = (at_lower & (step < 0)) | (at_upper & (step > 0))
        if not leaving.any():
            break
        held = held | leaving
    return step
