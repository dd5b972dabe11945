"""A long fit uses every core, and is not silent."""

import time

import numpy as np
import pytest
import stepper

import fsplse
from fsplse.cli import console


@pytest.mark.slow
def test_workers_give_the_table_of_one_process():
    table = stepper.as_table(stepper.periodic_cells(np.random.default_rng(0), noise_range=1, side=4, times=80))
    table.loc[::13, "u"] = np.nan
    alone, shared = (fsplse.estimate(table, settings={"boundary": "periodic"}, jobs=jobs) for jobs in (1, 2))
    assert alone.equals(shared) and alone.attrs == shared.attrs and "noise_range" in str(alone.attrs)


def test_without_a_terminal_long_work_prints_its_progress(monkeypatch, capsys):
    monkeypatch.setattr(console, "FIRST_LINE", 0.01)
    with console.progress_bar("Fitting") as progress:
        progress(1, 4)
        printed, deadline = "", time.monotonic() + 30
        while "Fitting: 25% done" not in printed and time.monotonic() < deadline:
            printed += capsys.readouterr().err
    assert "Fitting: 25% done" in printed
