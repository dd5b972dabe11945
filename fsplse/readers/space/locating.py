"""The one step from a file's coordinates to true positions. A number that only counts things never becomes one.

Where longitudes and latitudes are given beside the axes, each axis is measured by the great-circle distances between
neighbouring sites. The result is checked against every such distance, and against the cells' diagonals.
"""

from dataclasses import replace

import numpy as np

from fsplse.errors import Doubt, InputError, listed, quoted
from fsplse.numerics import Array
from fsplse.readers.options import ReadOptions
from fsplse.readers.raw import RawRecord
from fsplse.readers.record import CELLS, MEMBERS, STATIONS, UNPLACED, Axis, Geolocation
from fsplse.readers.space.geography import KM_PER_DEGREE, TOLERATED
from fsplse.readers.space.sides import spacing
from fsplse.readers.units import metres

_SAME = 1e-4  # degrees, which is about what single precision keeps
_TRUE_ENOUGH = 0.005  # A map's scale that is nearer to 1 may be truer than a sphere's.
_TRUE_MAPS = ("", "latitude_longitude", "rotated_latitude_longitude", "transverse_mercator")


def located(record: RawRecord, options: ReadOptions) -> RawRecord:
    """Of a record that is selected and read. Raises InputError if some of its values have no place."""
    record = replace(record, axes=tuple(axis.in_degrees() for axis in record.axes))
    if record.geolocation:
        record = _on_the_earth(record, record.geolocation)
    elif record.projection not in _TRUE_MAPS and any(np.ptp(axis.points) for axis in record.axes):
        warning = (
            f"The coordinates are on a {quoted(record.projection)} map, whose scale may be far from 1, and a "
            "diffusivity goes with its square. Add each site's latitude and longitude to the file."
        )
        record = record.warning(Doubt.of("the map's lengths may not be true distances", warning))
    record = _as_a_grid(record) if record.scattered and record.stated.cells else record
    counting = [axis for axis in record.axes if axis.counts and len(axis.points) > 1]
    for axis in (axis for axis in counting if axis.counts != CELLS):
        raise InputError(f"{record.source}: {quoted(axis.name)} {_no_positions(axis)}")
    if not counting or options.has_length:
        return record
    warning = (
        f"Along {listed(quoted(axis.name) for axis in counting)} the file only counts the cells, so each is taken to "
        "be 1 long. Give true coordinates, or the sides of the box with --set length=[…]."
    )
    return record.warning(Doubt.of("the cells' sizes are not known", warning))


def _as_a_grid(record: RawRecord) -> RawRecord:
    """Listed cells, if they fill a grid, which then gives their size."""
    points, places = zip(*(np.unique(axis.points, return_inverse=True) for axis in record.axes), strict=True)
    shape = tuple(map(len, points))
    if not len(flat := np.ravel(np.ravel_multi_index(places, shape))) == len(set(flat)) == np.prod(shape):
        return record
    axes = tuple(replace(axis, points=own) for axis, own in zip(record.axes, points, strict=True))
    return replace(record, values=record.values[:, np.argsort(flat)].reshape(-1, *shape), axes=axes, scattered=False)


def _no_positions(axis: Axis) -> str:
    one = f"pick one with --select {axis.name}={axis.points[0]:.15g}:{axis.points[0]:.15g}"
    return {
        MEMBERS: f"numbers the members of an ensemble or a list, and is no axis in space. To fit a member, {one}",
        STATIONS: "numbers the stations, and does not say where they are. Add their latitudes and longitudes, list "
        f"their positions with --set sites=[…], or {one}",
        UNPLACED: "has no coordinates, so the box is unknown. Add them",
    }[axis.counts] + "."


