"""A disc of radius R about the origin. With j the nth zero of Jₘ (Dirichlet) or of Jₘ′ (Neumann, where j = 0 counts),

    κ = (j/R)²,    e = Jₘ(jr/R)·trig(mθ)/norm,    norm² = πR²·(Jₘ′(j)² + (1 − m²/j²)·Jₘ(j)²), halved if m > 0.

The cosine comes before the sine. A mode is a mean of plane waves over their direction α,

    Jₘ(kr)·e^(imθ) = (−i)ᵐ·mean of e^(ik·ξ + imα),

so a support needs only its damping of those.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from fsplse.model.domains.contract import Domain
from fsplse.model.layout import Layout
from fsplse.numerics import Array


class _BesselModes(NamedTuple):
    zeros: Array
    indices: Array  # m, which is negative for a sine, and n
    norms: Array  # at R = 1


@dataclass(frozen=True)
class Disc(Domain):
    radius: float
    boundary: str

    most_modes = 100_000

    @property
    def lengths(self) -> tuple[float, ...]:  # type: ignore[override]
        return (2 * self.radius,) * 2

    @property
    def bounds(self) -> Array:
        return np.array([[-1.0, -1.0], [1.0, 1.0]]) * self.radius

    @property
    def words(self) -> str:
        return f"a disc of radius {self.radius:.6g} about the origin"

    def clearance(self, points: Array) -> Array:
        return self.radius - np.linalg.norm(points, axis=1)

    def holds(self, layout: Layout) -> Array:
        return self.clearance(np.abs(layout.sites) + layout.support.core / 2) > layout.support.radius - self.rounding

    def _first(self, count: int) -> _BesselModes:
        return _BesselModes(*(each[:count] for each in _bessel_modes(self.boundary, max(count - 1, 63).bit_length())))

    def eigenvalues(self, count: int) -> Array:
        return (self._first(count).zeros / self.radius) ** 2

    def indices(self, count: int) -> Array:
        return self._first(count).indices

    def at_points(self, count: int, points: Array) -> Array:
        (zeros, indices, norms), places = self._first(count), points @ [1, 1j] / self.radius
        (radii, rows), is_sine = np.unique(np.abs(places), return_inverse=True), indices[:, 0] < 0
        radial = special.jv(indices[~is_sine, 0], np.outer(radii, zeros[~is_sine]))[:, np.cumsum(~is_sine) - 1]
        around = np.cos(np.outer(np.angle(places), np.abs(indices[:, 0])) - np.pi / 2 * is_sine)
        return radial[rows] * around / (norms * self.radius)

    def at_sites(self, count: int, layout: Layout) -> Array:
        if not layout.support.smooths:
            return self.at_points(count, layout.sites)
        (zeros, indices, norms), waves = self._first(count), []
        for zero, order in zip(zeros[indices[:, 0] >= 0], indices[indices[:, 0] >= 0, 0], strict=True):
            size = int(order + zero + 8 * zero ** (1 / 3)) + 4  # Beyond that order no Bessel function adds an alias.
            ways = np.exp(2j * np.pi * np.arange(size) / size)
            x, y = (
                (np.exp(np.outer(centres, z)) * layout.support.damping(axis, z))[places]
                for axis, (centres, places) in enumerate(layout.axes)
                for z in [1j * zero / self.radius * (ways.imag if axis else ways.real)]
            )
            mean = (x * y) @ (-1j * ways) ** order / size
            waves += [mean.real, mean.imag][: 1 + (order > 0)]
        return np.array(waves[:count]).T / (norms * self.radius)


@lru_cache(maxsize=32)
def _bessel_modes(boundary: str, doublings: int) -> _BesselModes:
    """The first 2^doublings. About j²/4 ∓ j/2 modes have a zero below j."""
    top, is_held, found = 2 * 2 ** (doublings / 2) + 4, boundary == "dirichlet", []
    for order in range(int(top)):
        count = int((np.sqrt(top**2 - order**2) - order * np.arccos(order / top)) / np.pi) + 2
        zeros = special.jn_zeros(order, count) if is_held else special.jnp_zeros(order, count)
        zeros = zeros if is_held or order else np.append(0, zeros)
        squares = (
            special.jvp(order, zeros) ** 2 + (1 - (order / np.maximum(zeros, 1)) ** 2) * special.jv(order, zeros) ** 2
        )
        own = zeros, np.arange(len(zeros)) + 1, np.sqrt(np.pi * squares / (1 + (order > 0)))
        found += [(*own, np.full(len(zeros), m)) for m in dict.fromkeys((order, -order))]
    zeros, numbers, norms, orders = map(np.concatenate, zip(*found, strict=True))
    first = np.argsort(zeros, kind="stable")[: 2**doublings]
    return _BesselModes(zeros[first], np.column_stack([orders, numbers])[first], norms[first])
