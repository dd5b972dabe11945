"""Eigenvalues and orthonormal eigenfunctions of −Δ on a box.

Along one axis the functions are numbered from 0 by frequency, cosine before sine. Modes go by increasing eigenvalue,
and ties by those numbers in lexicographic order.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fsplse.numerics import Array

BOUNDARIES = ("dirichlet", "neumann", "periodic")


@dataclass(frozen=True)
class Box:
    lengths: tuple[float, ...]
    boundary: str

    def half_waves(self, numbers: Array) -> Array:
        """How many half waves function `numbers` has along its axis."""
        if self.boundary == "periodic":
            return (numbers + 1) // 2 * 2
        return numbers + (self.boundary == "dirichlet")

    def eigenvalues(self, count: int) -> Array:
        return _first_modes(self, count)[0]

    def numbers(self, count: int) -> Array:
        """Each mode's function along each axis, shaped (mode, axis)."""
        return _first_modes(self, count)[1]

    def axis_functions(self, axis: int, numbers: Array, points: Array) -> Array:
        """Values shaped (function, point), with the box starting at 0."""
        length, waves = self.lengths[axis], self.half_waves(numbers)[:, None]
        angle = np.pi * waves * points / length
        sine = self.boundary == "dirichlet" or (self.boundary == "periodic") & (numbers % 2 == 0) & (numbers > 0)
        return np.where(np.reshape(sine, (-1, 1)), np.sin(angle), np.cos(angle)) * np.sqrt((1 + (waves > 0)) / length)

    def field(self, modes: Array, points: list[Array]) -> Array:
        """Σ modes[k]·eₖ on the product grid of `points`. Modes are (mode, time); the result is (time, *grid)."""
        numbers = self.numbers(len(modes))
        values = np.zeros((modes.shape[1], *(numbers.max(axis=0) + 1)))
        values[(slice(None), *numbers.T)] = modes.T
        for axis, grid in enumerate(points):
            values = np.tensordot(values, self.axis_functions(axis, np.arange(values.shape[1]), grid), axes=(1, 0))
        return values


@lru_cache(maxsize=8)
def _first_modes(box: Box, count: int) -> tuple[Array, Array]:
    """Add one axis at a time, keeping the lowest `count` sums: no other can be part of a low mode."""
    longest = max(box.lengths)
    waves = box.half_waves(np.arange(count)).astype(float) ** 2
    # Levels count from the ground state, so that a very thin axis cannot swamp the others' digits.
    levels, numbers = np.zeros(1), np.zeros((1, 0), dtype=np.int32)
    for length in box.lengths:
        added = (waves - waves[0]) * (longest / length) ** 2
        ceiling = 1.0
        while np.searchsorted(added, ceiling - levels, side="right").sum() < count:
            ceiling *= 1.3
        reach = np.searchsorted(added, ceiling * (1 + 1e-9) - levels, side="right")
        old = np.repeat(np.arange(len(levels)), reach)
        new = np.arange(len(old)) - np.repeat(np.cumsum(reach) - reach, reach)
        sums = levels[old] + added[new]
        ascending = np.argsort(sums, kind="stable")
        ranks = np.empty(len(sums), dtype=np.int64)
        ranks[ascending] = np.cumsum(np.diff(sums[ascending], prepend=0) > 1e-13 * sums[ascending])
        # The candidates are in lexicographic order already, and stay so until the last axis.
        kept = np.sort(np.argsort(ranks, kind="stable")[:count])
        levels, numbers = sums[kept], np.column_stack([numbers[old[kept]], new[kept].astype(np.int32)])
    order = np.argsort(ranks[kept], kind="stable")
    ground = sum(waves[0] * (longest / length) ** 2 for length in box.lengths)
    eigenvalues, numbers = (levels[order] + ground) * (np.pi / longest) ** 2, numbers[order]
    eigenvalues.flags.writeable = numbers.flags.writeable = False
    return eigenvalues, numbers
