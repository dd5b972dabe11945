import numpy as np
import pytest
from helpers import (
    PAPER_SCENARIOS,
    PROBABILITIES,
    QUANTILES,
    SIGMAS,
    paper_delta,
    paper_reference,
    reference,
    share_tolerance,
)
from scipy import stats

import fsplse


@pytest.mark.parametrize("key", PAPER_SCENARIOS)
@pytest.mark.slow
def test_the_papers_study_matches_the_reference(key):
    runs = 100_000
    rows = fsplse.run(PAPER_SCENARIOS[key] | {"runs": runs, "modes": [3, 10, 40], "confidence": None}, jobs=1)
    summary, cells = (
        fsplse.summarise(rows).set_index(["modes", "estimator"]),
        rows.groupby(["modes", "estimator"])["estimate"],
    )
    for _, expected in paper_reference(key).iterrows():
        cell = expected["modes"], expected["estimator"]
        found, estimates = summary.loc[cell], cells.get_group(cell).to_numpy()
        assert abs(found["rmse"] - expected["rmse"]) < SIGMAS * np.hypot(found["rmse_se"], 0.001 * expected["rmse"])
        tolerance = share_tolerance(PROBABILITIES, runs) + 3e-4
        misses = [
            np.abs((estimates[:, None] + shift <= expected[QUANTILES].to_numpy(float)).mean(axis=0) - PROBABILITIES)
            for shift in (0, 0.05 * found["sd"])
        ]
        assert (misses[0] < tolerance).all()
        assert (misses[1] > tolerance).any()


@pytest.mark.slow
def test_draws_of_one_mode_match_the_reference():
    runs = 40_000
    for _, row in reference("single_mode").query("hurst in (0.05, 0.95) and alpha in (1, 60, 100000)").iterrows():
        study = {
            "equation": "diagonal",
            "alpha": row["alpha"],
            "hurst": row["hurst"],
            "initial": [row["start"]],
            "modes": 1,
        }
        estimates = fsplse.apply_estimator("theoretical_lse", *fsplse.draw(study | {"runs": runs}), truth=1)[
            "estimate"
        ].to_numpy()
        shares = (estimates[:, None] <= row[QUANTILES].to_numpy(float)).mean(axis=0)
        assert (np.abs(shares - PROBABILITIES) < share_tolerance(PROBABILITIES, runs) + 1e-3).all()


@pytest.mark.parametrize("hurst", [0.05, 0.6, 0.95])
@pytest.mark.slow
def test_the_estimating_function_has_mean_zero_at_every_rate(hurst):
    rates, horizon, sigma, runs = [0, 1e-7, 0.3, 20, 3e3, 1e7, 4e14], 2.5, 3.0, 20_000
    study = {"equation": "diagonal", "alpha": rates, "hurst": hurst, "horizon": horizon, "sigma": sigma, "runs": runs}
    data, _ = fsplse.draw(study | {"initial": [2, -1, 5, 3, 0.1, 0, 0]})
    terms = ((data.end**2 - data.start**2) / 2 + rates * data.energy) / sigma**2
    scores = (terms.mean(axis=0) - [paper_delta(rate, hurst, horizon) for rate in rates]) / stats.sem(terms)
    assert np.abs(scores).max() < SIGMAS
    assert data.energy.min() > 0
    without_start = terms + data.start**2 / (2 * sigma**2)
    assert np.abs((without_start.mean(axis=0) - terms.mean(axis=0)) / stats.sem(terms))[[0, 2, 3]].min() > SIGMAS


@pytest.mark.slow
def test_continuous_draws_agree_with_fine_paths():
    study = {
        "equation": "diagonal",
        "alpha": 3,
        "hurst": 0.7,
        "horizon": 2,
        "initial": [0.8],
        "modes": 1,
        "runs": 20_000,
    }
    direct, grid, other = (fsplse.draw(study | extra)[0] for extra in ({}, {"steps": 256}, {"initial": [0.7]}))
    for statistic in (lambda d: d.energy), (lambda d: d.end), (lambda d: d.energy - d.end**2):
        assert stats.ks_2samp(statistic(direct)[:, 0], statistic(grid)[:, 0]).pvalue > 1e-5
    assert stats.ks_2samp(other.energy[:, 0], grid.energy[:, 0]).pvalue < 1e-5


@pytest.mark.parametrize("steps", ["continuous", 2, 100])
@pytest.mark.slow
def test_the_horizon_need_not_be_one(steps):
    data, _ = fsplse.draw(
        {"boundary": "neumann", "hurst": 0.7, "horizon": 10, "modes": 2, "steps": steps, "runs": 8000}
    )
    assert data.end[:, 0].var() == pytest.approx(25.12, rel=SIGMAS * np.sqrt(2 / 8000))


def test_paths_do_not_depend_on_earlier_calls():
    first, _, again = (
        fsplse.draw({"hurst": 0.3, "modes": 2, "runs": 2, "steps": steps})[0].paths for steps in (1000, 100, 1000)
    )
    np.testing.assert_array_equal(first, again)


@pytest.mark.parametrize(
    "extra", [{"hurst": 0.2}, {"hurst": 0.8, "initial": [1]}, {"hurst": 0.3, "steps": 4, "observation_noise": 0.1}]
)
@pytest.mark.slow
def test_a_draw_depends_on_neither_runs_nor_modes(extra):
    small, middle, large = (
        fsplse.draw(extra | {"modes": n, "runs": r})[0] for n, r in ((7, 300), (700, 70), (35_000, 20))
    )
    for name in "energy", "end":
        np.testing.assert_array_equal(getattr(small, name)[:70], getattr(middle, name)[:, :7])
        np.testing.assert_array_equal(getattr(middle, name)[:20], getattr(large, name)[:, :700])


@pytest.mark.parametrize(
    "study", [{"modes": 600, "runs": 600}, {"modes": 35_000, "runs": 40}, {"modes": 3, "runs": 600, "steps": 8}]
)
def test_no_two_runs_or_modes_share_a_draw(study):
    data, _ = fsplse.draw(study | {"hurst": 0.3, "equation": "diagonal", "alpha": 1e6})
    assert len(np.unique(data.end)) == data.end.size


def test_observation_noise_is_added_to_the_same_paths():
    study = {"hurst": 0.3, "modes": 5, "runs": 40, "steps": 99}
    errors = fsplse.draw(study | {"observation_noise": 0.01})[0].paths - fsplse.draw(study)[0].paths
    assert errors.std() == pytest.approx(0.01, rel=SIGMAS / np.sqrt(2 * errors.size))
