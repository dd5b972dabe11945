from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import rod
from helpers import SIGMAS, assert_honest, paper_delta, share_tolerance, write_study
from scipy import optimize

import fsplse
from fsplse.model.kernel import Kernel

ONE = {"support": "kernel", "sites": 1, "kernel_radius": 0.1, "diffusivity": 0.02, "hurst": 0.5, "steps": 200}
TRUTH = {"diffusivity": 0.02}


def rows_of(**keys):
    return fsplse.run(ONE | keys, jobs=1)


def test_the_augmented_mle_is_a_regression():
    data, known = fsplse.draw(ONE | {"sites": 3, "reversion": 4, "sigma": 2, "runs": 1})
    x, y, step = data.values[0], data.laplacians[0, :, :-1].ravel(), 1 / 200
    (slope,), *_ = np.linalg.lstsq(step * y[:, None], (np.diff(x) + 4 * step * x[:, :-1]).ravel())
    row = fsplse.apply_estimator("augmented_mle", data, known).iloc[0]
    assert (row["estimate"], row["std_error"]) == pytest.approx((slope, 2 / np.sqrt(step * y @ y)), rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("dimension", "sites"), [(1, 1), (2, 2)])
def test_the_augmented_mles_variance_is_the_published_one(dimension, sites):
    keys = {"dimension": dimension, "sites": sites, "kernel_radius": 0.15, "initial": "stationary", "steps": 5000}
    rows = rows_of(**keys, horizon=2, runs=2000, estimators="augmented_mle")
    ratio = rows["estimate"].var() * sites**dimension * 2 * Kernel(np.full(dimension, 0.3), 1).moment(2) / (2 * 0.02)
    assert abs(ratio - 1) < SIGMAS * np.sqrt(2 / 2000) < abs(1.3 * ratio - 1)
    assert_honest(rows[:400], TRUTH)


@pytest.mark.parametrize(("hurst", "factor"), [(0.3, 0.111 / 0.02), (0.7, 0.0031 / 0.02)])
def test_the_augmented_mle_fails_with_a_warning_where_the_local_lse_holds(hurst, factor, caplog):
    rows = rows_of(hurst=hurst, steps=8000, runs=100, initial="stationary", estimators=["augmented_mle", "local_lse"])
    assert rows[rows["estimator"] == "augmented_mle"]["estimate"].mean() == pytest.approx(0.02 * factor, rel=0.2)
    assert_honest(rows[rows["estimator"] == "local_lse"], TRUTH)
    assert [r.levelname for r in caplog.records if "holds only at H = 0.5" in r.message] == ["WARNING"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"estimators": "augmented_mle"}, "too coarse"),
        ({"estimators": "augmented_mle", "steps": 8000}, ""),
        ({"estimators": "local_lse"}, ""),
        ({"estimators": "local_lse", "kernel_order": 0}, "far away"),
        ({"estimators": "local_lse", "averaged": True}, "the averaging"),
        ({"estimators": "local_lse(at=0.8)"}, "0.3 away"),
    ],
)
def test_warnings(keys, words, caplog):
    rows_of(runs=9, **keys)
    assert words in caplog.text and bool(words) == ("WARNING" in caplog.text)


@pytest.mark.parametrize("hurst", [0.3, 0.8])
def test_on_a_fine_grid_the_local_lse_is_the_root_of_its_formula(hurst):
    data, known = fsplse.draw(ONE | {"hurst": hurst, "steps": 20_000, "reversion": 3, "runs": 1})
    x, y, nodes, waves = data.values[0, 0], data.laplacians[0, 0], np.arange(1, 4000) / 4000, np.pi * np.arange(1, 200)
    weights = 2 * (np.sin(np.outer(waves, nodes)) @ rod.kernel(nodes - 0.5, 0.1, 1, 1 / 4000)[0] / 4000) ** 2

    def g(drift):
        mean = weights @ [paper_delta(drift * k**2 + 3, hurst, 1) for k in waves]
        return x[-1] ** 2 / 2 + np.trapezoid(3 * x * x - drift * x * y, dx=1 / 20_000) - mean

    estimate = fsplse.apply_estimator("local_lse", data, known)["estimate"].item()
    assert estimate == pytest.approx(optimize.brentq(g, 0.005, 0.1), rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"hurst": 0.2, "kernel_radius": 0.05},
        {"hurst": 0.65, "steps": 8, "sites": 4, "reversion": 30, "sigma": 5, "horizon": 3},
        {"hurst": 0.3, "initial": [0] * 18 + [4, 0, -3]},
        {"hurst": 0.7, "sites": [0.45, 0.47, 0.5], "noise_range": 0.01, "boundary": "periodic"},
        {"hurst": 0.4, "shape": "disc", "sites": [[0, 0], [0.5, 0.1]]},
    ],
)
def test_the_local_lse_is_honest(keys):
    rows = rows_of(runs=1500, estimators="local_lse", **keys)
    assert_honest(rows, TRUTH)
    with pytest.raises(AssertionError):
        assert_honest(rows, {"diffusivity": 0.02 + rows["estimate"].std() / 2})


