"""Where a field is measured: at points, or over cells of one size."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fsplse.numerics import Array
from fsplse.numerics.points import nearest_distances

ALIGNED = 1e-7  # of a spacing: so near to a grid counts as on it
_SPARSEST = 20  # places on a grid for each site


class Grid(NamedTuple):
    """The sites are at origin + places·spacing."""

    origin: Array
    spacing: Array
    places: Array  # whole numbers from 0, shaped (site, axis)


@dataclass(frozen=True, eq=False)
class Layout:
    sites: Array  # shaped (site, axis), with the box's corner at 0
    widths: Array  # of the cells on each axis; 0 for points

    @classmethod
    def regular(cls, count: int, lengths: tuple[float, ...], cells: bool, inner_nodes: bool) -> "Layout":
        """`count` equal cells on each axis, or their centres, or else the inner nodes of one cell more."""
        shares = np.arange(1, count + 1) / (count + 1) if inner_nodes else (np.arange(count) + 0.5) / count
        sites = np.stack(np.meshgrid(*[shares] * len(lengths), indexing="ij"), axis=-1).reshape(-1, len(lengths))
        return cls(sites * lengths, np.array(lengths) / count * cells)

    def __len__(self) -> int:
        return len(self.sites)

    @property
    def has_cells(self) -> bool:
        """Whether the values are means over cells."""
        return bool(self.widths.any())

    @cached_property
    def axes(self) -> list[tuple[Array, Array]]:
        """For each axis, the distinct coordinates and the number of each site's among them."""
        return [np.unique(column, return_inverse=True) for column in self.sites.T]

    @property
    def extent(self) -> Array:
        """The sides of the least box that holds the sites and their cells."""
        return np.ptp(self.sites, axis=0) + self.widths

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
        return nearest_distances(self.sites)

    def with_widths(self, widths: Array) -> "Layout":
        """The same sites, with other cells."""
        return self if (widths == self.widths).all() else Layout(self.sites, widths)

    def take(self, sites: Array) -> "Layout":
        """Some of the sites."""
        return Layout(self.sites[sites], self.widths)
