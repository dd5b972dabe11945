"""Rival readings and the check of fit, on the plain time stepper's records: each misfit is given its own cause."""

import io
import re
import shlex

import numpy as np
import pandas as pd
import pytest
import stepper
from helpers import SIGMAS, assert_errors_are_the_spread_in, share_tolerance

import fsplse
from fsplse.inference.checks.fit_check import shown_p_value
from fsplse.report.fit.figures import _limits

pytestmark = pytest.mark.slow
BOX = {"boundary": "periodic", "unknown": "diffusivity,reversion"}


def cells(seed=0, **keys):
    return stepper.periodic_cells(np.random.default_rng(seed), side=8, **keys)


def series(count=2000, drift=0.25, **keys):
    return stepper.series(np.random.default_rng(0), drift, count, **keys)


def with_a_bad_sensor(field):
    field[:, 3, 4] += np.random.default_rng(1).normal(0, 1.5, len(field))
    return field


RIVALS = {
    "averaged=true": (lambda: pd.DataFrame({"time": range(2000), "x": series(averaged=True)}), "drift", 0.25),
    "unknown=drift,observation_noise": (
        lambda: pd.DataFrame(
            {"time": range(2000), "x": series(drift=0.02) + np.random.default_rng(1).normal(0, 1, 2000)}
        ),
        "drift",
        0.02,
    ),
    "unknown=diffusivity,reversion,noise_range": (lambda: stepper.as_table(cells(noise_range=1)), "diffusivity", 0.2),
    "unknown=diffusivity,reversion,velocity": (lambda: stepper.as_table(cells(velocity=(0.6, 0))), "diffusivity", 0.2),
}


@pytest.mark.parametrize("setting", RIVALS)
def test_the_right_rival_leads_and_its_option_gives_its_estimate(setting, cli):
    make, name, truth = RIVALS[setting]
    make().to_csv("data.csv", index=False)
    command = ["estimate", "data.csv", "--hurst", 0.5, "--format", "csv"]
    command += ["--set", "boundary=periodic", "--set", "unknown=diffusivity,reversion"] * (name != "drift")
    first = cli(*command)
    warning = next(line for line in first.stderr.splitlines() if line.startswith("warning"))
    assert re.search(r"Add --set (\S+) for that fit", warning)[1] == setting
    assert pd.read_csv(io.StringIO(first.stdout))["message"].str.contains("check of fit").all()
    second = cli(*command, *shlex.split(f"--set {setting} --out fit"))
    row = pd.read_csv(io.StringIO(second.stdout)).iloc[0]
    assert row["estimate"] == pytest.approx(float(re.search(rf"{name} ([\d.]+)", warning)[1]), rel=0.01)
    assert abs(row["estimate"] - truth) < SIGMAS * row["std_error"] and "warning" not in second.stderr
    assert_errors_are_the_spread_in("fit/fitted.yaml", pd.read_csv("fit/fit.csv"), runs=20)


def test_cell_means_are_the_rival_of_points_on_a_line():
    line = stepper.as_table(cells(times=1000).mean(axis=2, keepdims=True)).drop(columns="y")
    assert "--set support=cell" in fsplse.estimate(line, hurst=0.5, settings=BOX).attrs["warnings"][0]


def test_a_key_at_its_default_is_declared():
    means = series(200, averaged=True)
    for settings, named in ({}, True), ({"averaged": False}, False):
        attrs = fsplse.estimate(means, dt=1, settings=settings).attrs
        assert any("--set averaged=true" in text for text in attrs["notes"] + attrs["warnings"]) == named


