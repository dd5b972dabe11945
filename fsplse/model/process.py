"""Independent modes dx = −μx dt + σ dB^H: all that a sampler knows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fsplse.keys.per_mode import PerMode
from fsplse.model.nonlinearity import Nonlinearity
from fsplse.model.space.medium import Medium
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
    nonlinearity: Nonlinearity | None = None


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
