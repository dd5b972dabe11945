"""Fields as sensors record them, and what CF's attributes say of each value."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fsplse import InputError
from fsplse.readers.options import ReadOptions
from fsplse.readers.sources import read_record

with warnings.catch_warnings(action="ignore"):  # netCDF4 warns on import about numpy's struct sizes
    import netCDF4  # noqa: F401
    import xarray as xr

VALUES = np.random.default_rng(0).normal(size=(30, 4)).round(3)
PLACES = np.array([[0.3, 7.1], [2.2, 0.4], [5.9, 3.3], [8.4, 9.6]])


def read(table, **arguments):
    table.to_csv("data.csv", index=False)
    return read_record(Path("data.csv"), ReadOptions(**arguments, fewest_times=9))


def wide(names):
    return pd.DataFrame(VALUES, pd.RangeIndex(30, name="time"), names).reset_index()


@pytest.mark.parametrize(
    ("names", "points", "unit"),
    [
        (["5cm", "10cm", "20cm", "50cm"], [5, 10, 20, 50], "cm"),
        (["T_5cm", "T_10cm", "T_20cm", "T_50cm"], [5, 10, 20, 50], "cm"),
        (["0.05 m", "0.1 m", "0.2 m", "0.5 m"], [0.05, 0.1, 0.2, 0.5], "m"),
        (["0.1", "0.25", "0.5", "0.9"], [0.1, 0.25, 0.5, 0.9], ""),
    ],
)
def test_headers_give_positions(names, points, unit):
    record = read(wide(names))
    assert (record.axes[0].points.tolist(), record.axes[0].unit) == (points, unit)
    np.testing.assert_array_equal(record.values, VALUES)


def test_headers_in_two_units_are_converted():
    (axis,) = read(wide(["5cm", "10cm", "50cm", "1m"])).axes
    np.testing.assert_allclose(axis.points / axis.points[0], [1, 2, 10, 20])


def test_listed_sites_place_the_columns_in_their_order():
    record = read(wide(list("dcba")), sites=tuple(map(tuple, PLACES)))
    np.testing.assert_array_equal([axis.points for axis in record.axes], PLACES.T)
    np.testing.assert_array_equal(record.values, VALUES)
    with pytest.raises(InputError, match="lists 3 positions"):
        read(wide(list("dcba")), sites=((1,), (2,), (3,)))


@pytest.mark.parametrize("named", [False, True])
def test_scattered_stations_in_a_long_table_with_absent_rows(named):
    time, site = np.indices(VALUES.shape).reshape(2, -1)
    table = pd.DataFrame({"time": time, "x": PLACES[site, 0], "y": PLACES[site, 1], "u": VALUES.ravel()})
    table = table.assign(station=np.array(list("ABCD"))[site]) if named else table
    record, expected = read(table.drop(41).sample(frac=1, random_state=0)), VALUES.copy()
    expected[10, 1] = np.nan
    assert record.scattered and "1 of the 120 values are missing" in record.notes[-1]
    np.testing.assert_array_equal(record.values, expected)
    np.testing.assert_array_equal([axis.points for axis in record.axes], PLACES.T)


def stations(x, y, **columns):
    time, site = np.indices(VALUES.shape).reshape(2, -1)
    given = {name: np.array(values)[site] for name, values in ({"lon": x, "lat": y} | columns).items()}
    return pd.DataFrame({"time": time, **given, "u": VALUES.ravel()})


def test_named_stations_are_not_cells_and_their_elevation_is_no_axis():
    record = read(stations([0, 1, 1, 2], [0, 0, 1, 1], station=list("ABCD"), elevation=[5, 80, 12, 40]))
    assert record.scattered and [axis.name for axis in record.axes] == ["lat", "lon"]
    assert not read(stations([0, 1, 1, 2], [0, 0, 1, 1])).scattered


def test_a_section_keeps_its_latitude():
    record = read(stations([0, 1, 2, 3], [60] * 4))
    assert record.dimension == 1 and [axis.points.tolist() for axis in record.axes if axis.is_latitude] == [[60]]


def test_a_late_sensor_costs_the_others_nothing():
    table = wide(["5cm", "10cm", "20cm", "50cm"])
    table.loc[:19, "10cm"] = np.nan
    assert len(read(table).values) == 30


def test_a_position_in_brackets_is_no_unit():
    assert read(wide(["T (5cm)", "T (10cm)", "T (20cm)", "T (50cm)"])).unit == ""


@pytest.mark.parametrize(
    ("methods", "stated"),
    [
        (None, (None, None)),
        ("time: mean", (True, None)),
        ("time: point", (False, None)),
        ("area: mean time: mean (interval: 1 hour)", (True, True)),
        ("x: y: point", (None, False)),
    ],
)
def test_cell_methods_say_what_a_value_is(methods, stated):
    field = xr.DataArray(VALUES.reshape(30, 2, 2), {"time": np.arange(30), "x": [0, 1], "y": [0, 1]}, name="u")
    field.assign_attrs({"cell_methods": methods} if methods else {}).to_netcdf("field.nc")
    assert read_record(Path("field.nc"), ReadOptions()).stated == stated


@pytest.mark.parametrize(("width", "methods", "averaged"), [(1, "", True), (0.25, "time: mean", None), (0, "", None)])
def test_bounds_say_so_too(width, methods, averaged):
    time, x = np.arange(30.0), np.arange(4.0)
    field = xr.Dataset(
        {"u": (("time", "x"), VALUES, {"cell_methods": methods})},
        {"time": ("time", time, {"bounds": "time_bnds"}), "x": ("x", x, {"bounds": "x_bnds"})},
    )
    bounds = {
        "time_bnds": (("time", "nv"), time[:, None] + [0, width]),
        "x_bnds": (("x", "nv"), x[:, None] + [-0.5, 0.5]),
    }
    field.assign(bounds).to_netcdf("field.nc")
    assert read_record(Path("field.nc"), ReadOptions()).stated == (averaged, True)


def test_stations_in_netcdf_can_be_selected():
    places = {"lon": ("station", PLACES[:, 0]), "lat": ("station", PLACES[:, 1])}
    xr.DataArray(VALUES, {"time": np.arange(30), **places}, ("time", "station"), "u").to_netcdf("field.nc")
    record = read_record(Path("field.nc"), ReadOptions(select=("lat=3:10",)))
    np.testing.assert_array_equal(record.values, VALUES[:, [0, 2, 3]])
    np.testing.assert_array_equal([axis.points for axis in record.axes], PLACES[[0, 2, 3], ::-1].T)
