"""NetCDF 3 and 4, and xarray's objects: which variable to fit, and along what."""

import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fsplse.errors import InputError, listed, quoted
from fsplse.readers.netcdf.completeness import declared_length
from fsplse.readers.netcdf.coordinates import counts_from_a_date, is_time, read_times
from fsplse.readers.netcdf.geometry import (
    axis_of,
    bounds_of,
    geolocation_of,
    projection_of,
    refuse_ragged,
    station_names,
    stations_of,
)
from fsplse.readers.netcdf.methods import stated_methods
from fsplse.readers.netcdf.values import LazyValues, flags_of
from fsplse.readers.options import ReadOptions
from fsplse.readers.raw import RawRecord, coordinates_of

_PACKING = {"scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned"}
_UNDECODED: dict[str, Any] = {"decode_times": False, "decode_timedelta": False}


class _Candidate(NamedTuple):
    dataset: Any  # its group, with what that inherits
    variable: Any
    time: Any  # its time's coordinate, which may only number the dimension


@contextmanager
def _as_input_errors(source: object) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError, TypeError, IndexError, EOFError) as error:
        remedy = "It must be whole, with numeric coordinates."
        raise InputError(f"{source}: the NetCDF data cannot be read ({error or 'it ends early'}). {remedy}") from None


@contextmanager
def open_netcdf(path: Path, classic: bool, options: ReadOptions) -> Iterator[RawRecord]:
    """The record's values can be read while this is open."""
    try:
        with warnings.catch_warnings(action="ignore"):
            import netCDF4
            import xarray
    except ImportError:
        remedy = 'In the fsplse checkout, run: pip install ".[netcdf]"'
        raise InputError(f"{path}: NetCDF needs an extra. {remedy}") from None
    with _as_input_errors(path), ExitStack() as stack:
        if classic and (size := path.stat().st_size) < (length := declared_length(path)):
            raise InputError(f"{path}: the file is incomplete, with {size:,} of its {length:,} bytes. Fetch it again.")
        groups = {}
        for name in _group_names(root := stack.enter_context(netCDF4.Dataset(path.absolute()))):
            groups[name] = xarray.open_dataset(xarray.backends.NetCDF4DataStore(root, group=name or None), **_UNDECODED)
        yield _record(groups, str(path), options)


def _group_names(group: Any) -> Iterator[str]:
    yield group.path.strip("/")
    for child in group.groups.values():
        yield from _group_names(child)


@contextmanager
def open_xarray(data: Any, options: ReadOptions) -> Iterator[RawRecord]:
    """From a DataArray or a Dataset, decoded or not."""
    import xarray

    source = f"the {type(data).__name__}"
    with _as_input_errors(source):
        dataset = data.to_dataset(name=data.name or "value") if isinstance(data, xarray.DataArray) else data
        undecoded = [name for name, own in dataset.variables.items() if own.attrs.keys() & _PACKING]
        yield _record(
            {"": dataset.assign(xarray.decode_cf(dataset[undecoded], **_UNDECODED).variables)}, source, options
        )


def _inheriting(groups: dict[str, Any], name: str) -> Any:
    """A group sees the variables of the groups above it, where those lie along its own dimensions."""
    dataset = groups[name]
    while name:
        name = name.rpartition("/")[0]
        for key, variable in groups[name].variables.items():
            fits = variable.ndim and dataset.sizes.get(variable.dims[0]) == variable.shape[0]
            if fits and key not in dataset.variables and (variable.ndim == 1 or variable.shape[1:] == (2,)):
                dataset = dataset.assign_coords({key: variable})
    return dataset


def _time_of(dataset: Any, variable: Any, wanted: str | None) -> Any:
    along = [dataset[name] for name, own in dataset.variables.items() if own.ndim == 1 and own.dims[0] in variable.dims]
    choices = [*(dataset[name] for name in variable.dims), *(own for own in along if own.name != variable.name)]
    found = [own for own in choices if (own.name == wanted if wanted else is_time(own))]
    # A dimension that is only named `time` may have its times in another variable.
    stamped = [
        own for own in choices if found and own.dims == found[0].dims and own.name in dataset.variables and is_time(own)
    ]
    return found[0] if found and (found[0].name in dataset.variables or not stamped) else next(iter(stamped), None)


