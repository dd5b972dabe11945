import sys
import warnings

import numpy as np
import pandas as pd
import pytest

import fsplse
from fsplse import InputError

with warnings.catch_warnings(action="ignore"):  # netCDF4 warns on import about numpy's struct sizes
    import netCDF4  # noqa: F401
    import xarray as xr

TIMES = np.arange(201) / 200
COLUMNS = ["estimate", "ci_low", "ci_high"]


def modes(**keys):
    return fsplse.draw(keys | {"hurst": 0.6, "steps": 200, "runs": 1})[0].paths[0]


def assert_same_fit(field, paths, settings, **arguments):
    expected = fsplse.estimate(paths.T, dt=1 / 200, settings=settings)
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
    with pytest.raises(InputError, match=r"time 0.035, lat 10.5, lon 0.7"):
        fsplse.estimate("field.nc")


def test_land_is_counted_and_a_complete_box_offered(plane):
    field = plane[0].copy()
    field[:, 10:, :2] = np.nan
    xr.Dataset({"u": field, "v": field}).to_netcdf(
        "field.nc", encoding={"u": {"missing_value": 1e20, "_FillValue": None}}
    )
    with pytest.raises(InputError, match="--variable, from `u`, `v`"):
        fsplse.estimate("field.nc")
    with pytest.raises(InputError, match=r"6 of the 130 cells.*--select lon=0.5:1.9"):
        fsplse.estimate("field.nc", variable="u")
    fit = fsplse.estimate(
        "field.nc", variable="u", select=["lon=0.5:1.9", "time=:0.245"], settings={"boundary": "neumann"}
    )
    assert any("50 times are few" in warning for warning in fit.attrs["warnings"])


def test_aliased_modes_are_left_out():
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
