"""The waves of an open plane below a cutoff, as a quadrature on rings: Gauss's rule in |k|, and equal steps in angle.

A box spaces all its waves by what the furthest-reaching ones need. But those of wave number k reach only about a
distance turns/k, so the rings thin out as k grows. Their number follows the margin's logarithm, not its square.
"""

from itertools import pairwise

import numpy as np

from fsplse.covariance.basis import Basis
from fsplse.covariance.box.basis import BoxBasis
from fsplse.model.domains.contract import Modes
from fsplse.model.equations.field import FieldEquation
from fsplse.numerics import Array
from fsplse.numerics.points import directions
from fsplse.numerics.quadrature import gauss_legendre

_SPARE_RINGS, _SPARE_ANGLES = 3, 8
_MOST_ANGLES = 1000  # on a ring


class Rings(BoxBasis):
    """In the place of a box's basis, below that cutoff."""

    def __init__(self, box: BoxBasis, cutoff: float, turns: float) -> None:
        extent, side = float(np.linalg.norm(box.layout.extent)), max(box.box.lengths)
        super().__init__(box.domain, box.layout, (side + 100 / cutoff,) * 2)  # The tail's kernels then have no images.
        octaves, self._rings = max(int(np.ceil(np.log2(cutoff * side / turns))), 0), []
        for low, high in pairwise(np.append(0, cutoff / 2.0 ** np.arange(octaves, -1, -1))):
            nodes, weights = gauss_legendre(
                int((high - low) * min(extent + turns / (low or 1e-300), side) / 4) + _SPARE_RINGS
            )
            for k, width in zip(low + (high - low) * nodes, (high - low) * weights, strict=True):
                self._rings.append((k, width, int(min(k * extent + turns, k * side) + _SPARE_ANGLES) // 2))

    def count_below(self, cutoff: float) -> float:
        return 2 * sum(angles for _, _, angles in self._rings)

    def numbers_below(self, cutoff: float) -> Array:
        """Each row holds a wave vector and its weight."""
        half = np.vstack(
            [
                np.column_stack(
                    [k * np.cos(angles), k * np.sin(angles), np.full(count, k * width / (4 * np.pi * count))]
                )
                for k, width, count in self._rings
                for angles in [np.pi * (np.arange(count) + 0.5) / count]
            ]
        )
        return np.vstack([half, half[::-1] * [-1, -1, 1]])

    def modes(self, numbers: Array) -> Modes:
        return Modes.of_waves(numbers[:, :2])

    def shapes(self, numbers: Array) -> Array:
        waves, support = 1j * numbers[:, :2].T, self.layout.support
        damping = np.real(support.damping(0, waves[0]) * support.damping(1, waves[1]))
        return np.exp(self.layout.sites @ waves) * (damping * np.sqrt(numbers[:, 2]))


def turns_for(equation: FieldEquation, basis: Basis, cutoff: float) -> float:
    """A bound on |k| × the distance at which those waves' covariance falls to e^(−8.5); 0 if rings cannot serve."""
    if not (equation.is_open and equation.dimension == 2):
        return 0.0
    wave_numbers = np.geomspace(basis.lowest / 4, cutoff, 30)
    rates = equation.rates(equation.along(wave_numbers, directions(2, 4 * equation.unevenness)[0]))
    sharpness = np.max(equation.speed * wave_numbers / rates.real.reshape(len(wave_numbers), -1).min(axis=1))
    return float(2 ** (np.ceil(4 * np.log2(8.5 * (sharpness + np.sqrt(equation.unevenness)) + 4)) / 4))


def leanest(basis: Basis, cutoff: float, turns: float) -> Basis:
    """That basis, or its rings if they have fewer modes."""
    if not (isinstance(basis, BoxBasis) and 0 < turns < cutoff * max(basis.box.lengths)):
        return basis
    if cutoff * basis.layout.extent.max() + turns > _MOST_ANGLES:  # Even to count them would take too long.
        return basis
    return min(basis, Rings(basis, cutoff, turns), key=lambda each: each.count_below(cutoff))