def _candidates(groups: dict[str, Any], options: ReadOptions) -> dict[str, _Candidate]:
    found = {}
    for group in groups:
        dataset = _inheriting(groups, group)
        described = [own.attrs | own.encoding for own in dataset.variables.values()]
        bounds = {entries.get(key) for entries in described for key in ("bounds", "climatology")}
        flags = {name for entries in described for name in str(entries.get("ancillary_variables", "")).split()}
        bounds |= flags - set(options.variables)
        for name, variable in dataset.data_vars.items():
            measured = variable.dtype.kind in "iuf" and name not in bounds and not re.search("bnds|bounds", str(name))
            dating = counts_from_a_date(variable)
            if measured and not dating and (time := _time_of(dataset, variable, options.time)) is not None:
                found[f"{group}/{name}".lstrip("/")] = _Candidate(dataset, variable, time)
    return found


def _chosen(groups: dict[str, Any], source: str, options: ReadOptions) -> tuple[str, _Candidate]:
    found = _candidates(groups, options)
    if not found:
        dimensions = listed(map(quoted, dict.fromkeys(name for dataset in groups.values() for name in dataset.dims)))
        cause = "no variable was found that varies in time"
        raise InputError(f"{source}: {cause}. Name the time's dimension with --time NAME, from {dimensions}.")
    most = max(candidate.variable.ndim for candidate in found.values())
    names = [name for name, candidate in found.items() if candidate.variable.ndim == most]
    if options.variables:
        wanted = [name.lstrip("/") for name in options.variables]
        names = [name for name in found if [name] == wanted] or [n for n in found if [n.rpartition("/")[2]] == wanted]
    for name in names:
        refuse_ragged(found[name].dataset, found[name].variable, source)
    if len(names) != 1:
        remedy = f"Pick one with --variable NAME, from {listed(map(quoted, found), 12)}."
        raise InputError(f"{source}: the variable to fit is not clear. {remedy}")
    return names[0], found[names[0]]


def _record(groups: dict[str, Any], source: str, options: ReadOptions) -> RawRecord:
    title, (dataset, variable, time) = _chosen(groups, source, options)
    if not variable.size:
        raise InputError(f"{source}: the variable {quoted(title)} has no values. Fetch or write it again.")
    # Axes go by name, so that the order in which they were stored does not matter.
    names = sorted((name for name in variable.dims if name not in time.dims), key=str.lower)
    stations = stations_of(dataset, names)
    axes, bounds = stations or [axis_of(dataset, name) for name in names], bounds_of(dataset, time)
    places, moving = (None, []) if stations else geolocation_of(dataset, variable, names, source)
    times = read_times(time, bounds, source) if time.name in dataset.variables else None
    if times is None and not options.dt:
        raise InputError(
            f"{source}: the dimension {quoted(time.name)} has no coordinates. Give the step with --dt STEP."
        )
    if times is not None and not (finite := np.abs(times.values) < 1e30).all():
        raise InputError(f"{source}: time number {np.argmin(finite) + 1} is missing. Fill it in.")

    labels = station_names(dataset, names)

    def locate(cell: tuple[int, ...]) -> str:
        position = coordinates_of(cell[1:], axes, bool(stations))
        position[:0] = [quoted(labels[cell[1]])] if stations and labels and cell[1:] else []
        return ", ".join([f"time {times.shown(cell[0]) if times else cell[0]}", *position])

    values: Any = LazyValues(variable.variable, (*time.dims, *names), flags_of(dataset, variable))
    record = RawRecord(source, values, times, time.name, tuple(axes), str(variable.attrs.get("units", "")), locate)
    methods = str(variable.attrs.get("cell_methods", ""))
    stated, notes, doubts = stated_methods(methods, {str(time.name), *time.dims}, bounds, axes)
    record = replace(record, stated=stated, scattered=bool(stations), warnings=(*moving, *doubts))
    record = replace(record, geolocation=places, projection=projection_of(dataset, variable), names=labels)
    unused = ["--decimal was not used, as these values are not text."] * bool(options.decimal)
    return record.noting(f"The variable is {quoted(title)}.", *notes, *unused).with_modes_ordered(options)
