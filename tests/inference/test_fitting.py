import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SIGMAS, assert_errors_are_the_spread_in, share_tolerance

import fsplse


def paths(**keys):
    return fsplse.draw({"hurst": 0.3, "steps": 1024, "modes": 20, "runs": 1} | keys)[0].paths.transpose(0, 2, 1)


def fit(values, **arguments):
    return fsplse.estimate(values, **{"dt": 1 / 1024} | arguments)


def warned(table, text):
    return any(text in warning for warning in table.attrs["warnings"])


def test_real_and_simulated_data_pass_through_the_same_estimators():
    study = {
        "hurst": 0.3,
        "steps": 1024,
        "modes": [20],
        "runs": 1,
        "unknown": "diffusivity,hurst,sigma",
        "estimators": "pathwise_lse,whittle",
    }
    columns = ["estimate", "std_error", "ci_low", "ci_high"]
    np.testing.assert_allclose(fit(paths()[0])[columns], fsplse.run(study)[columns], rtol=1e-9)


@pytest.mark.parametrize(("hurst", "initial"), [(0.2, "stationary"), (0.8, "zero")])
@pytest.mark.slow
def test_the_check_of_fit_passes_the_truth_and_fails_its_controls(hurst, initial):
    runs = paths(hurst=hurst, initial=initial, runs=20)
    quick = {"settings": {"estimators": "whittle"}}
    assert np.mean([bool(fit(x, **quick).attrs["warnings"]) for x in runs]) <= 0.03 + share_tolerance(0.03, 20)
    for x in runs[:1]:
        trend = np.linspace(0, 3, 1025)[:, None] * x.std(axis=0)
        for table in (
            fit(x, hurst=hurst + 0.1, **quick),
            fit(x, hurst=hurst - 0.1, **quick),
            fit(x[:, ::-1], **quick),
            fit(x + trend, **quick),
        ):
            assert warned(table, "does not fit")
        assert not warned(fit(x + trend, remove="trend", **quick), "does not fit")


def test_only_listed_rates_let_columns_stand_in_any_order():
    table = pd.DataFrame(paths(modes=3)[0], columns=["mode_1", "mode_2", "mode_3"])
    alpha = np.pi**2 * np.array([9, 4, 1])
    cases = {"alpha": {"scale": np.pi**2, "power": 2}, "beta": [0, 0, 0]}, {"alpha": alpha}
    for settings in cases:
        np.testing.assert_allclose(
            fit(table.iloc[:, ::-1], settings=settings)["estimate"], fit(table)["estimate"], rtol=1e-4
        )


def test_units_of_time_and_value_only_rescale():
    x = paths()[0]
    plain, scaled = fit(x), fit(1e-9 * x, dt=3600 / 1024)
    hurst = plain["estimate"][1]
    np.testing.assert_allclose(
        scaled["estimate"], plain["estimate"] * np.tile([1 / 3600, 1, 1e-9 / 3600**hurst], 2), rtol=2e-3
    )


@pytest.mark.slow
def test_one_sigma_for_each_mode():
    sigma = np.linspace(0.5, 3, 8)
    table = fit(paths(modes=8, sigma=sigma, steps=8192)[0], dt=1 / 8192, sigma_per_mode=True)
    np.testing.assert_allclose(table["estimate"][6:], sigma, rtol=0.1)
    drift = table[table["parameter"] == "diffusivity"]
    assert ((drift["estimate"] - 1).abs() < 4 * drift["std_error"]).all() and not table.attrs["warnings"]
    assert_errors_are_the_spread_in(
        {"hurst": table["estimate"][1], "modes": [8], "steps": 8192, "unknown": "diffusivity,hurst,sigma"}, table
    )


def test_a_single_series_is_one_mode_and_a_mean_is_noticed():
    study = {"equation": "diagonal", "alpha": 1, "drift": 100, "modes": 1, "hurst": 0.6, "initial": "stationary"}
    table = fit(series := paths(**study)[0][:, 0])
    assert_errors_are_the_spread_in(study | {"steps": 1024, "unknown": "drift,hurst,sigma"}, table)
    assert table["parameter"].tolist() == ["drift", "hurst", "sigma"] * 2
    assert (np.abs(table["estimate"] - [100, 0.6, 1] * 2) < 4 * table["std_error"]).all()
    assert warned(fit(series + 1), "far from zero") and not warned(fit(series + 1, remove="mean"), "far from zero")


