"""A stored study never mixes two methods of intervals."""

import shutil

import pandas as pd
import pytest
from helpers import ROOT, assert_same_rows, parts, snapshot

import fsplse

STUDY = {"name": "s", "hurst": 0.4, "steps": 32, "modes": [3], "runs": 2, "estimators": ["whittle", "pathwise_lse"]}
FORMAT_1 = ROOT / "tests" / "store" / "format_1"


@pytest.mark.parametrize(("first", "other"), [("ratio", "wald"), ("wald", "ratio")])
def test_a_study_keeps_its_method_until_the_rows_are_redone(first, other):
    fsplse.simulate(STUDY | {"interval_method": first}, jobs=1)
    fsplse.simulate(STUDY | {"runs": 3}, jobs=1)
    assert_same_rows(fsplse.load("results"), fsplse.run(STUDY | {"runs": 3, "interval_method": first}, jobs=1))
    before, changed = snapshot("results"), STUDY | {"runs": 3, "interval_method": other}
    with pytest.raises(fsplse.InputError, match=f"`interval_method` was {first}.*--redo whittle"):
        fsplse.simulate(changed, jobs=1)
    assert snapshot("results") == before
    fsplse.simulate(changed, redo="whittle", jobs=1)
    assert_same_rows(fsplse.load("results"), fsplse.run(changed, jobs=1))
    assert set(pd.read_parquet("results/s")["interval_method"]) == {other}


def test_a_study_that_gains_whittle_gains_the_column():
    fsplse.simulate(STUDY | {"estimators": "pathwise_lse"}, jobs=1)
    assert "interval_method" not in fsplse.load("results")
    fsplse.simulate(STUDY, jobs=1)
    assert_same_rows(fsplse.load("results"), fsplse.run(STUDY, jobs=1))
    assert set(pd.read_parquet("results/s")["interval_method"]) == {"ratio"}


def test_a_part_of_the_other_method_is_refused():
    fsplse.simulate(STUDY, "ratio", jobs=1)
    fsplse.simulate(STUDY | {"interval_method": "wald"}, "wald", jobs=1)
    for part in parts("ratio/s"):
        part.unlink()
    shutil.copy(parts("wald/s")[0], "ratio/s")
    with pytest.raises(fsplse.InputError, match="not from the study"):
        fsplse.load("ratio")


@pytest.mark.slow
def test_a_study_of_the_first_release_is_wald_and_goes_on_so():
    shutil.copytree(FORMAT_1 / "grid", "old/grid")
    stored, runs = snapshot("old"), fsplse.load("old")["run"].max() + 2
    with pytest.raises(fsplse.InputError, match="was wald"):
        fsplse.simulate(FORMAT_1 / "grid.yaml", "old", settings={"interval_method": "ratio"}, jobs=1)
    fsplse.simulate(FORMAT_1 / "grid.yaml", "old", settings={"runs": runs}, jobs=1)
    assert all(path.read_bytes() == content for path, content in stored.items() if path.suffix == ".parquet")
    fresh = fsplse.run(FORMAT_1 / "grid.yaml", settings={"runs": runs, "interval_method": "wald"}, jobs=1)
    assert_same_rows(*(rows.query(f"run == {runs - 1}") for rows in (fsplse.load("old"), fresh)))
