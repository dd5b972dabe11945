"""A user's data as read, before any cleaning: values by time and by mode or position."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fsplse.errors import InputError, listed, quoted
from fsplse.keys.spelling import number
from fsplse.numerics import Array
from fsplse.readers.options import ReadOptions
from fsplse.readers.record import Axis, Geolocation, Stated
from fsplse.readers.time.times import Times

MODE_NAMES = ("mode", "modes", "k")


def mode_order(numbers: Array, source: str, options: ReadOptions) -> tuple[Array, list[str]]:
    """The order that the modes' own numbers give, and notes. They must be the first modes, counted from 0 or 1."""
    if options.listed_rates or len(numbers) < 2:
        return np.arange(len(numbers)), []
    if len(absent := np.setdiff1d(np.arange(len(numbers)) + (numbers.min() != 0), numbers)):
        remedy = (
            "Give the first modes in full, or list their rates with --set equation=diagonal --set alpha=[…]. "
            "If the columns are sensors, list their positions with --set sites=[…], or in a table with --places FILE."
        )
        raise InputError(f"{source}: the modes are numbered, but none has the number {absent[0]}. {remedy}")
    reordered = (np.diff(numbers) < 0).any()
    return np.argsort(numbers), ["The modes were put in the order of their numbers."] if reordered else []


def coordinates_of(site: tuple[int, ...], axes: Sequence[Axis], scattered: bool) -> list[str]:
    """For a message. Scattered sites have one index for all the axes."""
    index = site * len(axes) if scattered else site
    return [f"{axis.name} {axis.points[i]:g}" for axis, i in zip(axes, index, strict=False)]


