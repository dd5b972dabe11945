"""A record's times go on past its end, and through its gaps, as its own calendar does."""

import numpy as np
import pandas as pd
import pytest

from fsplse.readers.options import ReadOptions
from fsplse.readers.sources import read_record, read_table
from fsplse.readers.text.covariates import covariates_of

VALUES = np.random.default_rng(0).standard_normal(80)
HOURS = pd.date_range("2001-10-26", periods=80, freq="h", tz="Europe/Paris")


def record_at(times, name="time", **options):
    pd.DataFrame({name: times[:60], "level": VALUES[:60]}).drop([20, 21]).to_csv("data.csv", index=False)
    return read_record("data.csv", ReadOptions(**options))


@pytest.mark.parametrize("step", ["100ms", "6h", "D", "W", "MS", "ME", "QE", "YS", "B"])
def test_dates(step):
    times = pd.date_range("1999-12-01 00:00:00.3" if step == "100ms" else "1999-12-01", periods=80, freq=step)
    if step == "B":  # A trading day that is absent is a holiday.
        pd.DataFrame({"date": times[:60], "level": VALUES[:60]}).to_csv("data.csv", index=False)
    clock = (read_record("data.csv", ReadOptions(1.0)) if step == "B" else record_at(times)).clock
    assert pd.DatetimeIndex(clock.at_steps(80)).tolist() == times.tolist()


@pytest.mark.parametrize(("name", "times"), [("year", np.arange(1900, 1980)), ("time", np.arange(80) / 10)])
def test_numbers(name, times):
    found = record_at(times, name).clock.at_steps(80)
    assert found.tolist() == times.tolist() and found.dtype == times.dtype


def test_hours_in_a_zone_are_instants_and_its_days_are_days():
    assert pd.DatetimeIndex(record_at(HOURS).clock.in_utc(80), tz="UTC").tolist() == HOURS.tolist()
    days = pd.date_range("2001-10", periods=80, tz="Europe/Paris")
    assert pd.DatetimeIndex(record_at(days).clock.in_utc(80)).tolist() == days.tz_localize(None).tolist()


def test_covariates_in_another_zone_are_matched_by_the_instant():
    table = read_table(pd.Series(np.arange(80.0) ** 2, HOURS.tz_convert("UTC"), name="z"), None)
    found = covariates_of(table, record_at(HOURS), ReadOptions()).values[0]
    assert found[22:].tolist() == (np.arange(22, 60) ** 2).tolist()
