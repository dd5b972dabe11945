"""A field as values at sites, with the corner of its box or window at 0."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fsplse.errors import InputError, listed, quoted
from fsplse.numerics import Array
from fsplse.numerics.points import crossed, nearest_distances
from fsplse.readers.gaps import FEWEST_VALUES
from fsplse.readers.record import Axis, Record
from fsplse.readers.space.geography import east_first, on_a_plane
from fsplse.readers.space.sides import PLACEMENTS, Boxed, check_units, grid_step
from fsplse.readers.time.spacing import places_on_grid

_LEAST_SHARE = 0.05  # of the best site's values


@dataclass(frozen=True)
class Sites:
    axes: tuple[Axis, ...]  # in the file's own units, with a point for each site
    positions: Array  # (site, axis)
    values: Array  # (site, time)
    lengths: tuple[float, ...]
    cell_sides: Array | None  # None unless the sites lie on a grid
    unit: str
    notes: list[str]
    warnings: list[str]
    names: tuple[str, ...] = ()  # of stations

    def name(self, site: int) -> str:
        """The station's, or else its coordinates."""
        if self.names and self.names[site]:
            return self.names[site]
        return ", ".join(f"{axis.name} {axis.points[site]:.6g}" for axis in self.axes)


class Usable(NamedTuple):
    numbers: Array
    notes: list[str]
    warnings: list[str]


def _by_site(values: Array) -> Array:
    """From (time, *axes)."""
    return np.ascontiguousarray(np.moveaxis(values, 0, -1)).reshape(-1, len(values))


def _at_each_site(axes: list[Axis], points: Array) -> tuple[Axis, ...]:
    return tuple(replace(axis, points=own, reach=None) for axis, own in zip(axes, points.T, strict=True))


def _cell_share(axis: Axis) -> float:
    """Of the distance between points, how much a cell covers by the file's bounds."""
    if axis.reach is None:
        return 1.0
    share = np.median(np.diff(axis.reach)) / np.abs(np.diff(axis.points)).min()
    return float(share) if 0.01 < share < 0.95 else 1.0


def filling(field: Boxed, boundary: str) -> Sites:
    """The points of a regular grid in its box, but for those that a wall or the box's other end fixes."""
    values, coordinates, own, sides = field.values, [], [], field.sides
    for dimension, side in enumerate(sides, 1):
        index = np.arange(len(side.axis.points))
        places = index + (0.5 if boundary == "periodic" else PLACEMENTS[side.placement])
        kept = (places > 0) & (places < side.cells) | (boundary == "neumann")
        values = values if kept.all() else values.take(index[kept], axis=dimension)
        coordinates.append(places[kept] * side.length / side.cells)
        own.append(side.axis.points[kept])
    return Sites(
        axes=_at_each_site([side.axis for side in sides], crossed(own)),
        positions=crossed(coordinates),
        values=_by_site(values),
        lengths=tuple(side.length for side in sides),
        cell_sides=np.array([side.length / side.cells * _cell_share(side.axis) for side in sides]),
        unit=field.unit,
        notes=field.notes,
        warnings=field.warnings,
    )


def _snapped(axis: Axis) -> tuple[Axis, float | None]:
    """With rounded points put back on their grid, and that grid's spacing if there is one."""
    points, which = np.unique(axis.unwrapped, return_inverse=True)
    for places in np.arange(len(points)), places_on_grid(points):
        if places is not None and (step := grid_step(points, places)):
            return replace(axis, points=(points[0] + step * places)[which]), step
    return replace(axis, points=axis.unwrapped), None


def _rewrapped(axis: Axis, record: Record) -> Axis:
    """A longitude in the range that the file uses."""
    if not axis.is_longitude:
        return axis
    is_signed = any(own.is_longitude and own.points.min() < 0 for own in record.axes)
    return replace(axis, points=axis.points - 360 * (axis.points > (180 if is_signed else 360)))


