"""What every fitted model is: each mode's rate and noise level as functions of the unknowns, and a view."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fsplse.covariance import contract as views
from fsplse.estimators.known import NOISE_RANGE, OBSERVATION_NOISE, Known, velocity_names
from fsplse.estimators.likelihood.measured.spectra import SPACING
from fsplse.model.coordinates import Coordinate, Signed, positive
from fsplse.model.medium import Medium
from fsplse.numerics import Array

Values = dict[str, float]  # of the unknowns, by name

WHITE = 1e4  # the μh at which a search for a faster rate stops
_MOST_HALVINGS = 5  # of the spectra's spacing


class Resolution(NamedTuple):
    """It stays fixed during a search, so that the objective is smooth."""

    spacing: float = SPACING
    margins: tuple[float, ...] = ()  # of an open medium
    cutoff: float = 1.0  # over the least
    whole_tail: bool = True  # Otherwise the errors of measurement stand in for the field's finest part.
    is_capped: bool = False  # whether it is less than is needed

    def shortfall(self, needed: "Resolution") -> float:
        """The greatest factor by which it is too coarse."""
        ratios = [
            self.spacing / needed.spacing,
            needed.cutoff / self.cutoff,
            1 + (self.whole_tail != needed.whole_tail),
        ]
        return max(*ratios, *np.divide(needed.margins, self.margins))


class View(ABC):
    """Rates are for each step, and the noise levels are at unit step."""

    series: Array  # which of the sites or modes are read
    own_filters = False  # whether each channel gets its own φ

    def __init__(self, known: Known, step: float, steps: int) -> None:
        assert known.measurement
        self.known, self.told, self.step, self.horizon = known, known.measurement, step, step * steps
        self._velocities = velocity_names(len(self.told.medium.lengths)) if self.told.medium else ()
        self.has_velocity = bool(
            self.told.medium and (any(self.told.medium.velocity) or set(self._velocities) & set(known.unknown))
        )
        self.turns = bool(self.has_velocity and self.told.medium and not self.told.medium.has_walls)
        self.view = lru_cache(maxsize=3)(self._view)

    @abstractmethod
    def _view(self, resolution: Resolution) -> views.Covariance: ...

    @property
    @abstractmethod
    def wave_numbers(self) -> tuple[float, float]:
        """The least positive |k| that the patterns have, and the greatest."""

    @property
    def eigenvalues(self) -> tuple[float, float]:
        """Likewise, of what the first drift parameter multiplies."""
        assert self.told.medium
        low, high = np.array(self.wave_numbers) ** (2 * self.told.medium.power)
        return low, high

    def read(self, values: Array) -> Array:
        """Its series, from those of all the sites or modes."""
        return values if len(self.series) == len(values) else values[self.series]

    def rough(self) -> Resolution:
        """For a first look, before anything is known."""
        return Resolution()

    def pilot(self) -> "View":
        """A smaller problem on which to look for peaks."""
        return self

    def hurst(self, values: Values) -> float:
        """H."""
        return values["hurst"] if self.known.hurst is None else self.known.hurst

    def noise_variance(self, values: Values) -> float:
        """s²."""
        return values.get(OBSERVATION_NOISE, self.told.noise) ** 2

    def medium(self, values: Values) -> Medium:
        """At these values. A diffusivity or an open medium's reversion of 0 becomes one too small to be seen."""
        told = self.told.medium
        assert told
        changed = replace(
            told,
            diffusivity=values.get("diffusivity", told.diffusivity),
            reversion=values.get("reversion", told.reversion),
            velocity=tuple(values.get(name, own) for name, own in zip(self._velocities, told.velocity, strict=True)),
            noise_range=values.get(NOISE_RANGE, told.noise_range),
        )
        return replace(
            changed,
            diffusivity=changed.diffusivity + ("diffusivity" in values) * 1e-5 / self.horizon / self.eigenvalues[1],
            reversion=changed.reversion + ("reversion" in values and told.is_open) * 1e-5 / self.horizon,
        )

    def tilt(self, values: Values) -> Array:
        """Of the modes' shapes."""
        return np.zeros(0)

    @abstractmethod
    def terms(self, values: Values, view: views.Covariance) -> tuple[Array, Array]:
        """Each wave's rate and squared noise level."""

    def _rates(self, medium: Medium, waves: Array) -> Array:
        return medium.rates(waves).astype(complex if self.turns else float) * self.step

    def _sigma(self, values: Values, modes: Array) -> Array:
        sigma = self.told.sigma.at(modes) if self.told.sigma else np.full(len(modes), values["sigma"])
        return sigma * self.step ** self.hurst(values)

    def resolution(self, values: Values) -> Resolution:
        """What these values need."""
        if not self.turns:
            return Resolution()
        medium, (low, high) = self.medium(values), self.wave_numbers
        k = np.geomspace(low / (8 if medium.is_open else 1), high * (1 + (self.told.layout is not None)), 30)
        rates = medium.diffusivity * k**2 + medium.reversion
        sharpest = np.arctan2(rates, np.linalg.norm(medium.velocity) * k).min()
        halvings = max(np.ceil(np.log2(2.5 * SPACING / max(sharpest, 1e-9))), 0)
        return Resolution(SPACING / 2 ** min(halvings, _MOST_HALVINGS), is_capped=halvings > _MOST_HALVINGS)

    def coordinate(self, name: str) -> Coordinate:
        """Of an unknown that belongs to the equation."""
        if name in self._velocities:
            floor = 0.3 / (self.wave_numbers[1] * self.step)
            return Signed(-10.0, 10.0, stride=1.0, floor=floor)
        if name == NOISE_RANGE:
            return positive(0.3 / self.wave_numbers[1] ** 2, 1e4 / self.wave_numbers[0] ** 2, power=2)
        low, high = self.factor_range(name)
        white = 1e20 if self.known.noise_is_known else WHITE  # With H and σ known, even white noise tells the rate.
        return positive(1 / (self.horizon * high), white / (self.step * low))

    def factor_range(self, name: str) -> tuple[float, float]:
        """The least positive and the greatest of what this drift parameter multiplies in the rates."""
        scaling = "diffusivity" if self.told.medium else self.known.drift_names[0]
        return self.eigenvalues if name == scaling else (1.0, 1.0)
