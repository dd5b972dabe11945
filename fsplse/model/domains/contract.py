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

    def indices(self, count: int) -> Array:
        """Whole numbers that name the first eₖ, shaped (mode, index). By default they count from 1."""
        return np.arange(1, count + 1)[:, None]

    @abstractmethod
    def at_points(self, count: int, points: Array) -> Array:
        """The first eₖ, shaped (site, mode), at points shaped (site, axis)."""

    @abstractmethod
    def over_cells(self, count: int, centres: Array, widths: Array) -> Array:
        """The first eₖ's means, shaped (site, mode), over cells with these centres and a width on each axis."""

    @abstractmethod
    def resolving_points(self, count: int) -> int:
        """How many equally spaced points on each axis, ends included, tell the first modes apart."""

    def nodes(self, points: int) -> list[Array]:
        """That many equally spaced coordinates on each axis, ends included."""
        return [np.linspace(0, side, points) for side in self.lengths]

    def field(self, modes: Array, points: int) -> Array:
        """Σ modes[k]·eₖ on the grid of `nodes(points)`. Modes are (mode, time); the result is (time, *grid)."""
        grid = np.stack(np.meshgrid(*self.nodes(points), indexing="ij"), axis=-1)
        sites = grid.reshape(-1, len(self.lengths))
        pieces = np.array_split(sites, -(-len(sites) * len(modes) // 2**22))
        values = np.concatenate([self.at_points(len(modes), piece) @ modes for piece in pieces])
        return values.T.reshape(-1, *grid.shape[:-1])
