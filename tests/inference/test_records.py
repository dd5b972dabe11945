"""Records with gaps, land, uneven sensors and cycles, from the plain time stepper."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import stepper
import yaml
from helpers import SIGMAS, assert_honest, assert_is_the_spread

import fsplse
from fsplse import InputError
from fsplse.api.loading import load_study
from fsplse.inference.checks.rank import low_rank

xr = pytest.importorskip("xarray")
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")]
KM_PER_DEGREE, DAY = 111.195, 86400
DECLARED = {"averaged": False, "support": "cell", "observation_noise": 0, "noise_range": 0, "velocity": 0}


def errors(table, truth):
    rows = table[table["estimator"] == "whittle"].set_index("parameter")
    return ((rows["estimate"] - pd.Series(truth)) / rows["std_error"]).abs().dropna()


def said(table, text, kind="notes"):
    return any(text in each for each in table.attrs[kind])


@pytest.fixture(scope="module")
def sea():
    """Daily values on cells of one degree of latitude, and as wide, around 60°N. It has land, and ice for a time."""
    values = stepper.periodic_cells(np.random.default_rng(0), times=150)[:, :6, :5]
    values[:, :2, :2] = values[40:55, 4:, 3:] = np.nan
    axes = {
        "time": pd.date_range("2001", periods=150),
        "lon": (175 + 2 * np.arange(6) + 180) % 360 - 180,
        "lat": 58 + np.arange(5),
    }
    field = xr.DataArray(values + 280, axes, name="sst", attrs={"units": "K"})
    field["lon"].attrs["units"], field["lat"].attrs["units"] = "degrees_east", "degrees_north"
    return field


@pytest.fixture(scope="module")
def sea_fit(sea, tmp_path_factory):
    folder, ticks = tmp_path_factory.mktemp("sea"), []
    sea.to_netcdf(path := folder / "<b>sea$.nc")
    table = fsplse.estimate(
        path, remove="trend", units="si", settings=DECLARED, out=folder / "fit", progress=lambda *a: ticks.append(a)
    )
    return table, folder / "fit", ticks


def test_a_field_with_land_and_ice_gives_si_units(sea_fit):
    table, _, ticks = sea_fit
    truth = {"diffusivity": 0.2 * (1e3 * KM_PER_DEGREE) ** 2 / DAY, "reversion": 0.1 / DAY, "hurst": 0.5}
    truth["sigma"] = 1e3 * KM_PER_DEGREE / DAY**0.5
    assert (
        errors(table, truth).max() < SIGMAS and errors(table, {"diffusivity": truth["diffusivity"] * 2}).min() > SIGMAS
    )
    assert table["unit"].tolist() == ["m^2/s", "1/s", "", "K·m/s^H"] and not table.attrs["warnings"]
    assert said(table, "open boundary") and said(table, "4 of the 30 cells") and said(table, "60 of the 3,900 values")
    assert said(table, f"damping time, 1/reversion, is {1 / table['estimate'][1] / DAY:.3g} days")
    shares = [done / total for done, total in ticks]
    assert shares == sorted(shares) and len(set(shares)) > 3 and shares[-1] == 1


def test_the_folder_holds_the_table_and_an_offline_page(sea_fit):
    table, folder, _ = sea_fit
    np.testing.assert_allclose(pd.read_csv(folder / "fit.csv")["estimate"], table["estimate"])
    page = (folder / "index.html").read_text()
    assert "&lt;b&gt;sea$.nc" in page and "http" not in page.replace("base64,", "\n").splitlines()[0]
    figures = {path.stem for path in (folder / "figures").iterdir()}
    assert figures == {"data", "mask", "map", "spectra", "scales", "rivals", "estimates"}
    assert page.count('src="data:image/png') == page.count("<img") == len(figures)


def test_the_fitted_scenario_has_the_records_design(sea, sea_fit):
    table, folder, _ = sea_fit
    data, known = fsplse.draw(folder / "fitted.yaml", settings={"runs": 1})
    values = sea.transpose("lon", "lat", "time").to_numpy().reshape(30, -1)
    np.testing.assert_array_equal(np.isnan(data.values[0]), np.isnan(values[~np.isnan(values).all(axis=1)]))
    assert known.unknown == tuple(table["parameter"]) and abs(np.nanmean(data.values)) < 1e-9
    rows = fsplse.run(folder / "fitted.yaml", settings={"runs": 20, "interval_method": "wald"}, jobs=1)
    assert rows["truth"][0] == pytest.approx(table["estimate"][0] * DAY / 1e6, rel=1e-5)
    assert_honest(rows, dict(zip(rows["parameter"], rows["truth"], strict=True)))
    for fit in table.query("parameter != 'sigma'").itertuples():  # In SI units, σ's error takes in that of H.
        runs = rows[rows["parameter"] == fit.parameter]
        assert_is_the_spread(fit.std_error / fit.estimate, runs["estimate"] / runs["truth"])


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"remove": "season", "period": 12},
        {"cumulate": True},
        {"settings": {"averaged": True}},
    ],
)
def test_the_fitted_scenario_of_a_series_runs(arguments, cli):
    table = fsplse.estimate(stepper.series(np.random.default_rng(0), 0.25, 200), dt=1, out="fit", **arguments)
    assert not said(table, "fitted.yaml", "warnings") and Path("fit/figures/rivals.png").exists() != (
        "cumulate" in arguments
    )
    cli("simulate", "fit/fitted.yaml", "--set", "runs=3", "--jobs", 1)
    rows = fsplse.load("results/fitted")
    assert rows["truth"].unique() == pytest.approx(table["estimate"][-3:].fillna(0).to_numpy(), rel=1e-5)
    assert yaml.safe_load(Path("fit/fitted.yaml").read_text())["steps"] == 199 + bool(
        arguments.keys() & {"cumulate", "settings"}
    )


def test_a_tall_window_and_degrees_in_si_are_pointed_out(sea):
    tall = sea[:30].assign_coords(lat=20 + 12 * np.arange(5))
    assert said(fsplse.estimate(tall, hurst=0.5, settings=DECLARED), "too tall for a plane", "warnings")
    with pytest.raises(InputError, match=r"degrees.*boundary=open"):
        fsplse.estimate(sea[:30, 2:], units="si", settings={"boundary": "neumann"})


def test_uneven_sensors_give_one_fit_however_they_are_written():
    study = stepper.ROD | {"steps": 399, "observation_noise": 0}
    values, sites = stepper.rod(np.random.default_rng(0), study).T, study["sites"]
    wide = pd.DataFrame(values, pd.RangeIndex(400, name="time"), [f"{100 * x:g}cm" for x in sites])
    long = pd.DataFrame({"time": np.arange(400).repeat(7), "x": np.tile(sites, 400), "u": values.ravel()})
    keys = {"unknown": "diffusivity,reversion", "length": 1}
    listed = fsplse.estimate(values, dt=1, settings=keys | {"sites": sites})
    assert errors(listed, {name: study[name] for name in listed["parameter"]}).max() < SIGMAS
    np.testing.assert_allclose(fsplse.estimate(long, settings=keys)["estimate"], listed["estimate"], rtol=1e-6)
    in_cm = fsplse.estimate(wide.reset_index(), settings=keys | {"length": 100})
    np.testing.assert_allclose(in_cm["estimate"], listed["estimate"] * [1e4, 1, 1, 10], rtol=5e-3)


def test_cell_methods_declare_means():
    means = stepper.series(np.random.default_rng(0), 0.25, 840, averaged=True)
    stated = xr.DataArray(means, {"time": np.arange(840)}, name="u", attrs={"cell_methods": "time: mean"})
    table, typed = fsplse.estimate(stated), fsplse.estimate(means, dt=1, settings={"averaged": True})
    np.testing.assert_allclose(table["estimate"][3:], typed["estimate"])
    assert errors(table, {"drift": 0.25, "hurst": 0.5, "sigma": 1}).max() < SIGMAS and not table.attrs["warnings"]
    assert not said(fsplse.estimate(stated, settings={"averaged": False}), "means over each step")


def test_gaps_are_not_bridged():
    generator = np.random.default_rng(0)
    gappy = pd.Series(stepper.series(generator, 0.25, 3000)).where(generator.random(3000) > 0.3)
    truth = {"drift": 0.25, "sigma": 1}
    table, bridged = (fsplse.estimate(x.to_numpy(), dt=1, hurst=0.5) for x in (gappy, gappy.interpolate()))
    assert errors(table, truth).max() < SIGMAS < errors(bridged, truth).max()


def test_a_removed_season_leaves_the_drift_unbiased_where_a_silent_removal_does_not():
    generator, days, ratios = np.random.default_rng(0), pd.date_range("2001", periods=800), []
    angles = np.outer(np.arange(800), np.arange(1, 5)) * 2 * np.pi / 365.2425
    terms = np.column_stack([np.ones(800), np.cos(angles), np.sin(angles)])
    for _ in range(30):
        x = stepper.series(generator, 0.02, 800)
        silent = pd.Series(x - terms @ np.linalg.lstsq(terms, x)[0], days)
        told = fsplse.estimate(pd.Series(x + 9 * terms[:, 2], days), remove="season", hurst=0.5)
        ratios.append(
            [*told["estimate"][::2].fillna(0), fsplse.estimate(silent, remove="mean", hurst=0.5)["estimate"][2]]
        )
    # A drift from 16 relaxation times has a bias of 2/T, and one from half as many about twice that.
    lse, whittle, silent = np.transpose(ratios)
    lse, whittle, gap = (x.mean() / x.std() * np.sqrt(30) for x in (lse - 0.025, whittle - 0.025, silent - whittle))
    assert max(abs(lse), abs(whittle)) < SIGMAS < gap


def test_season_removes_both_the_day_and_the_year():
    hours = np.arange(2 * 8766)
    x = pd.Series(
        stepper.series(np.random.default_rng(0), 0.1, len(hours)), pd.date_range("2001", periods=len(hours), freq="h")
    )
    cycles = 5 * np.sin(2 * np.pi * hours / 24) + 9 * np.cos(2 * np.pi * hours / 8765.82)
    table = fsplse.estimate(x + cycles, remove="season", hurst=0.5, settings={"estimators": "whittle"})
    assert errors(table, {"drift": 0.1, "sigma": 1}).max() < SIGMAS and not table.attrs["warnings"]


def test_a_reconstruction_is_said_to_have_a_low_rank():
    values = stepper.periodic_cells(np.random.default_rng(0), times=120)[:, :6, :6].reshape(120, 36)
    u, s, v = np.linalg.svd(values, full_matrices=False)
    rebuilt = ((u[:, :12] * s[:12]) @ v[:12]).round(3)
    assert (low_rank(values.round(1).T), low_rank(rebuilt.T)) == (None, 12)
    table = fsplse.estimate(stepper.as_table(rebuilt.reshape(120, 6, 6)), settings=DECLARED | {"boundary": "open"})
    assert said(table, "has rank 12", "warnings") and table["message"].notna().all()


def test_a_plug_in_is_given_the_sites_and_their_gaps(sea):
    @fsplse.estimator("count")
    def count(observations, known):
        return dict.fromkeys(known.unknown, np.isnan(observations.values).sum(axis=(1, 2)) + known.sites.size / 1000)

    assert fsplse.estimate(sea[:60], hurst=0.5, settings=DECLARED | {"estimators": "count"})["estimate"][0] == 60.052


def test_an_open_medium_with_no_reversion_is_in_doubt_and_can_be_simulated():
    study = {"boundary": "neumann", "length": 20, "sites": [5, 6, 8, 12], "hurst": 0.5, "steps": 99, "horizon": 99}
    growth = fsplse.draw(study | {"runs": 1})[0].values[0].T + np.exp(np.arange(100) / 30)[:, None]
    settings = DECLARED | {"support": "point", "sites": [0, 1, 3, 7]}
    table = fsplse.estimate(growth, dt=1, hurst=0.5, settings=settings, out="fit")
    assert table["status"][1] == "no_root" and not table.attrs["check"].startswith("passed")
    assert load_study("fit/fitted.yaml", None, ()).study.scenarios[0].truth("reversion") == 0.01
