"""Eigenvalues and orthonormal eigenfunctions of −Δ on a box with sides Lᵢ:

    κ = Σᵢ (πmᵢ/Lᵢ)²,    e(ξ) = Πᵢ √(2/Lᵢ)·trig(πmᵢξᵢ/Lᵢ),    with √(1/Lᵢ) where mᵢ = 0.

`axis` has the factors. Modes go by increasing eigenvalue, and ties by their factors' numbers in lexicographic order.

From a field's values on a regular grid that fills a box to its modes, one axis at a time (see `axis`).

Each coefficient also holds its mode's aliases, and a cell's mean is taken as the value at its centre.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from fsplse.errors import quoted
from fsplse.model.domains.axis import BoxAxis, GridAxis, at_nodes
from fsplse.model.domains.contract import Domain, Modes
from fsplse.model.layout import Layout
from fsplse.numerics import Array

BOUNDARIES = ("dirichlet", "neumann", "periodic")
_AT_ONCE = 2**20  # values of a field
_SPARSEST = 50  # products of the axes' functions for each mode. In many dimensions few of them are low modes.


@dataclass(frozen=True)
class Box(Domain):
    """An open one is given the modes of a periodic one."""

    lengths: tuple[float, ...]
    boundary: str

    @cached_property
    def axes(self) -> list[BoxAxis]:
        """One for each side."""
        return [BoxAxis(side, "periodic" if self.is_open else self.boundary) for side in self.lengths]

    @property
    def confines(self) -> str:
        where = f"the box, which runs from 0 to {quoted(list(self.lengths))}"
        return f"{where}. Move it, or change `length`. A list gives coordinates, and is not swept"

    def holds(self, layout: Layout) -> Array:
        """A cell that is centred on a Neumann wall is its own mirror image, so it stands for its inner half."""
        inward = np.minimum(layout.sites, self.lengths - layout.sites) / self.lengths
        is_mirrored = (np.abs(inward) < 1e-9) & (self.boundary == "neumann" and not layout.support.radius)
        return np.all(is_mirrored | (inward - layout.support.widths / 2 / self.lengths >= -1e-9), axis=1)

    def fixes(self, layout: Layout) -> Array:
        inward = np.minimum(layout.sites, self.lengths - layout.sites) / self.lengths
        return (inward.min(axis=1) < 1e-9) & (self.boundary == "dirichlet" and not layout.support.smooths)

    def clearance(self, points: Array) -> Array:
        has_walls = self.boundary in ("dirichlet", "neumann")
        return np.minimum(points, self.lengths - points).min(axis=1) if has_walls else super().clearance(points)

    def regular(self, count: int, cells: bool) -> Layout:
        return Layout.regular(count, self.lengths, cells, self.boundary)

    def eigenvalues(self, count: int) -> Array:
        return _first_modes(self, count).eigenvalues

    def numbers(self, count: int) -> Array:
        """Each mode's function along each axis, shaped (mode, axis)."""
        return _first_modes(self, count).numbers

    def indices(self, count: int) -> Array:
        return self.axes[0].indices(self.numbers(count))

    def modes(self, numbers: Array) -> Modes:
        eigenvalues, functions = (each[numbers] for each in _first_modes(self, int(numbers[-1]) + 1))
        return Modes(numbers, eigenvalues, self.axes[0].indices(functions) * (np.pi / np.array(self.lengths)))

    def at_points(self, count: int, points: Array) -> Array:
        return self.at_sites(count, Layout.of_points(points))

    def at_sites(self, count: int, layout: Layout) -> Array:
        result = np.ones(1)
        for i, (axis, indices) in enumerate(zip(self.axes, self.indices(count).T, strict=True)):
            result = result * axis.functions(indices, layout.sites[:, i], partial(layout.support.damping, i))
        return result

    def resolving_points(self, count: int) -> int:
        return int(np.abs(self.indices(count)).max()) + 2

    def field(self, modes: Array, points: int) -> Array:
        # One axis at a time and by FFT, which costs far less than every mode at every point.
        numbers, result = self.numbers(len(modes)), np.empty((modes.shape[1], *[points] * len(self.lengths)))
        counts = (numbers.max(axis=0) + 1).tolist()
        if math.prod(counts) > _SPARSEST * len(modes):
            return super().field(modes, points)
        for first in range(0, len(result), times := _AT_ONCE // max(result[0].size, math.prod(counts)) + 1):
            values = np.zeros((len(result[first : first + times]), *counts))
            values[(slice(None), *numbers.T)] = modes[:, first : first + times].T
            for axis in self.axes:
                values = at_nodes(axis, np.moveaxis(values, 1, -1), points - 1)
            result[first : first + times] = values
        return result


class _FirstModes(NamedTuple):
    eigenvalues: Array
    numbers: Array


@lru_cache(maxsize=8)
def _first_modes(box: Box, count: int) -> _FirstModes:
    """Add one axis at a time, keeping the lowest `count` sums: no other can be part of a low mode."""
    longest = max(box.lengths)
    waves = box.axes[0].indices(np.arange(count)).astype(float) ** 2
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


class Projection:
    """The grid has so many cells along each axis, and its points lie at these offsets, as in `GridAxis`."""

    def __init__(self, box: Box, cells: Sequence[int], offsets: Sequence[float]) -> None:
        self.box, self.cells = box, tuple(cells)
        self._axes = list(map(GridAxis, box.axes, cells, offsets))

    def told_apart(self, count: int) -> Array:
        """The numbers of the first `count` modes that the grid tells apart, or of all of them."""
        # A periodic grid sees its finest sine and cosine as one, so the fainter is left out.
        allowed = [np.sort(np.argsort(-np.minimum(a.mean_squares, 0.5), kind="stable")[: a.points]) for a in self._axes]
        total, wanted = count, min(count, int(np.prod([axis.points for axis in self._axes])))
        while True:
            seen = [np.isin(*pair) for pair in zip(self.box.numbers(total).T, allowed, strict=True)]
            if len(kept := np.flatnonzero(np.all(seen, axis=0))) >= wanted:
                return kept[:count]
            total *= 2

    def __call__(self, values: Array, modes: Array) -> Array:
        """From values shaped (time, *grid) to the numbered modes, shaped (mode, time)."""
        for axis in self._axes:
            values = axis.to_coefficients(np.moveaxis(values, 1, -1))
        return values[(slice(None), *self.box.numbers(int(modes[-1]) + 1)[modes].T)].T
