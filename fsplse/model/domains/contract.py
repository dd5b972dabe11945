"""What every domain is: a shape with a boundary condition, on which −Δeₖ = κₖeₖ with orthonormal eₖ."""

from abc import ABC, abstractmethod

import numpy as np

from fsplse.numerics import Array


class Domain(ABC):
    """Modes are counted from 0 by increasing eigenvalue, and asking for more never reorders the first ones."""

    lengths: tuple[float, ...]  # the sides of the least box that holds it, with a corner at the origin

    @abstractmethod
    def eigenvalues(self, count: int) -> Array:
        """The first κₖ."""

    @abstractmethod
    def at_points(self, count: int, points: Array) -> Array:
        """The first eₖ, shaped (site, mode), at points shaped (site, axis)."""

    @abstractmethod
    def over_cells(self, count: int, centres: Array, widths: Array) -> Array:
        """The first eₖ's means, shaped (site, mode), over cells with these centres and a width on each axis."""

    @abstractmethod
    def resolving_points(self, count: int) -> int:
        """How many equally spaced points on each axis, ends included, tell the first modes apart."""

    def field(self, modes: Array, axes: list[Array]) -> Array:
        """Σ modes[k]·eₖ on the product grid of `axes`. Modes are (mode, time); the result is (time, *grid)."""
        grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        values = self.at_points(len(modes), grid.reshape(-1, len(axes))) @ modes
        return values.T.reshape(-1, *grid.shape[:-1])
