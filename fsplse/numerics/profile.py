"""How far each coordinate reaches within {x : L(x) ≤ least + allowance}: the ends of likelihood-ratio intervals.

From a minimum, one coordinate t moves while the others follow to their own minimum, which gives the profile P(t).
Newton's method then solves √(2(P − least)) = √(2·allowance), which is nearly linear in t, within a bracket.
"""

import numpy as np

from fsplse.numerics import Array
from fsplse.numerics.descent import Local, Surface, descend, inherit, newton_step
from fsplse.numerics.matrices import floored_inverse

_MOST_ROUNDS = 40
_CLOSE = 0.06  # a share of the root: from here one last Newton step is trusted
_FOLLOWING = 5e-3  # the fall in L at which the other coordinates have followed


def extremes(surface: Surface, points: Array) -> Array:
    """From what `reach` returns, shaped (minimum, coordinate, end). An end at a bound is infinite."""
    low, high = np.einsum("misi->smi", points)
    return np.stack(
        [np.where(low <= surface.lower, -np.inf, low), np.where(high >= surface.upper, np.inf, high)], axis=2
    )


def reach(surface: Surface, minima: Local, functions: Array, least: Array, allowances: Array) -> Array:
    """The points where the profiles end, shaped (minimum, coordinate, side, coordinate).

    `least` has an entry for each minimum, and `allowances` for each of its coordinates too. A profile that starts above
    its allowance has NaN.
    """
    count, size = minima.point.shape
    owner, coordinate, side = (each.ravel() for each in np.meshgrid(range(count), range(size), (-1, 1), indexing="ij"))
    ends, goal = minima.point[owner], np.sqrt(2 * allowances[owner, coordinate])
    walk = _Walk(surface, minima.take(owner), coordinate, side)
    rows = np.flatnonzero(2 * (minima.value - least)[owner] < goal**2)
    ends[np.setdiff1d(np.arange(len(ends)), rows)] = np.nan
    first = np.sqrt(np.maximum(goal**2 - 2 * (minima.value - least)[owner], 0) * walk.variances(np.arange(len(owner))))
    target = walk.inner + np.minimum(first, walk.stride)
    for _ in range(_MOST_ROUNDS):
        if not len(rows):
            break
        t = np.minimum(target[rows], walk.bound[rows])
        local, profile, slope = walk.follow(rows, t, functions[owner[rows]])
        root = np.sqrt(2 * np.maximum(profile - least[owner[rows]], 1e-12))
        inside = root < goal[rows]
        walk.record(rows, t, local, inside)
        low, high = walk.inner[rows], walk.outer[rows]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            newton = np.where(slope > 0, t + (goal[rows] - root) * root / slope, np.inf)
        trusted = (newton >= low) & (newton <= high) & (newton <= low + walk.stride[rows])
        target[rows] = np.where(trusted, newton, np.where(np.isinf(high), low + walk.stride[rows], (low + high) / 2))
        # Where a profile levels off just short of its goal, a small gap can still mean a long step.
        close = trusted & (np.abs(root / goal[rows] - 1) < _CLOSE) & (np.abs(newton - t) < 0.1 * walk.stride[rows])
        done = close | (low >= walk.bound[rows]) | (high - low < 2e-3 * np.minimum(first[rows], walk.stride[rows]))
        ends[rows] = np.where(close[:, None], local.point, walk.last_inside.point[rows])
        ends[rows, coordinate[rows]] = side[rows] * np.minimum(target[rows], walk.bound[rows])
        rows = rows[~done]
    ends[rows, coordinate[rows]] = side[rows] * np.minimum(walk.outer[rows], walk.bound[rows])
    return ends.reshape(count, size, 2, size)


class _Walk:
    """One row for each profile and side. Its t is the coordinate times the side, so that t always rises outwards."""

    def __init__(self, surface: Surface, start: Local, coordinate: Array, side: Array) -> None:
        self._surface, self._side, self.last_inside = surface, side, start
        self._own = np.eye(start.point.shape[1], dtype=bool)[coordinate]
        self.inner, self.outer = side * start.point[self._own], np.full(len(side), np.inf)
        self.bound = np.where(side > 0, surface.upper[coordinate], -surface.lower[coordinate])
        self.stride = surface.stride[coordinate]

    def _columns(self, rows: Array) -> Array:
        """Of the inverse curvature, with the other coordinates that rest on a bound held there."""
        local, surface, own = self.last_inside.take(rows), self._surface, self._own[rows]
        free = own | ((local.point > surface.lower) & (local.point < surface.upper))
        curvature = np.where(free[:, :, None] & free[:, None], local.curvature, np.eye(own.shape[1]))
        return floored_inverse(curvature + np.diag(1e-2 / surface.stride**2))[own]

    def variances(self, rows: Array) -> Array:
        return self._columns(rows)[self._own[rows]]

    def follow(self, rows: Array, t: Array, functions: Array) -> tuple[Local, Array, Array]:
        """The surface near the profile at t, P(t) and dP/dt."""
        surface, own, side, before = self._surface, self._own[rows], self._side[rows], self.last_inside.take(rows)
        columns = self._columns(rows)
        moves = columns * (side * (t - self.inner[rows]) / columns[own])[:, None]
        moves /= np.maximum(np.abs(moves / surface.stride).max(axis=1) / 2, 1)[:, None]
        guess = np.where(own, (side * t)[:, None], np.clip(before.point + moves, surface.lower, surface.upper))
        local = descend(surface, inherit(before, surface.at(guess, functions)), functions, _FOLLOWING, own).state
        steps = newton_step(surface, local, own)
        rest = (steps * local.gradient).sum(axis=1) / 2
        steps = steps * (rest >= -_FOLLOWING)[:, None]  # A search that stalled has a promise that it did not keep.
        slope = (local.gradient + (local.curvature * steps[:, None]).sum(axis=2))[own]
        return local, local.value + (steps * local.gradient).sum(axis=1) / 2, side * slope

    def record(self, rows: Array, t: Array, local: Local, inside: Array) -> None:
        """Narrow the brackets."""
        self.inner[rows[inside]], self.outer[rows[~inside]] = t[inside], t[~inside]
        for whole, part in zip(self.last_inside, local, strict=True):
            whole[rows[inside]] = part[inside]
