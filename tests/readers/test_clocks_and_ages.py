"""Times that could pass for plain numbers, or for others than they are."""

import numpy as np
import pandas as pd
import pytest

from fsplse.readers.options import ReadOptions
from fsplse.readers.sources import read_record

VALUES = np.random.default_rng(0).standard_normal(400).round(3)


def read(columns, **options):
    pd.DataFrame(columns | {"u": VALUES}).to_csv("data.csv", index=False)
    return read_record("data.csv", ReadOptions(**options))


@pytest.mark.parametrize(
    ("frequency", "step", "forms"),
    [
        ("MS", "1 month", {"Date": "%Y.%m"}),
        ("QS", "3 months", {"period": "%Y.%m"}),
        ("D", "1 day", {"time": "%Y.%j"}),
        ("D", "1 day", {"date": "%Y.%m%d"}),
        ("h", "1 hour", {"time": "%m/%d/%Y %I %p"}),
        ("h", "1 hour", {"time": "%Y-%m-%d %I:%M:%S %p"}),
        ("h", "1 hour", {"date": "%Y-%m-%d", "hour": "%I%p"}),
        ("h", "1 hour", {"year": "%Y", "month": "%m", "day": "%d", "time": "%I %p"}),
        ("h", "1 hour", {"time": "%Y%m%d_%H%M%S"}),
        ("h", "1 hour", {"year": "%Y", "month": "%m", "day": "%d", "time": "%H%M%S"}),
        ("10min", "10 minutes", {"date": "%Y%m%d", "HHMMSS": "%H%M%S"}),
        ("min", "1 minute", {"time": "%H%M%S"}),
        ("min", "1 minute", {"time": "%H%M"}),
        ("s", "1 second", {"time": "%H%M%S"}),
    ],
)
def test_a_stamp_gives_its_step_and_no_gaps(frequency, step, forms):
    times = pd.date_range("1971-01-01 22:00", periods=len(VALUES), freq=frequency)
    record = read({name: times.strftime(form) for name, form in forms.items()})
    assert str(record.step) == step and np.array_equal(record.values.ravel(), VALUES)


@pytest.mark.parametrize(
    "times", [(1971 + (np.arange(400) + 0.5) / 12).round(2), 1000 + np.arange(400) / 100, np.arange(400) * 5]
)
def test_equally_spaced_numbers_stay_numbers(times):
    assert read({"time": times}).step == (pytest.approx(np.diff(times).mean(), rel=1e-3), "")


@pytest.mark.parametrize(
    ("name", "unit"), [("age (yr BP)", "year"), ("cal_yr_BP", ""), ("Age (ka)", "ka"), ("time (years ago)", "year")]
)
def test_ages_run_backwards(name, unit):
    record = read({name: 150.0 + 2 * np.arange(400)})
    assert np.array_equal(record.values.ravel(), VALUES[::-1]) and record.step == (2, unit)
    assert np.array_equal(read({name: -950.0 + 2 * np.arange(400)}).values.ravel(), VALUES)


def test_an_age_that_may_run_either_way_is_doubted():
    assert read({"age": 150.0 + 2 * np.arange(400)}).warnings[0].reason == "the ages may run backwards"
