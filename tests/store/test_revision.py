"""A change to stored parts leaves the old study or the new, wherever it is cut short."""

import json
import os
import resource
import shutil
from itertools import count
from pathlib import Path

import pandas as pd
import pytest
from helpers import assert_same_rows, launch, parts, snapshot, write_study

import fsplse
from fsplse.estimators.least_squares.pathwise import PathwiseLSE
from fsplse.keys.key import Key
from fsplse.keys.kinds import COEFFICIENT
from fsplse.model.equations import EQUATIONS
from fsplse.model.equations.heat import Heat
from fsplse.sampling.streams import SeededStreams

FORMAT_1 = Path(__file__).with_name("format_1")
FOLDER = Path("results/continuous")


class LaterHeat(Heat):
    tilt = Key(COEFFICIENT, 0.0, "A key that a later version adds.", swept=True)


@pytest.fixture
def old(monkeypatch):
    monkeypatch.setitem(EQUATIONS, "heat", LaterHeat)
    shutil.copytree(FORMAT_1 / "continuous", FOLDER)
    return fsplse.load(FOLDER)


def extend(**settings):
    fsplse.simulate(FORMAT_1 / "continuous.yaml", settings=settings, jobs=1)


def stored_format():
    return json.loads((FOLDER / "_manifest.json").read_text())["format_version"]


def test_format_1_stays_as_it_is_until_a_column_is_needed(old):
    before = {path: content for path, content in snapshot(FOLDER).items() if path.suffix == ".parquet"}
    extend()
    extend(runs=9, hurst=[0.2, 0.8, 0.5])
    assert stored_format() == 1 and before.items() <= snapshot(FOLDER).items()
    assert "tilt" not in (FOLDER / "_manifest.json").read_text()
    extend(runs=9, hurst=[0.2, 0.8, 0.5], tilt=[0, 1])
    assert stored_format() == 2 and pd.read_parquet(FOLDER)["tilt"].value_counts().tolist() == [243, 243]
    assert_same_rows(fsplse.load(FOLDER).query("tilt == 0 and run < 8 and hurst != 0.5").drop(columns="tilt"), old)


def each_cut(action, monkeypatch):
    """The folder as a kill before each of the action's renames and removals would leave it."""
    copies, numbers = [], count()

    def copying(operation):
        def copy_first(*arguments, **options):
            if "results" in str(arguments[0]):
                copies.append(shutil.copytree(FOLDER, Path(f"cut-{next(numbers)}", FOLDER.name)))
            return operation(*arguments, **options)

        return copy_first

    with monkeypatch.context() as patch:
        for name in "replace", "unlink":
            patch.setattr(os, name, copying(getattr(os, name)))
        action()
    return copies


def test_a_kill_at_any_step_of_a_migration_loses_no_row(old, monkeypatch):
    widened = []
    for cut in each_cut(lambda: extend(tilt=[0, 1]), monkeypatch):
        assert pd.read_parquet(cut)["scenario"].isin(old["scenario"]).sum() == len(old)
        rows = fsplse.load(cut)
        assert_same_rows(rows[rows["scenario"].isin(old["scenario"])][old.columns], old)
        assert {"tilt" in pd.read_parquet(part) for part in parts(cut)} == {"tilt" in rows}
        widened.append("tilt" in rows)
    assert widened == sorted(widened) and 3 < sum(widened) < len(widened)


STUDY = {"name": FOLDER.name, "hurst": [0.3, 0.6], "modes": [2, 5], "runs": 30, "confidence": None}
REDONE = "estimator == 'weighted_mce'"


@pytest.fixture
def stored():
    fsplse.simulate(STUDY, jobs=1)
    return fsplse.load(FOLDER)


def test_redo_keeps_the_other_rows_through_any_kill_and_does_not_compute_them(stored, monkeypatch):
    monkeypatch.setattr(PathwiseLSE, "fit", None)
    cuts = each_cut(lambda: fsplse.simulate(STUDY, redo="weighted_mce", jobs=1), monkeypatch)
    others, held = stored.query(f"not {REDONE}"), []
    for cut in cuts:
        assert len(pd.read_parquet(cut).query(f"not {REDONE}")) == len(others)
        assert_same_rows(fsplse.load(cut).query(f"not {REDONE}"), others)
        held.append(len(fsplse.load(cut).query(REDONE)))
        fsplse.simulate(STUDY, cut.parent, jobs=1)
        assert_same_rows(fsplse.load(cut), stored)
    assert held[0] == 120 and 0 in held


def test_an_overwrite_that_is_killed_leaves_the_old_study_or_the_new(stored, monkeypatch):
    new, kinds = STUDY | {"seed": 1}, []
    for cut in each_cut(lambda: fsplse.simulate(new, overwrite=True, jobs=1), monkeypatch):
        try:
            fsplse.simulate(new, cut.parent, jobs=1)
            assert_same_rows(fsplse.load(cut), fsplse.load(FOLDER))
            kinds.append("new")
        except fsplse.InputError:
            assert_same_rows(fsplse.load(cut), stored)
            kinds.append("old")
    assert kinds == sorted(kinds, reverse=True) and set(kinds) == {"old", "new"}


@pytest.mark.parametrize("step", range(7))
def test_ctrl_c_in_an_overwrite_leaves_all_the_old_parts_or_none(stored, step, monkeypatch):
    before, calls, unlink = parts(FOLDER), count(), os.unlink

    def interrupted(path, **options):
        if next(calls) == step:
            raise KeyboardInterrupt
        unlink(path, **options)

    monkeypatch.setattr(os, "unlink", interrupted)
    with pytest.raises(KeyboardInterrupt):
        fsplse.simulate(STUDY | {"seed": 1}, overwrite=True, jobs=1)
    seed = json.loads((FOLDER / "_manifest.json").read_text())["seed"]
    assert [path for path in before if path.exists()] == (before if seed == 0 else [])


def test_nothing_is_discarded_that_could_not_be_drawn_again(stored, monkeypatch):
    before, stream = snapshot(FOLDER), SeededStreams.__call__
    monkeypatch.setattr(
        SeededStreams, "__call__", lambda self, purpose, run, mode: stream(self, purpose, run + 1, mode)
    )
    with pytest.raises(fsplse.InputError, match="does not reproduce the stored draws"):
        fsplse.simulate(STUDY, redo="weighted_mce", jobs=1)
    assert snapshot(FOLDER) == before


@pytest.mark.slow
@pytest.mark.parametrize("option", [("--redo", "weighted_mce"), ("--overwrite",)])
def test_a_failing_write_leaves_the_old_study(stored, option):
    before = snapshot(FOLDER)
    process = launch("simulate", write_study(**STUDY), *option, "-j", 1, limit=(resource.RLIMIT_FSIZE, 500))
    assert "Cannot write" in process.communicate(timeout=60)[1] and snapshot(FOLDER) == before
