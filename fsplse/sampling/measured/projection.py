"""The modes that a complete regular grid of sites tells apart, and their least-squares coefficients,

    x̂ₖ = Σₛ eₖ(s)·y(s) / Σₛ eₖ(s)².

Each x̂ₖ also holds all its aliases, and a cell's mean is taken as the value at its centre.
"""

from dataclasses import replace

import numpy as np

from fsplse.covariance.box.basis import BoxBasis
from fsplse.covariance.box.lattice import Lattice
from fsplse.model.domains.box import Box
from fsplse.model.layout import Layout
from fsplse.model.medium import Medium
from fsplse.model.observations import Observations
from fsplse.numerics import Array


def full_grid(medium: Medium, layout: Layout) -> tuple[Box, Lattice] | None:
    """The box and its lattice, if the sites fill that."""
    if medium.is_open:
        return None
    lattice = Lattice.of(BoxBasis(medium.lengths, medium.boundary, (0.0,) * len(medium.lengths)), layout)
    return (medium.box, lattice) if lattice and lattice.is_full else None


def resolved_modes(box: Box, lattice: Lattice, count: int) -> Array:
    """The numbers of the first `count` of the box's modes that the grid tells apart."""
    total, allowed = count, [_axis_numbers(box, lattice, axis) for axis in range(len(box.lengths))]
    while True:
        kept = np.flatnonzero(
            np.all([np.isin(*pair) for pair in zip(box.numbers(total).T, allowed, strict=True)], axis=0)
        )
        if len(kept) >= min(count, lattice.size):
            return kept[:count]
        total *= 2


def _axis_numbers(box: Box, lattice: Lattice, axis: int) -> Array:
    numbers = np.arange(lattice.shape[axis])
    if box.boundary == "periodic" and len(numbers) % 2 == 0:  # Of the last sine and cosine, the grid sees one.
        pair = box.axis_functions(axis, numbers[-1] + np.arange(2), lattice.layout.axes[axis][0])
        numbers[-1] += np.argmax((pair**2).sum(axis=1))
    return numbers


class Projection:
    def __init__(self, box: Box, lattice: Lattice, count: int) -> None:
        numbers = resolved_modes(box, lattice, count)
        self._places, self._shape = tuple(which for _, which in lattice.layout.axes), lattice.shape
        self._weights, self._picks = [], []
        for axis, own in enumerate(box.numbers(int(numbers[-1]) + 1)[numbers].T):
            distinct, pick = np.unique(own, return_inverse=True)
            functions = box.axis_functions(axis, distinct, lattice.layout.axes[axis][0])
            self._weights.append(functions / (functions**2).sum(axis=1, keepdims=True))
            self._picks.append(pick)

    def __call__(self, values: Array) -> Array:
        """From (site, time) to (mode, time)."""
        grid = np.empty((*self._shape, values.shape[1]))
        grid[self._places] = values
        for axis, weights in enumerate(self._weights):
            grid = np.moveaxis(np.tensordot(weights, grid, (1, axis)), 0, axis)
        return grid[tuple(self._picks)]


def observed_at_sites(values: Array, horizon: float, projection: Projection | None) -> Observations:
    """From values shaped (run, site, time), with their modes if they have a projection."""
    if projection is None:
        none = np.zeros((len(values), 0))
        return Observations(none, none, none, horizon, values=values)
    return replace(Observations.from_paths(np.array(list(map(projection, values))), horizon), values=values)
