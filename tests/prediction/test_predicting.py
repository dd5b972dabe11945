"""`predict` on records from the plain time stepper."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import stepper
from helpers import SIGMAS

import fsplse
from fsplse import InputError

DAYS, REACH = pd.date_range("2001", periods=1000, name="date"), 1.959964
pytestmark = pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")


def said(table, text, kind="warnings"):
    return any(text in each for each in table.attrs[kind])


def series(count=300, seed=0):
    return pd.Series(stepper.series(np.random.default_rng(seed), 0.2, count), DAYS[:count], name="level")


def fit_of(data, **options):
    return fsplse.fit(data, hurst=0.5, quick=True, **options)


@pytest.mark.parametrize("options", [{"remove": "mean"}, {}])
def test_a_markov_series_has_its_closed_form(options):
    values = series() + 20
    values.iloc[100] = np.nan
    fit = fit_of(values, **options)
    table, (drift, sigma) = fit.predict(5), fit.table.query("estimator == 'whittle'")["estimate"]
    level, kept, variance = values.mean(), np.exp(-drift * np.arange(1, 6)), sigma**2 / (2 * drift)
    bridge = level + kept[0] / (1 + kept[1]) * (values.iloc[[99, 101]] - level).sum()
    found, seen = table[~table["observed"]], table[table["observed"]]
    np.testing.assert_allclose(found["mean"], [bridge, *(level + kept * (values.iloc[-1] - level))], atol=1e-3)
    np.testing.assert_allclose(found["sd"] ** 2, variance * np.append(np.tanh(drift), 1 - kept**2), rtol=1e-3)
    assert seen["mean"].tolist() == values.dropna().tolist() and not seen["sd"].any()
    assert table["time"].tolist() == DAYS[:305].tolist() and set(table["site"]) == {"level"}
    assert said(table, "do not vary about 0", "notes") == (not options)
    assert said(table, "leave out the error of the fitted parameters", "notes") and not table.attrs["warnings"]


def distance_from_95(inside):
    """In standard errors, from batches of neighbouring times."""
    shares = np.array([each.mean() for each in np.array_split(inside, 25)])
    return abs(shares.mean() - 0.95) / (shares.std(ddof=1) / 5)


@pytest.mark.slow
def test_the_bands_hold_ahead_in_gaps_and_at_a_station_that_was_left_out():
    generator, sites = np.random.default_rng(0), list(stepper.ROD["sites"])
    truth, place = stepper.rod(generator, stepper.ROD | {"steps": 5999}, 100, 16), sites.pop()
    values = np.where(generator.random((6, 6000)) < 0.15, np.nan, truth[:6])
    keys = {"sites": sites, "length": 1, "boundary": "dirichlet", "unknown": stepper.ROD["unknown"]}
    keys |= {"interval_method": "wald"}
    fit = fsplse.fit(values.T, dt=1, settings=keys, holdout=3000, lead=[1, 10], quick=True)
    table = fit.predict(at=pd.DataFrame({"x": [place]}))
    errors = (np.abs(truth.T.ravel() - table["mean"]) / table["sd"]).to_numpy().reshape(-1, 7)
    for own in errors[:, :6][np.isnan(values.T)], errors[:, 6]:
        assert distance_from_95(own < REACH) < SIGMAS < distance_from_95(own < 0.8 * REACH)
    scores = fit._fit.scores
    assert (np.abs(fit.skill["coverage"][:2] - 0.95) < SIGMAS * scores.coverage_errors).all()
    assert scores.coverage_errors.max() < 0.01


def test_the_season_the_trend_and_the_covariates_are_put_back():
    steps, index = np.arange(1000), series(1000, 1).rename("index")
    terms = 50 + 0.05 * steps + 30 * np.sin(2 * np.pi * steps / 365.2425) + 8 * index
    data, options = (terms + series(1000))[:900], {"remove": ["season", "trend"]}
    table = fit_of(data, covariates=index, **options).predict(100)[900:]
    assert np.abs(table["mean"].to_numpy() - terms[900:]).max() < SIGMAS * table["sd"].max() < terms[900:].std()
    with pytest.raises(InputError, match=r"needs their future values.* lacks 1 of the data's times, from 2003-06-21"):
        fit_of(data, covariates=index[:901], **options).predict(2)


def test_a_short_record_is_warned_of():
    short, long = (fit_of(series(count), remove="trend").predict(20) for count in (60, 1000))
    assert said(short, "record is short for this") and not long.attrs["warnings"]


@pytest.mark.parametrize("options", [{"remove": "mean"}, {}])
def test_a_random_walk_stays_where_it_is(options):
    values = pd.Series(1e4 + np.random.default_rng(0).standard_normal(1000).cumsum(), DAYS)
    table = fit_of(values, **options).predict(9)[1000:]
    assert np.abs(table["mean"] - values.iloc[-1]).max() < 1
    np.testing.assert_allclose(table["sd"], np.sqrt(np.arange(1, 10)), rtol=SIGMAS / np.sqrt(2000))


def test_a_start_that_is_still_decaying_is_no_level():
    values = series() + 100 * np.exp(-0.2 * np.arange(300))
    table = fit_of(values).predict(50)
    assert table["mean"].iloc[-1] == pytest.approx(0, abs=0.01) and said(table, "begins far from its later level")


def test_noise_is_predicted_as_noise():
    values = pd.Series(stepper._noise(np.random.default_rng(0), 0.8, 1, 600)[0].real + 5, DAYS[:600])
    table = fsplse.fit(values, cumulate=True, quick=True).predict(1)
    # Fractional noise at H = 0.8 leaves 0.69 of its variance unexplained by its past.
    assert table["sd"].iloc[-1] == pytest.approx(0.83, rel=SIGMAS / np.sqrt(2 * 600))
    assert abs(table["mean"].iloc[-1] - 5) < 2


def test_a_grid_that_was_fitted_as_modes_is_predicted_between_its_nodes():
    xr, k = pytest.importorskip("xarray"), np.pi * np.arange(1, 201)
    modes = stepper.stepped(np.random.default_rng(0), 0.002 * k**2, 0.5, 400, 16, 200).real.T
    field = modes @ np.sin(np.outer(k, [*np.linspace(1, 0, 17), 0.3]))
    data = xr.DataArray(field[:, :17], {"time": np.arange(401), "x": np.linspace(1050, 50, 17)})
    table = fit_of(data).predict(at=pd.DataFrame({"x": [350, 750]}))
    right, wrong = (
        ((field[:, 17] - own["mean"]) / own["sd"]) ** 2 for own in map(table.query, ("x == 350", "x == 750"))
    )
    assert distance_from_95(right < REACH**2) < SIGMAS < distance_from_95(wrong < REACH**2)


@pytest.fixture(scope="module")
def sea(tmp_path_factory):
    """Cells across the date line, from north to south, in a calendar of 360 days. It has land, and gaps."""
    xr, folder = pytest.importorskip("xarray"), tmp_path_factory.mktemp("sea")
    values = stepper.periodic_cells(np.random.default_rng(0), side=8, times=100)[:, :4, :5] + 280
    values[:, 0, 0] = values[40:45, 2, 3] = np.nan
    days = xr.date_range("2001-02", periods=100, calendar="360_day", use_cftime=True)
    axes = {"time": days, "lat": [61.0, 60, 59, 58], "lon": [175.0, 177, 179, -179, -177]}
    xr.DataArray(values, axes, name="sst", attrs={"units": "K"}).to_netcdf(folder / "sea.nc")
    keys = {"boundary": "open", "support": "cell", "unknown": "diffusivity,reversion", "interval_method": "wald"}
    fit_of(folder / "sea.nc", remove="mean", settings=keys).save(folder)
    return folder, xr.load_dataarray(folder / "sea.nc")


def test_a_grid_is_written_on_its_own_grid(sea, cli):
    (folder, field), xr = sea, pytest.importorskip("xarray")
    Path("at.csv").write_text("Buoy;Longitude;Latitude\n=A1;181,0;59,0\n")
    arguments = "predict", folder / "sea.nc", "--fit", folder, "--ahead", 3, "--at", "at.csv", "--out"
    assert "Wrote 165 predicted and 1,895 observed values" in cli(*arguments, "new/out.nc").stdout
    found = xr.load_dataset("new/out.nc")
    xr.testing.assert_equal(found["mean"].where(found["observed"] == 1)[:100], field)
    assert found["mean"][:, 0, 0].isnull().all() and found["mean"].isnull().sum() == 103
    assert str(found["time"].item(-1)) == "2001-05-13 00:00:00" and found["time"].dt.calendar == "360_day"
    assert found["sd"].attrs["units"] == "K" and found["lon"].attrs["units"] == "degrees_east"
    assert found.attrs["Conventions"] == "CF-1.8" and "leave out the error" in found.attrs["comment"]
    for name in "mean", "sd":  # The buoy is in the cell that has the gap.
        np.testing.assert_allclose(found[f"place_{name}"][40:, 0], found[name][40:, 2, 3], atol=0.01)
    cli(*arguments, "out.csv")
    lines = Path("out.csv").read_text().splitlines()
    assert lines[0] == "time,site,lat,lon,mean,sd,observed" and len(lines) == 1 + 103 * 20
    assert lines[-1].startswith("2001-05-13 00:00:00,'=A1,59.0,181.0,")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ahead": -1}, "--ahead.*from 0 up"),
        ({"ahead": 10**9}, "over the limit.*Lower --ahead"),
        ({"out": "out.xlsx"}, r"\.csv, \.parquet or \.nc"),
        ({"remove": "mean"}, "--remove is for a new fit"),
        ({"at": pd.DataFrame({"lon": [179]})}, "no column `lat`"),
        ({"at": pd.DataFrame({"lon": [59], "lat": [179]})}, "further from the sites"),
        ({"at": pd.DataFrame({"lon": [np.nan], "lat": [59]})}, "no place to predict at"),
        ({"select": "lat=58:60"}, "lacks the fit's `latitude 61, longitude 177`"),
        ({"covariates": pd.DataFrame({"z": np.arange(100) % 7})}, "it has `z`, and the fit had none"),
    ],
)
def test_what_cannot_be_predicted_is_refused(sea, options, message):
    with pytest.raises(InputError, match=message):
        fsplse.predict(sea[0] / "sea.nc", fit=sea[0], **options)


def test_the_data_are_not_replaced():
    series().to_csv("data.csv")
    with pytest.raises(InputError, match="one of the files to be read"):
        fsplse.predict("data.csv", out="./data.csv")
