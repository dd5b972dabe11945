"""Independent modes dx = −μx dt + σ dB^H: all that a sampler knows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fsplse.keys.per_mode import PerMode
from fsplse.model.domains.contract import Modes
from fsplse.model.equations.contract import Equation
from fsplse.numerics import Array

# (purpose, first run, first mode) -> the generator of that block of draws
Streams = Callable[[int, int, int], np.random.Generator]


class Field(NamedTuple):
    """The whole of what is drawn, with all its modes."""

    equation: Equation
    sigma: PerMode  # before the equation's noise shape
    start: PerMode | None  # None for a stationary start
    hurst: float
    horizon: float

    @property
    def variance_decay(self) -> float:
        """The power of k by which the modes' variances, about σ²μ^(−2H), fall."""
        growth = max((self.equation.growth() or {}).values(), default=0)
        return 2 * self.hurst * growth - 2 * (self.sigma.power + self.equation.noise_growth)

    @property
    def converges(self) -> bool:
        """Whether those variances have a finite sum, so that the field tends to a function as modes are added."""
        return self.sigma.values is not None or self.variance_decay > 1 + 1e-9

    def process(self, modes: Modes) -> "Process":
        """Of some modes, without any turning."""
        sigma = self.sigma.at(modes.numbers) * self.equation.noise_shape(modes)
        start = None if self.start is None else self.start.at(modes.numbers)
        return Process(self.equation.rates(modes).real, sigma, start, self.hurst, self.horizon)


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
