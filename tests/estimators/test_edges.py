"""Settings at the edge of what the data can tell, or of floating point."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_errors_are_the_spread_in, share_tolerance, write_study

import fsplse

ONE_MODE = {"equation": "diagonal", "alpha": 1, "hurst": 0.3, "modes": [1], "runs": 400}
ALL = ["pathwise_lse", "efficient_lse", "whittle"]


def coverage(rows):
    return ((rows["ci_low"] <= rows["truth"]) & (rows["truth"] <= rows["ci_high"])).groupby(rows["estimator"]).mean()


@pytest.mark.slow
def test_a_start_that_is_forgotten_within_a_step_changes_nothing():
    data, known = fsplse.draw(ONE_MODE | {"drift": 600, "steps": 4, "initial": [1e9]})
    from_zero = fsplse.Observations.from_paths(data.paths * [0, 1, 1, 1, 1], 1)
    large, zero = (fsplse.apply_estimator("pathwise_lse", each, known) for each in (data, from_zero))
    forgotten = zero["ci_low"] > 150  # Below that rate the start would have shown.
    columns = ["estimate", "ci_low", "ci_high"]
    np.testing.assert_allclose(large[forgotten][columns], zero[forgotten][columns], rtol=2e-3)
    assert forgotten.sum() > 20 and (large["ci_high"] > 2 * large["ci_low"]).all()
    assert coverage(large.assign(truth=600)).item() > 0.95 - share_tolerance(0.95, 400)


@pytest.mark.parametrize(("drift", "steps"), [(3, 64), (60, 16), (1e9, 16)])
@pytest.mark.slow
def test_a_huge_start_leaves_the_noise_its_digits(drift, steps):
    rows = fsplse.run(ONE_MODE | {"drift": drift, "steps": steps, "initial": [1e9], "estimators": ALL}, jobs=1)
    assert ((coverage(rows) - 0.95).abs() < share_tolerance(0.95, 400)).all()


@pytest.mark.parametrize("initial", [[], [1e9]])
@pytest.mark.slow
def test_white_noise_of_unknown_size_sets_no_upper_bound(initial):
    study = ONE_MODE | {"steps": 16, "initial": initial, "unknown": ["drift", "sigma"], "estimators": ALL}
    fast, slow = (fsplse.run(study | keys, jobs=1) for keys in ({"drift": 1e6}, {"drift": 10, "steps": 64}))
    assert (np.isinf(fast["ci_high"]).groupby([fast["estimator"], fast["parameter"]]).mean() > 0.9).all()
    assert np.isinf(slow["ci_high"]).mean() < 0.1


@pytest.mark.slow
def test_a_search_that_runs_away_fails_only_its_own_run():
    study = {"hurst": 0.003, "boundary": "neumann", "steps": 3, "modes": [5], "unknown": ["diffusivity", "reversion"]}
    rows = fsplse.run(study, jobs=1)
    assert 0 < (rows["status"] == "failed").mean() < 0.5 and "beyond the range" in rows["message"].dropna().iloc[0]


@pytest.mark.parametrize("hurst", [1e-9, 1 - 1e-9])
@pytest.mark.slow
def test_an_extreme_hurst_runs_where_it_can_and_is_refused_with_the_range_elsewhere(hurst, cli):
    for command in "check", "simulate", "theory":
        assert "from 1e-06 to 0.9999" in cli(command, write_study(hurst=hurst, modes=[5]), code=2).stderr
    assert not Path("results").exists()
    assert fsplse.run({"hurst": hurst, "modes": [5], "steps": 32, "estimators": "whittle"})["estimate"].notna().all()


@pytest.mark.slow
def test_variations_fail_only_on_a_coarse_grid_and_carry_their_large_errors():
    runs, study = 1000, {"hurst": 0.3, "modes": [20], "unknown": "diffusivity,hurst,sigma", "noise_fit": "variations"}
    study |= {"steps": 200, "estimators": "pathwise_lse"}  # The slowest mode has μh = 0.05·diffusivity.
    fine = fsplse.run(study | {"runs": runs}, jobs=1).query("parameter == 'diffusivity'")
    coarse = fsplse.run(study | {"runs": 50, "diffusivity": 10}, jobs=1)
    assert coarse["message"].str.contains("more steps").all() and not fine["message"].str.contains("steps").any()
    assert coverage(fine).item() == pytest.approx(0.95, abs=share_tolerance(0.95, runs))
    wald = np.abs(np.log(fine["estimate"])) < 1.96 * fine["std_error"] / fine["estimate"]
    assert wald.mean() < 0.95 - share_tolerance(0.95, runs)


def test_rates_that_are_given_as_alpha_and_not_used_are_warned_of(caplog):
    data, known = fsplse.draw({"hurst": 0.3, "modes": 5, "steps": 500, "runs": 1})
    fit = fsplse.apply_estimator(
        "whittle", data, fsplse.Known(0 * known.alpha, known.alpha, unknown=["hurst", "sigma"])
    )
    assert abs(fit["estimate"][0] - 0.3) < 4 * fit["std_error"][0] and not caplog.text
    assert_errors_are_the_spread_in({"hurst": 0.3, "modes": [5], "steps": 500, "unknown": "hurst,sigma"}, fit)
    fsplse.apply_estimator("whittle", data, fsplse.Known(known.alpha, unknown=["hurst", "sigma"]))
    assert re.search(r"`alpha` is not used.*which is 0", caplog.text)


@pytest.mark.slow
def test_a_field_that_only_just_has_point_values_is_not_taken_for_one_that_has_none():
    sites = np.random.default_rng(0).uniform(0.3, 2.2, (8, 2)).tolist()
    study = {"dimension": 2, "length": 2.5, "boundary": "neumann", "diffusivity": 0.05, "reversion": 0.5, "hurst": 0.6}
    study |= {"initial": "stationary", "horizon": 50, "steps": 200, "sites": sites, "runs": 6, "confidence": None}
    rows = fsplse.run(study | {"unknown": ["diffusivity", "hurst", "sigma"]}, jobs=1).query("parameter == 'hurst'")
    assert rows["estimate"].to_numpy() == pytest.approx(0.6, abs=0.05)