def _on_the_earth(record: RawRecord, places: Geolocation) -> RawRecord:
    spread = [i for i, axis in enumerate(record.axes) if len(axis.points) > 1]
    along = {i: record.axes[i] for i in spread if any(_varies(each, i) for each in places)}
    if not along:
        return record
    if any(axis.counts == STATIONS for axis in along.values()):
        axes = tuple(Axis(name, each.ravel(), "degree") for name, each in zip(places._fields, places, strict=True))
        scattered = replace(record, values=record.values.reshape(len(record.values), -1), axes=axes, scattered=True)
        return scattered if len(spread) == 1 else record
    if any(axis.counts or not axis.unit for axis in along.values()):
        along = _as_degrees(along, places) or along
    if not all(axis.is_longitude or axis.is_latitude for axis in along.values()):
        return _measured(record, along, places)
    record = replace(record, axes=tuple(along.get(i, axis) for i, axis in enumerate(record.axes)))
    if any(axis.is_latitude for axis in record.axes):
        return record
    if any(_varies(places.latitude, i) for i in along):  # A slanting section is longer than its longitudes say.
        return _measured(record, along, places)
    only = Axis("latitude", np.array([np.nanmean(places.latitude)]), "degree")
    return replace(record, values=record.values[..., None], axes=(*record.axes, only))


def _varies(degrees: Array, dimension: int) -> bool:
    return bool((np.abs(np.diff(degrees, axis=dimension)) > _SAME).any())


def _as_degrees(along: dict[int, Axis], places: Geolocation) -> dict[int, Axis] | None:
    """If the sites are a regular grid of longitudes and latitudes after all."""
    found = {}
    for i, axis in along.items():
        east, north = (_varies(each, i) for each in places)
        points = _means(places.longitude if east else places.latitude, i)
        found[i] = Axis(axis.name, points, "degree", axis.cells, east=east, north=north, cut=axis.cut)
        if (east and north) or not (spacing(found[i]) or len(points) == 2):
            return None
    return found


def _means(values: Array, dimension: int) -> Array:
    """Over the other dimensions."""
    others = tuple(i for i in range(values.ndim) if i != dimension)
    return np.ma.masked_invalid(values).mean(axis=others).filled(np.nan) if others else values


def _kilometres(places: Geolocation, moves: dict[int, int]) -> Array:
    """From each site to the one that is a step away along each of these dimensions, forwards or back."""
    ends = {1: (slice(-1), slice(1, None)), -1: (slice(1, None), slice(-1)), 0: (slice(None),) * 2}
    indices = zip(*(ends[moves.get(i, 0)] for i in range(places.latitude.ndim)), strict=True)
    (x, y), (other_x, other_y) = (np.radians([each[index] for each in places]) for index in indices)
    haversine = np.sin((other_y - y) / 2) ** 2 + np.cos(y) * np.cos(other_y) * np.sin((other_x - x) / 2) ** 2
    return 2 * np.degrees(np.arcsin(np.sqrt(haversine))) * KM_PER_DEGREE


def _measured(record: RawRecord, along: dict[int, Axis], places: Geolocation) -> RawRecord:
    axes, steps, errors = list(record.axes), {}, [0.0]
    for i, axis in along.items():
        true, own = _means(_kilometres(places, {i: 1}), i), np.abs(np.diff(axis.unwrapped))
        unit = axis.unit if metres(axis.unit) else "km"
        per_km, plain = 1e3 / (metres(unit) or 1), replace(axis, points=axis.unwrapped, east=False, north=False)
        scale = np.nanmean(true / own)
        if not np.nanmax(np.abs(true / own / scale - 1)) > TOLERATED:  # A regular grid stays one.
            axes[i] = plain if abs(scale * per_km - 1) < _TRUE_ENOUGH else plain.scaled(scale * per_km, unit)
        else:
            axes[i] = replace(plain, points=np.append(0, np.cumsum(true)) * per_km, unit=unit, reach=None)
        axes[i] = replace(axes[i], counts="", unit=unit)
        steps[i] = np.expand_dims(np.diff(axes[i].points), [j for j in range(len(axes)) if j != i]) / per_km
    first, last = min(along), max(along)
    for moves in {first: 1}, {last: 1}, {first: 1, last: 1}, {first: 1, last: -1}:
        planar = np.sqrt(sum(steps[i] ** 2 for i in moves))
        errors.append(np.nanmax(np.abs(_kilometres(places, moves) / planar - 1), initial=0))
    record = replace(record, axes=tuple(axes))
    record = record.noting("The axes keep their directions, and their lengths come from the latitudes and longitudes.")
    if max(errors) <= TOLERATED:
        return record
    warning = (
        f"The grid is too uneven for a plane: distances between neighbours are up to {max(errors):.0%} wrong, and a "
        "diffusivity about twice that. Fit smaller windows, each with --select COORD=LOW:HIGH."
    )
    return record.warning(Doubt.of("the grid is too uneven for a plane", warning))
