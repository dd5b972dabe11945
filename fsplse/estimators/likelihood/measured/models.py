"""What is fitted: each mode's rate and noise level as functions of the unknowns, and the view that suits the design."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from fsplse.estimators.known import NOISE_RANGE, OBSERVATION_NOISE, Known, velocity_names
from fsplse.estimators.likelihood.measured import views
from fsplse.estimators.likelihood.measured.coordinates import Coordinate, Signed, positive
from fsplse.estimators.likelihood.measured.patterns import smoothest_patterns
from fsplse.estimators.likelihood.measured.spectra import SPACING
from fsplse.model.domains.box import Box
from fsplse.model.space.lattice import Lattice
from fsplse.model.space.medium import STEEPEST, Medium, squares
from fsplse.model.space.modes import Room, signed_numbers, to_real_modes
from fsplse.model.space.resolution import least_cutoff, room_of, tail_for, turning_cutoff
from fsplse.model.space.sums import FoldedSum
from fsplse.numerics import Array

Values = dict[str, float]  # of the unknowns, by name

WHITE = 1e4  # the μh at which a search for a faster rate stops
_MOST_HALVINGS = 5  # of the spectra's spacing
_MOST_PLACES = 2**15  # in the box that stands for an open medium, or four times the sites if that is more
_MOST_MODES = 2**16
_PILOT_SITES = 25
_TOLERANCE = 5e-4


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


class Model(ABC):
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
    def _view(self, resolution: Resolution) -> views.View: ...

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

    def rough(self) -> Resolution:
        """For a first look, before anything is known."""
        return Resolution()

    def pilot(self) -> "Model":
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
    def terms(self, values: Values, view: views.View) -> tuple[Array, Array]:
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
        low, high = self.eigenvalues if self.spreads(name) else (1.0, 1.0)
        white = 1e20 if self.known.noise_is_known else WHITE  # With H and σ known, even white noise tells the rate.
        return positive(1 / (self.horizon * high), white / (self.step * low))

    def spreads(self, name: str) -> bool:
        """Whether this drift parameter multiplies the eigenvalues."""
        return name == "diffusivity"


class ModeModel(Model):
    """The first modes themselves. Of modes that turn into each other, only whole families are read."""

    own_filters = True

    def __init__(self, known: Known, step: float, steps: int) -> None:
        super().__init__(known, step, steps)
        self.series, self._mixing, self._waves = np.arange(len(known.alpha)), None, np.zeros((len(known.alpha), 1))
        if medium := self.told.medium:
            numbers = signed_numbers(Box(medium.lengths, medium.boundary), len(known.alpha))
            if self.turns:
                self.series = np.flatnonzero(abs(to_real_modes(numbers)).sum(axis=1))
                self._mixing = to_real_modes(numbers[self.series])
            self._waves = numbers[self.series] * Room(medium.lengths, medium.boundary, ()).units

    def _view(self, resolution: Resolution) -> views.View:
        return views.Modes(self._waves, self._mixing)

    @cached_property
    def wave_numbers(self) -> tuple[float, float]:
        return _positive_range(np.sqrt(squares(self._waves)))

    @cached_property
    def eigenvalues(self) -> tuple[float, float]:
        return super().eigenvalues if self.told.medium else _positive_range(self.known.alpha)

    def spreads(self, name: str) -> bool:
        return super().spreads(name) if self.told.medium else name == self.known.drift_names[0]

    def terms(self, values: Values, view: views.View) -> tuple[Array, Array]:
        sigma = self._sigma(values, self.series)
        if self.told.medium:
            medium = self.medium(values)
            return self._rates(medium, view.waves), (sigma * medium.levels(view.waves)) ** 2
        drifts = np.array([values[name] for name in self.known.drift_names])
        return (drifts @ self.known.design + self.known.beta) * self.step, sigma**2


def _positive_range(values: Array) -> tuple[float, float]:
    return (float(values[values > 0].min()), float(values.max())) if values.any() else (1.0, 1.0)


def is_diagonal(known: Known) -> bool:
    """Whether the patterns on these sites are independent of each other."""
    return SiteModel(known, 1.0, 1, 1).is_diagonal


class SiteModel(Model):
    """The `count` smoothest patterns on the numbered sites."""

    def __init__(self, known: Known, step: float, steps: int, count: int, series: Array | None = None) -> None:
        super().__init__(known, step, steps)
        assert self.told.layout and self.told.medium
        self.series = np.arange(len(self.told.layout)) if series is None else series
        self.layout, self._steps = self.told.layout.take(self.series), steps
        self.count, self._plain = (
            min(count, len(self.series)),
            replace(self.told.medium, velocity=(0.0,) * len(self._velocities)),
        )

    @cached_property
    def wave_numbers(self) -> tuple[float, float]:
        sides = self.layout.extent if self._plain.is_open and len(self.layout) > 1 else self._plain.lengths
        return np.pi / max(sides), np.pi / min(float(np.median(self.layout.gaps)), max(sides))

    @cached_property
    def is_diagonal(self) -> bool:
        """Whether the sites fill a box's lattice."""
        lattice = None if self._plain.is_open else self._lattice(room_of(self._plain, self.layout))
        return bool(lattice and lattice.is_full)

    def _lattice(self, room: Room) -> Lattice | None:
        lattice = None if self.has_velocity and self._plain.has_walls else Lattice.of(room, self.layout)
        return lattice if lattice and lattice.size <= self._most_places * 4 else None

    @property
    def _most_places(self) -> int:
        return max(_MOST_PLACES, 4 * len(self.layout))

    @cached_property
    def _patterns(self) -> Array | None:
        return None if self.count == len(self.layout) else smoothest_patterns(self.layout, self.count)

    def _view(self, resolution: Resolution) -> views.View:
        room = room_of(self._plain, self.layout, resolution.margins)
        cutoff, lattice = resolution.cutoff * least_cutoff(room, self.layout), self._lattice(room)
        numbers = room.numbers_below(cutoff)
        tail = tail_for(self._plain, self.layout, cutoff, self.turns, resolution.whole_tail)
        if lattice is None:
            return views.Scattered(room, self.layout, numbers, tail, self._patterns, self.turns)
        total = FoldedSum(lattice, numbers, tail)
        if self.is_diagonal:
            return views.Carriers(lattice, total, self.count)
        if self._patterns is None and room.is_periodic:
            return views.Window(lattice, total, self.turns)
        return views.Projected(lattice, total, self._patterns, self.turns)

    def tilt(self, values: Values) -> Array:
        if not (self.has_velocity and self._plain.has_walls):
            return np.zeros(0)
        tilt = self.medium(values).tilt
        if np.abs(tilt) @ self._plain.lengths > STEEPEST:
            raise np.linalg.LinAlgError
        return tilt

    def terms(self, values: Values, view: views.View) -> tuple[Array, Array]:
        medium = self.medium(values)
        levels = (self._sigma(values, np.zeros(1, dtype=int)) * medium.levels(view.waves)) ** 2
        return self._rates(medium, view.waves), levels * view.stretch(
            medium.smoothness(self.hurst(values), self.told.averaged)
        )

    def rough(self) -> Resolution:
        side = np.pi / self.wave_numbers[0]
        margins = (2 * side,) * len(self._velocities) * self._plain.is_open
        surely = self._plain.smoothness(self.known.hurst or 0.0, self.told.averaged) > 0
        return Resolution(
            margins=margins, whole_tail=surely or (self.known.hurst is None and len(self._velocities) == 1)
        )

    def resolution(self, values: Values) -> Resolution:
        medium, needed, hurst = self.medium(values), super().resolution(values), self.hurst(values)
        margins, side = np.zeros(0), np.pi / self.wave_numbers[0]
        if medium.is_open:
            wanted = margins = side * 2 ** (np.ceil(4 * np.log2(np.maximum(0.85 * medium.margins() / side, 0.02))) / 4)
            cell = self.layout.grid.spacing if self.layout.grid else np.pi / self.wave_numbers[1]
            while np.prod((self.layout.extent + margins) / cell) > self._most_places and margins.max() > side / 4:
                margins = np.minimum(margins, margins.max() / 2**0.25)
            needed = needed._replace(is_capped=needed.is_capped or margins.max() < wanted.max() / 2)
        room = room_of(self._plain, self.layout, tuple(margins.tolist()))
        least = least_cutoff(room, self.layout)
        wanted_cutoff = cutoff = turning_cutoff(
            medium, self.layout, self.step, hurst, self.told.averaged, least, _TOLERANCE
        )
        while cutoff > least and room.count_below(cutoff) > max(_MOST_MODES, 4 * len(self.layout)):
            cutoff /= 2**0.25
        return needed._replace(
            margins=tuple(margins.tolist()),
            cutoff=round(cutoff / least, 6),
            whole_tail=self.layout.has_cells or medium.smoothness(hurst, self.told.averaged) > 0.02,
            is_capped=needed.is_capped or cutoff < wanted_cutoff / 4,
        )

    def pilot(self) -> Model:
        return self._pilot

    @cached_property
    def _pilot(self) -> Model:
        if self.is_diagonal or len(self.series) <= _PILOT_SITES + 5:
            return self
        sites = self.layout.sites
        centre = sites[np.argmin(((sites - np.median(sites, axis=0)) ** 2).sum(axis=1))]
        nearest = np.argsort(((sites - centre) ** 2).sum(axis=1), kind="stable")[:_PILOT_SITES]
        return SiteModel(self.known, self.step, self._steps, _PILOT_SITES, self.series[np.sort(nearest)])
