"""Minima of smooth functions within bounds, for many rows at once, by Newton's method with an approximate curvature.

Where a surface gives no curvature, the last one B is updated by the BFGS formula, from the move s and the change y in
the gradient: B ← B − BssᵀB/sᵀBs + yyᵀ/yᵀs.
"""

from typing import NamedTuple, Protocol

import numpy as np

from fsplse.numerics import Array
from fsplse.numerics.newton import Search, bounded_step, damped_newton


class Local(NamedTuple):
    """A surface at some points, with the rows on the first axis."""

    point: Array
    value: Array  # infinite where it cannot be computed
    gradient: Array
    curvature: Array  # NaN if it is not given

    def take(self, rows: Array) -> "Local":
        """A copy of some rows."""
        return Local(*(values[rows] for values in self))


class Surface(Protocol):
    """Each of its functions has a number. The attributes have an entry for each coordinate."""

    lower: Array
    upper: Array
    stride: Array  # the longest step

    def at(self, points: Array, functions: Array) -> Local:
        """The numbered functions, each at its own point."""


def updated(curvature: Array, move: Array, change: Array) -> Array:
    """By the BFGS formula, with Powell's damping to keep it positive."""
    pushed = (curvature * move[:, None]).sum(axis=2)
    old, new = (np.einsum("rp,rp->r", move, each)[:, None] for each in (pushed, change))
    share = np.where(new < 0.2 * old, 0.8 * old / np.maximum(old - new, 1e-300), 1)
    change, new = share * change + (1 - share) * pushed, share * new + (1 - share) * old
    gained, lost = (a[:, :, None] * (a / np.maximum(b, 1e-300))[:, None] for a, b in ((change, new), (pushed, old)))
    return curvature + gained - lost


def inherit(before: Local, after: Local) -> Local:
    """`after`, with a curvature where it had none."""
    lacking = np.isnan(after.curvature).any(axis=(1, 2))
    after.curvature[lacking] = before.curvature[lacking]
    if (rows := lacking & np.isfinite(after.value) & np.isfinite(before.value)).any():
        changes = after.point[rows] - before.point[rows], after.gradient[rows] - before.gradient[rows]
        after.curvature[rows] = updated(before.curvature[rows], *changes)
    return after


def newton_step(surface: Surface, local: Local, held: Array) -> Array:
    """The full step, in which the coordinates that are `held` stay still."""
    free = ~held[:, :, None] & ~held[:, None]
    curvature, gradient = np.where(free, local.curvature, np.eye(held.shape[1])), np.where(held, 0, local.gradient)
    # A flat direction would take up the whole stride, and leave no progress in the others.
    curvature = curvature + np.diag(1e-3 / surface.stride**2)
    return bounded_step(curvature, gradient, local.point <= surface.lower, local.point >= surface.upper)


def moved(surface: Surface, points: Array, steps: Array, lengths: Array | float = 1.0) -> Array:
    """By a share `lengths` of each step, within the strides and the bounds."""
    too_long = np.maximum(np.abs(steps / surface.stride).max(axis=1), 1)
    return np.clip(points + steps * (lengths / too_long)[:, None], surface.lower, surface.upper)


class _Descent:
    def __init__(self, surface: Surface, functions: Array, held: Array, tolerance: float) -> None:
        self._surface, self._functions, self._held, self._tolerance = surface, functions, held, tolerance

    def evaluate(self, points: Array, rows: Array) -> Local:
        return self._surface.at(points, self._functions[rows])

    def step(self, points: Array, state: Local, rows: Array) -> tuple[Array, Array]:
        steps = newton_step(self._surface, state, self._held[rows])
        return steps, ~(-(steps * state.gradient).sum(axis=1) / 2 > self._tolerance)

    def move(self, points: Array, steps: Array, lengths: Array) -> Array:
        return moved(self._surface, points, steps, lengths)

    def judge(self, before: Local, after: Local, lengths: Array) -> tuple[Array, Array]:
        inherit(before, after)
        fall = np.where(np.isfinite(after.value), before.value, -np.inf) - np.nan_to_num(after.value, posinf=0)
        promised = -((after.point - before.point) * before.gradient).sum(axis=1)
        # A step that gains far less than the slope promised has overshot.
        longer = np.where(fall > promised / 4, np.minimum(2 * lengths, 1), lengths / 2) * (fall > self._tolerance / 30)
        lengths = np.where(fall > 0, longer, lengths / 4)
        return fall > 0, lengths * (lengths > 1e-4)


def descend(
    surface: Surface, start: Local, functions: Array, tolerance: float, held: Array | None = None
) -> Search[Local]:
    """From `start`, until a step promises a fall below `tolerance`."""
    held = np.zeros(start.point.shape, dtype=bool) if held is None else held
    found = damped_newton(_Descent(surface, functions, held, tolerance), start.point, start.take(np.arange(len(held))))
    return found._replace(converged=found.converged & np.isfinite(found.state.value))
