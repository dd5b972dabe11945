"""What every domain is: a shape with a boundary condition, on which −∇·(a∇eₖ) = κₖeₖ with orthonormal eₖ."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from fsplse.errors import InputError
from fsplse.model.kernel import Kernel
from fsplse.model.layout import Layout
from fsplse.model.support import Support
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


class DomainError(InputError):
    """A domain cannot give the modes that are asked of it."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key, self.problem = key, problem  # the name of the one to blame; the cause and the remedy

    def __str__(self) -> str:
        return f"`{self.key}`: {self.problem}"


class Domain(ABC):
    """Modes are counted from 0 by increasing eigenvalue, and asking for more never reorders the first ones.

    Only `lengths`, `eigenvalues` and `at_points` must be given. With walls, `clearance` saves modes at sites.
    """

    lengths: tuple[float, ...]  # the sides of the least box that holds it
    boundary: str = ""  # the condition on its walls
    most_modes = 2**20
    axis_names: tuple[str, ...] = ()  # unless they are x, y and z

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

    @property
    def bounds(self) -> Array:
        """The least and the greatest coordinates, shaped (2, axis)."""
        return np.outer([0.0, 1.0], self.lengths)

    @property
    def words(self) -> str:
        """What it is."""
        return f"a box of side {' × '.join(f'{side:.6g}' for side in self.lengths)}"

    @property
    def confines(self) -> str:
        """Where a site must lie, and the remedy for one that does not."""
        return f"{self.words}. Move it, or leave it out. A cell must lie wholly inside"

    @property
    def rounding(self) -> float:
        """A point that is so near to a wall is on it."""
        return 1e-9 * max(self.lengths)

    def clearance(self, points: Array) -> Array:
        """The distance to the nearest wall; negative outside."""
        return np.full(len(points), np.inf)

    def holds(self, layout: Layout) -> Array:
        """Whether each site's whole support lies in it."""
        low, high = self.bounds + np.outer([1, -1], layout.support.widths / 2 - self.rounding)
        return ((layout.sites >= low) & (layout.sites <= high)).all(axis=1)

    def fixes(self, layout: Layout) -> Array:
        """Whether each site is a point at which a wall holds the field at 0."""
        is_held = self.boundary == "dirichlet" and not layout.support.smooths
        return is_held & (np.abs(self.clearance(layout.sites)) < self.rounding)

    def diffusivities(self, points: Array) -> Array:
        """a, at points shaped (…, axis)."""
        return np.ones(points.shape[:-1])

    @property
    def even(self) -> "Domain":
        """The same with a = 1."""
        return self

    def remarks(self) -> list[str]:
        """On the error of the modes that it has given, unless they are exact."""
        return []

    def layout(self, sites: Array, support: Support) -> Layout:
        """From the sites' coordinates."""
        return Layout(sites, support)

    def regular(self, count: int, cells: bool) -> Layout:
        """Those of the regular sites within its `bounds` that it holds."""
        low, high = self.bounds
        whole = Layout.regular(count, tuple(high - low), cells, self.boundary)
        layout = self.layout(low + whole.sites, whole.support)
        return layout.take(np.flatnonzero(self.holds(layout) & ~self.fixes(layout)))

    def modes(self, numbers: Array) -> Modes:
        """From their ascending numbers."""
        if numbers[-1] >= self.most_modes:
            raise DomainError("modes", f"the limit is {self.most_modes:,} on {self.words}. Use fewer.")
        return Modes(numbers, self.eigenvalues(int(numbers[-1]) + 1)[numbers])

    def indices(self, count: int) -> Array:
        """Whole numbers that name the first eₖ, shaped (mode, index). By default they count from 1."""
        return np.arange(1, count + 1)[:, None]

    def at_sites(self, count: int, layout: Layout) -> Array:
        """The first eₖ under the sites' support, shaped (site, mode)."""
        offsets, weights = layout.support.rule(np.sqrt(self.eigenvalues(count)[-1]))
        values = (self.at_points(count, layout.sites + offset) for offset in offsets)
        return np.asarray(sum(map(np.multiply, weights, values)))

    def under_kernels(self, count: int, sites: Array, kernel: Kernel) -> Array:
        """Likewise under a kernel. This holds where the modes are the Laplacian's."""
        return self.at_points(count, sites) * kernel.transform(np.sqrt(self.eigenvalues(count)))

    def resolving_points(self, count: int) -> int:
        """How many equally spaced points on each axis, ends included, tell the first modes apart."""
        return int(np.sqrt(self.eigenvalues(count)[-1]) * max(self.lengths) / np.pi) + 2

    def nodes(self, points: int) -> list[Array]:
        """That many equally spaced coordinates on each axis, ends included."""
        return [np.linspace(low, high, points) for low, high in self.bounds.T]

    def field(self, modes: Array, points: int) -> Array:
        """Σ modes[k]·eₖ on the grid of `nodes(points)`, with NaN outside. From (mode, time) to (time, *grid)."""
        sites = crossed(self.nodes(points))
        inside, values = self.holds(Layout.of_points(sites)), np.full((len(sites), modes.shape[1]), np.nan)
        for piece in np.array_split(np.flatnonzero(inside), inside.sum() * len(modes) // _AT_ONCE + 1):
            values[piece] = self.at_points(len(modes), sites[piece]) @ modes if len(piece) else 0
        return values.T.reshape(-1, *[points] * len(self.lengths))
