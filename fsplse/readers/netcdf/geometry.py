"""What a CF file says of where a variable's values are. `space.locating` makes true positions of it."""

from dataclasses import replace
from typing import Any

import numpy as np

from fsplse.errors import Doubt, InputError, quoted
from fsplse.numerics import Array
from fsplse.readers.netcdf.coordinates import read_axis
from fsplse.readers.record import MEMBERS, MOVING, STATIONS, STILL, UNPLACED, Axis, Geolocation, counted_by
from fsplse.readers.units import metres


def bounds_of(dataset: Any, coordinate: Any) -> Array | None:
    """Of its cells, shaped (point, 2)."""
    bounds = dataset.variables.get((coordinate.attrs | coordinate.encoding).get("bounds"))
    return bounds.to_numpy() if bounds is not None and bounds.shape == (coordinate.size, 2) else None


def axis_of(dataset: Any, name: str) -> Axis:
    """Along that dimension."""
    along = [own for own in dataset.coords.values() if own.dims == (name,) and own.dtype.kind in "iuf"]
    coordinate = along[0] if name not in dataset.coords and len(along) == 1 else dataset[name]
    axis = read_axis(coordinate, bounds_of(dataset, coordinate))
    if coordinate.name in dataset.coords:
        return axis
    is_named = any("cf_role" in own.attrs and name in own.dims for own in dataset.variables.values())
    counts = STATIONS if is_named else counted_by(name)
    return replace(axis, counts=counts if counts in (MEMBERS, STATIONS) else UNPLACED)


def stations_of(dataset: Any, names: list[str]) -> list[Axis]:
    """Where the one dimension beside the time lists stations, their two coordinates."""
    along = [dataset[name] for name, own in dataset.variables.items() if list(own.dims) == names and own.ndim == 1]
    axes = [read_axis(own, None) for own in along if own.dtype.kind in "iuf" and np.isfinite(own).all()]
    on_a_map = [axis for axis in axes if axis.is_latitude or axis.is_longitude]
    found = on_a_map or [axis for axis in axes if axis.name.lower() in ("x", "y")]
    if len(found) != 2:
        return []
    # A section has coordinates of its own along its line, and is a field in one dimension.
    own = axis_of(dataset, names[0])
    is_listed = (
        names[0] not in dataset.coords or own.counts or not (own.unit or (own.points % 1).any() or own.is_longitude)
    )
    return sorted(found, key=lambda axis: axis.name.lower()) if is_listed else []


def station_names(dataset: Any, names: list[str]) -> tuple[str, ...]:
    """Along the one dimension beside the time: from the variable that CF gives that role, or else from one of text."""
    along = [own for own in dataset.variables.values() if list(own.dims) == names and own.ndim == 1]
    found = [own for own in along if "cf_role" in own.attrs] or [own for own in along if own.dtype.kind in "OSU"]
    cells = found[0].to_numpy().tolist() if found else []
    return tuple((cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)).strip() for cell in cells)


def _degrees(dataset: Any, variable: Any) -> list[Any]:
    """The variables that give its longitude and its latitude, if there are both. Those that it names go first."""
    named = str((variable.attrs | variable.encoding).get("coordinates")).split()
    found: dict[str, Any] = {}
    for name in sorted(dataset.variables, key=lambda name: (name not in named, name not in variable.dims)):
        own, attributes = dataset[name], dataset[name].attrs
        standard, unit = str(attributes.get("standard_name", name)), str(attributes.get("units", ""))
        probe = Axis(standard, np.zeros(1), unit)
        is_usable = own.dtype.kind in "iuf" and {*own.dims} <= {*variable.dims} and not metres(unit) and unit != "1"
        if is_usable and name != variable.name and not standard.startswith("grid_"):
            found.setdefault("longitude" * probe.is_longitude + "latitude" * probe.is_latitude, own)
    return [found[way] for way in Geolocation._fields] if found.keys() >= {*Geolocation._fields} else []


def geolocation_of(dataset: Any, variable: Any, names: list[str], source: str) -> tuple[Geolocation | None, list[str]]:
    """Where its spatial dimensions, which have these names, are not longitude and latitude; and warnings."""
    if not (degrees := _degrees(dataset, variable)) or all(own.name in names for own in degrees):
        return None, []
    fixed = [own.isel({name: 0 for name in own.dims if name not in names}, drop=True) for own in degrees]
    if any((abs(own.variable - first.variable) > STILL).any() for own, first in zip(degrees, fixed, strict=True)):
        if np.prod([dataset.sizes[name] for name in names]) > 1:
            raise InputError(f"{source}: the latitudes and longitudes change with time: {MOVING}. Pick one sensor.")
        return None, [Doubt.of("the sensor moves", f"The latitude and longitude change with time: {MOVING}.")]
    sizes = {name: dataset.sizes[name] for name in names}
    values = (
        own.variable.set_dims(sizes).to_numpy() * (180 / np.pi) ** str(own.attrs.get("units")).lower().startswith("rad")
        for own in fixed
    )
    return Geolocation(*values) if names else None, []


def projection_of(dataset: Any, variable: Any) -> str:
    """The name of its map, or nothing."""
    mapping = str((variable.attrs | variable.encoding).get("grid_mapping", "")).partition(":")[0]
    return str(dataset[mapping].attrs.get("grid_mapping_name", "")) if mapping in dataset.variables else ""


def refuse_ragged(dataset: Any, variable: Any, source: str) -> None:
    """Such a file strings many stations' values along one dimension, which would pass for one series."""
    for name, own in dataset.variables.items():
        is_indexed = "instance_dimension" in own.attrs and {*own.dims} & {*variable.dims} and np.ptp(own.to_numpy())
        if is_indexed or (own.attrs.get("sample_dimension") in variable.dims and own.size > 1):
            cause = f"it is a ragged array, in which {quoted(name)} says which station each value is from"
            remedy = "Save it as a long table with the columns time, latitude, longitude and the value."
            raise InputError(f"{source}: {cause}, and those are not read. {remedy}")
