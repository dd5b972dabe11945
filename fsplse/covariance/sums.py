"""Σₖ g(k)·EₖEₖᴴ for sites anywhere, as matrices: the listed modes one by one, and then the tail."""

import numpy as np

from fsplse.covariance.basis import Basis, Listing
from fsplse.covariance.contract import Covariance
from fsplse.covariance.products import Products
from fsplse.numerics import Array

_AT_ONCE = 2**22  # entries of E


class MatrixSum(Covariance):
    """With `patterns` P, shaped (site, pattern), it is that of Pᵀ times the values. It is real unless it `turns`."""

    def __init__(self, basis: Basis, listing: Listing, patterns: Array | None, turns: bool) -> None:
        self._basis, self._listing, self.patterns, self._turns = basis, listing, patterns, turns
        pieces = np.array_split(listing.numbers, len(listing.numbers) * len(basis.layout) // _AT_ONCE + 1)
        self._shapes = np.hstack([self.kept(basis.shapes(piece)) for piece in pieces])
        self._beyond, self._mixing = basis.beyond(listing, self._shapes, patterns), listing.tail.mixing
        self.modes, self.last, self.size = listing.modes, listing.last, len(self._shapes)
        self._products = Products(self._shapes, turns)

    def _listed(self, spectra: Array) -> Array:
        return weighted_products(self._shapes, spectra) if np.iscomplexobj(spectra) else self._products(spectra)

    def __call__(self, spectra: Array, rough: bool = False) -> Array:
        low, high = spectra[: len(self._listing.numbers)], spectra[len(self._listing.numbers) :]
        matrices = self._listed(low) + np.tensordot((self._mixing @ high).real.T, self._beyond, 1)
        return matrices if self._turns else matrices.real

    def transposed(self, weights: Array) -> Array:
        high = self._mixing.T @ np.tensordot(self._beyond, weights.real, ((1, 2), (1, 2)))
        return np.vstack([self._products.transposed(weights), high])

    def tilted(self, tilt: Array) -> Covariance:
        layout = self._basis.layout
        if not tilt.any():
            return self
        if self.patterns is None and not layout.support.widths.any():
            return _Scaled(self, np.exp(layout.sites @ tilt))
        return MatrixSum(self._basis.tilted(tilt, True), self._listing, self.patterns, self._turns)

    @property
    def is_cheap(self) -> bool:
        return super().is_cheap and len(self._listing.numbers) <= 8000


class DrawnSum(MatrixSum):
    """For a sampler. Rounding decides the signs of its eigenvectors, so other arithmetic would give other draws."""

    def _listed(self, spectra: Array) -> Array:
        if self.size * self._shapes.size > _AT_ONCE or np.iscomplexobj(spectra):
            return weighted_products(self._shapes, spectra)
        products = np.einsum("sk,tk->kst", self._shapes, self._shapes.conj()).reshape(-1, self.size**2)
        packed = (spectra.T @ (products.real + products.imag)).reshape(-1, self.size, self.size)
        return (packed + packed.mT) / 2 + 0.5j * (packed - packed.mT)


class _Scaled(Covariance):
    """At points, a tilt is a factor for each site."""

    def __init__(self, plain: Covariance, gains: Array) -> None:
        self._plain, self._gains, self.modes, self.size = plain, np.outer(gains, gains), plain.modes, plain.size

    def __call__(self, spectra: Array, rough: bool = False) -> Array:
        return self._plain(spectra) * self._gains

    def transposed(self, weights: Array) -> Array:
        return self._plain.transposed(weights * self._gains)


def weighted_products(shapes: Array, weights: Array) -> Array:
    """E·diag(g)·Eᴴ for each column g of the weights."""
    size, adjoint = len(shapes), shapes.conj().T
    result = np.empty((weights.shape[1], size, size), dtype=np.result_type(shapes, weights))
    together = max(_AT_ONCE // 16 // max(shapes.size, 1), 1)
    for first in range(0, len(result), together):
        result[first : first + together] = (shapes * weights.T[first : first + together, None]) @ adjoint
    return result
