"""What the readers return: values at equal steps of time, with notes on how the file was understood.

How large a record may be. Its size is known, or guessed, before it is read.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fsplse.errors import InputError
from fsplse.memory import announce_need
from fsplse.numerics import Array
from fsplse.readers.time.clock import Clock
from fsplse.readers.time.times import Step

_EAST, _NORTH = (re.compile(rf"(?i)(deg(rees?)?|°)[_ ]?{way}") for way in ("e(ast)?", "n(orth)?"))
MOVING = "the sensor moves, and the model is of values at fixed places"
STILL = 0.05  # degrees, by which a moored sensor may wander
MAX_VALUES = 2**29
_BYTES_PER_VALUE = 60  # the peak while a record is read and fitted
_BYTES_PER_TEXT_VALUE = 90


MEMBERS, STATIONS, CELLS, UNPLACED = "members", "stations", "cells", "unplaced cells"
_COUNTING = {
    MEMBERS: r"(ens(emble)?_?)?(members?|number|reali[sz]ations?)(_?id)?|ens(emble)?|runs?|draw|chain|modes?",
    STATIONS: r"(.*[_ ])?(id|(station|site|sensor|probe|well|buoy)s?)([_ ]?(id|no|nr|number|code))?|timeseries",
    CELLS: r"n?[ij]|(.*[_ ])?(index|idx)|rows?|col(umn)?s?",
}


def counted_by(name: str) -> str:
    """What a coordinate of that name merely numbers, or nothing."""
    return next((what for what, names in _COUNTING.items() if re.fullmatch(names, name.lower())), "")


@dataclass(frozen=True)
class Axis:
    name: str
    points: Array
    unit: str = ""
    cells: bool = False  # whether the file says that the points stand for cells
    reach: Array | None = None  # from each point to its cell's lower and upper edge, where the file gives those
    east: bool = False  # whether the file says that it is a longitude
    north: bool = False  # or a latitude
    cut: bool = False  # whether the user selected a part of it
    listed: bool = False  # whether its points came from columns' names or from the user, and not from a grid
    counts: str = ""  # what its points merely number, if they are no positions: one of the four words above

    @property
    def is_longitude(self) -> bool:
        """Whether it wraps round at 360."""
        named = re.fullmatch("lons?|long|longitudes?", self.name.lower()) or _EAST.fullmatch(self.unit)
        return bool((self.east or named) and not self.counts and np.ptp(self.points) <= 360)

    @property
    def is_latitude(self) -> bool:
        """Whether it is in degrees from the equator."""
        named = re.fullmatch("lats?|latitudes?", self.name.lower()) or _NORTH.fullmatch(self.unit)
        return bool((self.north or named) and not self.counts and np.abs(self.points).max() <= 90)

    @property
    def unwrapped(self) -> Array:
        """The points, with no jump where a longitude passes the end of its range."""
        if not self.is_longitude or len(self.points) < 2:
            return self.points
        ordered = np.sort(self.points)
        gaps = np.diff(ordered)
        if gaps.max() < 1.5 * max(ordered[0] + 360 - ordered[-1], gaps.min()):
            return np.unwrap(self.points, period=360) if np.ptp(np.diff(self.points) % 360) < 1e-3 else self.points
        return self.points + 360 * (self.points <= ordered[gaps.argmax()])

    @property
    def ascending(self) -> Array:
        """The order of the points in space."""
        return np.argsort(self.unwrapped)

    def in_degrees(self) -> "Axis":
        """A longitude or a latitude with the unit `degree`, however the file gives it. Any other stays as it is."""
        east, north = self.is_longitude, self.is_latitude
        if (east or north) and re.fullmatch("(?i)rad(ians?)?", self.unit):
            return self.scaled(180 / np.pi, "degree")
        is_in_degrees = re.fullmatch(r"(?i)(deg(rees?)?|°)[_ ]?(north|east|n|e)?", self.unit)
        return replace(self, unit="degree", east=east, north=north) if is_in_degrees else self

    def scaled(self, factor: float, unit: str) -> "Axis":
        """In another unit."""
        reach = None if self.reach is None else self.reach * factor
        return replace(self, points=self.points * factor, reach=reach, unit=unit)

    def take(self, index: Array) -> "Axis":
        """Some of the points."""
        reach = None if self.reach is None else self.reach[index]
        return replace(self, points=self.points[index], reach=reach, cut=self.cut or len(index) < len(self.points))


class Stated(NamedTuple):
    """What a file says of each value; None where it is silent."""

    averaged: bool | None = None  # whether it is a mean over its step
    cells: bool | None = None  # or over its cell


class Geolocation(NamedTuple):
    """The longitude and latitude of each site, in degrees, where they are not the axes. Each is shaped as the grid."""

    longitude: Array
    latitude: Array


class Filed(NamedTuple):
    """A record's coordinates as its file has them, before they became true positions."""

    axes: tuple[Axis, ...]
    geolocation: Geolocation | None = None


@dataclass(frozen=True)
class Record:
    source: str  # names it in messages
    values: Array  # (time, mode), or (time, *axes) for a field; NaN where missing
    step: Step
    days_in_year: float  # in its calendar
    axes: tuple[Axis, ...]  # none for a table of modes
    unit: str  # of the values
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    stated: Stated
    scattered: bool  # If so, the values are (time, site), and each axis has a point for each site.
    clock: Clock
    names: tuple[str, ...]  # of the columns or the stations, if the file has those
    filed: Filed
    untrimmed: "Callable[[], Record] | None" = None  # the same with the incomplete times at its ends, if it lost any

    def whole(self) -> "Record":
        """With every time of its file."""
        return self.untrimmed() if self.untrimmed else self

    @property
    def dimension(self) -> int:
        """How many axes a field extends along; 0 for a table of modes."""
        return sum(bool(np.ptp(axis.points)) for axis in self.axes)

    @property
    def is_one_series(self) -> bool:
        """Whether there is one value at each time."""
        return self.values[0].size == 1


def check_size(source: str, values: float, announce: bool = True, text: bool = False) -> None:
    """Refuse more values than the limit, and say beforehand if fewer need much memory."""
    if values > MAX_VALUES:
        cause = f"it holds about {values:.2g} values, over the limit of 2^29 = {MAX_VALUES:,}"
        remedy = "Cut a NetCDF file with --select COORD=LOW:HIGH, and any other before it is read."
        raise InputError(f"{source}: {cause}. {remedy}")
    if announce:
        announce_need(source, values * (_BYTES_PER_TEXT_VALUE if text else _BYTES_PER_VALUE))
