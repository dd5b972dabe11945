"""Latitude and longitude as distances on a local plane. With R the Earth's radius and φ₀ the middle latitude,

    east = R·cos φ₀·longitude,    north = R·latitude.

A regular grid stays regular, and distances to the east are wrong by the factor cos φ₀/cos φ.
"""

from dataclasses import replace

import numpy as np

from fsplse.errors import InputError, quoted
from fsplse.readers.record import Axis
from fsplse.readers.units import metres

_KM_PER_DEGREE = 6371.0088 * np.pi / 180
_TOLERATED = 0.15  # error of a distance


def _in_degrees(axis: Axis) -> bool:
    return (axis.is_longitude or axis.is_latitude) and not metres(axis.unit)


def east_first(axes: list[Axis]) -> list[int]:
    """The order in which a fit numbers the axes: by name, but on a map east and then north."""
    is_a_map = any(axis.is_longitude for axis in axes) and any(axis.is_latitude for axis in axes)
    return sorted(range(len(axes)), key=lambda i: is_a_map and (not axes[i].is_longitude, not axes[i].is_latitude))


def _scaled(axis: Axis, factor: float, unit: str) -> Axis:
    reach = None if axis.reach is None else axis.reach * factor
    return replace(axis, points=axis.points * factor, reach=reach, unit=unit)


def on_a_plane(axes: list[Axis], all_axes: tuple[Axis, ...]) -> tuple[list[Axis], list[str], list[str]]:
    """The unwrapped axes in one unit of length, as far as theirs are known, with notes and warnings.

    `all_axes` include any that have a single point.
    """
    latitudes = next((axis.points for axis in all_axes if axis.is_latitude and _in_degrees(axis)), None)
    sizes, notes, warnings = [metres(axis.unit) for axis in axes], [], []
    if latitudes is None:
        if any(map(_in_degrees, axes)):
            notes.append("The file gives no latitude, so the longitudes stay in degrees.")
    elif any(map(_in_degrees, axes)):
        middle = (latitudes.min() + latitudes.max()) / 2
        shrinking = np.cos(np.radians(middle))
        for i, axis in enumerate(axes):
            sizes[i] = 1e3 * _KM_PER_DEGREE * (shrinking if axis.is_longitude else 1) if _in_degrees(axis) else sizes[i]
        notes.append(f"Degrees became kilometres, on a plane that is true at latitude {middle:.4g}.")
        error = np.abs(np.cos(np.radians(latitudes)) / shrinking - 1).max() * any(a.is_longitude for a in axes)
        if error > _TOLERATED:
            warnings.append(
                f"The window is too tall for a plane: distances to the east are up to {error:.0%} wrong, and a "
                "diffusivity about twice that. Fit narrower belts, each with --select lat=LOW:HIGH."
            )
    if None in sizes and latitudes is not None and notes:
        name = axes[sizes.index(None)].name
        remedy = f"Give its unit, as `{name} (m)`, or keep one level with --select {name}=LOW:HIGH."
        raise InputError(f"The axis {quoted(name)} has no known unit of length, so it cannot go with degrees. {remedy}")
    if None in sizes or not (notes or len({axis.unit for axis in axes}) > 1):
        return axes, notes, warnings
    unit = "km" if notes else "m"
    return (
        [_scaled(a, (size or 1) / (metres(unit) or 1), unit) for a, size in zip(axes, sizes, strict=True)],
        notes,
        warnings,
    )
