"""The modes of a box, named by their whole numbers j. Along one axis, of length L, they are

    e^(ikξ)/√L, k = 2πj/L,  when periodic;        √(2/L)·e^(aξ) sin kξ  or  √(2/L)·cos kξ, k = πj/L,  between walls.

An open medium is taken as a periodic box that holds the sites and a margin.
"""

from copy import copy
from functools import lru_cache, partial, reduce
from typing import Any

import numpy as np
from scipy import fft, special

from fsplse.covariance.basis import Basis, Listing
from fsplse.covariance.box.families import signed_numbers, to_real_modes, whole_families
from fsplse.covariance.box.heat_kernel import box_kernels
from fsplse.covariance.sums import weighted_products
from fsplse.model.domains.box import Box
from fsplse.model.domains.contract import Modes
from fsplse.model.layout import Layout
from fsplse.numerics import Array

_AT_ONCE = 2**16  # pairs of sites × times


@lru_cache(maxsize=6)
def _kernels(centres: tuple[float, ...], times: tuple[float, ...], *rest: Any) -> Array:
    """A slope in the tilt moves one axis at a time, and needs the others again."""
    return box_kernels(np.array(centres), np.array(times), *rest)


class BoxBasis(Basis):
    domain: Box
    _is_searched = False

    def __init__(self, domain: Box, layout: Layout, margins: Array | tuple[float, ...] = ()) -> None:
        self.domain, self.layout, self.box = domain, layout, domain
        if domain.is_open:
            sides = np.maximum(layout.extent + margins, 1e-3 * max(domain.lengths))
            if grid := layout.grid:
                counts = np.maximum(np.ceil(sides / grid.spacing - 1e-9), grid.places.max(axis=0) + 1)
                sides = grid.spacing * [fft.next_fast_len(int(n)) if n < 1e9 else n for n in counts]
            self.box = Box(tuple(sides.tolist()), "periodic")
        self.is_complex, self.tilt = self.box.boundary == "periodic", np.zeros(len(domain.lengths))  # a
        self.units = np.pi * (1 + self.is_complex) / np.array(self.box.lengths)  # k/j on each axis
        self.lowest = float(self.units.min())

    def tilted(self, tilt: Array, is_searched: bool = False) -> "BoxBasis":
        tilted = copy(self)
        tilted.tilt, tilted._is_searched = tilt, is_searched
        return tilted

    def count_below(self, cutoff: float) -> float:
        sides = cutoff / self.units * (1 + self.is_complex)
        wide = int((sides > 1).sum())
        return float(np.maximum(sides, 1).prod() * (np.pi / 4) ** (wide / 2) / special.gamma(wide / 2 + 1))

    def numbers_below(self, cutoff: float) -> Array:
        tops, first = np.floor(cutoff / self.units).astype(int), int(self.box.boundary == "dirichlet")
        axes = [np.arange(-top if self.is_complex else first, top + 1) for top in tops]
        squares: Any = sum(np.ix_(*[(axis * unit) ** 2 for axis, unit in zip(axes, self.units, strict=True)]))
        return np.column_stack([axis[kept] for axis, kept in zip(axes, np.nonzero(squares < cutoff**2), strict=True)])

    def modes(self, numbers: Array) -> Modes:
        return Modes.of_waves(numbers * self.units)

    def axis_shapes(self, i: int, numbers: Array, centres: Array) -> Array:
        """Along axis i, shaped (centre, mode)."""
        axis, damping = self.box.axes[i], partial(self.layout.support.damping, i)
        if self.is_complex:
            return axis.waves(2 * numbers, centres, damping) / np.sqrt(axis.length)
        return axis.functions(numbers, centres, damping, self.tilt[i])

    def shapes(self, numbers: Array) -> Array:
        result = np.ones(1)
        for axis, (centres, places) in enumerate(self.layout.axes):
            distinct, which = np.unique(numbers[:, axis], return_inverse=True)
            result = result * self.axis_shapes(axis, distinct, centres)[:, which][places]
        return result

    def started(self, start: Array) -> tuple[Array, Array]:
        if not self.is_complex:
            return signed_numbers(self.box, len(start)), start
        numbers = signed_numbers(self.box, whole_families(self.box, len(start)))
        return numbers, to_real_modes(numbers).conj().T @ np.pad(start, (0, len(numbers) - len(start)))

    def _distances(self) -> list[Array]:
        sites, sides = self.layout.sites, self.domain.lengths
        if not self.is_complex:  # A site is linked to its own mirror images too.
            return [*super()._distances(), 2 * sites.ravel(), 2 * (sides - sites).ravel()]
        return super()._distances() + [sides - np.ptp(sites, axis=0)] * (not self.domain.is_open)

    def beyond(self, listing: Listing, shapes: Array, patterns: Array | None) -> Array:
        times, layout, found = listing.tail.times, self.layout, []
        axes = list(zip(layout.axes, layout.support.widths, self.box.axes, self.tilt, strict=True))
        together = max(_AT_ONCE * self._is_searched // len(layout) ** 2, 1)
        for some in np.split(times, range(together, len(times), together)):
            keys = ((tuple(own), tuple(some), width, *axis, tilt) for (own, _), width, axis, tilt in axes)
            found.append(self._product([_kernels(*key) for key in keys], patterns))
        whole = np.concatenate(found)
        whole -= weighted_products(shapes, listing.exponentials).real
        return whole

    def _product(self, kernels: list[Array], patterns: Array | None) -> Array:
        """The sum over every mode for some g = e^(−sκ), from those on each axis."""
        shape, places = [own.shape[1] for own in kernels], tuple(at for _, at in self.layout.axes)
        if patterns is None or np.prod(shape, dtype=float) * sum(shape) >= len(self.layout) ** 2:
            whole = reduce(np.multiply, (own[:, at[:, None], at] for own, at in zip(kernels, places, strict=True)))
            return whole if patterns is None else patterns.T @ whole @ patterns
        spread = np.zeros((1, *shape, patterns.shape[1]))
        spread[0][places] = patterns
        for axis, own in enumerate(kernels, 1):
            moved = np.moveaxis(spread, axis, 1)
            product = own @ moved.reshape(*moved.shape[:2], -1)
            spread = np.moveaxis(product.reshape(len(own), *moved.shape[1:]), 1, axis)
        return patterns.T @ np.array([each[places] for each in spread])
