"""What a value at a site is: ∫u·K for a weight K about the site. K is the same at every site."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fsplse.numerics import Array
from fsplse.numerics.points import crossed
from fsplse.numerics.quadrature import gauss_legendre


@dataclass(frozen=True, eq=False)
class Support(ABC):
    widths: Array  # the sides of the least box that holds K

    name: ClassVar[str]  # as a value of the key `support`
    words: ClassVar[str]  # what the values are
    smooths: ClassVar[bool]  # whether ∫K² is finite, so that even the roughest field has values

    @property
    def radius(self) -> float:
        """By which the corners of that box are rounded."""
        return 0.0

    @property
    def core(self) -> Array:
        """The sides of the box that it covers with the points within `radius` of it."""
        return self.widths - 2 * self.radius

    @property
    def wave_number(self) -> float:
        """The |k| that it sees best."""
        return 0.0

    def damping(self, axis: int, z: Array) -> Array | float:
        """What it makes of e^(zξ) along one axis, over the value at the site, if it is a product over the axes."""
        raise NotImplementedError

    @abstractmethod
    def rule(self, wave_number: float) -> tuple[Array, Array]:
        """Offsets from the site, and weights, that give ∫u·K if u has no finer waves than these."""

    def overlaps(self, offsets: Array) -> Array:
        """∫KᵢKⱼ for sites that are so far apart, shaped (pair, axis), if it `smooths`."""
        raise NotImplementedError


class Point(Support):
    name, words, smooths = "point", "values at points", False

    def damping(self, axis: int, z: Array) -> float:
        return 1.0

    def rule(self, wave_number: float) -> tuple[Array, Array]:
        return self.widths[None], np.ones(1)


class Cell(Support):
    name, words, smooths = "cell", "means over cells", True

    def damping(self, axis: int, z: Array) -> Array:
        """sinh(zw/2)/(zw/2)."""
        return np.sinc(z * self.widths[axis] / (2j * np.pi))

    def rule(self, wave_number: float) -> tuple[Array, Array]:
        # Gauss's rule needs a node for every four radians, and a few more take its error below 10⁻⁶.
        rules = [gauss_legendre(int(0.3 * wave_number * width) + 6) for width in self.widths]
        nodes, weights = (crossed(each) for each in zip(*rules, strict=True))
        return (nodes - 0.5) * self.widths, weights.prod(axis=1)

    def overlaps(self, offsets: Array) -> Array:
        return (np.maximum(self.widths - np.abs(offsets), 0) / self.widths**2).prod(axis=1)


def support_of(widths: Array) -> Support:
    """Cells with these sides, or points if they are 0."""
    return Cell(widths) if widths.any() else Point(widths)
