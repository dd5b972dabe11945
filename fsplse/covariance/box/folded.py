"""Σₖ g(k)·EₖEₖᴴ = U·diag(Λ)·Uᴴ on a `lattice`, and three exact ways from Λ to the covariance of the kept patterns."""

import numpy as np
from scipy import fft

from fsplse.covariance.algebra import Separate
from fsplse.covariance.basis import Listing
from fsplse.covariance.box.lattice import Lattice
from fsplse.covariance.contract import Covariance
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
    """Patterns P on part of a lattice: Z·diag(Λ)·Zᴴ with Z = PᵀU.

    On a periodic lattice the opposite carrier has the conjugate column. So with h = Re Z + Im Z and h′ = Re Z − Im Z,
    one real product holds the real part as its symmetric half and the imaginary part as the rest.
    """

    def __init__(self, total: FoldedSum, patterns: Array | None, turns: bool) -> None:
        lattice = total.lattice
        columns = np.eye(len(lattice.layout)) if patterns is None else patterns
        super().__init__(total, columns.shape[1])
        shapes = np.ascontiguousarray(lattice.to_carriers(columns).conj().T)
        self.patterns, self._turns = patterns, turns
        self._sum_part, self._difference_part = shapes.real + shapes.imag, shapes.real - shapes.imag
        self._opposite = np.arange(lattice.size)
        if lattice.basis.is_complex:
            self._opposite = np.ravel_multi_index(tuple(-lattice.numbers.T), lattice.shape, mode="wrap")

    def __call__(self, spectra: Array, rough: bool = False) -> Array:
        folded, kind = self._sum(spectra).T, np.float32 if rough else float
        scale = np.abs(folded).max(axis=1, keepdims=True) + 1e-300
        folded = np.where(np.abs(folded) > 1e-20 * scale, folded / scale, 0)  # Subnormal numbers are very slow.
        evens, odds = (((folded + sign * folded[:, self._opposite]) / 2).astype(kind) for sign in (1, -1))
        h, other = self._sum_part.astype(kind, copy=False), self._difference_part.astype(kind, copy=False)
        products = [
            (h * even + other * odd if self._turns else h * even) @ h.T for even, odd in zip(evens, odds, strict=True)
        ]
        packed = np.array(products) * scale[..., None]
        return (packed + packed.mT) / 2 + (0.5j * (packed.mT - packed) if self._turns else 0)

    def transposed(self, weights: Array) -> Array:
        # Single precision moves the gradient's root by far less than the search's tolerance.
        h, other, opposite = self._sum_part.astype(np.float32), self._difference_part.astype(np.float32), self._opposite
        folded = np.empty((h.shape[1], len(weights)))
        for column, each in enumerate(weights):
            scale = np.abs(each).max() + 1e-300
            pushed = ((each.real - each.imag) / scale).astype(np.float32) @ h
            even, odd = (np.einsum("pk,pk->k", part, pushed).astype(float) * scale for part in (h, other))
            folded[:, column] = (even + even[opposite] + (odd - odd[opposite]) * self._turns) / 2
        return self._sum.transposed(folded)

    @property
    def is_cheap(self) -> bool:
        return self.size * self._sum_part.size < 1e6
