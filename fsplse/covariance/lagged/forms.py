"""C(l) = Cov(y[t + l], y[t]) of the values at some sites, as matrices or by a lattice's carriers.

Either way the values go to independent groups of channels, so that C is shaped (lag, group, member, member).
"""

from abc import ABC, abstractmethod
from functools import cached_property
from itertools import product

import numpy as np
from scipy import fft

from fsplse.covariance.box.lattice import Lattice
from fsplse.numerics import Array

ORDER = 4  # of the autoregression that stands in for the inverse of C
_LEAST_JITTER = 1e-8  # of the variance of a change over one step


class Lagged(ABC):
    """It adds to `lags` the little white noise that keeps them positive in spite of rounding."""

    def __init__(self, lags: Array, sites: int) -> None:
        self.lags, self.sites = lags, sites
        variances = np.einsum("gii->gi", lags[0])
        changes = (variances - np.einsum("gii->gi", lags[1])).real.mean(axis=0)
        jitter = _LEAST_JITTER * changes + 1e-14 * variances.real.mean(axis=0) + 1e-200
        while np.linalg.eigvalsh(self.window() / _outer(np.tile(jitter, ORDER + 1) ** 0.5)).min() < -0.1:
            jitter *= 10
        variances += jitter

    def window(self, members: Array | slice = slice(None)) -> Array:
        """The covariance of `ORDER` + 1 times in a row, for each group."""
        first, times = self.lags[: ORDER + 1, :, members][..., members], range(ORDER + 1)
        return np.block([[first[i - j] if i >= j else first[j - i].conj().mT for j in times] for i in times])

    @abstractmethod
    def to_channels(self, values: Array) -> Array:
        """From (site, time) to (group, member, time)."""

    @abstractmethod
    def to_sites(self, channels: Array) -> Array:
        """The adjoint."""

    @abstractmethod
    def members(self, sites: Array) -> Array | slice:
        """Those that the marked sites reach."""

    @abstractmethod
    def between(self, later: Array, earlier: Array, lags: Array) -> Array:
        """C for two lists of sites. The lags are from 0 up, and are broadcast against (later, earlier)."""


def _outer(vector: Array) -> Array:
    return np.outer(vector, vector)


class SiteMatrices(Lagged):
    """From C shaped (lag, site, site)."""

    def __init__(self, matrices: Array) -> None:
        super().__init__(np.ascontiguousarray(matrices[:, None]), matrices.shape[1])

    def to_channels(self, values: Array) -> Array:
        return values[None]

    def to_sites(self, channels: Array) -> Array:
        return channels[0]

    def members(self, sites: Array) -> Array:
        return np.flatnonzero(sites)

    def between(self, later: Array, earlier: Array, lags: Array) -> Array:
        return self.lags.take((lags * self.sites + later[:, None]) * self.sites + earlier)


class LatticeCarriers(Lagged):
    """From Λ shaped (lag, carrier)."""

    def __init__(self, lattice: Lattice, variances: Array) -> None:
        super().__init__(variances[..., None, None], len(lattice.layout))
        self._lattice = lattice

    def to_channels(self, values: Array) -> Array:
        return self._lattice.to_carriers(values)[:, None]

    def to_sites(self, channels: Array) -> Array:
        return self._lattice.to_sites(channels[:, 0]).real

    def members(self, sites: Array) -> slice:
        return slice(None)

    @cached_property
    def _by_displacement(self) -> Array:
        """Shaped (lag, *displacement). Between walls it is that of the box with its mirror images."""
        lattice = self._lattice
        folded, axes = self.lags.reshape(-1, *lattice.shape), range(1, len(lattice.shape) + 1)
        if lattice.basis.is_complex:
            return np.array([fft.ifftn(each).real for each in folded])
        halves = [axis.period // 2 for axis in lattice.axes]
        ends = [(axis.carriers[0], half - axis.carriers[-1]) for axis, half in zip(lattice.axes, halves, strict=True)]
        return fft.dctn(np.pad(folded, [(0, 0), *ends]), 1, axes=axes) / np.prod(np.multiply(halves, 2))

    def between(self, later: Array, earlier: Array, lags: Array) -> Array:
        lattice, table = self._lattice, self._by_displacement
        (rows, row_of), (columns, column_of) = (np.unique(each, return_inverse=True) for each in (later, earlier))
        images = []  # for each axis: the signs, and the displacements from a site and from its mirror image
        for axis, own, other in zip(lattice.axes, lattice.places[rows].T, lattice.places[columns].T, strict=True):
            direct, mirrored = own[:, None] - other, own[:, None] + other + round(2 * axis.first / axis.spacing)
            if lattice.basis.is_complex:
                images.append([(1, direct % axis.period)])
            else:
                sign = -1 if lattice.basis.box.boundary == "dirichlet" else 1
                images.append([(1, np.abs(direct)), (sign, np.minimum(mirrored, axis.period - mirrored))])
        total, starts = np.zeros(1), lags * table[0].size
        for image in product(*images):
            signs, displacements = zip(*image, strict=True)
            places = np.asarray(np.ravel_multi_index(displacements, table.shape[1:]))[row_of].take(column_of, axis=1)
            total = total + np.prod(signs) * table.take(starts + places)
        return total
