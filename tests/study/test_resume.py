import json
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from helpers import assert_same_rows, parts, snapshot, write_study

import fsplse
from fsplse.sampling.streams import SeededStreams
from fsplse.study import draws, planning, resume, work

BASE = {"name": "study", "hurst": [0.3], "modes": 12, "runs": 300, "estimators": ["pathwise_lse"]}
ALL = ["pathwise_lse", "theoretical_lse", "weighted_mce", "efficient_lse"]


@pytest.mark.parametrize(
    "extra",
    [{"estimators": ALL}, {"steps": 32, "unknown": ["diffusivity", "hurst", "sigma"], "runs": 8, "modes": [2, 5]}],
)
@pytest.mark.slow
def test_rows_are_the_same_in_any_larger_study_and_with_two_jobs(extra):
    small = fsplse.run(BASE | extra | {"estimators": "pathwise_lse"}, jobs=1)
    grown = {
        "runs": 2 * small["run"].max(),
        "modes": [2, 3, 5] if "steps" in extra else [*range(1, 20), 700],
        "hurst": [0.8, 0.3],
    }
    large = fsplse.run(BASE | extra | grown, jobs=2)
    kept = (
        large["scenario"].isin(small["scenario"])
        & large["run"].isin(small["run"])
        & large["modes"].isin(small["modes"])
    )
    assert_same_rows(small, large[kept & (large["estimator"] == "pathwise_lse")])
    assert large.query("estimator == 'pathwise_lse' and parameter == 'diffusivity' and modes == 5")[
        "estimate"
    ].is_unique


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"runs": 700},
        {"modes": 150},
        {"hurst": [0.6, 0.3]},
        {"estimators": ALL},
        {"runs": 301, "modes": 13, "estimators": ALL},
    ],
)
@pytest.mark.slow
def test_a_study_grows_by_what_is_missing(change):
    fsplse.simulate(BASE)
    before = {path: path.stat().st_mtime_ns for path in parts("results/study")}
    fsplse.simulate(BASE | change)
    assert {path: path.stat().st_mtime_ns for path in before} == before
    assert_same_rows(fsplse.load("results"), fsplse.run(BASE | change))
    assert len(pd.read_parquet("results/study")) == len(fsplse.load("results"))


@pytest.mark.parametrize(
    "change",
    [
        {"hurst": 0.4},
        {"seed": 1},
        {"confidence": 0.9},
        {"runs": 10},
        {"modes": 5},
        {"estimators": ["weighted_mce"]},
        {"initial": [1]},
        {"sigma": 2},
    ],
)
def test_any_other_change_is_refused(change, cli):
    cli("simulate", write_study(**BASE))
    before = snapshot("results")
    error = cli("simulate", write_study(**BASE | change), code=2).stderr
    assert f"`{next(iter(change))}`" in error and "--overwrite" in error and "`name`" in error
    assert snapshot("results") == before


def test_overwrite_removes_only_what_fsplse_wrote(cli):
    cli("simulate", write_study(**BASE))
    mine = [Path("results/study", name) for name in ("notes.txt", "mine.parquet")]
    for path in mine:
        path.write_text("mine")
    before = snapshot("results")
    cli("simulate", write_study(**BASE | {"hurst": 0.4}), write_study("bad", hurst=2), "--overwrite", code=2)
    assert snapshot("results") == before
    cli("simulate", "study.yaml", "--overwrite")
    assert set(fsplse.load("results")["hurst"]) == {0.4}
    assert [path.read_text() for path in mine] == ["mine", "mine"]


@pytest.mark.parametrize(
    "damage", [lambda content: content[:-20], lambda content: content[:99] + b"?" + content[100:], lambda _: b""]
)
def test_a_damaged_part_is_named_and_recomputed(damage, cli):
    cli("simulate", write_study(**BASE))
    clean, (part,) = fsplse.load("results"), parts("results/study")
    part.write_bytes(damage(part.read_bytes()))
    assert part.name in cli("report", "results", code=2).stderr
    assert part.name in cli("simulate", "study.yaml").stderr
    assert_same_rows(fsplse.load("results"), clean)


def test_other_versions_are_announced_and_recorded(cli, monkeypatch):
    cli("simulate", write_study(**BASE))
    real = draws.versions()
    monkeypatch.setattr(resume, "versions", lambda: real | {"numpy": "9.9"})
    assert f"numpy {real['numpy']} → 9.9" in cli("simulate", "study.yaml", "--set", "runs=400").stderr
    assert [entry["numpy"] for entry in json.loads(Path("results/study/_manifest.json").read_text())["versions"]] == [
        real["numpy"],
        "9.9",
    ]


@pytest.mark.parametrize("change", [{"estimators": ALL}, {"modes": 6000, "runs": 3000}])
def test_new_rows_must_see_the_stored_draws(change, monkeypatch):
    fsplse.simulate(BASE | {"runs": change.get("runs", 300)}, jobs=1)
    before, stream = parts("results/study"), SeededStreams.__call__
    monkeypatch.setattr(
        SeededStreams, "__call__", lambda self, purpose, run, mode: stream(self, purpose, run + 1, mode)
    )
    monkeypatch.setattr(planning, "_SHORTEST", 0.05)
    with pytest.raises(fsplse.InputError, match="does not reproduce the stored draws"):
        fsplse.simulate(BASE | change, jobs=1)
    assert parts("results/study") == before
    work._prepared.cache_clear()


def test_a_unit_that_overruns_leaves_the_rest_for_later(monkeypatch):
    study, ticks = BASE | {"runs": 5000, "confidence": None}, iter(range(0, 10**9, 100))
    clean = fsplse.run(study)
    monkeypatch.setattr(work, "time", SimpleNamespace(monotonic=lambda: next(ticks)))
    fsplse.simulate(study, jobs=1)
    assert len(parts("results/study")) == 3
    assert_same_rows(fsplse.load("results"), clean)


def test_an_extension_that_stored_nothing_can_be_taken_back():
    def interrupt(done, total):
        raise KeyboardInterrupt

    fsplse.simulate(BASE)
    with pytest.raises(KeyboardInterrupt):
        fsplse.simulate(
            BASE | {"runs": 10**6, "modes": 500, "hurst": [0.3, 0.9], "estimators": ALL}, jobs=1, progress=interrupt
        )
    fsplse.simulate(BASE | {"runs": 301})
    assert_same_rows(fsplse.load("results"), fsplse.run(BASE | {"runs": 301}))
    assert json.loads(Path("results/study/_manifest.json").read_text())["study"]["modes"][-1] == 12