@pytest.mark.parametrize(
    ("field", "settings", "cause"),
    [
        (lambda: cells(velocity=(0.3, 0))[:, :6, :6], {"boundary": "neumann"}, "as with a current"),
        (lambda: cells(noise_range=1), {"noise_range": 0, "hurst": 0.5}, "forcing that is correlated in space"),
        (lambda: cells(across=4), {}, "a diffusivity that differs by direction"),
        (lambda: cells()[:, :6, :6], {"boundary": "dirichlet", "velocity": 0}, "wrong `boundary`"),
        (lambda: with_a_bad_sensor(cells()), {}, "at `x 3.5, y 4.5`"),
        (cells, {"hurst": 0.6}, "another H"),
    ],
)
def test_a_failed_check_names_the_cause(field, settings, cause):
    table = fsplse.estimate(stepper.as_table(field()), settings=BOX | settings)
    assert table.attrs["check"].startswith("FAILED") and table["message"].str.contains(cause, regex=False).all()


def test_without_rivals_the_check_still_sees_a_direction():
    table = fsplse.estimate(stepper.as_table(cells(across=4)), settings=BOX, quick=True)
    assert "not alike in all directions" in table.attrs["check"]


def test_a_cycle_and_heavy_tails_are_named():
    cycle = fsplse.estimate(series() + 1.5 * np.sin(2 * np.pi * np.arange(2000) / 25), dt=1)
    assert "cycle with a period near 25" in cycle.attrs["check"]
    floods = pd.Series(np.random.default_rng(0).standard_t(2.5, 2000)).ewm(alpha=0.2).mean()
    assert "heavy tails" in fsplse.estimate(floods.to_numpy(), dt=1).attrs["warnings"][-1]


def test_an_absurd_sigma_does_not_pass():
    assert "another σ" in fsplse.estimate(series(500), dt=1, sigma=1000).attrs["check"]


def test_a_mean_is_not_explained_by_a_high_h():
    assert "mean is far from zero" in fsplse.estimate(series(800) + 3, dt=1).attrs["check"]


def test_a_correlated_series_is_not_called_white():
    fast = stepper.stepped(np.random.default_rng(0), np.array([8.0]), 0.95, 2000, 64, 50)[0].real
    warnings = " ".join(fsplse.estimate(fast, dt=1, hurst=0.95).attrs["warnings"])
    assert "relaxes within one step" in warnings and "white noise" not in warnings


def test_h_is_compared_with_a_half():
    rough = stepper.stepped(np.random.default_rng(0), np.array([0.05]), 0.25, 2000, 16, 200)[0].real
    for values, verdict in (rough, "H = ½ fits worse"), (series(), "H = ½ fits about as well"):
        assert any(verdict in note for note in fsplse.estimate(values, dt=1).attrs["notes"])


def test_estimates_that_move_with_n_are_said_to():
    k = np.arange(1, 21)
    for power, moves in (2, False), (1.5, True):
        modes = stepper.stepped(np.random.default_rng(0), 0.005 * k**power, 0.5, 1000, 8, 1000).real
        warnings = fsplse.estimate(modes.T, dt=1, hurst=0.5).attrs["warnings"]
        assert any("move with N" in warning for warning in warnings) == moves


def test_the_checks_p_value_is_not_too_small_on_a_true_field():
    fields = (stepper.as_table(cells(seed, times=60)) for seed in range(400))
    settings = BOX | {"confidence": None}  # The check does not read the intervals.
    p_values = np.array([fsplse.estimate(field, settings=settings, quick=True)["fit_p_value"][0] for field in fields])
    # A check whose p-values were three times too small would raise the alarms that this one raises at 30%.
    assert (p_values < 0.1).mean() < 0.1 + share_tolerance(0.1, 400) < (p_values < 0.3).mean()
    assert shown_p_value(1.0) == "p > 0.99"


def test_one_wide_interval_does_not_flatten_a_plot():
    rows = pd.DataFrame({"estimate": [50, 1.2, 1.1, 1], "ci_low": [0, 0.9, 0.9, 0.9], "ci_high": [1e4, 1.6, 1.3, 1.1]})
    assert (
        _limits(rows)[1] < 2 and _limits(rows.assign(ci_low=[40, 0.9, 0.9, 0.9], ci_high=[60, 1.6, 1.3, 1.1]))[1] > 60
    )
