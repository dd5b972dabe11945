"""A prediction as CSV, Parquet or NetCDF."""

import re
import tempfile
from collections.abc import Callable
from importlib.util import find_spec
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fsplse.errors import InputError
from fsplse.inference.prediction.predicting import COLUMNS, MEAN, OBSERVED, SD, SITE, TIME, Prediction
from fsplse.numerics import Array
from fsplse.readers.labels import LATITUDE, LONGITUDE, Labels, key_of, labels_of
from fsplse.readers.record import Axis
from fsplse.readers.time.timeline import STANDARD
from fsplse.version import __version__

_DEGREES = {LONGITUDE: "degrees_east", LATITUDE: "degrees_north"}
_PLACE = "place"


def writer_for(path: Path) -> Callable[[Prediction, pd.DataFrame], bytes]:
    """By its suffix. Raises InputError if there is none."""
    writers = {".csv": _csv, ".parquet": _parquet, ".nc": _netcdf}
    if path.suffix.lower() not in writers or path.is_dir():
        raise InputError(f"--out {path}: give a file whose name ends in .csv, .parquet or .nc.")
    if path.suffix.lower() == ".nc" and not (find_spec("xarray") and find_spec("netCDF4")):
        raise InputError(f'--out {path}: NetCDF needs an extra. In the fsplse checkout, run: pip install ".[netcdf]"')
    return writers[path.suffix.lower()]


def _with_texts(table: pd.DataFrame, dates_too: bool) -> pd.DataFrame:
    """As categories, so that each is written out once. Parquet has dates in our own calendar alone."""
    if table[TIME].dtype == object or (dates_too and table[TIME].dtype.kind == "M"):
        codes, times = pd.factorize(table[TIME])
        table = table.assign(**{TIME: pd.Categorical.from_codes(codes, times.astype(str))})
    return table.astype({SITE: "category"}) if dates_too and SITE in table else table


def _csv(_: Prediction, table: pd.DataFrame) -> bytes:
    from fsplse.report.tables.formats import to_csv

    return to_csv(_with_texts(table, dates_too=True)).encode()


def _parquet(_: Prediction, table: pd.DataFrame) -> bytes:
    return _with_texts(table, dates_too=False).to_parquet(index=False)


def _name(text: str) -> str:
    name = re.sub(r"\W+", "_", text).strip("_") or "axis"
    return name + "_" * (name in (*COLUMNS, _PLACE))


def _described(axis: Axis) -> dict[str, str]:
    if key_of(axis) in _DEGREES and not axis.unit.lower().startswith("rad"):
        return {"standard_name": key_of(axis), "units": _DEGREES[key_of(axis)]}
    return {"units": axis.unit} if axis.unit else {}


def _values(prediction: Prediction, series: slice, dimensions: dict[str, int], prefix: str = "") -> dict[str, Any]:
    record, shape = prediction.record, (len(prediction.means), *dimensions.values())
    units = {"units": record.unit} if record.unit else {}
    methods = {"cell_methods": f"{TIME}: mean"} if record.stated.averaged else {}
    flags = {"flag_values": np.array([0, 1], dtype="i1"), "flag_meanings": "predicted observed"}
    of_means = {"long_name": "observed or predicted value", "ancillary_variables": prefix + SD}
    about = {
        MEAN: (prediction.means, of_means | units | methods),
        SD: (prediction.sds, {"long_name": "standard deviation of the prediction's error"} | units),
        OBSERVED: (prediction.observed.astype("i1"), {"long_name": "whether the value was observed"} | flags),
    }
    return {
        prefix + name: ((TIME, *dimensions), own[:, series].reshape(shape), words)
        for name, (own, words) in about.items()
    }


def _listed(axes: tuple[Axis, ...], each: list[Labels], dimension: str, prefix: str = "") -> dict[str, Any]:
    names: Array = np.array([name for labels in each for name in labels.names], dtype=object)
    coordinates = {dimension: (dimension, names, {"cf_role": "timeseries_id"})} if all(names) else {}
    for axis in axes:
        points = np.concatenate([labels.coordinates[key_of(axis)] for labels in each])
        coordinates[prefix + _name(axis.name)] = dimension, points, _described(axis)
    return coordinates


def _dataset(prediction: Prediction) -> Any:
    import xarray

    record, places, (axes, geolocation) = prediction.record, prediction.places, prediction.record.filed
    times, line = record.clock.in_utc(len(prediction.means)), record.clock.timeline
    units = {"units": record.step.unit} if times.dtype.kind in "if" and record.step.unit else {}
    coordinates: dict[str, Any] = {TIME: (TIME, times, {"axis": "T", "standard_name": "time"} | units)}
    about = {
        "Conventions": "CF-1.8",
        "source": f"fsplse {__version__}",
        "comment": " ".join(chain(*prediction.remarks)),
    }
    if record.scattered or not axes or record.names:
        coordinates |= _listed(axes, [labels_of(record), *filter(None, [places])], SITE)
        variables = _values(prediction, slice(None), {SITE: prediction.means.shape[1]})
        about["featureType"] = "timeSeries"
    else:
        grid, own = {_name(axis.name): len(axis.points) for axis in axes}, record.values[0].size
        variables = _values(prediction, slice(own), grid)
        for name, axis in zip(grid, axes, strict=True):
            coordinates[name] = name, axis.points, (words := _described(axis))
            if axis.reach is not None:
                words["bounds"] = f"{name}_bounds"
                variables[words["bounds"]] = (name, "ends"), axis.points[:, None] + axis.reach
        for name, degrees in geolocation._asdict().items() if geolocation else ():
            coordinates.setdefault(name, (tuple(grid), degrees, {"standard_name": name, "units": _DEGREES[name]}))
        if places:
            coordinates |= _listed(axes, [places], _PLACE, f"{_PLACE}_")
            variables |= _values(prediction, slice(own, None), {_PLACE: len(places.names)}, f"{_PLACE}_")
    dataset = xarray.Dataset(variables, coordinates, about)
    for coordinate in dataset.coords.values():
        coordinate.encoding["_FillValue"] = None
    if times.dtype.kind not in "if":
        dataset[TIME].encoding["calendar"] = "proleptic_gregorian" if line.calendar == STANDARD else line.calendar
    return dataset


def _netcdf(prediction: Prediction, _: pd.DataFrame) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        _dataset(prediction).to_netcdf(path := Path(folder, "prediction.nc"), engine="netcdf4")
        return path.read_bytes()
