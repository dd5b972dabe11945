from typing import NamedTuple

import numpy as np
from scipy import optimize

from fsplse.numerics.newton import bounded_step, damped_newton

MIXING = np.array([[1.0, 0.6], [0.2, 1.0]])
CENTRES = np.array([[3.0, 2.0], [9.0, 14.0], [-2.0, 5.0], [-1.0, -1.0]])


class State(NamedTuple):
    value: np.ndarray
    step: np.ndarray


def bowl(points, centres):
    return np.hypot(1, (points - centres) @ MIXING.T).sum(axis=-1)


class Bowl:
    """Over x ≥ 0. Far from the centre it is nearly flat, so a full Newton step overshoots."""

    def __init__(self, centres, damped=True):
        self.centres, self.damped = centres, damped

    def evaluate(self, points, rows):
        z = (points - self.centres[rows]) @ MIXING.T
        gradient, curvature = z / np.hypot(1, z) @ MIXING, MIXING.T * np.hypot(1, z)[:, None] ** -3 @ MIXING
        return State(bowl(points, self.centres[rows]), bounded_step(curvature, gradient, points == 0))

    def step(self, points, state, rows):
        return state.step, np.abs(state.step).max(axis=1) < 1e-6

    def move(self, points, steps, lengths):
        return np.clip(points + steps * lengths[:, None], 0, 1e3)

    def judge(self, before, after, lengths):
        kept = (after.value < before.value) | (not self.damped)
        return kept, np.where(kept, np.minimum(2 * lengths, 1), lengths / 4)


def test_damping_reaches_the_bounded_minimum_where_full_steps_do_not():
    search = damped_newton(Bowl(CENTRES), np.ones((4, 2)))
    expected = [optimize.minimize(bowl, [1, 1], centre, bounds=[(0, None)] * 2, tol=1e-14).x for centre in CENTRES]
    np.testing.assert_allclose(search.points, expected, atol=1e-4)
    assert search.converged.all() and not damped_newton(Bowl(CENTRES, False), np.ones((4, 2))).converged[1]


def test_a_row_does_not_depend_on_the_others():
    together = damped_newton(Bowl(CENTRES), np.ones((4, 2))).points
    alone = [damped_newton(Bowl(centre[None]), np.ones((1, 2))).points[0] for centre in CENTRES]
    np.testing.assert_allclose(together, alone, rtol=1e-14)
