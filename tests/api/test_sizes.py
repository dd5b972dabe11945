"""Large inputs run in little memory, or say beforehand what they need."""

import re
import resource
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SIGMAS, launch, write_study

import fsplse
from fsplse.api import sampling


@pytest.mark.slow
def test_a_sample_of_many_modes_needs_no_table_of_modes_by_points():
    """That table alone would take 5 GB."""
    process = launch(
        "sample", write_study(hurst=0.8, modes=20_000), "--steps", 4, limit=(resource.RLIMIT_DATA, 2 * 10**9)
    )
    _, error = process.communicate(timeout=120)
    assert process.returncode == 0 and "GB" not in error, error


def test_a_large_study_or_sample_says_what_it_needs_before_it_starts(caplog, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(sampling, "_write", stop)
    for call in (
        lambda: fsplse.simulate({"hurst": 0.3, "modes": 1, "steps": 2**25}, progress=stop),
        lambda: fsplse.sample({"hurst": 0.3, "modes": 10**6}),
    ):
        caplog.clear()
        with pytest.raises(KeyboardInterrupt):
            call()
        assert 4 <= float(re.search(r"needs about (\S+) GB", caplog.text)[1]) <= 8


def test_data_past_the_limit_are_refused_unread_and_a_selection_is_read_alone(caplog):
    netcdf = pytest.importorskip("netCDF4")
    with netcdf.Dataset("huge.nc", "w") as file:
        for name, length in ("time", 10**5), ("x", 10**4):
            file.createDimension(name, length)
            file.createVariable(name, "f8", name)[:] = np.arange(length)
        file.createVariable("u", "f4", ("time", "x"), chunksizes=(100, 1))[:100, 0] = np.random.default_rng(0).normal(
            size=100
        )
    with pytest.raises(fsplse.InputError, match=r"1e\+09 values, over the limit.*--select"):
        fsplse.estimate("huge.nc")
    assert len(fsplse.estimate("huge.nc", select=["time=0:99", "x=0:0"])) == 6 and "GB" not in caplog.text


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_a_tables_size_is_known_before_it_is_read(kind, monkeypatch, caplog):
    getattr(pd.DataFrame(np.random.default_rng(0).normal(size=(5000, 4))), f"to_{kind}")("data", index=False)
    monkeypatch.setattr("fsplse.readers.record.MAX_VALUES", 15_000)
    with pytest.raises(fsplse.InputError, match=r"about 2e\+04 values"):
        fsplse.estimate(Path("data"), dt=1)


@pytest.mark.slow
def test_sample_says_how_much_of_the_increments_its_modes_miss(caplog):
    study = {"hurst": 0.5, "diffusivity": 0.2, "initial": "stationary", "steps": 1000}

    def squared_increments(modes):
        return (np.diff(fsplse.draw(study | {"modes": modes, "runs": 1})[0].paths[0]) ** 2).sum(axis=0)

    whole = np.sqrt(0.001 / (np.pi * 0.2))  # √(h/πλ) for the whole rod, whose ends take a little off
    fsplse.sample(study | {"modes": 40})
    lost, enough = map(int, re.search(r"about (\d+)% of.*modes=(\d+)", caplog.text).groups())
    few = squared_increments(40)
    assert 1 - few.mean() / whole == pytest.approx(lost / 100, abs=0.02 + SIGMAS * few.std() / whole / np.sqrt(1000))
    caplog.clear()
    fsplse.sample(study | {"modes": enough})
    assert "too small" not in caplog.text and squared_increments(enough).mean() > 0.85 * whole
