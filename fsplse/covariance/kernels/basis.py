"""The `Basis` of local measurements: their equivalent modes (see `bands`), which are all listed."""

from functools import cached_property

import numpy as np

from fsplse.covariance.basis import Basis, Listing, Motion, Settled
from fsplse.covariance.kernels.bands import KernelSums, bands_of, equivalent_modes
from fsplse.covariance.tail import Tail
from fsplse.model.domains.contract import Domain, Modes
from fsplse.model.equations.field import FieldEquation
from fsplse.model.layout import Layout
from fsplse.numerics import Array


class KernelBasis(Basis):
    def __init__(self, domain: Domain, layout: Layout) -> None:
        self.domain, self.layout, self._sums = domain, layout, KernelSums(domain, layout)

    @cached_property
    def _equivalents(self) -> tuple[Array, Array]:
        return equivalent_modes([band.of(np.arange(len(self.layout))) for band in bands_of(self.domain, self.layout)])

    @property
    def least_cutoff(self) -> float:
        return float(np.sqrt(self.domain.eigenvalues(self._sums.reach.modes)[-1]))

    def cutoff_for(self, motion: Motion, tolerance: float, blurs: bool = False) -> float:
        return self.least_cutoff

    def settled(self, motion: Motion, cutoff: float, patterns: Array | None = None) -> Settled:
        return Settled(cutoff, 0.0, self._sums.reach.error, self._sums.reach.worst)

    def count_below(self, cutoff: float) -> float:
        return self._sums.most_equivalents

    def numbers_below(self, cutoff: float) -> Array:
        return np.arange(len(self._equivalents[0]))[:, None]

    def modes(self, numbers: Array) -> Modes:
        return Modes(eigenvalues=self._equivalents[0][numbers[:, 0]])

    def shapes(self, numbers: Array) -> Array:
        return self._equivalents[1][:, numbers[:, 0]]

    def listing(self, cutoff: float, equation: FieldEquation, whole: bool = True, unevenness: float = 1.0) -> Listing:
        numbers, none = self.numbers_below(cutoff), np.zeros((0, 0))
        return Listing(numbers, Tail(cutoff, none, np.zeros(0), none, np.zeros(0, dtype=int)), self.modes(numbers))

    def beyond(self, listing: Listing, shapes: Array, patterns: Array | None) -> Array:
        return np.zeros((0, len(shapes), len(shapes)))
