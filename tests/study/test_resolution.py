"""The nonlinear solver's resolution: its choice, its error, and what users are told."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_rows, write_study

import fsplse
from fsplse.api.loading import load_keys, load_processes
from fsplse.model.nonlinearity import SolverResolution
from fsplse.sampling.nonlinear.sampler import NonlinearSampler
from fsplse.sampling.streams import SeededStreams
from fsplse.store.manifest import read_manifest

STUDY = {"name": "study", "hurst": 0.6, "diffusivity": 0.1, "reaction": [0, 5, 0, -5], "steps": 32, "modes": [4]}
STUDY |= {"estimators": "pathwise_lse", "runs": 6, "confidence": None}


def stored():
    return read_manifest(Path("results/study")).study.scenarios[0].design.resolution


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"hurst": 0.4},
        {"reaction": [0, 0, 0, -3e-4], "diffusivity": 1e-7, "hurst": 0.5},
        {"solver_steps": 32, "solver_modes": 4},
        {"reaction": "none", "burgers": 2, "solver_modes": 6},
    ],
)
def test_the_stated_error_is_about_that_against_a_run_eight_times_finer(keys):
    (scenario,) = load_processes(*load_keys(STUDY | keys, None)).scenarios
    resolution, design = scenario.design.resolution, scenario.design
    finer = SolverResolution(8 * resolution.modes, 8 * resolution.steps)
    sampler = NonlinearSampler(design.field, finer, design._observer(4, finer.modes))
    draws = sampler.coarser_draws([resolution, finer], 0, 24, SeededStreams(1, scenario.stream_key))
    own, fine = (
        fsplse.apply_estimator("pathwise_lse", each, scenario.known(np.arange(4)))["estimate"] for each in draws
    )
    error = np.sqrt(((own - fine) ** 2).mean()) / fine.std()
    assert error / 3 < resolution.error < 6 * error
    assert error < 0.1 or "solver_modes" in keys


@pytest.mark.slow
def test_the_resolution_is_stored_stated_and_kept(cli):
    assert "the solver's error" in cli("simulate", write_study(**STUDY)).stderr
    first, rows = stored(), fsplse.load("results")
    np.testing.assert_allclose(
        rows["estimate"], fsplse.apply_estimator("pathwise_lse", *fsplse.draw(STUDY))["estimate"]
    )
    grown = STUDY | {"modes": [4, 16], "runs": 70, "estimators": ["pathwise_lse", "weighted_mce"]}
    fsplse.simulate(grown)
    assert stored()[:2] == first[:2] and stored().error != first.error
    assert_same_rows(fsplse.load("results").query("run < 6 and modes == 4 and estimator == 'pathwise_lse'"), rows)
    assert "its solver keeps 16 modes" in cli("simulate", write_study(**grown | {"modes": 17}), code=2).stderr
    stated = f"{stored().error:.2g} at 16 modes"
    assert stated in cli("report", "results", "--estimators", "weighted_mce").stderr
    assert stated in Path("results/_report/index.html").read_text()
    assert pd.read_csv("results/_report/tables/solver-study.csv")["error"].item() == pytest.approx(stored().error)


def test_a_coarse_solver_and_a_rough_field_are_warned_of(cli):
    keys = STUDY | {"hurst": 0.2, "solver_steps": 128}
    result = cli("check", write_study(**keys))
    assert "is not under 0.1" in result.stderr and "no limit as modes are added" in result.stderr
    assert "not covered" in result.stdout and "linear equations" in result.stdout
    assert "no limit" not in cli("check", write_study(**keys | {"noise_range": 0.1})).stderr


@pytest.mark.slow
@pytest.mark.parametrize("design", [{}, {"sites": 4}])
def test_a_run_that_blows_up_fails_with_the_cause_and_the_rest_go_on(design):
    @fsplse.estimator("mine")
    def mine(data, known):
        assert np.isfinite(data.paths).all()
        return {"diffusivity": data.end[:, 0]}

    study = STUDY | design | {"reaction": [0, 0, 0, 2], "runs": 40, "solver_modes": 8, "solver_steps": 256}
    fsplse.simulate(study, jobs=1)
    rows = fsplse.load(fsplse.simulate(study | {"estimators": ["pathwise_lse", "mine"]}, jobs=1)).query(
        "estimator == 'mine'"
    )
    data, known = fsplse.draw(study)
    np.testing.assert_array_equal(rows["estimate"], data.end[:, 0])
    assert rows["message"].dropna().str.contains("the solution blew up").all() and 0 < rows["message"].count() < 40
    assert fsplse.apply_estimator("pathwise_lse", data, known)["message"].tolist() == list(data.failures)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"reaction": [0, 0, 0, -1], "initial": [12]},
        {
            "reaction": [0, 1, -1],
            "boundary": "neumann",
            "initial": [1],
            "sigma": 0.02,
            "horizon": 270,
            "solver_modes": 4,
        },
        {"reaction": [0, -300]},
    ],
)
def test_an_unstable_solver_is_refined_or_blamed(keys):
    assert fsplse.run(STUDY | keys | {"solver_steps": 64})["message"].str.contains("`solver_steps`").all()
    assert fsplse.run(STUDY | keys)["status"].eq("ok").all()


@pytest.mark.slow
def test_sample_draws_a_nonlinear_field():
    files = fsplse.sample(STUDY | {"reaction": [0, 20, 0, -20], "sigma": 0.01, "initial": [0.5], "modes": 16})
    assert pd.read_parquet(files["field"][0])["value"].max() == pytest.approx(1, abs=0.02)
