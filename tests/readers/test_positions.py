"""However a file says where its values are, the sites get their true distances, or the user is told why not."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.spatial.distance import pdist

import fsplse
from fsplse.readers.options import ReadOptions
from fsplse.readers.sources import read_record
from fsplse.readers.space.sides import boxed
from fsplse.readers.space.sites import placed
from fsplse.readers.units import metres

RADIUS = 6371008.8
TIMES = pd.date_range("2011", periods=30)
VALUES = np.random.default_rng(0).standard_normal((30, 4, 5))
LAT, LON = 59.25 + 0.5 * np.arange(4), 8.0 + np.arange(5)
LATS, LONS = np.meshgrid(LAT, LON, indexing="ij")
EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}


def grid(y=None, x=None, lat=LATS, lon=LONS, **attributes):
    coordinates = {"time": TIMES, "lat": (("y", "x"), lat, NORTH), "lon": (("y", "x"), lon, EAST)}
    coordinates |= {name: (name, *own) for name, own in {"y": y, "x": x}.items() if own}
    return xr.Dataset({"u": (("time", "y", "x"), VALUES, attributes)}, coordinates)


def listed(dimension, *own, **attributes):
    coordinates = {"time": TIMES, "lat": (dimension, LATS.ravel(), NORTH), "lon": (dimension, LONS.ravel(), EAST)}
    coordinates |= {dimension: (dimension, *own)} if own else {}
    return xr.Dataset({"u": (("time", dimension), VALUES.reshape(30, -1), attributes)}, coordinates)


def mercator():
    y, x = RADIUS * np.arcsinh(np.tan(np.radians(LAT))), RADIUS * np.radians(LON)
    data = grid((y, {"units": "m"}), (x, {"units": "m"}), grid_mapping="crs")
    return data.assign(crs=((), 0, {"grid_mapping_name": "mercator"}))


def long_table(**names):
    table = xr.DataArray(VALUES, {"time": TIMES, "lat": LAT, "lon": LON}, name="u").to_dataframe().reset_index()
    return table.rename(columns=names)


def read(data, **options):
    return read_record(data, ReadOptions(**options))


def kilometres(record):
    """Between each two sites, in the order of their first values."""
    sites = placed(record, None)
    return pdist(sites.positions[np.argsort(sites.values[:, 0])]) * metres(sites.unit) / 1e3


def great_circles(lat, lon, first_values):
    y, x = (np.radians(each.ravel()[np.argsort(first_values.ravel())]) for each in (lat, lon))
    chords = pdist(np.column_stack([np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)]))
    return 2 * RADIUS / 1e3 * np.arcsin(chords / 2)


INDEX = {"units": "1", "standard_name": "grid_longitude"}
SAME_MAP = {
    "radians": xr.DataArray(
        VALUES,
        {
            "time": TIMES,
            "lat": ("lat", np.radians(LAT), {"units": "rad"}),
            "lon": ("lon", np.radians(LON), {"units": "radians"}),
        },
    ),
    "indices": grid((np.arange(4), {"units": "1"}), (np.arange(5), INDEX)),
    "no coordinates of its own": grid(),
    "projected": mercator(),
    "numbered stations": listed("timeseries", np.arange(1, 21), {"cf_role": "timeseries_id"}),
    "stations with plain numbers": listed("n", 1000 + 7 * np.arange(20)),
    "stations at one depth": listed("station").expand_dims(depth=[5.0]),
    "listed cells": listed("cell", cell_methods="area: mean"),
    "a table with units": long_table(lat="lat (degrees_north)", lon="lon (degrees_east)"),
}


@pytest.mark.parametrize("form", SAME_MAP)
def test_the_sites_have_their_true_distances(form):
    record = read(SAME_MAP[form])
    assert kilometres(record) == pytest.approx(great_circles(LATS, LONS, VALUES[0]), rel=0.025)
    assert not record.warnings


def test_listed_cells_that_fill_a_grid_get_their_size():
    assert placed(read(SAME_MAP["listed cells"]), None).cell_sides == pytest.approx([55.6, 55.6], rel=1e-3)


def test_a_turned_grid_is_measured_along_its_own_axes():
    row, column = np.indices((4, 5)) * 0.1
    lat, lon = 60 + 0.8 * row + 0.6 * column, 2 * (0.8 * column - 0.6 * row) + 179.7
    record = read(grid(lat=lat, lon=(lon + 180) % 360 - 180))
    assert kilometres(record) == pytest.approx(great_circles(lat, lon, VALUES[0]), rel=0.02)


@pytest.mark.parametrize("lat", [np.float64(60.5), 59 + 0.4 * np.arange(5)])
def test_a_section_has_the_length_that_its_latitudes_give(lat):
    section = xr.DataArray(VALUES[:, 0], {"time": TIMES, "lon": LON}).assign_coords(
        lat=("lon", lat) if lat.ndim else lat
    )
    assert kilometres(read(section)) == pytest.approx(great_circles(lat + 0 * LON, LON, VALUES[0, 0]), rel=0.02)


def test_a_grid_is_cut_by_its_own_coordinates_or_by_degrees():
    for selection in "lat=59.7:60.3", f"y={mercator().y[1].item()}:{mercator().y[2].item()}":
        assert np.array_equal(read(mercator(), select=(selection,)).values, VALUES[:, 1:3].transpose(0, 2, 1))


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (mercator().drop_vars(["lat", "lon"]), "may not be true distances"),
        (grid(lat=LATS + 0.4 * (LONS - 8), lon=LONS), "too uneven"),
        (grid((np.arange(4), {"units": "1"}), (np.arange(5), INDEX)).drop_vars(["lat", "lon"]), "sizes are not known"),
        (xr.DataArray(VALUES[:, 0, 0], {"time": TIMES}).assign_coords(lat=("time", np.arange(30.0)), lon=3), "moves"),
    ],
)
def test_distances_that_cannot_be_had_are_doubted(data, reason):
    (warning,) = read(data).warnings
    assert reason in warning.reason


def counted(name, points, **attributes):
    return xr.DataArray(VALUES[:, 0], {"time": TIMES, name: (name, points, attributes)})


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (counted("e", np.arange(5), standard_name="realization"), "members.*--select e=0:0"),
        (counted("member_id", list("abcde")), "members.*--select member_id=0:0"),
        (counted("n", np.arange(5), cf_role="timeseries_id"), "stations.*--select n=0:0"),
        (counted("station", np.arange(5)).to_dataframe("u").reset_index(), "stations.*--select station=0:0"),
        (counted("member", np.arange(5)).to_dataframe("u").reset_index(), "members.*--select member=0:0"),
    ],
)
def test_a_count_is_no_axis_and_the_remedy_works(data, cause):
    with pytest.raises(fsplse.InputError, match=cause):
        read(data)
    assert np.array_equal(read(data, select=(cause.split()[-1],)).values.ravel(), VALUES[:, 0, 0])


@pytest.mark.parametrize(
    "marker",
    [("station", [10, 20], {"sample_dimension": "obs"}), ("obs", np.arange(30) % 2, {"instance_dimension": "station"})],
)
def test_a_ragged_file_is_refused_as_such(marker):
    with pytest.raises(fsplse.InputError, match="ragged"):
        read(xr.Dataset({"u": ("obs", VALUES[:, 0, 0]), "which": marker}, {"time": ("obs", TIMES)}))


def test_a_moving_sensor_is_refused_and_a_fixed_one_is_read():
    track = pd.DataFrame({"time": TIMES, "lon": 150 + VALUES[:, 0, 1], "lat": VALUES[:, 0, 2], "sst": VALUES[:, 0, 0]})
    with pytest.raises(fsplse.InputError, match=r"the sensor moves.*--variable sst"):
        read(track)
    assert read(track, variables=("sst",)).warnings[0].reason == "the sensor moves"
    assert np.array_equal(read(track.assign(lon=150, lat=3)).values, VALUES[:, 0, :1])


def test_whole_numbers_beside_the_stations_are_the_values():
    table = long_table().assign(
        u=lambda t: (60 + 2 * t["u"]).round(), station=np.tile(np.arange(20), 30), height=lambda t: t["lon"] * 3
    )
    assert np.array_equal(read(table).values, (60 + 2 * VALUES).round())


def test_a_wide_table_is_told_how_to_give_its_places_and_is_then_a_map():
    names = [f"{letter}ville" for letter in "abcdefghijklmnopqrst"]
    wide = pd.DataFrame(VALUES.reshape(30, -1), TIMES, names).rename_axis("date")
    assert any("--places FILE" in note for note in read(wide).notes)
    places = pd.DataFrame({"Name": names, "Latitude": LATS.ravel(), "Longitude": LONS.ravel()})[::-1]
    places.to_csv("places.csv", sep=";", decimal=",", index=False)
    for given in places, "places.csv":
        assert kilometres(read(wide, places=given)) == pytest.approx(great_circles(LATS, LONS, VALUES[0]), rel=0.025)
    faults = {"listed twice": pd.concat([places, places[:1]]), "`lat` and `lon`.*`x` alone": places[["Name"]]}
    for message, faulty in (faults | {"names the data's columns: `aville`": places.assign(Name="other")}).items():
        with pytest.raises(fsplse.InputError, match=message):
            read(wide, places=faulty)


def test_a_box_in_unequal_degrees_says_what_to_add():
    record = read(xr.DataArray(VALUES, {"time": TIMES, "lat": LAT, "lon": LON}))
    (warning,) = boxed(record, "neumann", None, "centres").warnings
    assert "a degree east is 0.5 of a degree north" in warning and "--set length=[222.39,277.99]" in warning
    assert not boxed(record, "neumann", (222.39, 277.99), "centres").warnings


def test_units_keep_their_case_where_it_matters():
    assert [metres(unit) for unit in ("Mm", "mm", "KM", "Meters")] == [1e6, 1e-3, 1e3, 1]
    series = xr.DataArray(VALUES[:, 0, 0], {"t": ("t", 2.0 * np.arange(30), {"units": "Days Since 2001-01-01"})})
    assert str(read(series).step) == "2 days" and len(read(series, select=("time=2001-01:2001-01",)).values) == 16
