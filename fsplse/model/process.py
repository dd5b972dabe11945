"""Independent modes dx = −μx dt + σ dB^H: all that a sampler knows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fsplse.numerics import Array

# (purpose, first run, first mode) -> the generator of that block of draws
Streams = Callable[[int, int, int], np.random.Generator]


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
