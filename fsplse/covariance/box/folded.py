"""Σₖ g(k)·EₖEₖᴴ = U·diag(Λ)·Uᴴ on a `lattice`, and three exact ways from Λ to the covariance of the kept patterns."""

import numpy as np
from scipy import fft

from fsplse.covariance.algebra import Separate
from fsplse.covariance.basis import Listing
from fsplse.covariance.box.lattice import Lattice
from fsplse.covariance.contract import Covariance
from fsplse.covariance.products import Products
from fsplse.numerics import Array


class FoldedSum:
    def __init__(self, lattice: Lattice, listing: Listing) -> None:
        self.lattice, self.listing, self._mixing = lattice, listing, listing.tail.mixing
        self._folding = abs(lattice.amplitudes(listing.numbers)) ** 2
        self._beyond = np.column_stack([lattice.exponential(s) for s in listing.tail.times])
        self._beyond -= self._folding @ listing.exponentials

    def __call__(self, values: Array) -> Array:
        """From g shaped (mode, column) to Λ shaped (carrier, column)."""
        low, high = values[: len(self.listing.numbers)], values[len(self.listing.numbers) :]
        return self._folding @ low + self._beyond @ (self._mixing @ high).real

    def transposed(self, weights: Array) -> Array:
        """From ∂/∂Λ to ∂/∂g."""
        return np.vstack([self._folding.T @ weights, self._mixing.T @ (self._beyond.T @ weights)])


class _Folded(Covariance):
    def __init__(self, total: FoldedSum, size: int) -> None:
        self._lattice, self._sum, self.size = total.lattice, total, size
        self.modes, self.last = total.listing.modes, total.listing.last


class Carriers(_Folded):
    """The sites fill a lattice, whose carriers are independent. The smoothest are kept."""

    algebra = Separate()

    def __init__(self, total: FoldedSum, size: int) -> None:
        super().__init__(total, size)
        self._order = np.argsort(((total.lattice.numbers * total.lattice.basis.units) ** 2).sum(axis=1), kind="stable")

    def __call__(self, spectra: Array, rough: bool = False) -> Array:
        return self._sum(spectra)[self._order[: self.size]].T.copy()

    def transposed(self, weights: Array) -> Array:
        whole = np.zeros((self._lattice.size, len(weights)))
        whole[self._order[: self.size]] = weights.T
        return self._sum.transposed(whole)

    def to_channels(self, values: Array) -> Array:
        return self._lattice.to_carriers(values)[self._order]

    def from_channels(self, values: Array) -> Array:
        return self._lattice.to_sites(values[np.argsort(self._order)])

    def kept(self, channels: Array) -> Array:
        return channels[: self.size]

    def with_every_channel(self) -> Covariance:
        return Carriers(self._sum, self._lattice.size)

    @property
    def is_cheap(self) -> bool:
        return True


class Window(_Folded):
    """Part of a periodic lattice. The sites' covariance depends on the displacement alone."""

    def __init__(self, total: FoldedSum, patterns: Array | None, turns: bool) -> None:
        lattice = total.lattice
        super().__init__(total, len(lattice.layout) if patterns is None else patterns.shape[1])
        self.patterns = patterns
        displacements = np.moveaxis(lattice.places[:, None] - lattice.places, 2, 0)
        self._displacements, self._turns = np.ravel_multi_index(tuple(displacements), lattice.shape, mode="wrap"), turns
        self._axes = tuple(range(1, len(lattice.shape) + 1))

    def __call__(self, spectra: Array, rough: bool = False) -> Array:
        folded = self._sum(spectra).T.reshape(-1, *self._lattice.shape)
        by_displacement = fft.ifftn(folded, axes=self._axes).reshape(len(folded), -1)
        if self.patterns is None:
            return (by_displacement if self._turns else by_displacement.real).take(self._displacements, axis=1)
        # One real matrix holds the real part as its symmetric half, and the imaginary part as the rest.
        sums = by_displacement.real + by_displacement.imag * self._turns
        packed = np.array([self.patterns.T @ each.take(self._displacements) @ self.patterns for each in sums])
        return (packed + packed.mT) / 2 + (0.5j * (packed - packed.mT) if self._turns else 0)

    def transposed(self, weights: Array) -> Array:
        places, size = self._displacements.ravel(), self._lattice.size
        packed = (each.real + each.imag for each in weights)
        at_sites = packed if self.patterns is None else (self.patterns @ each @ self.patterns.T for each in packed)
        sums = np.reshape([np.bincount(places, each.ravel(), size) for each in at_sites], (-1, *self._lattice.shape))
        spectrum = fft.fftn(sums, axes=self._axes) / size
        folded = spectrum.real - spectrum.imag
        return self._sum.transposed(folded.reshape(len(weights), -1).T)

    @property
    def is_cheap(self) -> bool:
        return super().is_cheap and self._lattice.size <= 4096


class Projected(_Folded):
    """Patterns P on part of a lattice: Z·diag(Λ)·Zᴴ with Z = PᵀU."""

    def __init__(self, total: FoldedSum, patterns: Array | None, turns: bool) -> None:
        lattice = total.lattice
        columns = np.eye(len(lattice.layout)) if patterns is None else patterns
        super().__init__(total, columns.shape[1])
        self.patterns, opposite = patterns, None
        if lattice.basis.is_complex:
            opposite = np.ravel_multi_index(tuple(-lattice.numbers.T), lattice.shape, mode="wrap")
        self._products = Products(np.ascontiguousarray(lattice.to_carriers(columns).conj().T), turns, opposite, True)

    def __call__(self, spectra: Array, rough: bool = False) -> Array:
        return self._products(self._sum(spectra), rough)

    def transposed(self, weights: Array) -> Array:
        return self._sum.transposed(self._products.transposed(weights))

    @property
    def is_cheap(self) -> bool:
        return self.size**2 * self._lattice.size < 1e6
