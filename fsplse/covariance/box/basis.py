"""The modes of a box with |k| below a cutoff, and what a site sees of each. Along one axis, of length L, they are

    e^(ikξ)/√L, k = 2πj/L,  when periodic;        √(2/L)·e^(aξ) sin kξ  or  √(2/L)·cos kξ, k = πj/L,  between walls.

The mean of e^(zξ) over a cell of width w is its value at the centre times sinh(zw/2)/(zw/2).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from fsplse.model.domains.box import Box
from fsplse.model.layout import Layout
from fsplse.numerics import Array


@dataclass(frozen=True)
class BoxBasis:
    """A box whose modes are named by their whole numbers j, shaped (mode, axis)."""

    lengths: tuple[float, ...]
    boundary: str  # `dirichlet`, `neumann` or `periodic`
    tilt: tuple[float, ...]  # a

    @property
    def is_periodic(self) -> bool:
        """Whether its modes are complex."""
        return self.boundary == "periodic"

    @property
    def units(self) -> Array:
        """k/j on each axis."""
        return np.pi * (1 + self.is_periodic) / np.array(self.lengths)

    def count_below(self, cutoff: float) -> float:
        """Roughly how many modes `numbers_below` gives."""
        sides = cutoff / self.units * (1 + self.is_periodic)
        wide = int((sides > 1).sum())
        return float(np.maximum(sides, 1).prod() * (np.pi / 4) ** (wide / 2) / special.gamma(wide / 2 + 1))

    def numbers_below(self, cutoff: float) -> Array:
        """Of the modes with |k| < cutoff."""
        tops = np.floor(cutoff / self.units).astype(int)
        axes = [np.arange(-top if self.is_periodic else int(self.boundary == "dirichlet"), top + 1) for top in tops]
        squares: Any = sum(np.ix_(*[(axis * unit) ** 2 for axis, unit in zip(axes, self.units, strict=True)]))
        return np.column_stack([axis[kept] for axis, kept in zip(axes, np.nonzero(squares < cutoff**2), strict=True)])

    def axis_shapes(self, axis: int, numbers: Array, centres: Array, width: float) -> Array:
        """Shaped (centre, mode)."""
        z, length = self.tilt[axis] + 1j * numbers * self.units[axis], self.lengths[axis]
        waves = np.exp(z * centres[:, None]) * np.sinc(z * width / (2j * np.pi))
        if self.is_periodic:
            return waves / np.sqrt(length)
        return (waves.imag if self.boundary == "dirichlet" else waves.real) * np.sqrt((1 + (numbers > 0)) / length)

    def shapes(self, numbers: Array, layout: Layout) -> Array:
        """E, shaped (site, mode)."""
        result = np.ones(1)
        for axis, (centres, places) in enumerate(layout.axes):
            distinct, which = np.unique(numbers[:, axis], return_inverse=True)
            result = result * self.axis_shapes(axis, distinct, centres, layout.widths[axis])[:, which][places]
        return result


def signed_numbers(box: Box, count: int) -> Array:
    """The j of a box's first real modes. In a periodic box a cosine gets +j, and a sine −j."""
    return box.indices(count) // (2 if box.boundary == "periodic" else 1)


def whole_families(box: Box, count: int) -> int:
    """The fewest first modes, from `count` up, that hold every sine and cosine of each of their eigenvalues."""
    eigenvalues = box.eigenvalues(count)
    while eigenvalues[-1] <= eigenvalues[count - 1] * (1 + 1e-9):
        eigenvalues = box.eigenvalues(2 * len(eigenvalues))
    return int(np.searchsorted(eigenvalues, eigenvalues[count - 1] * (1 + 1e-9), side="right"))


def to_real_modes(numbers: Array) -> Any:
    """The sparse U[i, k] = ∫(real mode i)·(complex mode k) of a periodic box, where both have these `signed_numbers`.

    It is unitary on the whole families, and 0 on a family of which some modes are absent.
    """
    from scipy import sparse

    _, family, sizes = np.unique(np.abs(numbers), axis=0, return_inverse=True, return_counts=True)
    whole = np.flatnonzero(sizes[family.ravel()] == 2 ** np.count_nonzero(numbers, axis=1))
    members = sparse.csr_array((np.ones(len(whole)), (whole, family.ravel()[whole])), shape=(len(numbers), len(sizes)))
    real, waves = (members @ members.T).nonzero()
    factors = np.where(numbers[real] > 0, 1, 1j * np.sign(numbers[waves])) / np.sqrt(2)
    values = np.where(numbers[real] == 0, 1, factors).prod(axis=1)
    return sparse.csr_array((values, (real, waves)), shape=(len(numbers), len(numbers)))


def complex_start(box: Box, start: Array) -> tuple[Array, Array]:
    """The j and the x(0) of the modes that make up the field whose first real modes are `start`."""
    if box.boundary != "periodic":
        return signed_numbers(box, len(start)), start
    numbers = signed_numbers(box, whole_families(box, len(start)))
    return numbers, to_real_modes(numbers).conj().T @ np.pad(start, (0, len(numbers) - len(start)))
