"""What every domain is: a shape with a boundary condition, on which −Δeₖ = κₖeₖ with orthonormal eₖ."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from fsplse.model.layout import Layout
from fsplse.numerics import Array
from fsplse.numerics.points import crossed

OPEN = "open"
_AT_ONCE = 2**22  # points × modes


def _absent() -> Array:
    return np.zeros(0, dtype=int)


@dataclass(frozen=True, eq=False)
class Modes:
    """What an equation is told of some modes. Whatever they do not have is empty."""

    numbers: Array = field(default_factory=_absent)  # from 0. Modes that stand for many others have none.
    eigenvalues: Array = field(default_factory=_absent)  # κ, on a domain
    waves: Array = field(default_factory=_absent)  # k shaped (mode, axis), with |k|² = κ, on a box

    @classmethod
    def of_waves(cls, waves: Array) -> "Modes":
        """With these wave vectors."""
        return cls(eigenvalues=np.einsum("ma,ma->m", waves, waves), waves=waves)

    def __len__(self) -> int:
        return max(len(self.numbers), len(self.eigenvalues))

    def followed_by(self, waves: Array) -> "Modes":
        """And then by modes with these wave vectors, which are kept only if it has its own."""
        if self.waves.ndim > 1:
            return Modes.of_waves(np.vstack([self.waves, waves]))
        return Modes(eigenvalues=np.append(self.eigenvalues, Modes.of_waves(waves).eigenvalues))


class Domain(ABC):
    """Modes are counted from 0 by increasing eigenvalue, and asking for more never reorders the first ones.

    Only `lengths`, `eigenvalues` and `at_points` must be given.
    """

    lengths: tuple[float, ...]  # the sides of the least box that holds it, with a corner at the origin
    boundary: str = ""  # the condition on that box's sides, if the domain fills it

    @abstractmethod
    def eigenvalues(self, count: int) -> Array:
        """The first κₖ."""

    @abstractmethod
    def at_points(self, count: int, points: Array) -> Array:
        """The first eₖ, shaped (point, mode), at points shaped (point, axis)."""

    @property
    def is_open(self) -> bool:
        """Whether it is only a window on an unbounded medium, which has no modes of its own."""
        return self.boundary == OPEN

    def modes(self, numbers: Array) -> Modes:
        """From their ascending numbers."""
        return Modes(numbers, self.eigenvalues(int(numbers[-1]) + 1)[numbers])

    def indices(self, count: int) -> Array:
        """Whole numbers that name the first eₖ, shaped (mode, index). By default they count from 1."""
        return np.arange(1, count + 1)[:, None]

    def at_sites(self, count: int, layout: Layout) -> Array:
        """The first eₖ under the sites' support, shaped (site, mode)."""
        offsets, weights = layout.support.rule(np.sqrt(self.eigenvalues(count)[-1]))
        values = (self.at_points(count, layout.sites + offset) for offset in offsets)
        return np.asarray(sum(map(np.multiply, weights, values)))

    def resolving_points(self, count: int) -> int:
        """How many equally spaced points on each axis, ends included, tell the first modes apart."""
        return int(np.sqrt(self.eigenvalues(count)[-1]) * max(self.lengths) / np.pi) + 2

    def nodes(self, points: int) -> list[Array]:
        """That many equally spaced coordinates on each axis, ends included."""
        return [np.linspace(0, side, points) for side in self.lengths]

    def field(self, modes: Array, points: int) -> Array:
        """Σ modes[k]·eₖ on the grid of `nodes(points)`. Modes are (mode, time); the result is (time, *grid)."""
        sites = crossed(self.nodes(points))
        pieces = np.array_split(sites, -(-len(sites) * len(modes) // _AT_ONCE))
        values = np.concatenate([self.at_points(len(modes), piece) @ modes for piece in pieces])
        return values.T.reshape(-1, *[points] * len(self.lengths))
