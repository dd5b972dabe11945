"""The equation and the estimator of docs/architecture.md, which are defined outside the package."""

import json
import re
import shutil
import sys
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, SIGMAS, assert_same_rows, parts, write_study

import fsplse
from fsplse.estimators.registry import ESTIMATORS
from fsplse.keys.key import Key, Unit
from fsplse.keys.kinds import COEFFICIENT, Word
from fsplse.model.equations import EQUATIONS
from fsplse.model.equations.contract import Term
from fsplse.model.equations.field import FieldEquation
from fsplse.model.equations.heat import Heat
from fsplse.model.parameters import drift_parameter
from fsplse.sampling import designs
from fsplse.sampling.grid import GridModes
from fsplse.scenario import catalogue, sweeps

RECIPES = dict(re.findall(r"(?s)```python\n# (\w+)\.py\n(.*?)```", (ROOT / "docs" / "architecture.md").read_text()))
STUDY = {"equation": "beam", "hurst": 0.3, "modes": [3, 20], "runs": 40, "estimators": ["pathwise_lse", "top_mode"]}
FORMAT_2 = ROOT / "tests" / "store" / "format_2"


@pytest.fixture
def toys(monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    for module, source in RECIPES.items():
        Path(f"{module}.py").write_text(source)
        __import__(module)
    yield
    del EQUATIONS["beam"], ESTIMATORS["top_mode"], sys.modules["beam"], sys.modules["top_mode"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"stiffness": -1}, "`stiffness`: `-1` is out of range, as it must be at least 0 and at most 1e+100"),
        ({"stifness": 1}, "Did you mean `stiffness`"),
        ({"stiffness": 1, "equation": "heat"}, "set `equation: beam`"),
        ({"unknown": "diffusivity"}, "Use `drag`"),
        ({"unknown": ["drag", "hurst"], "steps": 9}, "`top_mode` estimates one drift parameter alone"),
    ],
)
def test_the_key_is_validated(toys, cli, keys, message):
    assert message in cli("check", write_study(**STUDY | keys), code=2).stderr


@pytest.mark.slow
def test_the_key_is_swept_stored_and_labelled(toys, cli):
    cli("simulate", write_study(**STUDY | {"stiffness": [0, 0.01], "drag": 2}), "--jobs", 1)
    for rows in fsplse.load("results"), pd.read_parquet("results/study"), fsplse.summarise("results"):
        assert (set(rows["stiffness"]), set(rows["drag"]), set(rows["truth"])) == ({0, 0.01}, {2}, {2})
    summary = fsplse.summarise("results", modes=20)
    assert (summary["bias"].abs() < SIGMAS * summary["bias_se"]).all() and (summary["rmse"] < 0.6).all()
    assert re.search(r"EI 0.01 +20 +top_mode", cli("report", "results").stdout)
    assert all(text in Path("results/_report/index.html").read_text() for text in ("EI = 0.01", "drag = 2", "N^-1.5"))


def test_the_rates_are_those_of_its_diagonal_twin(toys):
    beam = {"equation": "beam", "drag": 2, "stiffness": 0.5}
    twin = {"equation": "diagonal", "drift": 2, "alpha": {"power": 2}, "beta": {"scale": 0.5, "power": 4}}
    np.testing.assert_allclose(*(fsplse.theory(keys | {"hurst": 0.6, "modes": [4]})["sd"] for keys in (beam, twin)))


@pytest.mark.slow
def test_fresh_workers_get_both(toys):
    study = STUDY | {"stiffness": [0, 0.01]}
    assert_same_rows(fsplse.run(study, jobs=2), fsplse.run(study, jobs=1))


def test_an_extension_that_needs_a_column_gives_it_to_every_part(toys):
    fsplse.simulate(STUDY)
    before = fsplse.load("results")
    assert "stiffness" not in before
    fsplse.simulate(STUDY | {"stiffness": [0, 0.01], "runs": 50})
    after = fsplse.load("results")
    assert_same_rows(after.query("stiffness == 0 and run < 40").drop(columns="stiffness"), before)
    assert_same_rows(after, fsplse.run(STUDY | {"stiffness": [0, 0.01], "runs": 50}))
    assert all(pd.read_parquet(part)["stiffness"].notna().all() for part in parts("results/study"))
    assert duckdb.sql("select count(stiffness) from 'results/study/*.parquet'").fetchall() == [(len(after),)]


