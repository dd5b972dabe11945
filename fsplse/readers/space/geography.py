"""Latitude and longitude as distances on a local plane. With R the Earth's radius and φ₀ the middle latitude,

    east = R·cos φ₀·longitude,    north = R·latitude.

A regular grid stays regular, and distances to the east are wrong by the factor cos φ₀/cos φ.
"""

import numpy as np

from fsplse.errors import Doubt, InputError, quoted
from fsplse.readers.record import Axis
from fsplse.readers.units import metres

EARTH_RADIUS = 6371.0088  # km
KM_PER_DEGREE = EARTH_RADIUS * np.pi / 180
TOLERATED = 0.15  # error of a distance
_NEARLY_EQUAL = 0.95  # cos φ₀, at which the diffusivities along the two axes differ by a tenth


def _in_degrees(axis: Axis) -> bool:
    return (axis.is_longitude or axis.is_latitude) and not metres(axis.unit)


def east_first(axes: list[Axis]) -> list[int]:
    """The order in which a fit numbers the axes: by name, but on a map east and then north."""
    is_a_map = any(axis.is_longitude for axis in axes) and any(axis.is_latitude for axis in axes)
    return sorted(range(len(axes)), key=lambda i: is_a_map and (not axes[i].is_longitude, not axes[i].is_latitude))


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
            sizes[i] = 1e3 * KM_PER_DEGREE * (shrinking if axis.is_longitude else 1) if _in_degrees(axis) else sizes[i]
        notes.append(f"Degrees became kilometres, on a plane that is true at latitude {middle:.4g}.")
        error = np.abs(np.cos(np.radians(latitudes)) / shrinking - 1).max() * any(a.is_longitude for a in axes)
        if error > TOLERATED:
            warning = (
                f"The window is too tall for a plane: distances to the east are up to {error:.0%} wrong, and a "
                "diffusivity about twice that. Fit it on the Earth with --set shape=sphere, or fit narrower belts, "
                "each with --select lat=LOW:HIGH."
            )
            warnings.append(Doubt.of("the window is too tall for a plane", warning))
    if None in sizes and latitudes is not None and notes:
        name = axes[sizes.index(None)].name
        remedy = f"Give its unit, as `{name} (m)`, or keep one level with --select {name}=LOW:HIGH."
        raise InputError(f"The axis {quoted(name)} has no known unit of length, so it cannot go with degrees. {remedy}")
    if None in sizes or not (notes or len({axis.unit for axis in axes}) > 1):
        return axes, notes, warnings
    unit = "km" if notes else "m"
    return (
        [a.scaled((size or 1) / (metres(unit) or 1), unit) for a, size in zip(axes, sizes, strict=True)],
        notes,
        warnings,
    )


def unequal_degrees(axes: list[Axis], lengths: list[float]) -> list[str]:
    """A warning, if a box with these sides is a map on which a degree east is much shorter than one north."""
    latitudes = next((axis.points for axis in axes if axis.is_latitude and _in_degrees(axis)), None)
    if latitudes is None or not any(axis.is_longitude and _in_degrees(axis) for axis in axes):
        return []
    if (shrinking := np.cos(np.radians((latitudes.min() + latitudes.max()) / 2))) > _NEARLY_EQUAL:
        return []
    sides = np.multiply(lengths, [KM_PER_DEGREE * shrinking**axis.is_longitude for axis in axes])
    reason = f"a degree east is {shrinking:.2g} of a degree north here"
    remedy = f"Give its sides in kilometres, with --set length=[{','.join(f'{side:.5g}' for side in sides)}]."
    remedy += " Or fit it on the Earth, with --set shape=sphere."
    return [Doubt.of(reason, f"The box is measured in degrees, but {reason}. {remedy}")]
