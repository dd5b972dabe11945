"""What is fitted to a field at sites: the view that suits them, and the resolution that the parameters need."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from fsplse.covariance import contract as views
from fsplse.covariance.box.basis import BoxBasis
from fsplse.covariance.box.lattice import Lattice
from fsplse.covariance.box.resolution import least_cutoff, room_of, tail_for, turning_cutoff
from fsplse.covariance.patterns import smoothest_patterns
from fsplse.covariance.sums import FoldedSum
from fsplse.estimators.known import Known
from fsplse.estimators.likelihood.measured.views.contract import Resolution, Values, View
from fsplse.model.medium import STEEPEST
from fsplse.numerics import Array

_MOST_PLACES = 2**15  # in the box that stands for an open medium, or four times the sites if that is more
_MOST_MODES = 2**16
_PILOT_SITES = 25
_TOLERANCE = 5e-4


def is_diagonal(known: Known) -> bool:
    """Whether the patterns on these sites are independent of each other."""
    return SiteView(known, 1.0, 1, 1).is_diagonal


class SiteView(View):
    """The `count` smoothest patterns on the numbered sites."""

    def __init__(self, known: Known, step: float, steps: int, count: int, series: Array | None = None) -> None:
        super().__init__(known, step, steps)
        assert self.told.layout and self.told.medium
        self.series = np.arange(len(self.told.layout)) if series is None else series
        self.layout, self._steps = self.told.layout.take(self.series), steps
        self.count = min(count, len(self.series))
        self._plain = replace(self.told.medium, velocity=(0.0,) * len(self._velocities))

    @cached_property
    def wave_numbers(self) -> tuple[float, float]:
        sides = self.layout.extent if self._plain.is_open and len(self.layout) > 1 else self._plain.lengths
        return np.pi / max(sides), np.pi / min(float(np.median(self.layout.gaps)), max(sides))

    @cached_property
    def is_diagonal(self) -> bool:
        """Whether the sites fill a box's lattice."""
        lattice = None if self._plain.is_open else self._lattice(room_of(self._plain, self.layout))
        return bool(lattice and lattice.is_full)

    def _lattice(self, room: BoxBasis) -> Lattice | None:
        lattice = None if self.has_velocity and self._plain.has_walls else Lattice.of(room, self.layout)
        return lattice if lattice and lattice.size <= self._most_places * 4 else None

    @property
    def _most_places(self) -> int:
        return max(_MOST_PLACES, 4 * len(self.layout))

    @cached_property
    def _patterns(self) -> Array | None:
        return None if self.count == len(self.layout) else smoothest_patterns(self.layout, self.count)

    def _view(self, resolution: Resolution) -> views.Covariance:
        room = room_of(self._plain, self.layout, resolution.margins)
        cutoff, lattice = resolution.cutoff * least_cutoff(room, self.layout), self._lattice(room)
        numbers = room.numbers_below(cutoff)
        tail = tail_for(self._plain, self.layout, cutoff, self.turns, resolution.whole_tail)
        if lattice is None:
            return views.Scattered(room, self.layout, numbers, tail, self._patterns, self.turns)
        total = FoldedSum(lattice, numbers, tail)
        if self.is_diagonal:
            return views.Carriers(lattice, total, self.count)
        sites, count = len(self.layout), self.count  # The cheaper of two exact ways is taken.
        if room.is_periodic and (count == sites or sites**2 * (count + 100) < count**2 * lattice.size):
            return views.Window(lattice, total, self._patterns, self.turns)
        return views.Projected(lattice, total, self._patterns, self.turns)

    def tilt(self, values: Values) -> Array:
        if not (self.has_velocity and self._plain.has_walls):
            return np.zeros(0)
        tilt = self.medium(values).tilt
        if np.abs(tilt) @ self._plain.lengths > STEEPEST:
            raise np.linalg.LinAlgError
        return tilt

    def terms(self, values: Values, view: views.Covariance) -> tuple[Array, Array]:
        medium = self.medium(values)
        levels = (self._sigma(values, np.zeros(1, dtype=int)) * medium.levels(view.waves)) ** 2
        if self.told.finest:
            levels *= (np.abs(view.waves) <= self.told.finest).all(axis=1)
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

    def pilot(self) -> View:
        return self._pilot

    @cached_property
    def _pilot(self) -> View:
        if self.is_diagonal or len(self.series) <= _PILOT_SITES + 5:
            return self
        sites = self.layout.sites
        centre = sites[np.argmin(((sites - np.median(sites, axis=0)) ** 2).sum(axis=1))]
        nearest = np.argsort(((sites - centre) ** 2).sum(axis=1), kind="stable")[:_PILOT_SITES]
        return SiteView(self.known, self.step, self._steps, _PILOT_SITES, self.series[np.sort(nearest)])
