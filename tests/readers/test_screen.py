"""Values that are no measurements are named, and can be dropped or kept. Clean records are left alone."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from clean_records import clean_record
from scipy import signal

import fsplse
from fsplse.readers.options import ReadOptions
from fsplse.readers.sources import read_record

GENERATOR = np.random.default_rng(22)
CLEAN = signal.lfilter([1], [1, -0.8], GENERATOR.standard_normal(2000)).round(3)
TIMES = pd.date_range("2011", periods=len(CLEAN))
SCATTERED, MANY, SOME = (np.r_[False, GENERATOR.random(len(CLEAN) - 2) < share, False] for share in (0.025, 0.3, 0.08))
STRETCH = (np.arange(len(CLEAN)) > 1200) & (np.arange(len(CLEAN)) <= 1700)
WIDTH = 7.0


def filled(where, digits=3):
    return np.interp(np.arange(len(CLEAN)), np.flatnonzero(~where), CLEAN[~where]).round(digits)


FAULTS = {  # the kind, the values, and which are faulty
    "single fills": ("straight", filled(MANY), MANY),
    "fills with every digit": ("straight", filled(SOME, 15), SOME),
    "one long fill": ("straight", filled(STRETCH), STRETCH),
    "weekly values made daily": (
        "straight",
        filled(weekly := (np.arange(2000) % 7 > 0) & (np.arange(2000) < 1999)),
        weekly,
    ),
    "stuck": ("stuck", np.where(STRETCH, CLEAN[1200], CLEAN), STRETCH),
    "stuck whole numbers": ("stuck", np.where(STRETCH, 3 * CLEAN[1200], 3 * CLEAN).round(), STRETCH),
    "zeros below the values": ("code", np.where(SCATTERED, 0, CLEAN + 8), SCATTERED),
    "zeros among the values": ("code", np.where(SCATTERED, 0, CLEAN + 0.5005), SCATTERED),
    "another code": ("code", np.where(SCATTERED, 2.5, CLEAN), SCATTERED),
    "wrapped": ("wrapped", (CLEAN + WIDTH / 2) % WIDTH - WIDTH / 2, np.abs(CLEAN) > WIDTH / 2),
    "a spike": ("far", np.where(np.arange(2000) == 70, 90, CLEAN), np.arange(2000) == 70),
}


def read(data, **options):
    return read_record(data, ReadOptions(**options))


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named_with_its_place_and_dropped_or_kept(fault):
    kind, values, faulty = FAULTS[fault]
    pd.DataFrame({"date": TIMES, "level": values}).to_csv("data.csv", index=False)
    (warning,) = read("data.csv").warnings
    assert f"--keep {kind}" in warning and ("--missing" if kind == "code" else f"--drop {kind}") in warning
    assert "line " in warning
    dropped, kept = read("data.csv", drop=(kind,)), read("data.csv", keep=(kind,))
    assert not dropped.warnings and not kept.warnings and np.array_equal(kept.values.ravel(), values)
    gaps = np.isnan(dropped.values.ravel())
    assert gaps[faulty].mean() > 0.95 and gaps[~faulty].mean() < 0.03


def test_a_fault_in_one_cell_of_a_field_is_found():
    values = signal.lfilter([1], [1, -0.8], np.random.default_rng(1).standard_normal((400, 4, 5)), axis=0)
    values[100:130, 2, 3] = values[100, 2, 3]
    field = xr.DataArray(values, {"time": TIMES[:400], "x": np.arange(4.0), "y": np.arange(5.0)})
    assert "time 2011-04-12, x 2, y 3" in read(field).warnings[0]
    assert np.isnan(read(field, drop=("stuck",)).values).sum() == 29


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["single fills", "zeros below the values"])
def test_a_fit_does_not_pass_until_the_faults_are_gaps_and_then_covers_the_truth(fault):
    kind, values, _ = FAULTS[fault]
    before, after = (fsplse.estimate(values, dt=1, remove="mean", drop=drop) for drop in ((), kind))
    low, high = ([fit.set_index("parameter").iloc[-2][end] for fit in (before, after)] for end in ("ci_low", "ci_high"))
    assert "may be no measurements" in before.attrs["check"] and not low[0] < 0.5 < high[0]
    assert after.attrs["check"].startswith("passed") and low[1] < 0.5 < high[1]


@pytest.mark.slow
def test_the_screen_speaks_on_at_most_one_clean_record_in_a_hundred():
    generator, spoken = np.random.default_rng(0), 0
    for number in range(1000):
        values, _kind, _rounding = clean_record(generator, number)
        sites = tuple((site,) for site in range(values.shape[1])) * (values.shape[1] > 3)
        if (np.nanmax(values, axis=0) > np.nanmin(values, axis=0)).all():  # Rounding can leave a constant.
            spoken += bool(read(values, dt=1, sites=sites).warnings)
    assert spoken <= 10


def test_a_floor_is_no_code():
    assert not any("--missing" in warning for warning in read(np.maximum(CLEAN, -1.8), dt=1).warnings)


def test_a_far_value_that_recurs_can_be_kept():
    values = np.where(np.isin(np.arange(2000), [70, 900]), 99, CLEAN)
    with pytest.raises(fsplse.InputError, match=r"--missing 99.*--keep far"):
        read(values, dt=1)
    assert read(values, dt=1, keep=("far",)).values.max() == 99


@pytest.mark.parametrize(
    ("flags", "attributes"),
    [
        (np.where(SCATTERED, 4, 1), {"flag_values": [1, 2, 4], "flag_meanings": "good probably_good bad"}),
        (np.where(SCATTERED, 6, 2), {"flag_masks": [1, 2, 4], "flag_meanings": "spike no_failure sensor_failed"}),
    ],
)
def test_quality_flags_are_named_and_obeyed(flags, attributes):
    temp = ("time", CLEAN, {"ancillary_variables": "qc"})
    xr.Dataset({"temp": temp, "qc": ("time", flags, attributes)}, {"time": TIMES}).to_netcdf("data.nc")
    (warning,) = read("data.nc").warnings
    assert f"{SCATTERED.sum()} of the values" in warning and "`qc`" in warning and "--drop flagged" in warning
    dropped = read("data.nc", drop=("flagged",), select=("time=2011:2012",)).values.ravel()
    assert np.array_equal(np.isnan(dropped), SCATTERED[: len(dropped)])


def test_a_valid_range_is_counted_aloud_and_doubted_where_it_cuts_the_values_off():
    series = xr.DataArray(CLEAN, {"time": TIMES}, attrs={"valid_range": [-1.8, 45]})
    (warning,) = read(series).warnings
    assert f"{(CLEAN < -1.8).sum()} of the values" in warning and "`valid_range`, -1.8 to 45" in warning
    assert np.array_equal(read(series, keep=("invalid",)).values.ravel(), CLEAN)
    coded = read(series.copy(data=np.where(SCATTERED, -500, CLEAN + 20)))
    assert not coded.warnings and any(f"{SCATTERED.sum()} of the values lie outside" in note for note in coded.notes)


def test_a_single_precision_code_matches_its_attribute():
    values = np.where(SCATTERED, -3.3, CLEAN + 0.0005).astype(np.float32)
    xr.Dataset({"u": ("time", values, {"missing_value": np.float64(-3.3)})}, {"time": TIMES}).to_netcdf("data.nc")
    record = read("data.nc")
    assert np.array_equal(np.isnan(record.values.ravel()), SCATTERED)
    assert any(f"{SCATTERED.sum()} values" in note and "`missing_value` is -3.3" in note for note in record.notes)


@pytest.mark.parametrize(
    ("options", "message"), [({"drop": "stuk"}, "Did you mean `stuck`"), ({"drop": "far", "keep": "far"}, "Choose one")]
)
def test_the_options_are_checked(options, message):
    with pytest.raises(fsplse.InputError, match=message):
        fsplse.estimate(CLEAN, dt=1, **options)


def test_a_short_field_that_is_mostly_at_its_floor_is_not_stuck():
    rain = signal.lfilter([1], [1, -0.9], np.random.default_rng(2).standard_normal((12, 30, 30)), axis=0)
    axes = {"time": TIMES[:12], "x": np.arange(30.0), "y": np.arange(30.0)}
    assert not read(xr.DataArray(np.maximum(10 * rain, 0).round(1), axes)).warnings
