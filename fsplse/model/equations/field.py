"""What the equations of a field share. Any of them can be observed at sites, and fitted by `estimate`.

Their terms and noise shape read a mode's eigenvalue or its wave vector k, and never its number. Each term is a power of
|k| in any one direction. So its degree, and all else that a sum over infinitely many modes needs, is found from the
terms themselves, and cannot disagree with them.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from fsplse.keys.key import Key
from fsplse.keys.kinds import PerAxis, Real, Whole, Word
from fsplse.model.coordinates import Values
from fsplse.model.domains.box import BOUNDARIES, Box
from fsplse.model.domains.contract import OPEN, Domain, Modes
from fsplse.model.equations.contract import Conflict, Equation
from fsplse.numerics import Array
from fsplse.numerics.points import directions

SIDES = PerAxis(Real(least=1e-30, most=1e30), "a side from 1e-30 to 1e30, or one for each axis")
MOST_AXES = 3  # with sites, or a velocity
STEEPEST = 60.0  # the most tilt × length that can be computed
_NEAR = 1.1  # a ratio of two |k| whose 2,000th power can still be computed
_FINE = 1e50  # a |k| at which the noise's shape is a power of it


class FieldEquation(Equation):
    dimension = Key(
        Whole("a whole number from 1 to 10", 1, 10),
        1,
        "d, the number of space dimensions, from 1 to 10.",
        label="d",
        swept=True,
    )
    length = Key(SIDES, (1.0,), "L, the length of the box's sides, or a list with one for each axis.", symbol="L")
    boundary = Key(
        Word(lambda: (*BOUNDARIES, OPEN)),
        "dirichlet",
        "`dirichlet` holds the field at 0 on the walls, `neumann` lets nothing flow through them, and `periodic` "
        "joins opposite walls. With `open` there are no walls: the box is a window on an unbounded medium.",
        swept=True,
    )

    @property
    def domain(self) -> Domain:
        return Box(self.length * self.dimension if len(self.length) == 1 else self.length, self.boundary)

    @property
    def tilt(self) -> Array:
        """a, where a current gives every mode's shape the factor e^(a·ξ)."""
        return np.zeros(self.dimension)

    def margins(self, least_rate: float = 0.0) -> Array:
        """Where its covariances fall to 2·10⁻⁴ on each axis, if no decay is slower than that. An open one needs it."""
        raise NotImplementedError

    def conflict(self) -> Conflict | None:
        if self.is_open and type(self).margins is FieldEquation.margins:
            return Conflict("boundary", f"`{self.name}` cannot be `{OPEN}`. Use one of: {', '.join(BOUNDARIES)}.")
        if (sides := len(self.length)) in (1, self.dimension):
            return None
        return Conflict("length", f"{sides} sides need `dimension: {sides}`. Set that, or give one side for a cube.")

    def field(self, modes: Array, points: int) -> Array:
        values = super().field(modes, points)
        values *= np.exp(sum(np.ix_(*map(np.multiply, self.tilt, self.domain.nodes(points)))))
        return values

    def along(self, wave_numbers: Array | Sequence[float], directions: Array | None = None) -> Modes:
        """Modes with each of these |k| in each direction; by default along the first axis."""
        k, ways = np.asarray(wave_numbers, dtype=float), np.eye(1, self.dimension) if directions is None else directions
        return Modes(
            eigenvalues=np.repeat(k * k, len(ways)), waves=(k[:, None, None] * ways).reshape(-1, ways.shape[1])
        )

    def at(self, values: Values) -> Self:
        """A drift parameter is only a coefficient, so the terms' degrees need not be found again for it."""
        is_reshaped = any(each.name in values and not each.is_drift for each in self.parameters)
        changed = super().at(values)
        for name in "_degrees", "_noise_degree":
            vars(changed).pop(name, None)
            vars(changed).update({} if is_reshaped else {name: getattr(self, name)})
        return changed

    @cached_property
    def _degrees(self) -> dict[str | None, float]:
        """The power of |k| in each term. It is read along the diagonal, as a term may be 0 along an axis."""
        terms = self.terms(self.along([1, _NEAR], np.full((1, self.dimension), self.dimension**-0.5)))
        return {name: _degree(values) for name, values in terms}

    @property
    def degree(self) -> float:
        """The power of |k| by which the rates grow."""
        return max((degree for name, degree in self._degrees.items() if self.coefficient(name)), default=0.0)

    @cached_property
    def _noise_degree(self) -> float:
        return _degree(self.noise_shape(self.along([_FINE, _FINE * _NEAR])))

    def growth(self) -> dict[str | None, float]:
        # By Weyl's law, |k| grows as the mode's number to the power 1/d.
        return {name: degree / self.dimension for name, degree in self._degrees.items() if self.coefficient(name)}

    @property
    def noise_growth(self) -> float:
        return self._noise_degree / self.dimension

    def smoothness(self, hurst: float, averaged: bool) -> float:
        """ε, where the modes beyond κ add about κ^(−ε) to the variance at a point. Point values exist if ε > 0."""
        return self.degree * (1 if averaged else hurst) - self._noise_degree - self.dimension / 2

    @property
    def unevenness(self) -> float:
        """The greatest ratio between two directions, of a term or of the noise. It is 1 if all are alike."""
        modes = self.along([1.0], directions(self.dimension)[0])
        shapes = (*(term.eigenvalues for term in self.terms(modes)), self.noise_shape(modes))
        return round(max(float(values.max() / max(values.min(), 1e-3 * values.max(), 1e-300)) for values in shapes), 10)

    @property
    def slowest(self) -> float:
        """μ at k = 0."""
        return float(self.rates(self.along([0.0])).real.item())

    @property
    def speed(self) -> float:
        """The fastest turning, Im m, at |k| = 1."""
        return float(np.linalg.norm(self.rates(self.along([1.0], np.eye(self.dimension))).imag))

    def wave_number(self, rate: float) -> float:
        """A |k| beyond which every mode has a greater μ."""
        excess, degrees = rate - self.slowest, self._degrees
        if excess <= 0:
            return 0.0
        terms = self.terms(self.along([1.0], directions(self.dimension)[0]))
        growing = [(float(self.rate_of(term).min()), degrees[term.parameter]) for term in terms]
        with np.errstate(over="ignore"):
            least = min(
                (np.power(excess / size, 1 / degree) for size, degree in growing if size and degree), default=np.inf
            )
        return float(least) if least < _FINE else np.inf


def _degree(values: Array) -> float:
    """Of a power, from its values at some |k| and at `_NEAR` times that. Rounding makes a round degree exact."""
    low, high = values.tolist()
    return float(f"{math.log(high / low) / math.log(_NEAR):.12g}") if low > 0 and high > 0 else 0.0
