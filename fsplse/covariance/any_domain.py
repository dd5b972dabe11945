"""The modes of any domain beyond a cutoff, summed one by one up to |k| = K. With w falling smoothly from 1 to 0 there,

    Σ g·EEᵀ  ≈  Σ w·g·EEᵀ + R·∫(1 − w)·g dν.

Over cells, Parseval's theorem gives R = ∫KᵢKⱼ − Σ w·EEᵀ, and dν ∝ d|k|/|k|² has the total ∫(1 − w) dν = 1. At points R
is the identity, and dν = dk/(2π)^d by Weyl's law. Halving the modes measures the error.

A box has a faster solver of its own, which `basis_of` chooses.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special

from fsplse.covariance.basis import Basis, Listing, Motion
from fsplse.covariance.box.basis import BoxBasis
from fsplse.covariance.sums import weighted_products
from fsplse.model.domains.box import Box
from fsplse.model.domains.contract import Domain, Modes
from fsplse.model.layout import Layout
from fsplse.model.support import Cell, Point
from fsplse.numerics import Array

# K × a cell's side, or × the least distance between two points. On a box it leaves 3·10⁻⁵, and half of it 10⁻³.
_REACH = 10 * np.pi
_MOST_MODES = 2**14  # below K, unless the listed ones need more
_COUNTED = 64  # modes from which Weyl's law is scaled
_SPACING = 0.05  # in log|k|, of the integral's nodes
MOST_ERROR = 1e-3  # of a `Basis`, beyond which a draw is refused and a fit is warned of


class DomainBasis(Basis):
    """A mode's number counts from 0."""

    def __init__(self, domain: Domain, layout: Layout) -> None:
        self.domain, self.layout, self.lowest = domain, layout, np.pi / max(domain.lengths)
        self._dimension, self._counted = len(domain.lengths), np.sqrt(domain.eigenvalues(_COUNTED)[-1])
        self._first_shapes = lru_cache(maxsize=2)(lambda count: domain.at_sites(count, layout))

    def count_below(self, cutoff: float) -> float:
        return float(_COUNTED * (cutoff / self._counted) ** self._dimension)

    def numbers_below(self, cutoff: float) -> Array:
        count = int(1.2 * self.count_below(cutoff)) + 8
        while (eigenvalues := self.domain.eigenvalues(count))[-1] < cutoff**2:
            count *= 2
        return np.flatnonzero(eigenvalues < cutoff**2)[:, None]

    def modes(self, numbers: Array) -> Modes:
        return Modes(eigenvalues=self.domain.eigenvalues(int(numbers.max(initial=0)) + 1)[numbers[:, 0]])

    def shapes(self, numbers: Array) -> Array:
        return self._first_shapes(int(numbers.max(initial=0)) + 1)[:, numbers[:, 0]]

    def _edge(self, cutoff: float) -> float:
        """K. It leaves room to halve the modes."""
        support = self.layout.support
        side = min(support.widths.min() if support.smooths else self.layout.gaps.min(), min(self.domain.lengths) / 4)
        return max(min(_REACH / side, self._counted * (_MOST_MODES / _COUNTED) ** (1 / self._dimension)), 4 * cutoff)

    def _sum(self, g: Callable[[Modes], Array], cutoff: float, edge: float, patterns: Array | None = None) -> Array:
        """Over the modes from the cutoff on, for each column of g."""
        numbers, support, dimension = self.numbers_below(edge), self.layout.support, self._dimension
        modes, shapes = self.modes(numbers), self.shapes(numbers)
        shares = _fading(np.sqrt(modes.eigenvalues) / edge)
        ratios = np.exp(np.arange(-np.log(2), 40, _SPACING))  # Even the tail's narrowest exponential ends by then.
        if support.smooths:
            rest = support.gram(self.layout.sites) - (shapes * shares) @ shapes.T
            weights = (1 - _fading(ratios)) / ratios
            weights /= weights.sum()
        else:
            rest = np.eye(len(shapes)) * 2 / special.gamma(dimension / 2)
            weights = (1 - _fading(ratios)) * (edge * ratios / np.sqrt(4 * np.pi)) ** dimension * _SPACING
        if patterns is not None:
            shapes, rest = patterns.T @ shapes, patterns.T @ rest @ patterns
        summed = weighted_products(shapes, (shares * (modes.eigenvalues >= cutoff**2))[:, None] * g(modes))
        return summed + np.multiply.outer(weights @ g(Modes(eigenvalues=(edge * ratios) ** 2)), rest)

    def beyond(self, listing: Listing, shapes: Array, patterns: Array | None) -> Array:
        cutoff, times = listing.tail.cutoff, listing.tail.times
        return self._sum(
            lambda modes: np.exp(-np.outer(modes.eigenvalues, times)), cutoff, self._edge(cutoff), patterns
        )

    def error(self, motion: Motion, cutoff: float) -> float:
        def variances(modes: Modes) -> Array:  # One that hardly decays would hide the others' error.
            return np.minimum(motion.variances(modes), most)[:, None]

        most, edge = motion.variances(Modes(eigenvalues=np.array([self.lowest**2]))), self._edge(cutoff)
        (fine,), (coarse,) = (self._sum(variances, 0, edge / each ** (1 / self._dimension)) for each in (1, 2))
        return float(np.abs((fine - coarse) / np.sqrt(np.outer(fine.diagonal(), fine.diagonal()))).max())


def _fading(ratios: Array) -> Array:
    """w, from |k|/K. A sharp end would ring between the sites."""
    return np.sin(np.pi * np.clip(1 - ratios, 0, 0.5)) ** 2


def basis_of(domain: Domain, layout: Layout, margins: Array | tuple[float, ...] = ()) -> Basis:
    """An open medium needs `margins`."""
    if isinstance(domain, Box) and isinstance(layout.support, Point | Cell):  # Its images are of these two alone.
        return BoxBasis(domain, layout, margins)
    return DomainBasis(domain, layout)
