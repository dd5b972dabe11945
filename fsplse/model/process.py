"""Independent modes dx = −μx dt + σ dB^H: all that a sampler knows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fsplse.keys.per_mode import PerMode
from fsplse.model.medium import Medium
from fsplse.model.nonlinearity import Nonlinearity
from fsplse.numerics import Array

# (purpose, first run, first mode) -> the generator of that block of draws
Streams = Callable[[int, int, int], np.random.Generator]


class Field(NamedTuple):
    """The whole of what is drawn, for a design that needs more than the first modes."""

    medium: Medium | None
    sigma: PerMode  # before the medium's own levels
    start: PerMode | None  # None for a stationary start
    hurst: float
    horizon: float
    growth: float  # the power of k by which the rates grow; 0 if that is not known
    nonlinearity: Nonlinearity | None

    @property
    def noise_power(self) -> float:
        """The power of k in the noise levels."""
        return self.sigma.power - (2 / len(self.medium.lengths) if self.medium and self.medium.noise_range else 0)

    @property
    def variance_decay(self) -> float:
        """The power of k by which the modes' variances, about σ²μ^(−2H), fall."""
        return 2 * self.hurst * self.growth - 2 * self.noise_power

    @property
    def converges(self) -> bool:
        """Whether those variances have a finite sum, so that the field tends to a function as modes are added."""
        return self.sigma.values is not None or self.variance_decay > 1 + 1e-9


@dataclass(frozen=True, eq=False)
class Process:
    rates: Array
    sigma: Array
    start: Array | None  # None for a stationary start
    hurst: float
    horizon: float

    @property
    def tau(self) -> Array:
        """μT."""
        return self.rates * self.horizon

    @property
    def unit(self) -> Array:
        """x/y, where y is the mode at unit horizon and unit noise."""
        return self.sigma * self.horizon**self.hurst