def placed(record: Record, lengths: tuple[float, ...] | None, as_given: bool = False) -> Sites:
    """In a box with these sides from 0, or with none in a window on an open medium; or simply `as_given`."""
    axes, values = [axis for axis in record.axes if np.ptp(axis.points)], record.values
    if not all(np.isfinite(axis.points).all() for axis in axes):
        raise InputError(f"{record.source}: a coordinate is missing. Fill it in.")
    order, (axes, steps) = east_first(axes), map(list, zip(*map(_snapped, axes), strict=True))
    if not record.scattered:
        values = values.reshape(len(values), *(len(axis.points) for axis in axes))
        for dimension, axis in enumerate(axes, 1):
            values = values.take(np.argsort(axis.points), axis=dimension)
        axes, values = [axis.take(np.argsort(axis.points)) for axis in axes], values.transpose(0, *np.add(order, 1))
    on_a_grid, notes, warnings = all(steps) and not record.scattered, list[str](), list[str]()
    as_filed = [_rewrapped(axes[i], record) for i in order]
    if is_window := lengths is None and not as_given:
        axes, notes, warnings = on_a_plane(axes, record.axes)
    axes = [axes[i] for i in order]
    unit = check_units(record, axes, "Convert them to one unit, or cut one away with --select COORD=LOW:HIGH.")
    coordinates = [axis.points for axis in axes]
    positions = np.column_stack(coordinates) if record.scattered else crossed(coordinates)
    gaps = np.array([np.diff(np.unique(points)).min() for points in coordinates])
    if is_window:
        positions = positions - positions.min(axis=0) + gaps / 2
        sides = positions.max(axis=0) + gaps / 2
    else:
        sides = np.broadcast_to(lengths, len(axes))[order] if lengths else np.ptp(positions, axis=0) + gaps
    size = f"{' × '.join(f'{side:.6g}' for side in sides)} {unit}".strip()
    where = f"a box from 0 to {size}" if lengths else f"a window of {size}"
    return Sites(
        axes=tuple(as_filed) if record.scattered else _at_each_site(as_filed, crossed([a.points for a in as_filed])),
        positions=positions,
        values=_by_site(values),
        lengths=tuple(sides.tolist()),
        cell_sides=gaps * [_cell_share(axis) for axis in axes] if on_a_grid else None,
        unit=unit,
        notes=[
            *notes,
            f"The sites lie along {listed(quoted(axis.name) for axis in axes)}{f', in {where}' * (not as_given)}.",
        ],
        warnings=warnings,
        names=record.names if record.scattered else (),
    )


def on_walls(sites: Sites, boundary: str) -> Array:
    """Which ones their box's walls fix. Raises InputError if one lies outside it."""
    shares = sites.positions / sites.lengths
    if (outside := ((shares < -1e-9) | (shares > 1 + 1e-9)).any(axis=1)).any():
        raise InputError(
            f"--set length: the site at {quoted(sites.positions[outside.argmax()].tolist())} lies outside the box, "
            "which starts at 0. Correct the length or the coordinates, or use --set boundary=open."
        )
    on_a_wall = (np.minimum(shares, 1 - shares) < 1e-9).any(axis=1) & (boundary == "dirichlet")
    return on_a_wall | (shares.max(axis=1) > 1 - 1e-9) & (boundary == "periodic")


def usable(sites: Sites, on_a_wall: Array, on_a_globe: Array | None, source: str) -> Usable:
    """Those that have enough values, vary, and are not on a wall. Raises InputError if two are at one place.

    A sphere gives their Cartesian coordinates.
    """
    counts = (~np.isnan(sites.values)).sum(axis=1)
    sparse = (counts > 0) & (counts < max(FEWEST_VALUES, _LEAST_SHARE * counts.max())) & ~on_a_wall
    still = (np.fmax.reduce(sites.values, axis=1) == np.fmin.reduce(sites.values, axis=1)) & ~sparse & ~on_a_wall
    numbers = np.flatnonzero((counts > 0) & ~(on_a_wall | sparse | still))
    if len(numbers) < 2:
        remedy = "Widen --select, or give the one series alone, as a table with a column of times."
        raise InputError(f"{source}: only {len(numbers)} of the field's sites have values that vary. {remedy}")
    gaps = nearest_distances((sites.positions if on_a_globe is None else on_a_globe)[numbers])
    if gaps.min() < 1e-7 * max(sites.lengths):
        place = quoted(sites.name(numbers[gaps.argmin()]))
        raise InputError(f"{source}: two sites are at the same place, {place}. Keep one, or average them.")
    edge = "lie on the boundary" if on_a_globe is None else "reach over a pole or repeat another"
    reasons = {edge: on_a_wall, "have too few values": sparse}
    notes = [f"Left out: {which.sum():,} sites that {reason}." for reason, which in reasons.items() if which.any()]
    warning = f"{still.sum():,} sites never change, and were left out. If they are land or ice, see --missing."
    return Usable(numbers, notes, [warning] * bool(still.any()))
