"""Where a field is measured: its sites, and the support of the value at each."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fsplse.errors import quoted
from fsplse.model.support import Point, Support, support_of
from fsplse.numerics import Array
from fsplse.numerics.points import crossed, nearest_distances

ALIGNED = 1e-7  # of a spacing: so near to a grid counts as on it
_SPARSEST = 20  # places on a grid for each site


class Grid(NamedTuple):
    """The sites are at origin + places·spacing."""

    origin: Array
    spacing: Array
    places: Array  # whole numbers from 0, shaped (site, axis)


@dataclass(frozen=True, eq=False)
class Layout:
    sites: Array  # shaped (site, axis), in the domain's coordinates
    support: Support

    has_wedges = False  # whether some cells are far from rectangles

    @classmethod
    def of_points(cls, sites: Array) -> "Layout":
        """With the value at each site."""
        return cls(sites, Point(np.zeros(sites.shape[1])))

    @classmethod
    def regular(cls, count: int, lengths: tuple[float, ...], cells: bool, boundary: str) -> "Layout":
        """`count` equal cells on each axis, or their centres. Points between Dirichlet walls are inner nodes."""
        inner_nodes = boundary == "dirichlet" and not cells
        shares = np.arange(1, count + 1) / (count + 1) if inner_nodes else (np.arange(count) + 0.5) / count
        return cls(crossed([shares] * len(lengths)) * lengths, support_of(np.array(lengths) / count * cells))

    def __len__(self) -> int:
        return len(self.sites)

    @cached_property
    def axes(self) -> list[tuple[Array, Array]]:
        """For each axis, the distinct coordinates and the number of each site's among them."""
        return [np.unique(column, return_inverse=True) for column in self.sites.T]

    def named(self, site: int) -> str:
        """Its coordinates, for a message."""
        return quoted([float(f"{each:.6g}") for each in self.sites[site]])

    @property
    def places(self) -> Array:
        """The sites in Cartesian coordinates, which show how near they are to each other."""
        return self.sites

    @property
    def is_curved(self) -> bool:
        """Whether those are not its coordinates."""
        return self.places is not self.sites

    @property
    def sides(self) -> Array:
        """The lengths of each site's support, shaped (site, axis)."""
        return np.broadcast_to(self.support.widths, self.sites.shape)

    def apart(self, first: Array, second: Array) -> Array:
        """The lengths along each axis from some numbered sites to others."""
        return self.sites[second] - self.sites[first]

    def overlaps(self, first: Array, second: Array) -> Array:
        """∫KᵢKⱼ, likewise."""
        return self.support.overlaps(self.apart(first, second))

    @property
    def extent(self) -> Array:
        """The sides of the least box that holds the sites and their supports."""
        return np.ptp(self.sites, axis=0) + self.support.widths

    @cached_property
    def grid(self) -> Grid | None:
        """A regular grid on which all the sites lie, unless it would be mostly empty."""
        if any(len(values) < 2 for values, _ in self.axes):
            return None
        origin, spans = self.sites.min(axis=0), np.ptp(self.sites, axis=0)
        counts = np.round(spans / [np.diff(values).min() for values, _ in self.axes])
        places = (self.sites - origin) / spans * counts
        if np.prod(counts + 1) > _SPARSEST * len(self) or np.abs(places - np.round(places)).max() > ALIGNED:
            return None
        return Grid(origin, spans / counts, np.round(places).astype(int))

    @cached_property
    def gaps(self) -> Array:
        """From each site to the nearest other; infinite for a single site."""
        return nearest_distances(self.places)

    def shows_direction(self, axis: int, lengths: tuple[float, ...], boundary: str) -> bool:
        """Whether the sites in such a box could tell a current along the axis from its mirror image."""
        if boundary == "dirichlet":
            return len(self) > 1 or abs(2 * self.sites[0, axis] / lengths[axis] - 1) > ALIGNED
        shares, along = (self.sites - self.sites[0]) / lengths, np.eye(len(lengths))[axis]
        if boundary == "periodic" and (np.abs(np.sin(2 * np.pi * shares[:, axis])) < ALIGNED).all():
            return False
        return bool(
            np.linalg.matrix_rank(np.vstack([shares, along]), ALIGNED) == np.linalg.matrix_rank(shares, ALIGNED)
        )

    @property
    def shows_every_direction(self) -> bool:
        """Whether the sites span all the axes, and do not lie on one line or plane."""
        return bool(np.linalg.matrix_rank(self.sites - self.sites[0], rtol=1e-3) == self.sites.shape[1])

    def at(self, sites: Array) -> "Layout":
        """The like of it at other coordinates."""
        return replace(self, sites=sites)

    def take(self, sites: Array) -> "Layout":
        """Some of the sites."""
        return self.at(self.sites[sites])
