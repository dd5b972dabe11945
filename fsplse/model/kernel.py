"""The kernel of a local measurement, with the radius δ and the order n:

    K = c·(−Δ)ⁿφ(|ξ|/δ),    φ(r) = exp(−12/(1 − r²)) for r < 1,    where c gives ∫K² = 1.

It is round, so it only multiplies an eigenfunction of the Laplacian by its Fourier transform K̂(|k|). All integrals are
by the trapezoid rule, whose error falls faster than any power for so smooth a function.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.polynomial import Polynomial

from fsplse.model.support import Support
from fsplse.numerics import Array
from fsplse.numerics.interpolation import PanelTable
from fsplse.numerics.points import crossed

MOST_ORDER = 3  # Beyond, rounding in φ̂ would show in K̂.
_STEEPNESS = 12
_VANISHED = 200.0  # the |k|δ from which φ̂ is below rounding
_NEGLECTED = 1e-9  # of ∫(ΔK)², beyond `finest`
_RULE_POINTS = 2**11  # at least, for the kink that a jump in the diffusivity gives every mode


@dataclass(frozen=True, eq=False)
class Kernel(Support):
    order: int
    is_laplacian: bool = False  # whether it stands for ΔK

    name, words, smooths = "kernel", "values under kernels", True

    @property
    def radius(self) -> float:
        return float(self.widths[0]) / 2

    @property
    def laplacian(self) -> "Kernel":
        """ΔK."""
        return replace(self, is_laplacian=True)

    @property
    def _unit(self) -> "_UnitKernel":
        return _unit_kernel(len(self.widths), self.order)

    def transform(self, wave_numbers: Array) -> Array:
        """K̂."""
        values = self._unit.transform(wave_numbers * self.radius) * self.radius ** (len(self.widths) / 2)
        return -(wave_numbers**2) * values if self.is_laplacian else values

    def moment(self, power: int) -> float:
        """The mean of |k|^power under K̂². It is ∫|∇K|² at 2, and ∫(ΔK)² at 4."""
        return float(self._unit.energies @ self._unit.waves**power) / self.radius**power

    @property
    def wave_number(self) -> float:
        return self.moment(2) ** 0.5

    @property
    def finest(self) -> float:
        """The |k| beyond which neither K nor ΔK sees anything."""
        beyond = np.cumsum((self._unit.energies * self._unit.waves**4)[::-1])[::-1]
        return float(self._unit.waves[(beyond > _NEGLECTED * beyond[0]).sum()]) / self.radius

    def rule(self, wave_number: float) -> tuple[Array, Array]:
        dimension, radius = len(self.widths), self.radius
        # The grid must alias no wave, nor a constant, to one that K sees.
        count = max((wave_number + 1.5 * self.finest) * radius / np.pi, _RULE_POINTS ** (1 / dimension))
        points, values = _on_a_grid(int(count), dimension, self.order + self.is_laplacian)
        scale = self._unit.scale * radius ** (dimension / 2) * (2 / int(count)) ** dimension
        return radius * points, values * (-scale / radius**2 if self.is_laplacian else scale)


class _UnitKernel:
    """At δ = 1."""

    def __init__(self, dimension: int, order: int) -> None:
        count, self._order = 256, order
        self.scale = (np.sum(_on_a_grid(count, dimension, order)[1] ** 2) * (2 / count) ** dimension) ** -0.5
        points, bump = _on_a_grid(count, dimension, 0)
        places, which = np.unique(points[:, 0], return_inverse=True)
        projected = np.bincount(which, bump) * (2 / count) ** dimension
        self._bump = PanelTable(lambda z, _: (np.cos(np.outer(z, places)) @ projected)[:, None, None], 2.0, 14)
        self.waves = np.arange(0.01, _VANISHED, 0.02)
        energies = self.transform(self.waves) ** 2 * self.waves ** (dimension - 1)
        self.energies = energies / energies.sum()

    def transform(self, z: Array) -> Array:
        return np.where(z < _VANISHED, self.scale * z ** (2 * self._order) * self._bump(np.minimum(z, _VANISHED))[0], 0)


_unit_kernel = cache(_UnitKernel)


def _on_a_grid(count: int, dimension: int, order: int) -> tuple[Array, Array]:
    """The points in the unit ball of a grid with so many on each axis, and (−Δ)ⁿφ there.

    With s = r² and v = 1/(1 − s), that is a polynomial in v times φ. Δ is 4s·∂²/∂s² + 2d·∂/∂s, and ∂/∂s is v²·∂/∂v.
    """
    points = crossed([(np.arange(count) + 0.5) * 2 / count - 1] * dimension)
    points = points[(points**2).sum(axis=1) < 1]
    v, factor = Polynomial([0, 1]), Polynomial([1])
    for _ in range(order):
        slope = v**2 * (factor.deriv() - _STEEPNESS * factor)
        factor = -4 * v * (v - 1) * (slope.deriv() - _STEEPNESS * slope) - 2 * dimension * slope
    inverse = 1 / (1 - (points**2).sum(axis=1))
    return points, factor(inverse) * np.exp(-_STEEPNESS * inverse)
