"""The scale on which each unknown is searched.

A rate's coefficient, ℓ² and s² use log(value + floor), so that they can rest at 0. A velocity uses asinh(value/floor),
σ its logarithm, and H itself. Each floor is about the least value that the record could tell from 0.

A Wald interval is symmetric on that scale, but for a velocity, ℓ² and s², where it is symmetric on their own.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fsplse.fou import HURST_RANGE
from fsplse.numerics import Array


@dataclass(frozen=True)
class Coordinate:
    """The value itself."""

    lower: float
    upper: float
    stride: float = 1.5  # the longest step of a search

    def value(self, x: float) -> float:
        """From the coordinate."""
        return x

    def of(self, value: float) -> float:
        """The coordinate."""
        return value

    def error(self, x: float, error: float) -> float:
        """The value's standard error, from the coordinate's."""
        return (self.value(x + 1e-6) - self.value(x)) / 1e-6 * error

    def end(self, x: float) -> float:
        """The value at an interval's end. A bound of the search stands for all beyond it."""
        return 0.0 if x <= self.lower else 1.0 if x >= self.upper else x

    def wald(self, x: float, reach: float) -> tuple[float, float]:
        """The interval whose half width is `reach` on this scale."""
        return self.end(x - reach), self.end(x + reach)


@dataclass(frozen=True)
class Positive(Coordinate):
    """log(1 + value^power/floor)."""

    floor: float = 1.0
    power: int = 1

    def value(self, x: float) -> float:
        return float((self.floor * np.expm1(max(x, 0))) ** (1 / self.power))

    def of(self, value: float) -> float:
        return float(np.log1p(value**self.power / self.floor))

    def error(self, x: float, error: float) -> float:
        # Near 0 a square root has no slope to carry an error by, so it is carried over one error's length.
        raised = self.floor * np.exp(x) * error
        own = self.value(x)
        return float(raised if self.power == 1 else raised / (own + np.sqrt(own**2 + raised)))

    def end(self, x: float) -> float:
        return np.inf if x >= self.upper else self.value(x)

    def wald(self, x: float, reach: float) -> tuple[float, float]:
        if self.power == 1:
            return super().wald(x, reach)
        low, high = self.value(x) ** self.power + np.array([-1, 1]) * self.floor * np.exp(x) * reach
        return max(low, 0.0) ** (1 / self.power), high ** (1 / self.power)


@dataclass(frozen=True)
class Logarithm(Coordinate):
    def value(self, x: float) -> float:
        return float(np.exp(x))

    def of(self, value: float) -> float:
        return float(np.log(value))

    def end(self, x: float) -> float:
        return 0.0 if x <= self.lower else np.inf if x >= self.upper else self.value(x)


@dataclass(frozen=True)
class Signed(Coordinate):
    floor: float = 1.0

    def value(self, x: float) -> float:
        return float(self.floor * np.sinh(x))

    def of(self, value: float) -> float:
        return float(np.arcsinh(value / self.floor))

    def end(self, x: float) -> float:
        return -np.inf if x <= self.lower else np.inf if x >= self.upper else self.value(x)

    def wald(self, x: float, reach: float) -> tuple[float, float]:
        return self.value(x) - self.error(x, reach), self.value(x) + self.error(x, reach)


HURST = Coordinate(*HURST_RANGE, stride=0.15)


def positive(floor: float, most: float, power: int = 1) -> Positive:
    """`floor` and `most` are of value^power."""
    return Positive(0.0, float(np.log1p(most / floor)), floor=floor, power=power)


class Coordinates(NamedTuple):
    """Of all the unknowns, by name."""

    each: dict[str, Coordinate]

    def values(self, point: Array) -> dict[str, float]:
        """By name."""
        return {name: own.value(x) for (name, own), x in zip(self.each.items(), point.tolist(), strict=True)}

    def point(self, values: dict[str, float]) -> Array:
        """Within the bounds."""
        return np.array([np.clip(own.of(values[name]), own.lower, own.upper) for name, own in self.each.items()])

    def listed(self, attribute: str) -> Array:
        """One attribute of each."""
        return np.array([getattr(own, attribute) for own in self.each.values()])