@pytest.mark.slow
def test_the_local_lses_interval_holds_where_its_law_is_skewed():
    rows = rows_of(runs=4000, estimators="local_lse", hurst=0.8, kernel_radius=0.05, initial="stationary")
    assert abs(rows["estimate"].median() - 0.02) < 0.2 * rows["estimate"].std()
    for truth, holds in (0.02, True), (0.022, False):
        covered = ((rows["ci_low"] <= truth) & (truth <= rows["ci_high"])).mean()
        assert (abs(covered - 0.95) < share_tolerance(0.95, 4000)) == holds


@pytest.mark.slow
@pytest.mark.parametrize("hurst", [0.2, 0.65])
def test_the_local_lses_error_is_in_proportion_to_the_radius(hurst):
    keys = {"hurst": hurst, "initial": "stationary", "estimators": "local_lse", "confidence": None, "runs": 500}
    cases = [{"kernel_radius": radius, "steps": steps} for radius, steps in ((0.06, 1000), (0.015, 16_000))]
    wide, narrow = (rows_of(**keys | case)["estimate"].std() for case in cases)
    assert abs(np.log(wide / narrow / 4)) < SIGMAS / np.sqrt(500) < abs(np.log(wide / narrow / 2))


@pytest.mark.slow
@pytest.mark.parametrize("hurst", [0.2, 0.8])
def test_the_local_lse_is_honest_on_a_rod_of_finite_differences(hurst):
    """The rod's diffusivity doubles along it, which the estimator is not told."""
    values, laplacians = rod.measured(
        np.random.default_rng(27), hurst, 200, 0.02, 0.25, 0.1, 200, lambda x: 1 + 8 / 3 * (x - 0.125)
    )
    data, known = fsplse.draw(ONE | {"hurst": hurst, "length": 0.25, "runs": 1})
    data = replace(data, values=values, laplacians=laplacians)
    assert_honest(fsplse.apply_estimator("local_lse", data, known), TRUTH)
    _, wrong = fsplse.draw(ONE | {"hurst": hurst - 0.03, "length": 0.25, "runs": 1})
    with pytest.raises(AssertionError):
        assert_honest(fsplse.apply_estimator("local_lse", data, wrong), TRUTH)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("formula", "truths"),
    [("1 + 0.5*sin(2*pi*x)", [0.03, 0.0230902, 0.01]), ("where(x < 0.5, 1, 2)", [0.02, 0.02, 0.04])],
)
def test_both_follow_a_profile_and_the_report_draws_it(formula, truths, cli):
    places = [0.25, 0.45, 0.75]
    estimators = [{"name": name, "at": places} for name in ("local_lse", "augmented_mle")]
    keys = {"diffusivity_profile": formula, "sites": places, "kernel_radius": 0.05, "initial": "stationary"}
    cli(
        "simulate",
        write_study(**ONE | keys | {"steps": 20_000, "horizon": 0.25, "runs": 60, "estimators": estimators}),
        "--jobs",
        1,
    )
    rows = fsplse.load("results/study")
    for name in "local_lse", "augmented_mle":
        for place, truth in zip(places, truths, strict=True):
            own = rows[rows["estimator"] == f"{name}(at={place})"]
            assert own["truth"].iloc[0] == pytest.approx(truth, rel=1e-5)
            assert_honest(own, {"local_diffusivity": truth})
    cli("report", "results/study")
    assert Path("results/study/_report/figures/quantiles-study.png").exists()
    assert "estimates of λ·a against x" in Path("results/study/_report/index.html").read_text()


@pytest.mark.slow
def test_whittle_fits_the_values():
    keys = {
        "sites": [0.3, 0.36, 0.7],
        "hurst": 0.7,
        "initial": "stationary",
        "unknown": ["diffusivity", "hurst", "sigma"],
    }
    assert_honest(rows_of(runs=60, **keys), TRUTH | {"hurst": 0.7, "sigma": 1})


def test_a_gap_in_a_users_array_is_named():
    data, known = fsplse.draw(ONE | {"runs": 2})
    data.laplacians[1, 0, 7] = np.nan
    for name in "local_lse", "augmented_mle":
        rows = fsplse.apply_estimator(name, data, known)
        assert rows["status"].tolist() == ["ok", "failed"] and "gap" in rows["message"][1]
