"""A field on a regular grid to its modes, by fast sine, cosine and Fourier transforms:

    xₖ(t) = ∫u(t, ξ) eₖ(ξ) dξ ≈ (the volume of a cell)·Σ u(t, ξⱼ) eₖ(ξⱼ),    with half weight on the boundary.

That is exact where the field has no modes finer than the grid holds.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from fsplse.inference.checks.rank import resolution
from fsplse.model.domains.box import Box
from fsplse.numerics import Array
from fsplse.readers.space.sides import Boxed, Side


@dataclass(frozen=True)
class Projection:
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
        half_waves = self.box.half_waves(self.box.numbers(len(self.modes)))
        return self.modes / np.sinc(half_waves / self.cells / 2).prod(axis=1)[:, None]


def _transform(values: Array, side: Side, boundary: str) -> Array:
    """Coefficients of the axis's functions, in their order, from values with that axis first."""
    if boundary == "periodic":
        spectrum = fft.rfft(values[: side.cells], axis=0)[: (side.cells + 1) // 2]
        sums = 2 * np.stack([spectrum.real, -spectrum.imag], axis=1).reshape(-1, *values.shape[1:])
        sums = np.delete(sums, 1, axis=0)
    else:
        kind = 2 if side.placement == "centres" else 1
        inner = values[1:-1] if (boundary, side.placement) == ("dirichlet", "nodes") else values
        sums = (
            fft.dst(inner, kind, axis=0)[: side.cells - 1]
            if boundary == "dirichlet"
            else fft.dct(inner, kind, axis=0)[: side.cells]
        )
    if boundary != "dirichlet":
        sums[0] /= np.sqrt(2)
    return sums * np.sqrt(side.length / 2) / side.cells


def project(field: Boxed, boundary: str) -> Projection:
    """On the modes of the field's box."""
    values, cells = field.values, tuple(side.cells for side in field.sides)
    for dimension, side in enumerate(field.sides, 1):
        values = np.moveaxis(_transform(np.moveaxis(values, dimension, 0), side, boundary), 0, dimension)
    box = Box(tuple(side.length for side in field.sides), boundary)
    numbers = box.numbers(min(values[0].size, 10**6) + 1)
    held = numbers[: np.argmin((numbers < values.shape[1:]).all(axis=1)) or 10**6]
    rounding_variance = resolution(field.values) ** 2 / 12 * np.prod(np.divide(box.lengths, cells))
    return Projection(box, cells, values[(slice(None), *held.T)].T, rounding_variance)
