"""Where a jumps. An eigenfunction has a kink there, which polynomials follow well only if it lies between cells."""

from collections.abc import Callable

import numpy as np

from fsplse.elements.simplices import Simplices
from fsplse.numerics import Array

Profile = Callable[[Array], Array]  # a, from points shaped (…, axis)

_LEAST = 0.01  # change in log a that counts as a jump
_MARGIN = 0.005  # of an edge. A jump that is nearer to its end would cut off too thin a cell.


def jumps_between(profile: Profile, starts: Array, ends: Array) -> tuple[Array, Array]:
    """The numbers of the segments that hold a jump, and the point at which each does."""
    numbers = np.flatnonzero(np.abs(np.log(profile(starts) / profile(ends))) > _LEAST)
    starts, ends = starts[numbers], ends[numbers]
    for _ in range(40):
        logs = np.log(profile(np.array([starts, middles := (starts + ends) / 2, ends])))
        first, second = np.abs(np.diff(logs, axis=0))[..., None]
        starts, ends = np.where(first > second, starts, middles), np.where(first > second, middles, ends)
    is_jump = (first + second)[:, 0] > _LEAST
    return numbers[is_jump], starts[is_jump]


def cut_at_jumps(shape: Simplices, profile: Profile) -> Simplices:
    """Each edge that crosses one is split there. A triangle with two such edges gains an edge along the jump."""
    starts, ends = shape.points[shape.edges[0].T]
    return shape.split(*jumps_between(profile, starts + _MARGIN * (ends - starts), ends - _MARGIN * (ends - starts)))
