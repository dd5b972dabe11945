import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SIGMAS, assert_errors_are_the_spread_in

import fsplse
from fsplse import InputError
from fsplse.readers.options import ReadOptions
from fsplse.readers.sources import read_record

with warnings.catch_warnings(action="ignore"):  # netCDF4 warns on import about numpy's struct sizes
    import netCDF4  # noqa: F401
    import xarray as xr

TIMES = np.arange(201) / 200
COLUMNS = ["estimate", "ci_low", "ci_high"]
FITS_OF_MODES = {}  # Many files are compared with the same one.


def modes(**keys):
    return fsplse.draw(keys | {"hurst": 0.6, "steps": 200, "runs": 1})[0].paths[0]


def assert_same_fit(field, paths, settings, **arguments):
    if (key := (paths.tobytes(), repr(settings))) not in FITS_OF_MODES:
        FITS_OF_MODES[key] = fsplse.estimate(paths.T, dt=1 / 200, settings=settings)
    expected = FITS_OF_MODES[key]
    found = fsplse.estimate(field, settings={"boundary": settings.get("boundary", "dirichlet")}, **arguments)
    assert found["modes"].tolist() == expected["modes"].tolist()
    np.testing.assert_allclose(found[COLUMNS], expected[COLUMNS], rtol=1e-6)


