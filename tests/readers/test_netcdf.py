"""What the CF conventions say of a file's values, times and axes."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fsplse
from fsplse import InputError
from fsplse.readers.options import ReadOptions
from fsplse.readers.sources import read_record

with warnings.catch_warnings(action="ignore"):  # netCDF4 warns on import about numpy's struct sizes
    import netCDF4
    import xarray as xr

X = np.arange(16) + 0.5
PATHS = fsplse.draw({"hurst": 0.5, "modes": 4, "steps": 199, "runs": 1, "length": 16, "horizon": 199})[0].paths[0]
VALUES = PATHS.T @ np.sin(np.pi * np.arange(1, 5)[:, None] * X / 16)
DAYS = ("time", np.arange(200.0), {"units": "days since 2000-01-01"})


def field(time=DAYS, x=("x", X), values=VALUES, **attributes):
    return xr.Dataset({"u": ((time[0], x[0]), values, attributes)}, {"time": time, x[0]: x})


def read(dataset, **arguments):
    dataset.to_netcdf("field.nc")
    return read_record("field.nc", ReadOptions(**arguments))


def write_raw(stored, form="NETCDF4", unlimited=False, **attributes):
    """With nothing packed or filled in by a library."""
    with netCDF4.Dataset("field.nc", "w", format=form) as file:
        for name, points in ("time", np.arange(200)), ("x", X):
            file.createDimension(name, None if unlimited and name == "time" else len(points))
            file.createVariable(name, "f8", name)[:] = points
        variable = file.createVariable("u", stored.dtype, ("time", "x"), fill_value=attributes.pop("_FillValue", None))
        variable.setncatts(attributes)
        variable.set_auto_maskandscale(False)
        variable[: len(stored)] = stored
    return "field.nc"


@pytest.mark.parametrize("unlimited", [False, True])
@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"])
def test_a_file_that_is_cut_short_is_refused(form, unlimited):
    path = Path(write_raw(VALUES, form, unlimited, note="odd"))
    np.testing.assert_array_equal(read_record(path, ReadOptions()).values, VALUES)
    whole = path.read_bytes()
    for length in len(whole) - 1, len(whole) // 2, 50:
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match=r"incomplete|must be whole"):
            read_record(path, ReadOptions())


@pytest.mark.parametrize(
    ("kind", "unsigned"), [("i2", False), ("i4", False), ("u2", False), ("f4", False), ("i2", True)]
)
def test_what_was_never_written_is_missing(kind, unsigned):
    stored = np.round((VALUES[:197] + 20) / 1e-3).astype(kind)
    path = write_raw(stored, scale_factor=1e-3, add_offset=-20.0, **{"_Unsigned": "true"} if unsigned else {})
    np.testing.assert_allclose(read_record(path, ReadOptions()).values, VALUES[:197], atol=1e-3)


SCALE = np.ptp(VALUES) / 250
BYTES = np.round((VALUES - VALUES.min()) / SCALE)


@pytest.mark.parametrize(
    ("stored", "attributes"),
    [
        (BYTES.astype("u1").view("i1"), {"_Unsigned": "true", "valid_range": np.int8([0, -6])}),
        (BYTES.astype("i2"), {"valid_max": np.int16(250)}),
        (BYTES.astype("f4"), {"valid_range": np.float32([250, 0])}),
        (BYTES.astype("i2"), {"valid_range": [VALUES.min() - SCALE, VALUES.max() + SCALE / 2]}),
    ],
)
def test_the_valid_range_of_packed_values(stored, attributes):
    stored = stored.copy()
    stored[-1, 3] = np.array(252).astype(stored.dtype)
    path = write_raw(stored, "NETCDF3_CLASSIC", scale_factor=SCALE, add_offset=VALUES.min(), **attributes)
    np.testing.assert_allclose(read_record(path, ReadOptions()).values, VALUES[:-1], atol=SCALE)
    packed, clean = fsplse.estimate(path), fsplse.estimate(field().isel(time=slice(199)))
    assert ((packed["estimate"] - clean["estimate"]).abs() < 0.3 * clean["std_error"]).all()


HOURS = pd.date_range("2020-12-30", periods=200, freq="h")


@pytest.mark.parametrize(
    ("time", "step"),
    [
        (("time", HOURS.strftime("%Y%m%d%H").astype(int)), "1 hour"),
        (("time", HOURS.strftime("%Y%m%d").astype(int) + HOURS.hour / 24, {"units": "day as %Y%m%d.%f"}), "1 hour"),
        (("time", 3.6e6 * np.arange(200), {"units": "ms since 2020-12-30"}), "3.6e+06 milliseconds"),
        (("obs", np.arange(200), {"units": "hours since 2020-12-30"}), "1 hour"),
        (("obs", np.array(HOURS.strftime("%Y-%m-%d_%H:%M:%S"), str)), "1 hour"),
    ],
)
def test_times(time, step):
    record = read(field(time), select=("time=2021-01-01:2021-01-02",))
    np.testing.assert_array_equal(record.values, VALUES[48:96])
    assert str(record.step) == step


def test_a_mean_that_is_stamped_at_its_end_belongs_to_its_own_day():
    dataset = field(("time", np.arange(1.0, 201), DAYS[2] | {"bounds": "edges"}))
    dataset["edges"] = ("time", "side"), np.arange(200.0)[:, None] + [0, 1]
    np.testing.assert_array_equal(read(dataset, select=("time=2000-01:2000-01",)).values, VALUES[:31])
    dataset["edges"][:, 0] = 0  # as for a sum from the beginning
    assert str(read(dataset).step) == "1 day"


@pytest.mark.parametrize(("calendar", "days"), [("360_day", 360), ("noleap", 365)])
def test_a_season_has_its_calendars_length(calendar, days):
    time = ("time", 10 * np.arange(200.0), DAYS[2] | {"calendar": calendar})
    seasonal = VALUES * 1.0 + 50 * np.outer(np.sin(2 * np.pi * time[1] / days), np.sin(np.pi * X / 16))
    plain, cycling = (fsplse.estimate(field(time, values=values), remove="season") for values in (VALUES, seasonal))
    np.testing.assert_allclose(cycling["estimate"], plain["estimate"], rtol=1e-5)


@pytest.mark.parametrize(
    "attributes", [{"units": "degrees_east"}, {"units": "degree_E"}, {"standard_name": "longitude"}]
)
def test_a_longitude_is_known_by_its_units(attributes):
    degrees = np.arange(36) * 10.0
    values = np.roll(np.pad(VALUES, ((0, 0), (0, 20)), constant_values=np.nan), -6, axis=1)
    field(x=("X", degrees, attributes), values=values).to_netcdf("field.nc")
    found, expected = (
        fsplse.estimate("field.nc", select="X=300:90", grid="centres"),
        fsplse.estimate(field(x=("x", 10 * X))),
    )
    np.testing.assert_allclose(found["estimate"], expected["estimate"], rtol=1e-6)


@pytest.mark.parametrize(
    ("points", "edges", "reading"),
    [
        (X - 0.5, np.arange(17.0), "cell centres (see --grid); the box runs from 0 to 16"),
        (X + 0.5, np.arange(17.0), "cell centres (see --grid); the box runs from 0 to 16"),
        (X, np.clip(np.arange(17.0), 0.5, 15.5), "nodes, ends included (see --grid); the box runs from 0.5 to 15.5"),
    ],
)
@pytest.mark.slow
def test_the_box_ends_where_the_bounds_do(points, edges, reading):
    dataset = field(x=("x", points, {"bounds": "sides"})).assign(sides=(("x", "side"), np.c_[edges[:-1], edges[1:]]))
    for each in dataset, dataset.isel(x=slice(None, None, -1)):
        assert reading in " ".join(fsplse.estimate(each, settings={"boundary": "neumann"}).attrs["notes"])


def test_variables_in_groups_inherit_their_coordinates():
    field().drop_vars("u").to_netcdf("field.nc")
    with netCDF4.Dataset("field.nc", "a") as file:
        file.createVariable("/ocean/top/u", "f8", ("time", "x"))[:] = VALUES
    np.testing.assert_array_equal(read_record("field.nc", ReadOptions()).values, VALUES)
    with netCDF4.Dataset("field.nc", "a") as file:
        file.createVariable("/air/u", "f8", ("time", "x"))[:] = 2 * VALUES
    with pytest.raises(InputError, match="from `ocean/top/u`, `air/u`"):
        read_record("field.nc", ReadOptions(variables=("u",)))
    record = read_record("field.nc", ReadOptions(variables=("/air/u",)))
    assert (record.values == 2 * VALUES).all() and str(record.step) == "1 day"


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
@pytest.mark.parametrize("opening", [{}, {"decode_times": False}, {"decode_cf": False}])
@pytest.mark.slow
def test_xarrays_objects_give_their_files_fit(calendar, opening):
    time = ("time", 24 * np.arange(200.0), {"units": "hours since 2000-01-01", "calendar": calendar})
    packing = {"u": {"dtype": "i2", "scale_factor": 1e-3, "_FillValue": -9999}}
    field(time, values=np.where(np.arange(200)[:, None] < 198, VALUES, np.nan)).to_netcdf("field.nc", encoding=packing)
    expected = fsplse.estimate("field.nc", select="time=2000-02:")
    with xr.open_dataset("field.nc", **opening) as dataset:
        for data in dataset, dataset["u"].transpose().rename(None):
            pd.testing.assert_frame_equal(fsplse.estimate(data, select="time=2000-02:"), expected, rtol=1e-9)


def test_a_decimal_mark_is_said_not_to_be_used():
    added = set(read(field(), decimal=",").notes) - set(read(field()).notes)
    assert [note.partition(",")[0] for note in added] == ["--decimal was not used"]
