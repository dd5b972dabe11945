"""Studies on each shape: their estimators' accuracy, their stored basis and their pictures."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SIGMAS, assert_honest, assert_same_rows, share_tolerance, snapshot, write_study
from meshes import L_SHAPE, l_in_squares, stepped, write_mesh

import fsplse
from fsplse.elements import refining
from fsplse.model.domains import discretised
from fsplse.model.domains.disc import Disc

SHAPES = {
    "sphere": {"shape": "sphere"},
    "disc": {"shape": "disc"},
    "mesh": {"shape": "mesh", "mesh": "mesh.obj", "boundary": "neumann"},
}
ROD = {"diffusivity_profile": "1 + 0.5*sin(2*pi*x)"}
MEASURED = {"hurst": 0.7, "diffusivity": 0.1, "reversion": 0.5, "initial": "stationary", "horizon": 20, "steps": 100}


@pytest.fixture(autouse=True)
def _a_mesh():
    write_mesh(L_SHAPE)


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_the_pathwise_interval_covers_and_its_error_falls_as_one_over_n(shape):
    study = SHAPES[shape] | {"hurst": 0.3, "modes": [64, 256], "runs": 1500, "estimators": "pathwise_lse"}
    table = fsplse.summarise(fsplse.run(study, jobs=1))
    assert table["coverage"].to_numpy() == pytest.approx(0.95, abs=share_tolerance(0.95, 1500))
    slope, error = (
        np.diff(np.log(table["rmse"]))[0] / np.log(4),
        np.hypot(*table["rmse_se"] / table["rmse"]) / np.log(4),
    )
    law = np.diff(np.log(fsplse.theory(study)["sd"]))[0] / np.log(4)  # The walls bend it a little at so few modes.
    assert abs(slope - law) < SIGMAS * error < abs(slope + 0.5) and law == pytest.approx(-1, abs=0.05)
    assert fsplse.check(study)["rate_exponent"].abs().item() == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        SHAPES["sphere"] | {"sites": [[0, 90], [179, 10], [-170, 10], [20, 0], [40, 20], [60, -40]]},
        SHAPES["disc"] | {"sites": 4, "support": "cell", "averaged": True},
    ],
    ids=["sphere", "disc"],
)
def test_whittle_is_honest_at_sites(keys):
    rows = fsplse.run(MEASURED | keys | {"unknown": ["diffusivity", "sigma"], "runs": 100}, jobs=1)
    assert_honest(rows, {"diffusivity": 0.1, "sigma": 1})


@pytest.mark.slow
def test_it_is_honest_on_a_mesh_with_a_profile_for_finite_volumes_and_not_if_told_a_constant():
    values, sites, shapes = l_in_squares(lambda x, y: np.exp(x))
    generator, study = np.random.default_rng(0), MEASURED | SHAPES["mesh"] | {"hurst": 0.5, "runs": 1}
    study |= {"diffusivity_profile": "exp(x)", "sites": 4, "support": "cell"}
    data, known = fsplse.draw(study)
    assert known.sites == pytest.approx(sites)
    data = replace(
        data, values=np.array([stepped(generator, 0.1 * values + 0.5, shapes, 0.2, 100) for _ in range(100)])
    )
    assert_honest(fsplse.apply_estimator("whittle", data, known), {"diffusivity": 0.1})
    told = fsplse.draw(study | {"assume": {"diffusivity_profile": 1}})[1]
    assert (fsplse.apply_estimator("whittle", replace(data, values=data.values[:5]), told)["ci_low"] > 0.15).all()


def test_modes_that_are_taken_as_even_give_the_profiles_mean_speed():
    study = ROD | {"hurst": 0.5, "modes": [60], "runs": 200, "estimators": "pathwise_lse"}
    table = fsplse.summarise(fsplse.run(study | {"cases": [{}, {"assume": {"diffusivity_profile": 1}}]}, jobs=1))
    effective = np.mean((1 + np.sin(2 * np.pi * np.arange(100) / 100) / 2) ** -0.5) ** -2
    assert (abs(table["bias"] - [0, effective - 1]) < SIGMAS * table["bias_se"]).all() and table["coverage"][1] < 0.05


@pytest.mark.parametrize("keys", [SHAPES["sphere"], SHAPES["disc"], ROD], ids=["sphere", "disc", "rod"])
def test_every_estimator_of_modes_applies(keys):
    study = keys | {"hurst": 0.6, "modes": [30], "runs": 4, "steps": ["continuous", 400], "diffusivity": 0.2}
    rows = fsplse.run(
        study | {"estimators": ["pathwise_lse", "theoretical_lse", "weighted_mce", "mle", "whittle"]}, jobs=1
    )
    assert rows["estimator"].nunique() == 5 and rows["estimate"].median() == pytest.approx(0.2, rel=0.15)


def test_a_plan_stays_within_the_limit_on_modes(monkeypatch):
    monkeypatch.setattr(Disc, "most_modes", 700)
    study = {"shape": "disc", "hurst": 0.3, "estimators": "pathwise_lse"}
    modes = int(fsplse.plan(study, rmse=0.01)["modes"].item())
    assert fsplse.theory(study, modes=modes)["sd"].item() == pytest.approx(0.01, rel=0.1)
    assert "the limit is 700" in fsplse.plan(study, rmse=1e-6).to_string()


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [1, 2])
def test_a_study_resumes_with_its_own_basis_where_another_would_be_found(monkeypatch, jobs):
    study = MEASURED | ROD | {"sites": 5, "runs": 2, "name": "rod"}
    monkeypatch.setattr(discretised, "_held", {})
    with monkeypatch.context() as another_machine:
        another_machine.setitem(refining._ELEMENTS, 1, {refining._Quartic: 3.0})
        whole = fsplse.run(study | {"runs": 20}, jobs=1)
        (folder,) = fsplse.simulate(study, jobs=1)
    stored = snapshot(folder / "_basis")
    discretised._held.clear()
    assert not fsplse.run(study, jobs=1)["estimate"].equals(whole["estimate"][:2])
    fsplse.simulate(study | {"runs": 20}, jobs=jobs)
    assert_same_rows(fsplse.load(folder), whole)
    assert snapshot(folder / "_basis") == stored


@pytest.mark.slow
def test_a_report_takes_its_exact_laws_from_the_stored_basis(monkeypatch):
    (folder,) = fsplse.simulate(ROD | {"hurst": 0.5, "modes": 3, "runs": 4, "estimators": "pathwise_lse"})
    monkeypatch.setattr(discretised, "_held", {})
    monkeypatch.setitem(sys.modules, "skfem", None)
    fsplse.write_report(folder, jobs=1)
    assert discretised._held


def test_a_damaged_basis_is_found_again_and_a_renamed_mesh_is_the_same(caplog):
    study = SHAPES["mesh"] | {"hurst": 0.5, "modes": 5, "runs": 4}
    (folder,) = fsplse.simulate(study)
    first = min((folder / "_basis").iterdir())
    first.write_bytes(first.read_bytes()[:1000])
    Path("mesh.obj").unlink()
    assert len(fsplse.summarise(folder))
    shuffled = L_SHAPE[0][::-1], [[7 - n for n in cell] for cell in L_SHAPE[1][::-1]]
    fsplse.simulate(study | {"mesh": write_mesh(shuffled, "other.obj"), "runs": 6})
    assert "is damaged" in caplog.text and first.stat().st_size > 1000 and fsplse.load(folder)["run"].max() == 5


def test_a_sweep_of_shapes_leaves_out_the_keys_that_a_shape_lacks():
    study = {"hurst": 0.5, "shape": ["box", "disc", "sphere"], "boundary": ["dirichlet", "neumann"], "radius": 2}
    table = fsplse.check(study | {"dimension": 2, "mesh": "none", "runs": 2, "modes": 3})
    assert len(table) == 5 and table["boundary"].isna().sum() == 1 and table["radius"].isna().sum() == 2
    assert table["scenario"][0] == fsplse.check({"hurst": 0.5, "dimension": 2, "runs": 2})["scenario"].item()


@pytest.mark.slow
def test_each_shape_is_sampled_and_drawn(cli):
    cases = [*SHAPES.values(), SHAPES["sphere"] | {"sites": [[180, 0], [0, 70]], "support": "cell", "cell_size": 20}]
    cli("sample", write_study(hurst=0.7, modes=2, steps=10, cases=cases))
    sphere, disc, mesh, _ = (pd.read_parquet(f"results/_samples/study/field-{n}.parquet") for n in (1, 2, 3, 4))
    assert list(sphere.columns) == ["time", "lon", "lat", "value"] and sphere["value"].notna().all()
    assert (disc["value"].isna() == (np.hypot(disc["x"], disc["y"]) > 1)).all()
    assert (mesh["value"].isna() == (np.minimum(mesh["x"], mesh["y"]) > 1)).all()
    assert Path("results/_samples/study/snapshots.png").stat().st_size > 10_000
