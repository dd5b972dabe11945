"""Rows say what they are, and rows from before a correction never stand beside those from after it."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SIGMAS, assert_same_rows, snapshot, write_study

import fsplse
from fsplse.estimators.estimates import Estimates
from fsplse.scenario.scenario import Scenario
from fsplse.study.work import _prepared

AT_THE_BOUND = {"hurst": 0.9, "length": 10, "horizon": 10, "steps": 10, "sites": [7.6572], "remove": "trend"}
AT_THE_BOUND |= {"unknown": ["diffusivity", "sigma"], "runs": 2, "seed": 295}
FEW_AND_MANY = {"hurst": 0.5, "steps": 16, "runs": 2, "cases": [{"sites": 4}, {"sites": 16}], "modes": [2, 8, 16]}
MANIFEST = Path("results/study/_manifest.json")


def test_an_estimate_at_a_bound_says_so_and_is_counted():
    rows = fsplse.run(AT_THE_BOUND)
    assert rows["status"].tolist() == ["at_bound", "at_bound", "ok", "ok"]
    assert fsplse.summarise(rows)["at_bound"].tolist() == [1, 1]


@pytest.mark.slow
@pytest.mark.parametrize("noise_fit", ["whittle", "variations"])
def test_no_ok_row_rests_on_a_bound_of_h_or_is_absurd(noise_fit):
    study = {"hurst": 0.05, "diffusivity": 0.1, "steps": 200, "modes": [10], "runs": 300, "noise_fit": noise_fit}
    rows = fsplse.run(study | {"unknown": ["diffusivity", "hurst", "sigma"], "estimators": "pathwise_lse"}, jobs=1)
    hurst, drift = (rows[rows["parameter"] == name].set_index("run") for name in ("hurst", "diffusivity"))
    assert (hurst["status"] == "at_bound").equals(hurst["estimate"].round(6).isin([0.01, 0.99]))
    assert (hurst["status"] == "at_bound").any() or noise_fit == "whittle"
    assert drift.loc[drift["status"] == "ok", "estimate"].max() * np.pi**2 / 200 < 1


def test_every_interval_has_both_ends():
    study = {"hurst": 0.5, "diffusivity": 0.1, "steps": 64, "modes": [4], "estimators": "pathwise_lse", "runs": 300}
    rows = fsplse.run(study, jobs=1)
    assert (rows["status"] == "ok").all() and (rows["ci_low"] < rows["estimate"]).all()
    assert rows["ci_low"][149] == pytest.approx(0.0281, abs=2e-4)


def test_a_row_has_the_number_of_patterns_that_it_used():
    fsplse.simulate(FEW_AND_MANY | {"runs": 1}, jobs=1)
    fsplse.simulate(FEW_AND_MANY, jobs=1)
    for table in fsplse.load("results"), fsplse.summarise("results"), pd.read_parquet("results/study"):
        used = table.groupby(table["sites"].astype(int))["modes"].unique()
        assert {sites: sorted(modes) for sites, modes in used.items()} == {4: [2, 4], 16: [2, 8, 16]}


def test_a_plugin_is_told_true_rates_and_levels_or_none():
    tilted = {"hurst": 0.5, "velocity": 6, "reversion": 1, "horizon": 200, "steps": 20_000, "modes": [1], "runs": 40}
    data, known = fsplse.draw(tilted | {"unknown": "reversion"})
    assert known.beta == pytest.approx(np.pi**2 + 6**2 / 4)
    errors = 200 / 2 / data.energy[:, 0] - known.beta - 1
    assert abs(errors.mean()) < SIGMAS * errors.std() / np.sqrt(40) < 9
    data, known = fsplse.draw(tilted | {"runs": 1, "steps": 100})
    assert known.beta is None and known.sigma is not None
    assert len(fsplse.apply_estimator("pathwise_lse", data, known)) == 1
    smooth = {"hurst": 0.5, "steps": 16, "modes": 2, "runs": 1, "noise_range": 0.2}
    assert fsplse.draw(smooth | {"unknown": "noise_range"})[1].sigma is None
    assert fsplse.draw(smooth)[1].sigma[0] == pytest.approx(1 / (1 + 0.04 * np.pi**2))


def as_format_2(study, monkeypatch, target, name, before):
    """Stored as it was before that method was corrected."""
    with monkeypatch.context() as patch:
        patch.setattr(target, name, before)
        fsplse.simulate(study, jobs=1)
    _prepared.cache_clear()
    MANIFEST.write_text(MANIFEST.read_text().replace('"format_version": 3', '"format_version": 2'))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "correction"),
    [
        (AT_THE_BOUND, (Estimates, "mark_bound", lambda *_: None)),
        (FEW_AND_MANY, (Scenario, "used_modes", lambda _, n: n)),
    ],
)
def test_corrected_rows_open_as_they_are_and_are_extended_only_once_redone(study, correction, monkeypatch, cli):
    as_format_2(study, monkeypatch, *correction)
    stored, before = pd.read_parquet("results/study"), snapshot("results/study")
    assert len(fsplse.load("results")) == len(stored) and len(fsplse.summarise("results"))
    assert "nothing was missing" in cli("simulate", write_study(**study)).stderr
    assert "--redo whittle" in cli("simulate", "study.yaml", "--set", "runs=3", code=2).stderr
    assert snapshot("results/study") == before
    cli("simulate", "study.yaml", "--set", "runs=3", "--redo", "whittle")
    assert_same_rows(fsplse.load("results"), fsplse.run(study | {"runs": 3}))


def test_older_rows_that_no_correction_changes_are_kept_and_checked_once(monkeypatch, cli):
    study = {"hurst": 0.3, "steps": 32, "modes": 2, "runs": 5}
    as_format_2(study, monkeypatch, Estimates, "mark_bound", lambda *_: None)
    parts = {path: content for path, content in snapshot("results/study").items() if path.suffix == ".parquet"}
    assert "computed again, once" in cli("simulate", write_study(**study | {"runs": 6})).stderr
    assert (
        parts.items() <= snapshot("results/study").items() and json.loads(MANIFEST.read_text())["format_version"] == 3
    )
    assert "computed again" not in cli("simulate", "study.yaml", "--set", "runs=7").stderr