def functions(boundary, position, length, count):
    k = np.arange(count)[:, None]
    if boundary == "dirichlet":
        return np.sqrt(2 / length) * np.sin((k + 1) * np.pi * position / length)
    if boundary == "neumann":
        return np.sqrt(np.where(k, 2, 1) / length) * np.cos(k * np.pi * position / length)
    angle = 2 * np.pi * ((k + 1) // 2) * position / length
    return np.sqrt(np.where(k, 2, 1) / length) * np.where((k % 2 == 0) & (k > 0), np.sin(angle), np.cos(angle))


@pytest.mark.parametrize(
    ("boundary", "points"),
    [
        ("dirichlet", np.arange(33)),
        ("dirichlet", np.arange(1, 32)),
        ("dirichlet", np.arange(32) + 0.5),
        ("neumann", np.arange(33)),
        ("neumann", np.arange(32) + 0.5),
        ("periodic", np.arange(32)),
        ("periodic", np.arange(33)),
    ],
)
@pytest.mark.parametrize("origin", [0, -1])
@pytest.mark.slow
def test_a_long_table_gives_its_mode_tables_estimate(boundary, points, origin):
    settings, position = {"boundary": boundary, "length": 2.5}, 2.5 * points / 32
    paths = modes(modes=7, **settings)
    values = paths.T @ functions(boundary, position, 2.5, 7)
    table = pd.DataFrame(
        {"u": values.ravel(), "x": np.tile(position + origin, 201), "t": np.repeat(TIMES, len(points))}
    )
    table.sample(frac=1, random_state=0).to_csv("field.csv", index=False)
    assert_same_fit("field.csv", paths, settings)


@pytest.fixture
def plane():
    settings = {"dimension": 2, "length": [3, 2]}
    paths, x, y = modes(modes=6, **settings), np.linspace(0, 3, 13), (np.arange(10) + 0.5) / 5
    order = sorted(np.ndindex(6, 6), key=lambda ij: ((ij[0] + 1) / 3) ** 2 + ((ij[1] + 1) / 2) ** 2)[:6]
    across, along = functions("dirichlet", x, 3, 6), functions("dirichlet", y, 2, 6)
    values = sum(np.einsum("t,x,y->txy", path, across[i], along[j]) for path, (i, j) in zip(paths, order, strict=True))
    return xr.DataArray(values, {"time": TIMES, "lat": x + 10, "lon": y}, name="u"), paths, settings


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize(
    "change",
    [
        lambda u: u,
        lambda u: u.transpose("lon", "time", "lat"),
        lambda u: u[:, ::-1],
        lambda u: u.expand_dims(depth=[5]),
    ],
)
def test_netcdf_in_any_order_and_direction(plane, change, form):
    field, paths, settings = plane
    change(field).to_netcdf("field.nc", format=form)
    assert_same_fit("field.nc", paths, settings)


@pytest.mark.parametrize(
    ("units", "calendar", "step"), [("months since 1960-01-01", "360_day", 1), ("days since 1960-01-01", "360_day", 30)]
)
def test_months_are_steps_and_the_unit_is_printed(plane, units, calendar, step, cli):
    field = plane[0].assign_coords(time=("time", step * (np.arange(201) + 0.5), {"units": units, "calendar": calendar}))
    field["lat"].attrs["units"] = field["lon"].attrs["units"] = "km"
    field.to_dataset().assign(time_bnds=(("time", "nv"), np.zeros((201, 2)))).to_netcdf("field.nc")
    result = cli("estimate", "field.nc", "--select", "time=1960:1969")
    assert "120 times, with a step of 1 month" in result.stderr and "km^2/month" in result.stdout


def test_an_undeclared_fill_value_is_missing_and_named(plane):
    field = plane[0].astype(np.float32)
    field[7, 2, 3] = 9.96921e36
    field.to_netcdf("field.nc", encoding={"u": {"_FillValue": None}})
    assert "time 0.035, lat 10.5, lon 0.7" in read_record(Path("field.nc"), ReadOptions()).notes[-1]


@pytest.mark.slow
def test_land_is_counted_and_a_complete_box_can_be_cut(plane):
    field = plane[0].copy()
    field[:, 10:, :2] = np.nan
    xr.Dataset({"u": field, "v": field}).to_netcdf(
        "field.nc", encoding={"u": {"missing_value": 1e20, "_FillValue": None}}
    )
    with pytest.raises(InputError, match="--variable NAME, from `u`, `v`"):
        fsplse.estimate("field.nc")
    assert "6 of the 130 cells" in read_record(Path("field.nc"), ReadOptions(variables=("u",))).notes[-1]
    fit = fsplse.estimate(
        "field.nc", variable="u", select=["lon=0.5:1.9", "time=:0.245"], settings={"boundary": "neumann"}
    )
    assert any("50 times are few" in warning for warning in fit.attrs["warnings"])


def test_the_lse_leaves_out_aliased_modes():
    paths, x = (
        fsplse.draw({"hurst": 0.7, "modes": 400, "steps": 2000, "horizon": 20, "runs": 1})[0].paths[0],
        np.arange(33) / 32,
    )
    xr.DataArray(
        paths.T @ functions("dirichlet", x, 1, 400), {"time": np.arange(2001) / 100, "x": x}, name="u"
    ).to_netcdf("field.nc")
    kept, all_modes = (
        fsplse.estimate("field.nc", hurst=0.7, sigma=1, settings=settings).iloc[0] for settings in ({}, {"modes": 31})
    )
    assert 5 < kept["modes"] < 20 and abs(kept["estimate"] - 1) < 0.04 < abs(all_modes["estimate"] - 1)


def test_a_missing_extra_says_how_to_get_it(plane, monkeypatch, cli):
    plane[0].to_netcdf("field.nc")
    monkeypatch.setitem(sys.modules, "xarray", None)
    assert ".[netcdf]" in cli("estimate", "field.nc", code=2).stderr


def line(paths, x, length=1):
    return xr.DataArray(paths.T @ functions("dirichlet", x, length, len(paths)), {"time": TIMES, "x": x}, name="u")


def test_noisy_or_warm_walls_are_still_the_ends_of_the_box():
    field = line(modes(modes=4), np.linspace(0, 1, 21))
    (field + 20 + np.random.default_rng(0).normal(0, 1e-5, field.shape)).to_netcdf("field.nc")
    found = fsplse.estimate("field.nc", remove="mean", settings={"modes": 4})
    np.testing.assert_allclose(
        found[COLUMNS], fsplse.estimate(modes(modes=4).T, dt=1 / 200, remove="mean")[COLUMNS], rtol=2e-3
    )


def test_a_large_start_is_not_taken_for_the_end_of_the_modes():
    paths = modes(modes=12, sigma=0.001, initial=[10, 5, 2], diffusivity=0.05)
    line(paths, np.linspace(0, 1, 33)).to_netcdf("field.nc")
    assert_same_fit("field.nc", paths, {})


def test_only_a_longitude_wraps():
    paths = modes(modes=4, length=8000, diffusivity=6.4e7)
    line(paths, np.linspace(0, 8000, 17), 8000).rename(x="longitudinal").to_netcdf("field.nc")
    assert_same_fit("field.nc", paths, {"length": 8000})
    paths = modes(modes=4, length=60, diffusivity=3600)
    pacific = (
        line(paths, np.arange(0, 61, 5), 60)
        .rename(x="lon")
        .assign_coords(lon=(np.arange(150, 211, 5) + 180) % 360 - 180)
    )
    pacific.reindex(lon=np.arange(-180, 180, 5)).to_netcdf("field.nc")
    for selection in "lon=150:-150", "lon=150:210":
        assert_same_fit("field.nc", paths, {"length": 60}, select=selection)


def test_a_mode_axis_must_hold_the_first_modes():
    paths = modes(modes=3)
    table = xr.DataArray(paths.T, {"time": TIMES, "mode": [1, 2, 3]}, name="x")
    for good in table[:, ::-1], table.assign_coords(mode=["a", "b", "c"]):
        good.to_netcdf("modes.nc")
        assert_same_fit("modes.nc", paths, {})
    table[:, 1:].to_netcdf("modes.nc")
    for source in "modes.nc", table[:, 1:].to_dataframe():
        with pytest.raises(InputError, match="none has the number 1"):
            fsplse.estimate(source)


def test_values_outside_the_valid_range_are_missing():
    field = line(modes(modes=3), np.linspace(0, 1, 9)).assign_attrs(valid_range=[-5.0, 5.0])
    field[50, 4] = -7
    field.to_netcdf("field.nc")
    assert "time 0.25, x 0.5" in read_record(Path("field.nc"), ReadOptions()).notes[-1]


@pytest.mark.slow
def test_aliases_do_not_lower_h_as_they_do_in_the_projected_modes():
    x = np.arange(9) / 8
    k, draws = np.pi * np.arange(1, 2001), np.random.default_rng(0).normal(size=(1000, 2000))
    rates = 0.002 * k**2
    for time in range(1, 1000):  # Each mode's exact step, at unit variance.
        draws[time] = np.exp(-rates) * draws[time - 1] + np.sqrt(-np.expm1(-2 * rates)) * draws[time]
    values = draws / np.sqrt(2 * rates) @ functions("dirichlet", x[1:-1], 1, 2000)
    field = xr.DataArray(np.pad(values, ((0, 0), (1, 1))), {"time": np.arange(1000), "x": x}, name="u")
    fit, projected = fsplse.estimate(field), fsplse.estimate(values @ functions("dirichlet", x[1:-1], 1, 7).T / 8, dt=1)
    errors = [(t["estimate"] - [0.002, 0.5, 1] * 2).abs() / t["std_error"] for t in (fit, projected)]
    assert errors[0].max() < SIGMAS < errors[1].max() and not fit.attrs["warnings"]
    study = {"hurst": 0.5, "diffusivity": 0.002, "sites": 7, "steps": 999, "horizon": 999, "initial": "stationary"}
    assert_errors_are_the_spread_in(study | {"unknown": "diffusivity,hurst,sigma"}, fit)
    assert fit["estimator"].unique().tolist() == ["pathwise_lse", "whittle"] and "aliasing" in fit["message"][0]


@pytest.mark.slow
def test_a_field_that_uses_every_mode_of_its_grid_is_fitted_as_those_modes():
    paths = modes(modes=127, diffusivity=0.05)
    assert_same_fit(line(paths, np.linspace(0, 1, 129)), paths, {})
    assert_same_fit(line(paths[:3], np.linspace(0, 1, 5)), paths[:3], {}, unaliased=True)
    with pytest.raises(InputError, match="with --unaliased, a field must be a complete grid"):
        fsplse.estimate(line(paths, np.linspace(0, 1, 129)), unaliased=True, settings={"boundary": "open"})


@pytest.mark.slow
def test_doubtful_boxes_are_pointed_out(plane):
    field = plane[0]
    field.to_netcdf("field.nc")
    assert not fsplse.estimate("field.nc").attrs["warnings"]
    assert "`lat` was cut" in fsplse.estimate("field.nc", select="lat=10.5:12.5").attrs["warnings"][0]
    x = np.linspace(0, 1, 17)
    xr.DataArray(modes(modes=6).T @ functions("neumann", x, 1, 6), {"time": TIMES, "x": x}, name="u").to_netcdf(
        "free.nc"
    )
    assert "boundary=neumann" in fsplse.estimate("free.nc").attrs["warnings"][0]
    field["lat"].attrs["units"], field["lon"].attrs["units"] = "cm", "m"
    field.to_netcdf("field.nc")
    with pytest.raises(InputError, match=r"different units.*--set length"):
        fsplse.estimate("field.nc")
