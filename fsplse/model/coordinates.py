"""The scale on which an unknown is searched, with its bounds and its trial values.

A value that can rest at 0 uses log(1 + value^power/floor), and a signed one asinh(value/floor). Each floor is about the
least value that the record could tell from 0. A Wald interval is symmetric in the coordinate, but for a signed value
and a square, where it is symmetric in that.

A ratio r ≥ 1 with an angle θ is searched as ½·log r·(cos 2θ, sin 2θ), which is smooth at r = 1. Their errors and
intervals are found in log r and θ.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fsplse.numerics import Array

Values = dict[str, Any]  # of some unknowns, by name: a number for each, or an array with an entry for each run


@dataclass(frozen=True)
class Coordinate:
    """The value itself. Its methods take numbers or arrays."""

    lower: float
    upper: float
    stride: float = 1.5  # the longest step of a search
    starts: tuple[float, ...] = (0.0,)  # the values from which a search may begin
    limits: tuple[float, float] = (-np.inf, np.inf)  # of the value. A bound of the search stands for all up to them.
    splits: bool = False  # whether each start leads to another kind of peak, and so needs its own search

    def value(self, x: Any) -> Any:
        """From the coordinate."""
        return x

    def of(self, value: Any) -> Any:
        """The coordinate."""
        return value

    def slope(self, x: Any) -> Any:
        """Of the value."""
        return np.ones_like(x)

    def error(self, x: float, error: float) -> float:
        """The value's standard error, from the coordinate's."""
        return float(self.slope(x) * error)

    def end(self, x: Any) -> Any:
        """The value at an interval's end."""
        inner = self.value(np.clip(x, self.lower, self.upper))
        return np.select([x <= self.lower, x >= self.upper], self.limits, inner)

    def is_stopped(self, value: Any) -> Any:
        """Whether a search was, by a bound that is not the value's own limit."""
        x, slack = self.of(value), 1e-6 * (self.upper - self.lower)
        return (x >= self.upper - slack) | ((x <= self.lower + slack) & (self.value(self.lower) != self.limits[0]))

    def wald(self, x: float, reach: float) -> tuple[float, float]:
        """The interval whose half width is `reach` on this scale."""
        return self.end(x - reach), self.end(x + reach)


@dataclass(frozen=True)
class Positive(Coordinate):
    floor: float = 1.0

    @classmethod
    def up_to(cls, most: float, floor: float, starts: tuple[float, ...], splits: bool = False) -> "Positive":
        """`most` and `floor` are of value^power."""
        return cls(0.0, float(np.log1p(most / floor)), starts=starts, limits=(0.0, np.inf), splits=splits, floor=floor)

    def value(self, x: Any) -> Any:
        return self.floor * np.expm1(x)

    def of(self, value: Any) -> Any:
        return np.log1p(value / self.floor)

    def slope(self, x: Any) -> Any:
        return self.floor * np.exp(x)


class Squared(Positive):
    """For a value of which the likelihood sees only the square."""

    def value(self, x: Any) -> Any:
        return np.sqrt(super().value(x))

    def of(self, value: Any) -> Any:
        return super().of(value**2)

    def error(self, x: float, error: float) -> float:
        # Near 0 a square root has no slope to carry an error by, so it is carried over one error's length.
        of_square, own = super().error(x, error), self.value(x)
        return float(of_square / (own + np.sqrt(own**2 + of_square)))

    def wald(self, x: float, reach: float) -> tuple[float, float]:
        square, half = self.value(x) ** 2, super().error(x, reach)
        return np.sqrt(max(square - half, 0.0)), np.sqrt(square + half)


class Logarithm(Coordinate):
    def value(self, x: Any) -> Any:
        return np.exp(x)

    def of(self, value: Any) -> Any:
        return np.log(value)

    slope = value


@dataclass(frozen=True)
class Signed(Coordinate):
    floor: float = 1.0

    def value(self, x: Any) -> Any:
        return self.floor * np.sinh(x)

    def of(self, value: Any) -> Any:
        return np.arcsinh(value / self.floor)

    def slope(self, x: Any) -> Any:
        return self.floor * np.cosh(x)

    def wald(self, x: float, reach: float) -> tuple[float, float]:
        return self.value(x) - self.error(x, reach), self.value(x) + self.error(x, reach)


class Component(Coordinate):
    """One of the two in which a ratio and then its angle are searched."""


class Angle(Coordinate):
    """Of an axis, in degrees."""

    def wald(self, x: float, reach: float) -> tuple[float, float]:
        """By Fieller's rule: the reach across the axis over the distance from isotropy is sin(2 × the turn)."""
        sine = np.radians(2 * reach)
        return super().wald(x, np.degrees(np.arcsin(sine)) / 2 if sine < 1 else 90.0)


def centred(value: Any, period: float) -> Any:
    """The same of a periodic value, in (−period/2, period/2]."""
    return value - period * np.ceil(value / period - 0.5)


class Coordinates:
    """Of all the unknowns. A point has them on its last axis, and only this class knows in which order."""

    def __init__(self, each: Mapping[str, Coordinate]) -> None:
        self.each = each
        bounds = np.reshape([(own.lower, own.upper, own.stride) for own in each.values()], (-1, 3))
        self.lower, self.upper, self.stride = bounds.T
        self.pair = [name for name, own in each.items() if isinstance(own, Component)]

    def named(self, columns: Array) -> Values:
        """From an array that has the unknowns on its last axis: one point, or one for each run."""
        return dict(zip(self.each, columns.T, strict=True))

    def values(self, point: Array) -> Values:
        """Likewise, from their coordinates."""
        values = {name: own.value(x) for (name, own), x in zip(self.each.items(), point.T, strict=True)}
        if self.pair:
            first, second = map(values.__getitem__, self.pair)
            polar = np.exp(2 * np.hypot(first, second)), centred(np.degrees(np.arctan2(second, first)) / 2, 180)
            values.update(zip(self.pair, polar, strict=True))
        return values

    def mapped(self, method: str, *arguments: Array) -> Values:
        """What that method of each `Coordinate` gives. The arguments have the unknowns on their first axis."""
        return {name: getattr(own, method)(*at) for (name, own), *at in zip(self.each.items(), *arguments, strict=True)}

    def point(self, values: Values) -> Array:
        """The inverse, within the bounds."""
        if self.pair:
            ratio, angle = map(values.__getitem__, self.pair)
            both = np.log(ratio) / 2 * np.exp(2j * np.radians(angle))
            values = values | dict(zip(self.pair, (both.real, both.imag), strict=True))
        return np.clip(np.transpose([own.of(values[name]) for name, own in self.each.items()]), self.lower, self.upper)

    def about(self, point: Array) -> "Coordinates":
        """With one coordinate for each value, for intervals about this point."""
        if not self.pair:
            return self
        (ratio, angle), low = self.pair, self.values(point)[self.pair[1]] - 90
        polar = {
            ratio: Logarithm(0.0, 3 * self.each[ratio].upper, 1.0, limits=(1.0, np.inf)),
            angle: Angle(low, low + 180, 20.0, limits=(low, low + 180)),
        }
        return Coordinates({**self.each, **polar})

    def point_of(self, other: "Coordinates", point: Array) -> Array:
        """From a point in other coordinates of the same unknowns."""
        values = other.values(point)
        for name, own in self.each.items():
            if isinstance(own, Angle):
                values[name] = own.lower + (values[name] - own.lower) % 180
        return self.point(values)