def test_studies_with_and_without_a_column_load_together(toys):
    fsplse.simulate(
        [STUDY | {"name": "a"}, STUDY | {"name": "b", "stiffness": 1}, {"name": "c", "hurst": 0.3, "modes": 1}]
    )
    for table in fsplse.load("results"), fsplse.summarise("results"):
        np.testing.assert_array_equal(table.groupby("study")["stiffness"].max(), [0, 1, np.nan])


def test_results_in_format_2_open_whole_and_extend(toys):
    """The folder must never be written again."""
    shutil.copytree(FORMAT_2, "old")
    rows = fsplse.load("old")
    assert rows.groupby("stiffness")["estimate"].sum().tolist() == pytest.approx(
        [10.845907067552488, 8.359282201897637], rel=1e-12
    )
    fsplse.simulate("old/beam.yaml", "old", settings={"runs": 5})
    assert_same_rows(fsplse.load("old").query("run < 4"), rows)


@pytest.mark.parametrize("only_the_equation", [False, True])
def test_a_version_without_the_key_refuses_the_study_and_keeps_it(only_the_equation, cli):
    shutil.copytree(FORMAT_2, "results")
    manifest = Path("results/beam/_manifest.json")
    if only_the_equation:
        stored = json.loads(manifest.read_text())
        del stored["study"]["extra_columns"]
        for values in stored["study"]["scenarios"].values():
            values.pop("stiffness", None)
        manifest.write_text(json.dumps(stored))
    for command in ("report", "results"), ("simulate", write_study("beam", hurst=0.3), "--overwrite"):
        error = cli(*command, code=2).stderr
        assert ("`equation: beam`" if only_the_equation else "the key `stiffness`") in error and "Upgrade" in error
    assert len(parts("results/beam")) == 2


def test_an_equation_that_shares_a_parameter_keeps_its_own_order(monkeypatch):
    class Plate(FieldEquation):
        name = "plate"
        rigidity, reversion, note = Key(COEFFICIENT, 1.0, "Of Δ²."), Heat.reversion, Key(Word(), "a", "Any word.")
        parameters = (drift_parameter(rigidity, Unit(length=4, time=-1)), Heat.all_parameters["reversion"])

        def terms(self, modes):
            return [Term("rigidity", modes.eigenvalues**2), Term("reversion", np.ones(len(modes)))]

    monkeypatch.setitem(EQUATIONS, "plate", Plate)
    study = {"hurst": 0.4, "reversion": 5000, "unknown": ["reversion", "rigidity"], "modes": [12], "runs": 20}
    summary = fsplse.summarise(fsplse.run(study | {"equation": "plate", "note": "b"}, jobs=1))
    np.testing.assert_allclose(summary.set_index("parameter")["q0.5"][["rigidity", "reversion"]], [1, 5000], rtol=0.1)


def test_a_design_that_its_own_key_chooses_is_labelled_and_is_another_study(monkeypatch, cli):
    class Rounded(GridModes):
        quantum = Key(COEFFICIENT, 0.0, "The values' last digit.", swept=True)

        @classmethod
        def is_chosen_by(cls, values):
            return bool(cls.quantum.value_in(values))

    for module in designs, catalogue, sweeps:
        monkeypatch.setattr(module, "DESIGNS", [*module.DESIGNS, Rounded])
    cli("simulate", write_study(hurst=0.5, steps=4, modes=1, runs=2))
    assert "`quantum` has changed" in cli("simulate", "study.yaml", "--set", "quantum=0.1", code=2).stderr
    assert fsplse.check("study.yaml", settings={"quantum": [0, 0.1]})["label"].tolist() == ["H 0.5", "quantum 0.1"]