@dataclass(frozen=True)
class RawRecord:
    source: str
    values: Array  # (time, mode), or (time, *axes) for a field; NaN where missing. It may not be read yet.
    times: Times | None
    time_name: str
    axes: tuple[Axis, ...]  # none for a table of modes
    unit: str
    # The place in the file of a cell, from its index as first read; of a time, from an index of length 1.
    locate: Callable[[tuple[int, ...]], str]
    notes: tuple[str, ...] = ()  # what was assumed or done on the way
    warnings: tuple[str, ...] = ()
    stated: Stated = Stated()  # noqa: RUF009
    scattered: bool = False  # If so, the values are (time, site), and each axis has a point for each site.
    geolocation: Geolocation | None = None
    projection: str = ""  # the map's, as CF names it
    names: tuple[str, ...] = ()  # of the columns or the stations, as first read
    kept: tuple[Array, ...] = ()  # for each dimension, the original index of what remains

    def __post_init__(self) -> None:
        if not self.kept:
            object.__setattr__(self, "kept", tuple(np.arange(size) for size in self.values.shape))

    def noting(self, *notes: str) -> "RawRecord":
        """With these notes after its own."""
        return replace(self, notes=(*self.notes, *notes))

    def warning(self, *warnings: str) -> "RawRecord":
        """With these warnings after its own."""
        return replace(self, warnings=(*self.warnings, *warnings))

    def place(self, *index: int) -> str:
        """Where a cell, or a time, is in the file."""
        return self.locate(tuple(int(kept[i]) for kept, i in zip(self.kept, index, strict=False)))

    def places(self, cells: Array, limit: int = 3, of_stretches: bool = False) -> str:
        """Of the first cells, or times, that are marked; or of those that begin a stretch in time."""
        if of_stretches:
            cells = cells & np.diff(cells, axis=0, prepend=False)
        first = np.transpose(np.unravel_index(np.flatnonzero(cells)[:limit], cells.shape))
        return "; ".join(self.place(*index) for index in first) + ("; …" if cells.sum() > limit else "")

    def take(self, dimension: int, index: Array) -> "RawRecord":
        """Some of the entries along one dimension of the values."""
        if np.array_equal(index, np.arange(self.values.shape[dimension])):
            return self
        kept = tuple(kept[index] if i == dimension else kept for i, kept in enumerate(self.kept))
        axes = tuple(axis.take(index) if self._along(i) == dimension else axis for i, axis in enumerate(self.axes, 1))
        times = self.times.take(index) if self.times and dimension == 0 else self.times
        places = self.geolocation
        if places and dimension:
            places = Geolocation(*(each.take(index, axis=dimension - 1) for each in places))
        values = self.values.take(index, axis=dimension)
        return replace(self, values=values, times=times, axes=axes, geolocation=places, kept=kept)

    def _along(self, coordinate: int) -> int:
        """The values' dimension for a coordinate, counted from the time."""
        return min(coordinate, 1) if self.scattered else coordinate

    def at_sites(self, sites: tuple[tuple[float, ...], ...]) -> "RawRecord":
        """With these coordinates for its columns."""
        if len(self.values.shape) > 2 or self.values.shape[1] != len(sites):
            held = f"{self.values.shape[1]:,} series" if len(self.values.shape) == 2 else "a grid of its own"
            remedy = (
                "List one position for each column of data, pick the columns with --variable NAME, or leave it out."
            )
            raise InputError(f"--set sites: it lists {len(sites):,} positions, and {self.source} has {held}. {remedy}")
        axes = tuple(Axis(name, points, listed=True) for name, points in zip("xyz", np.transpose(sites), strict=False))
        return replace(self, axes=axes, scattered=len(axes) > 1, geolocation=None, projection="")

    def with_modes_ordered(self, options: ReadOptions) -> "RawRecord":
        """A single axis named `mode` makes this a table of modes, not a field."""
        if [axis.name.lower() in MODE_NAMES for axis in self.axes] != [True] or options.sites:
            return self
        order, notes = mode_order(self.axes[0].points, self.source, options)
        return replace(self.take(1, order), axes=(), geolocation=None).noting(*notes)

    def select(self, selection: str) -> "RawRecord":
        """Apply one COORD=LOW:HIGH. Either end may be left out."""
        name, _, ends = (part.strip() for part in selection.removesuffix(".").partition("="))
        names = [self.time_name, *(axis.name for axis in self.axes)]
        matches = [
            i for i, own in enumerate(names) if own.casefold() == name.casefold() or (i, name.lower()) == (0, "time")
        ]
        matches = matches or [i for i, own in enumerate(names) if name and own.casefold().startswith(name.casefold())]
        option = f"--select {quoted(selection)}"
        if not matches and self.geolocation and (own := {"lon": 0, "lat": 1}.get(name[:3].lower())) is not None:
            return self._around(Axis(name[:3], self.geolocation[own].ravel()), selection)
        if len(matches) != 1 or (matches == [0] and not self.times):
            available = listed(map(quoted, names[not self.times :])) or "none"
            raise InputError(f"{option}: {quoted(name)} is not a coordinate of {self.source}. It has: {available}.")
        (dimension,) = matches
        cuts = [i for i, character in enumerate(ends) if character == ":"]
        problem = "write COORD=LOW:HIGH"
        for cut in cuts:  # A time of day has colons of its own.
            try:
                inside = self._within(dimension, ends[:cut].strip(), ends[cut + 1 :].strip())
            except ValueError as error:
                problem = str(error)
                continue
            if inside.any():
                return self.take(self._along(dimension), np.flatnonzero(inside))
            problem = f"no {names[dimension]} lies in that range. Widen it"
        raise InputError(f"{option}: {problem}.")

    def _around(self, degrees: Axis, selection: str) -> "RawRecord":
        """The rows and columns of the grid that reach into a range of the sites' longitudes or latitudes."""
        sites = RawRecord(self.source, np.arange(len(degrees.points))[None], None, "", (degrees,), "", self.locate)
        inside = sites.select(f"{degrees.name}={selection.partition('=')[2]}").values.ravel()
        record = self
        for dimension, index in enumerate(np.unravel_index(inside, self.values.shape[1:]), 1):
            record = record.take(dimension, np.unique(index))
        return record

    def _within(self, dimension: int, low: str, high: str) -> Array:
        if dimension == 0 and self.times and self.times.calendar is not None:
            return self.times.within(low, high)
        points = self.axes[dimension - 1].points if dimension or not self.times else self.times.values
        bottom, top = sorted((number(low) if low else -np.inf, number(high) if high else np.inf))
        slack = (
            0.01 * (np.nanmax(points) - np.nanmin(points)) / max(len(points), 10)
        )  # for rounding, and far less than a step
        if dimension and self.axes[dimension - 1].is_longitude and top - bottom < 360:  # eastwards from LOW to HIGH
            return (points - number(low) + slack) % 360 <= (number(high) - number(low)) % 360 + 2 * slack
        return (points >= bottom - slack) & (points <= top + slack)