def test_a_season_is_removed():
    series = paths(equation="diagonal", alpha=1, drift=300, modes=1)[0][:, 0]
    frame = pd.DataFrame({"date": pd.date_range("1900", periods=1025, freq="MS"), "x": series})
    seasonal = frame.assign(x=series + np.resize([0, 3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5], 1025))
    np.testing.assert_allclose(
        *(fsplse.estimate(data, remove="season")["estimate"] for data in (frame, seasonal)), rtol=1e-4
    )


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("columns", [1, 5])
@pytest.mark.slow
def test_white_noise_is_named_as_such(seed, columns):
    table = fit(np.random.default_rng(seed).normal(size=(1000, columns)))
    assert warned(table, "as in white noise, so they carry no information on the drift")


@pytest.mark.parametrize("hurst", [0.15, 0.85])
@pytest.mark.slow
def test_a_start_in_mid_stream_is_warned_of_with_the_sign_and_a_bound_of_its_bias(hurst):
    study = {"equation": "diagonal", "alpha": 1, "drift": 4, "modes": 1000, "steps": 100, "hurst": hurst}
    settings = {"alpha": 1, "estimators": "whittle", "interval_method": "ratio"}  # for the model's own error
    told = {"dt": 0.01, "hurst": hurst, "sigma": 1, "settings": settings}
    table = fit(paths(**study, initial="stationary")[0], **told)
    bound = float(re.search(r"mid-stream may bias the drift by up to (\S+),", " ".join(table.attrs["warnings"]))[1])
    bias, error = table["estimate"].item() - 4, table["std_error"].item()
    assert 3 * error < np.sign(bound) * bias < abs(bound) + SIGMAS * error
    assert not warned(fit(paths(**study)[0], **told), "mid-stream")


def test_noise_can_be_cumulated():
    noise = np.diff(paths(equation="diagonal", alpha=1, drift=0, modes=1, hurst=0.84)[0][:, 0]) + 5
    hurst = fit(noise, cumulate=True).iloc[-2]
    assert abs(hurst["estimate"] - 0.84) < 4 * hurst["std_error"] < 0.15


def test_no_root_is_reported_with_its_cause_and_not_as_zero(cli):
    growth = np.exp(np.linspace(0, 3, 200)) + paths(modes=1, steps=199, hurst=0.6)[0][:, 0]
    pd.DataFrame({"x": growth}).to_csv("data.csv", index=False)
    row = json.loads(
        cli("estimate", "data.csv", "--dt", "1/199", "--hurst", 0.6, "--sigma", 1, "--format", "json").stdout
    )[0]
    assert (row["status"], row["estimate"]) == ("no_root", None) and "no positive root" in row["message"]


@pytest.mark.slow
def test_the_command_says_what_it_assumed_and_plots(cli):
    pd.DataFrame(paths(modes=4)[0]).add_prefix("m").assign(time=np.arange(1025) / 1024).to_csv("data.csv", index=False)
    result = cli("estimate", "data.csv", "--plots", "plots")
    assert "1D heat equation with Dirichlet boundary" in result.stderr and "Check of fit: passed" in result.stdout
    assert {path.name for path in Path("plots").iterdir()} == {
        "estimates.png",
        "estimates.pdf",
        "spectra.png",
        "spectra.pdf",
    }
    for option, message in (
        ("runs=3", "simulation"),
        ("diffusivity=2", "to be estimated"),
        ("modes=9", "hold 4 modes"),
        ("hurst=[0.2,0.3]", "sweep"),
    ):
        assert message in cli("estimate", "data.csv", "--set", option, code=2).stderr


@pytest.mark.parametrize(("remove", "unused"), [("mean", []), ("trend", ["`noise_fit=variations`"])])
def test_an_option_that_is_not_used_is_said_not_to_be(remove, unused):
    series, settings = paths(modes=1, steps=64)[0], {"noise_fit": "variations", "averaged": False}
    table = fit(series, hurst=0.3, remove=remove, unaliased=True, grid="nodes", settings=settings)
    notes = [note.split()[0] for note in table.attrs["notes"] if "was not used" in note]
    assert notes == ["--unaliased", "--grid", *unused]
