"""Eigenvalues and orthonormal eigenfunctions of −Δ on a box with sides Lᵢ:

    κ = Σᵢ (πmᵢ/Lᵢ)²,    e(ξ) = Πᵢ √(2/Lᵢ)·trig(πmᵢξᵢ/Lᵢ),    with √(1/Lᵢ) where mᵢ = 0.

Dirichlet has sines with m = 1, 2, …; Neumann cosines with m = 0, 1, …; and a periodic box both, with m = 0, 2, 4, ….
Along one axis the functions are numbered from 0 by frequency, cosine before sine. Modes go by increasing eigenvalue,
and ties by those numbers in lexicographic order.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fsplse.model.domains.contract import Domain
from fsplse.numerics import Array

BOUNDARIES = ("dirichlet", "neumann", "periodic")


@dataclass(frozen=True)
class Box(Domain):
    lengths: tuple[float, ...]
    boundary: str

    def half_waves(self, numbers: Array) -> Array:
        """How many half waves function `numbers` has along its axis."""
        if self.boundary == "periodic":
            return (numbers + 1) // 2 * 2
        return numbers + (self.boundary == "dirichlet")

    def _is_sine(self, numbers: Array) -> Array:
        return (self.boundary == "dirichlet") | (self.boundary == "periodic") & (numbers % 2 == 0) & (numbers > 0)

    def eigenvalues(self, count: int) -> Array:
        return _first_modes(self, count).eigenvalues

    def numbers(self, count: int) -> Array:
        """Each mode's function along each axis, shaped (mode, axis)."""
        return _first_modes(self, count).numbers

    def indices(self, count: int) -> Array:
        numbers = self.numbers(count).astype(np.int64)
        return self.half_waves(numbers) * np.where(self._is_sine(numbers) & (self.boundary == "periodic"), -1, 1)

    def wave_vectors(self, count: int) -> Array:
        """k, shaped (mode, axis). In a periodic box a sine's is negative."""
        return self.indices(count) * (np.pi / np.array(self.lengths))

    def axis_functions(self, axis: int, numbers: Array, points: Array) -> Array:
        """Values shaped (function, point), with the box starting at 0."""
        length, waves = self.lengths[axis], self.half_waves(numbers)[:, None]
        angle = np.pi * waves * points / length
        shapes = np.where(self._is_sine(numbers)[:, None], np.sin(angle), np.cos(angle))
        return shapes * np.sqrt((1 + (waves > 0)) / length)

    def at_points(self, count: int, points: Array) -> Array:
        factors = [
            self.axis_functions(axis, numbers, points[:, axis]) for axis, numbers in enumerate(self.numbers(count).T)
        ]
        return np.prod(factors, axis=0).T

    def over_cells(self, count: int, centres: Array, widths: Array) -> Array:
        damping = np.sinc(self.half_waves(self.numbers(count)) * widths / self.lengths / 2).prod(axis=1)
        return self.at_points(count, centres) * damping

    def resolving_points(self, count: int) -> int:
        return int(self.half_waves(self.numbers(count)).max()) + 2

    def field(self, modes: Array, points: int) -> Array:
        from scipy import sparse

        # One axis at a time and by FFT, which costs far less than every mode at every point.
        cells, numbers = points - 1, self.numbers(len(modes))
        # At the nodes, m half waves look like m mod 2·cells, and like 2·cells − m with a sine's sign changed.
        waves, sines = self.half_waves(numbers) % (2 * cells), self._is_sine(numbers)
        signs = np.where(sines & (waves > cells), -1, 1)
        weights = (signs * np.sqrt((1 + (self.half_waves(numbers) > 0)) / self.lengths)).prod(axis=1)
        codes = 2 * np.minimum(waves, 2 * cells - waves) + sines
        kinds, places = zip(*(np.unique(column, return_inverse=True) for column in codes.T), strict=True)
        shape, result = tuple(map(len, kinds)), np.empty((modes.shape[1], *[points] * len(self.lengths)))
        folding = sparse.csr_array(
            (weights, (np.ravel_multi_index(places, shape), np.arange(len(modes)))), (np.prod(shape), len(modes))
        )
        for first in range(0, len(result), times := max(2**20 // result[0].size, 1)):
            values = (folding @ modes[:, first : first + times]).T.reshape(-1, *shape)
            for kind in kinds:
                values = _at_nodes(np.moveaxis(values, 1, -1), kind // 2, kind % 2 == 1, cells)
            result[first : first + times] = values
        return result


def _at_nodes(coefficients: Array, waves: Array, sines: Array, cells: int) -> Array:
    """Σ coefficients·(sin or cos)(π·waves·j/cells) for j = 0…cells, along the last axis."""
    spectrum = np.zeros((*coefficients.shape[:-1], cells + 1), dtype=complex)
    spectrum.real[..., waves[~sines]] = coefficients[..., ~sines]
    spectrum.imag[..., waves[sines]] = -coefficients[..., sines]
    spectrum[..., [0, -1]] *= 2
    return cells * np.fft.irfft(spectrum)[..., : cells + 1]


class _FirstModes(NamedTuple):
    eigenvalues: Array
    numbers: Array


@lru_cache(maxsize=8)
def _first_modes(box: Box, count: int) -> _FirstModes:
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
    return _FirstModes(eigenvalues, numbers)
