"""A field on a regular grid as its modes. They are exact where the field has no modes finer than the grid holds."""

from dataclasses import dataclass

import numpy as np

from fsplse.inference.checks.rank import resolution
from fsplse.model.domains.box import Box, Projection
from fsplse.numerics import Array
from fsplse.readers.space.sides import Boxed

_MOST_MODES = 10**6


@dataclass(frozen=True)
class ProjectedField:
    box: Box
    cells: tuple[int, ...]
    modes: Array  # (mode, time): every mode up to the first that the grid cannot hold; NaN at an incomplete time
    rounding_variance: float  # what the values' last digit, or their packing, adds to each mode

    @property
    def cell_sides(self) -> Array:
        """Of the grid."""
        return np.divide(self.box.lengths, self.cells)

    def behind_cell_means(self) -> Array:
        """The field's own modes, if the grid holds means over its cells."""
        return self.modes / np.sinc(self.box.indices(len(self.modes)) / self.cells / 2).prod(axis=1)[:, None]


def project(field: Boxed, boundary: str) -> ProjectedField:
    """On the modes of the field's box. A periodic one is taken to begin at its first point."""
    box, cells = Box(tuple(side.length for side in field.sides), boundary), tuple(side.cells for side in field.sides)
    offsets = [0.5 * (side.placement == "centres" and boundary != "periodic") for side in field.sides]
    on_walls = {"dirichlet": slice(1, -1), "periodic": slice(-1)}.get(boundary, slice(None))  # They add nothing.
    values = field.values[:, *(on_walls if side.placement == "nodes" else slice(None) for side in field.sides)]
    held = np.argmin((np.abs(box.indices(min(values[0].size, _MOST_MODES) + 1)) < cells).all(axis=1)) or _MOST_MODES
    rounding_variance = resolution(field.values) ** 2 / 12 * np.prod(np.divide(box.lengths, cells))
    return ProjectedField(box, cells, Projection(box, cells, offsets)(values, np.arange(held)), rounding_variance)
