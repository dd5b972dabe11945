"""NetCDF 3 and 4, through xarray."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from fsplse.errors import InputError, listed, quoted
from fsplse.numerics import Array
from fsplse.readers.options import ReadOptions
from fsplse.readers.raw import MODE_NAMES, RawRecord
from fsplse.readers.record import Axis
from fsplse.readers.text.table import is_time_name
from fsplse.readers.time.times import Times

_UNITS = {"s": "second", "sec": "second", "min": "minute", "h": "hour", "hr": "hour", "d": "day", "yr": "year"}


def read_netcdf(path: Path, options: ReadOptions) -> RawRecord:
    """The one variable that varies in time and along the most axes, or the one that the options name."""
    try:
        with warnings.catch_warnings(action="ignore"):
            import netCDF4  # noqa: F401
            import xarray
    except ImportError:
        raise InputError(
            f'{path}: NetCDF needs an extra. In the fsplse checkout, run: pip install ".[netcdf]"'
        ) from None
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            xarray.open_dataset(
                path.absolute(), engine="netcdf4", decode_times=False, decode_timedelta=False
            ) as dataset,
        ):
            return _record(dataset, str(path), options)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(
            f"{path}: the NetCDF file cannot be read ({error}). It must be whole, with numeric coordinates."
        ) from None


def _time_dimension(dataset: Any, source: str, options: ReadOptions) -> str:
    if options.time in dataset.dims:
        return str(options.time)
    for name in dataset.dims if not options.time else ():
        attributes = dataset[name].attrs
        if is_time_name(name) or attributes.get("axis") == "T" or " since " in str(attributes.get("units")):
            return str(name)
    raise InputError(
        f"{source}: the time dimension was not found. Name it with --time, from {listed(map(quoted, dataset.dims))}."
    )


def _variable(dataset: Any, time: str, source: str, options: ReadOptions) -> Any:
    bounds = {variable.attrs.get(key) for variable in dataset.variables.values() for key in ("bounds", "climatology")}
    found = {
        name: variable
        for name, variable in dataset.data_vars.items()
        if time in variable.dims
        and variable.dtype.kind in "iuf"
        and name not in bounds
        and not re.search("bnds|bounds", name)
    }
    most = max((variable.ndim for variable in found.values()), default=0)
    names = list(options.variables) or [name for name, variable in found.items() if variable.ndim == most]
    if len(names) != 1 or names[0] not in found:
        remedy = (
            f"Pick one with --variable, from {listed(map(quoted, found), 12)}." if found else "None varies in time."
        )
        raise InputError(f"{source}: the variable to fit is not clear. {remedy}")
    return found[names[0]]


def _times(coordinate: Any) -> Times:
    import cftime

    values, units = coordinate.to_numpy().astype(float), str(coordinate.attrs.get("units", ""))
    word, since, origin = units.strip().partition(" since ")
    unit = _UNITS.get(word.lower()) or _UNITS.get(word.lower().removesuffix("s"), word.lower().removesuffix("s"))
    start = [int(field) for field in re.findall(r"\d+", origin)[:2]]
    calendar = None
    if len(start) == 2 and unit in ("month", "year"):
        months = np.floor(values * (12 if unit == "year" else 1) + 1e-6).astype(np.int64) + 12 * start[0] + start[1] - 1
        if len(np.unique(months)) == len(months):
            calendar = np.column_stack([months // 12, months % 12 + 1, *np.outer([1, 0, 0, 0], np.ones_like(months))])
    elif since:
        try:
            dates = cftime.num2date(values, units, coordinate.attrs.get("calendar", "standard"))
            calendar = np.array([[d.year, d.month, d.day, d.hour, d.minute, d.second] for d in dates])
        except (ValueError, OverflowError):
            pass  # The numbers still serve.
    return Times(values, unit, calendar)


def _invalid(variable: Any, values: Array) -> Array:
    """Outside the declared valid range, which a packed variable states in packed units."""
    attributes, encoding = variable.attrs, variable.encoding
    ends = np.array(
        attributes.get("valid_range", [attributes.get("valid_min", -np.inf), attributes.get("valid_max", np.inf)])
    )
    declared = next((attributes[key] for key in ("valid_range", "valid_min", "valid_max") if key in attributes), 0.0)
    if np.asarray(declared).dtype.kind in "iu":
        ends = ends * encoding.get("scale_factor", 1.0) + encoding.get("add_offset", 0.0)
    return (values < ends.min() - 1e-6 * abs(ends.min())) | (values > ends.max() + 1e-6 * abs(ends.max()))


def _record(dataset: Any, source: str, options: ReadOptions) -> RawRecord:
    time = _time_dimension(dataset, source, options)
    variable = _variable(dataset, time, source, options)
    # Axes go by name, so that the order in which they were stored does not matter.
    names = sorted((name for name in variable.dims if name != time), key=str.lower)
    values = variable.transpose(time, *names).to_numpy().astype(float)
    values[_invalid(variable, values)] = np.nan
    modes = [name.lower() in MODE_NAMES for name in names] == [True]
    axes = []
    for name in names:
        coordinate = dataset[name]
        if name not in dataset.coords and not modes and coordinate.size > 1:
            raise InputError(
                f"{source}: the dimension {quoted(name)} has no coordinates, so the box is unknown. Add them."
            )
        unit = re.sub(r"degrees?_?(north|east|N|E)?$", "degree", str(coordinate.attrs.get("units", "")))
        labelled = modes and coordinate.dtype.kind not in "iuf"
        points = np.arange(coordinate.size) if labelled else coordinate.to_numpy()
        axes.append(Axis(name, points.astype(float), unit, "bounds" in coordinate.attrs))
    times = _times(dataset[time]) if time in dataset.coords else None
    if times is None and not options.dt:
        raise InputError(f"{source}: the dimension {quoted(time)} has no coordinates. Give the step with --dt.")
    if times is not None and not (np.abs(times.values) < 1e30).all():
        raise InputError(f"{source}: time number {np.argmin(np.abs(times.values) < 1e30) + 1} is missing. Fill it in.")

    def locate(cell: tuple[int, ...]) -> str:
        position = (f"{axis.name} {axis.points[i]:g}" for axis, i in zip(axes, cell[1:], strict=False))
        return ", ".join([f"time {times.shown(cell[0]) if times else cell[0]}", *position])

    unit = str(variable.attrs.get("units", ""))
    record = RawRecord(source, values if names else values[:, None], times, time, tuple(axes), unit, locate)
    return record.noting(f"The variable is {quoted(variable.name)}.").with_modes_ordered(options)
