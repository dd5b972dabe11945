import json
import shutil
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow.parquet as pq
import pytest
from helpers import parts, write_study

import fsplse
from fsplse.store.rows import schema

FORMAT_1 = Path(__file__).with_name("format_1")


@pytest.mark.slow
def test_results_in_format_1_open_whole_and_report(cli):
    """The folder was written by fsplse 1.0.0 and must never be regenerated."""
    shutil.copytree(FORMAT_1, "old")
    rows = fsplse.load("old")
    assert len(rows) == sum(pq.read_metadata(path).num_rows for path in Path("old").glob("*/*.parquet")) == 168
    assert rows["estimate"].sum() == pytest.approx(11040.275991651275, rel=1e-12)
    assert set(rows["status"]) == {"ok", "no_root", "failed"}
    assert "whittle" in cli("report", "old").stdout
    assert len(pd.read_csv("old/_report/summary.csv")) == 24


def test_a_seed_still_gives_the_stored_estimates():
    """If this fails on purpose, raise SAMPLER_VERSION."""
    stored = fsplse.load(FORMAT_1 / "continuous")
    fresh = fsplse.run(FORMAT_1 / "continuous.yaml")
    assert fresh["estimate"].tolist() == pytest.approx(stored["estimate"].tolist(), rel=1e-4, nan_ok=True)


def test_a_newer_format_is_refused_by_name(cli):
    cli("simulate", write_study(hurst=0.3, modes=2, runs=2))
    manifest = Path("results/study/_manifest.json")
    manifest.write_text(json.dumps({"format_version": 4}))
    for command in ("report", "results"), ("simulate", "study.yaml", "--overwrite"):
        assert "format version 4" in cli(*command, code=2).stderr
    assert parts("results/study")


def test_pandas_and_duckdb_read_one_declared_schema():
    fsplse.simulate({"hurst": 0.3, "boundary": "neumann", "steps": ["continuous", 8], "modes": 2, "runs": 5})
    assert all(pq.read_schema(part).equals(schema()) for part in parts("results/study"))
    rows = pd.read_parquet("results/study")
    assert duckdb.sql("select count(*), count(estimate) from 'results/study/*.parquet'").fetchall() == [(60, 30)]
    assert rows["drift"].isna().all() and set(rows["steps"]) == {0, 8}
    assert rows["observation_noise"].isna().equals(rows["steps"] == 0)


def test_a_part_from_another_study_is_refused(cli):
    fsplse.simulate(
        [{"name": name, "hurst": 0.3, "modes": 2, "runs": 5, "seed": seed} for seed, name in enumerate("ab")]
    )
    shutil.copy(parts("results/b")[0], "results/a")
    assert parts("results/b")[0].name in cli("report", "results/a", code=2).stderr
