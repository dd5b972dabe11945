"""How the values are looked at: which patterns are kept, and how their covariance follows from the modes' spectra g.

Each view is the cheapest that is exact for its design. Values go to channels, one to one, and the kept patterns are
some of the channels or combinations of them.
"""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import fft

from fsplse.covariance.algebra import Algebra, Joint, Separate
from fsplse.covariance.box.basis import BoxBasis
from fsplse.covariance.box.lattice import Lattice
from fsplse.covariance.box.tail import Tail
from fsplse.covariance.sums import FoldedSum, MatrixSum
from fsplse.model.layout import Layout
from fsplse.numerics import Array


class Covariance(ABC):
    algebra: Algebra = Joint()
    size: int  # the number of patterns
    waves: Array  # at which g is wanted
    patterns: Array | None = None  # shaped (channel, pattern); None if the patterns are channels

    @abstractmethod
    def covariance(self, spectra: Array, rough: bool = False) -> Array:
        """From g shaped (wave, column), with the columns first. If `rough`, five digits are enough."""

    @abstractmethod
    def transposed(self, weights: Array) -> Array:
        """∂tr(W·covariance)/∂g."""

    def stretch(self, smoothness: float) -> Array:
        """See `Tail.stretch`."""
        return np.ones(len(self.waves))

    def tilted(self, tilt: Array) -> "Covariance":
        """With the tilt that a velocity gives between walls."""
        return self

    def to_channels(self, values: Array) -> Array:
        """The sites or modes are the first axis."""
        return values

    def from_channels(self, values: Array) -> Array:
        """The adjoint."""
        return values

    def kept(self, channels: Array) -> Array:
        """The patterns."""
        return channels if self.patterns is None else self.patterns.T @ channels

    def with_every_channel(self) -> "Covariance":
        """The same with no channel left out, if that costs no more."""
        return self

    @property
    def is_cheap(self) -> bool:
        """Whether the information costs little more than the gradient."""
        return self.size <= 40


class OwnModes(Covariance):
    """The values are modes. If those turn, `mixing` takes the complex modes to the real ones."""

    algebra = Separate()

    def __init__(self, waves: Array, mixing: Any = None) -> None:
        self.waves, self.size, self._mixing = waves, len(waves), mixing

    def covariance(self, spectra: Array, rough: bool = False) -> Array:
        return spectra.T.copy()

    def transposed(self, weights: Array) -> Array:
        return weights.T

    def to_channels(self, values: Array) -> Array:
        return values if self._mixing is None else _applied(self._mixing.conj().T, values)

    def from_channels(self, values: Array) -> Array:
        return values if self._mixing is None else _applied(self._mixing, values)

    @property
    def is_cheap(self) -> bool:
        return True


def _applied(matrix: Any, values: Array) -> Array:
    return (matrix @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])


class _Folded(Covariance):
    def __init__(self, lattice: Lattice, total: FoldedSum, size: int) -> None:
        self._lattice, self._sum, self.waves, self.size = lattice, total, total.waves, size

    def stretch(self, smoothness: float) -> Array:
        return self._sum.stretch(smoothness)


class Carriers(_Folded):
    """The sites fill a lattice, whose carriers are independent. The smoothest are kept."""

    algebra = Separate()

    def __init__(self, lattice: Lattice, total: FoldedSum, size: int) -> None:
        super().__init__(lattice, total, size)
        self._order = np.argsort(((lattice.numbers * lattice.room.units) ** 2).sum(axis=1), kind="stable")

    def covariance(self, spectra: Array, rough: bool = False) -> Array:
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
        return Carriers(self._lattice, self._sum, self._lattice.size)

    @property
    def is_cheap(self) -> bool:
        return True


class Window(_Folded):
    """Part of a periodic lattice. The sites' covariance depends on the displacement alone."""

    def __init__(self, lattice: Lattice, total: FoldedSum, patterns: Array | None, turns: bool) -> None:
        super().__init__(lattice, total, len(lattice.layout) if patterns is None else patterns.shape[1])
        self.patterns = patterns
        displacements = np.moveaxis(lattice.places[:, None] - lattice.places, 2, 0)
        self._displacements, self._turns = np.ravel_multi_index(tuple(displacements), lattice.shape, mode="wrap"), turns
        self._axes = tuple(range(1, len(lattice.shape) + 1))

    def covariance(self, spectra: Array, rough: bool = False) -> Array:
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


class Projected(_Folded):
    """Patterns P on part of a lattice: Z·diag(Λ)·Zᴴ with Z = PᵀU.

    On a periodic lattice the opposite carrier has the conjugate column. So with h = Re Z + Im Z and h′ = Re Z − Im Z,
    one real product holds the real part as its symmetric half and the imaginary part as the rest.
    """

    def __init__(self, lattice: Lattice, total: FoldedSum, patterns: Array | None, turns: bool) -> None:
        basis = np.eye(len(lattice.layout)) if patterns is None else patterns
        super().__init__(lattice, total, basis.shape[1])
        shapes = np.ascontiguousarray(lattice.to_carriers(basis).conj().T)
        self.patterns, self._turns = patterns, turns
        self._sum_part, self._difference_part = shapes.real + shapes.imag, shapes.real - shapes.imag
        self._opposite = np.arange(lattice.size)
        if lattice.room.is_periodic:
            self._opposite = np.ravel_multi_index(tuple(-lattice.numbers.T), lattice.shape, mode="wrap")

    def covariance(self, spectra: Array, rough: bool = False) -> Array:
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


class Scattered(Covariance):
    """Sites anywhere."""

    def __init__(self, room: BoxBasis, layout: Layout, numbers: Array, tail: Tail, patterns: Array | None, turns: bool):
        self._room, self._layout, self._turns, self.patterns = room, layout, turns, patterns
        self._sum = MatrixSum(room, layout, numbers, tail, patterns)
        self.waves, self.size = self._sum.waves, len(self._sum.shapes)

    def covariance(self, spectra: Array, rough: bool = False) -> Array:
        matrices = self._sum(spectra)
        return matrices if self._turns else matrices.real

    def transposed(self, weights: Array) -> Array:
        return self._sum.transposed(weights if self._turns else weights.real)

    def stretch(self, smoothness: float) -> Array:
        return self._sum.stretch(smoothness)

    def tilted(self, tilt: Array) -> Covariance:
        if tuple(tilt.tolist()) == self._room.tilt:
            return self
        if self.patterns is None and not self._layout.has_cells:
            return _Scaled(self, np.exp(self._layout.sites @ (tilt - self._room.tilt)))
        room = replace(self._room, tilt=tuple(tilt.tolist()))
        return Scattered(room, self._layout, self._sum.numbers, self._sum.tail, self.patterns, self._turns)


class _Scaled(Covariance):
    """At points, a tilt is a factor for each site."""

    def __init__(self, plain: Covariance, gains: Array) -> None:
        self._plain, self._gains, self.waves, self.size = plain, np.outer(gains, gains), plain.waves, plain.size

    def covariance(self, spectra: Array, rough: bool = False) -> Array:
        return self._plain.covariance(spectra) * self._gains

    def transposed(self, weights: Array) -> Array:
        return self._plain.transposed(weights * self._gains)
