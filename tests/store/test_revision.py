"""A change to stored parts leaves the old study or the new, wherever it is cut short."""

import json
import os
import shutil
from itertools import count
from pathlib import Path

import pandas as pd
import pytest
from helpers import assert_same_rows, parts, snapshot

import fsplse
from fsplse.keys.key import Key
from fsplse.keys.kinds import COEFFICIENT
from fsplse.model.equations import EQUATIONS
from fsplse.model.equations.heat import Heat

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
