"""Sites on a regular grid that repeats with the box. The grid tells only so many modes apart: its carriers.

At the sites each mode is a multiple of one carrier, so Σₖ g(k)·EₖEₖᴴ = U·diag(Λ)·Uᴴ. U is a Fourier, sine or cosine
transform, and Λ adds up g over each carrier's aliases. By Poisson's formula, the Λ of g = e^(−sκ) is the Fourier
transform of the heat kernel at the grid's displacements.
"""

from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np
from scipy import fft

from fsplse.covariance.basis import Basis
from fsplse.covariance.box.basis import BoxBasis
from fsplse.covariance.box.heat_kernel import free_kernel, reach
from fsplse.model.layout import ALIGNED
from fsplse.numerics import Array


@dataclass(frozen=True, eq=False)
class _LatticeAxis:
    """Its places are at first + i·spacing."""

    first: float
    spacing: float
    period: int  # Modes whose j differ by this look alike.
    carriers: Array  # their j
    transforms: tuple[Any, Any, dict[str, int]]  # from places to carriers, back, and their options

    def carrier_of(self, numbers: Array, periodic: bool) -> Array:
        """Each mode's, counted from 0. One that is 0 at every place gets a number out of range."""
        folded = numbers % self.period
        return folded if periodic else np.minimum(folded, self.period - folded) - self.carriers[0]


def _on_walls_raised(values: Array, axis: int) -> Array:
    """So that a mode is a multiple of a carrier at the walls too. The cosine transform is then not unitary."""
    gains = np.ones(values.shape[axis])
    gains[[0, -1]] = np.sqrt(2)
    return gains.reshape(-1, *[1] * (values.ndim - axis - 1)) * values


def _from_nodes(values: Array, axis: int = 0, **options: Any) -> Array:
    return fft.dct(_on_walls_raised(values, axis), 1, axis=axis, **options)


def _to_nodes(values: Array, axis: int = 0, **options: Any) -> Array:
    return _on_walls_raised(fft.dct(values, 1, axis=axis, **options), axis)


def _axis(origin: float, spacing: float, length: float, boundary: str, takes_walls: bool) -> _LatticeAxis | None:
    count, offset = round(length / spacing), origin / spacing
    if abs(length / spacing - count) > ALIGNED * count:
        return None
    if boundary == "periodic":
        return _LatticeAxis(
            origin, spacing, count, (np.arange(count) + count // 2) % count - count // 2, (fft.fft, fft.ifft, {})
        )
    sines = boundary == "dirichlet"
    if abs(offset % 1 - 0.5) < ALIGNED:
        pair = (fft.dst, fft.idst) if sines else (fft.dct, fft.idct)
        return _LatticeAxis(spacing / 2, spacing, 2 * count, np.arange(count) + sines, (*pair, {"type": 2}))
    if sines and abs(offset - round(offset)) < ALIGNED:
        return _LatticeAxis(spacing, spacing, 2 * count, np.arange(1, count), (fft.dst, fft.idst, {"type": 1}))
    if takes_walls and abs(offset - round(offset)) < ALIGNED:
        return _LatticeAxis(0.0, spacing, 2 * count, np.arange(count + 1), (_from_nodes, _to_nodes, {}))
    return None


class Lattice:
    """Arrays have the carriers, or the sites, on their first axis."""

    def __init__(self, basis: BoxBasis, axes: list[_LatticeAxis]) -> None:
        self.basis, self.layout, self.axes = basis, (layout := basis.layout), axes
        self.shape = tuple(len(axis.carriers) for axis in axes)
        self.size = int(np.prod(self.shape))
        self.places = np.round((layout.sites - [a.first for a in axes]) / [a.spacing for a in axes]).astype(int)
        self._flat = np.ravel_multi_index(tuple(self.places.T), self.shape, mode="wrap")

    @classmethod
    def of(cls, basis: Basis, takes_walls: bool = False) -> "Lattice | None":
        """None unless the sites lie on such a grid, in a box. The basis must have no tilt.

        One that `takes_walls` may have places on Neumann walls, and then serves only for drawing.
        """
        if not isinstance(basis, BoxBasis) or (grid := basis.layout.grid) is None:
            return None
        sides = zip(*grid[:2], basis.box.axes, strict=True)
        axes = [_axis(origin, step, *axis, takes_walls) for origin, step, axis in sides]
        return None if None in axes else cls(basis, [axis for axis in axes if axis])

    @property
    def is_full(self) -> bool:
        """Whether every place is a site."""
        return len(self.layout) == self.size

    @property
    def numbers(self) -> Array:
        """The carriers' j."""
        grids = np.meshgrid(*(axis.carriers for axis in self.axes), indexing="ij")
        return np.stack(grids, axis=-1).reshape(self.size, -1)

    def amplitudes(self, numbers: Array) -> Any:
        """UᴴE, a sparse matrix shaped (carrier, mode)."""
        from scipy import sparse

        basis, values, indices = self.basis, np.ones(len(numbers)), list[Array]()
        for i, (axis, size) in enumerate(zip(self.axes, self.shape, strict=True)):
            carrier, (forward, _, options) = axis.carrier_of(numbers[:, i], basis.is_complex), axis.transforms
            seen, carrier = (carrier >= 0) & (carrier < size), np.clip(carrier, 0, size - 1)
            # No carrier is 0 at the first place, so the ratio there is the multiple.
            at_first = forward(np.eye(1, size)[0], norm="ortho", **options)[carrier]
            values = values * seen * basis.axis_shapes(i, numbers[:, i], np.array([axis.first]))[0]
            values, indices = values / (at_first.real if basis.is_complex else at_first), [*indices, carrier]
        where = np.ravel_multi_index(indices, self.shape), np.arange(len(numbers))
        return sparse.csr_array((values, where), shape=(self.size, len(numbers)))

    def exponential(self, s: float) -> Array:
        """Λ for g = e^(−sκ)."""
        axes = zip(self.axes, self.layout.support.widths, strict=True)
        factors = (_transformed_kernel(s, width, axis.spacing, axis.period)[axis.carriers] for axis, width in axes)
        return reduce(np.multiply.outer, factors).ravel()

    def to_sites(self, values: Array) -> Array:
        """U·values."""
        whole, rest = values.reshape(*self.shape, -1), values.shape[1:]
        places = self.places % self.shape
        for i, axis in enumerate(self.axes):  # Places past the last site need no more transforms.
            whole = axis.transforms[1](whole, axis=i, norm="ortho", **axis.transforms[2])
            whole = whole[(slice(None),) * i + (slice(places[:, i].max() + 1),)]
        return whole[tuple(places.T)].reshape(-1, *rest)

    def to_carriers(self, values: Array) -> Array:
        """Uᴴ·values, with 0 at the places that are not sites."""
        whole = np.zeros((self.size, *values.shape[1:]), dtype=values.dtype)
        whole[self._flat] = values
        whole = whole.reshape(*self.shape, -1)
        for i, axis in enumerate(self.axes):
            whole = axis.transforms[0](whole, axis=i, norm="ortho", **axis.transforms[2])
        return whole.reshape(self.size, *values.shape[1:])


@lru_cache(maxsize=256)
def _transformed_kernel(s: float, width: float, spacing: float, period: int) -> Array:
    """Along one axis. The other axes, and a record's other fits, often need the same."""
    steps = np.arange(-(far := int(reach(s, width) / spacing)), far + 1)
    return fft.fft(np.bincount(steps % period, free_kernel(steps * spacing, s, width), period)).real.copy()
