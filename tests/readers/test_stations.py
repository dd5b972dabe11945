"""One series, as weather stations, gauges, buoys and loggers write it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fsplse import InputError
from fsplse.readers.options import ReadOptions
from fsplse.readers.sources import read_record

VALUES = (7 + np.random.default_rng(0).normal(size=120)).round(3)
HOURS = pd.date_range("2020-12-30", periods=120, freq="h")
DAYS = pd.date_range("2020-11-01", periods=120)


def read(content, **arguments):
    Path("data.txt").write_text(content if isinstance(content, str) else content.to_csv(index=False))
    return read_record(Path("data.txt"), ReadOptions(**arguments, fewest_times=9))


def table(dates, **forms):
    return pd.DataFrame({name: dates.strftime(form) for name, form in forms.items()} | {"x": VALUES})


def assert_reads(content, step, **arguments):
    record = read(content, **arguments)
    np.testing.assert_array_equal(record.values, VALUES[:, None])
    assert (str(record.step), record.axes, record.warnings) == (step, (), ())
    return record


@pytest.mark.parametrize(
    ("dates", "forms", "step"),
    [
        (DAYS, {"YEAR": "%Y", "DOY": "%j"}, "1 day"),
        (DAYS, {"year": "%Y", "day": "%j"}, "1 day"),
        (DAYS, {"YEAR": "%Y", "MO": "%m", "DY": "%d"}, "1 day"),
        (DAYS, {"Tag": "%d", "Monat": "%m", "Jahr": "%Y"}, "1 day"),
        (DAYS, {"Year": "%Y", "Month": "%B", "Day": "%d"}, "1 day"),
        (DAYS, {"": "%Y%m%d"}, "1 day"),
        (DAYS, {"date": "%Y%j"}, "1 day"),
        (DAYS - pd.DateOffset(years=21), {"YY": "%y", "MM": "%m", "DD": "%d"}, "1 day"),
        (HOURS, {"YEAR": "%Y", "MO": "%m", "DY": "%d", "HR": "%H"}, "1 hour"),
        (HOURS, {"year": "%Y", "jday": "%j", "hhmm": "%H%M"}, "1 hour"),
        (HOURS, {"Year": "%Y", "Month": "%m", "Day": "%d", "Time": "%H:%M"}, "1 hour"),
        (
            pd.date_range("2021", periods=120, freq="10s"),
            {"year": "%Y", "month": "%m", "day": "%d", "time": "%X"},
            "10 seconds",
        ),
        (HOURS, {"date": "%Y-%m-%d", "hour": "%H"}, "1 hour"),
        (HOURS, {"date": "%Y%m%d", "time": "%H%M"}, "1 hour"),
        (HOURS, {"date": "%d/%m/%Y", "hour": "%H:%M"}, "1 hour"),
        (HOURS, {"MESS_DATUM": "%Y%m%d%H"}, "1 hour"),
        (HOURS, {"TIMESTAMP_START": "%Y%m%d%H%M", "TIMESTAMP_END": "%Y%m%d%H59"}, "1 hour"),
        (HOURS, {"time": "%Y%m%d%H%M%S"}, "1 hour"),
        (pd.date_range("1900", periods=120, freq="YS"), {"time": "%Y%m%d"}, "1 year"),
        (pd.date_range("2020-01-01 22:00", periods=120, freq="5min"), {"time": "%H:%M"}, "5 minutes"),
    ],
)
def test_a_date_in_parts_or_in_digits(dates, forms, step):
    assert_reads(table(dates, **forms), step)


def test_the_hour_24_is_the_next_midnight():
    early = HOURS - pd.Timedelta("1h")
    days, hours = early.strftime("%Y-%m-%d"), early.hour + 1
    serial = (early.normalize() - pd.Timestamp("1899-12-30")).days
    assert_reads(pd.DataFrame({"Date": serial, "Time": [f"{hour}:00" for hour in hours], "x": VALUES}), "1 hour")
    for columns in {"Time": [f"{hour:02}:00" for hour in hours]}, {"hour": hours}:
        assert_reads(pd.DataFrame({"Date": days, **columns, "x": VALUES}), "1 hour")
    assert_reads(pd.DataFrame({"time": days.str.replace("-", "").astype(int) * 100 + hours, "x": VALUES}), "1 hour")


def test_minutes_and_seconds_as_a_spreadsheet_shows_them():
    stamps = pd.date_range("2020-01-01 09:59:30", periods=120, freq="500ms").strftime("%M:%S.%f").str[:7]
    assert_reads(pd.DataFrame({"time": stamps, "x": VALUES}), "0.5 seconds")
    stamps = pd.date_range("2020", periods=120, freq="s").strftime("%M:%S")
    assert_reads(pd.DataFrame({"time (mm:ss)": stamps, "x": VALUES}), "1 second")
    assert "hours and minutes" in read(pd.DataFrame({"time": stamps, "x": VALUES})).notes[0]


def test_a_buoys_row_of_units_is_not_its_header():
    rows = "".join(f"{t:%Y %m %d %H} 50 {i % 7} {x}\n" for i, (t, x) in enumerate(zip(HOURS, VALUES, strict=True)))
    content = "#YY  MM DD hh mm WDIR ATMP\n#yr  mo dy hr mn degT degC\n" + rows
    assert assert_reads(content, "1 hour", variables=("ATMP",)).unit == "degC"


def test_a_gauge_past_its_formats_and_across_a_change_of_zone():
    stamps = pd.date_range("2021-11-05", periods=120, freq="h", tz="America/New_York")
    rows = "".join(f"USGS\t0100\t{t:%Y-%m-%d %H:%M\t%Z}\t{x}\tA\n" for t, x in zip(stamps, VALUES, strict=True))
    header = "# a gauge\nagency_cd\tsite_no\tdatetime\ttz_cd\t1_65\t1_65_cd\n5s\t15s\t20d\t6s\t14n\t10s\n"
    assert_reads(header + rows, "1 hour", variables=("1_65",))


@pytest.mark.parametrize(
    "form", ["%Y-%m-%dT%H:%M:%S%z", "%d.%m.%Y %H:%M %Z", "%Y-%m-%d %H:%M %z %Z", "%Y-%m-%d %H:%M %Z%z", None]
)
@pytest.mark.parametrize(("frequency", "step", "selected"), [("D", "1 day", 92), ("h", "1 hour", 24)])
def test_stamps_with_an_offset_keep_their_own_calendar(form, frequency, step, selected):
    start, period = (
        ("2020-12-30", "2021-01:2021-04-02") if frequency == "D" else ("2021-03-26", "2021-03-29:2021-03-29")
    )
    stamps = pd.date_range(start, periods=120, freq=frequency, tz="Europe/Berlin")
    frame = pd.DataFrame({"time": stamps.strftime(form) if form else stamps, "x": VALUES})
    assert str(read_record(frame, ReadOptions()).step) == step
    first = 2 if frequency == "D" else 71
    chosen = read_record(frame, ReadOptions(select=(f"time={period}",))).values.ravel()
    np.testing.assert_array_equal(chosen, VALUES[first : first + selected])


@pytest.mark.parametrize("first", [1500, 1620, 2181])
@pytest.mark.parametrize("form", ["{}-07-01", "15/07/{}", "1 Jul {}", "{}0701", "{}-07-01T00:00Z"])
def test_dates_far_from_ours(first, form):
    frame = pd.DataFrame({"date": [form.format(first + year) for year in range(120)], "x": VALUES})
    assert_reads(frame, "1 year")
    assert read(frame, select=(f"date={first + 100}:",)).values.ravel().tolist() == VALUES[100:].tolist()


@pytest.mark.parametrize("names", ["%b", "%B", "%m", "water year", "none"])
def test_years_by_months(names):
    months = pd.date_range("2000-10" if names == "water year" else "2000", periods=12, freq="MS")
    wide = pd.DataFrame(VALUES.reshape(-1, 12), range(1951, 1961), months.strftime(names if "%" in names else "%b"))
    content = wide.assign(Annual=1.5).rename_axis("Year").to_csv(header=names != "none")
    assert_reads(content, "1 month")
    shift = 3 * (names == "water year")
    assert read(content, select=("time=1952:1952",)).values.ravel().tolist() == VALUES[12 + shift : 24 + shift].tolist()
    with pytest.raises(InputError, match=r"line [23], column 4"):
        read(content.replace(f",{VALUES[14]},", ",oops,"))


def test_a_minimum_beside_a_date_is_data_and_an_unknown_part_is_no_axis():
    assert_reads(table(DAYS, year="%Y", month="%m", day="%d").rename(columns={"x": "min"}), "1 day")
    with pytest.raises(InputError, match=r"`uur`.*part of the date"):
        read(table(HOURS, date="%Y-%m-%d", uur="%H"))


@pytest.mark.parametrize("holidays", [0, 2])
def test_trading_days(holidays):
    days = pd.bdate_range("2019-06-03", periods=120 + holidays).delete([17, 60][:holidays])
    with pytest.raises(InputError, match=r"Weekends are absent.*--dt 1"):
        read(table(days, Date="%Y-%m-%d"))
    assert "Weekends" in assert_reads(table(days, Date="%Y-%m-%d"), "1", dt=1).notes[0]


def test_a_loggers_events_are_left_out_but_not_its_gaps():
    lines = table(HOURS, Time="%Y-%m-%d %H:%M:%S").assign(Host="").to_csv(index=False).splitlines()
    lines.insert(12, "2020-12-30 10:10:03, ,Logged")
    assert "line 13" in assert_reads("\n".join(lines), "1 hour").notes[-1]
    assert_reads("\n".join(lines).replace(",", "\t").replace("Time", "Date Time"), "1 hour")
    lines[30] = lines[30][:20]
    assert "1 of the 120 hours are missing (line 31" in read("\n".join(lines)).notes[-1]


@pytest.mark.parametrize("code", [99, 55.5, -40, 9999.999])
def test_a_value_that_recurs_far_outside_the_others_is_never_fitted(code):
    frame = table(HOURS, time="%Y-%m-%d %H:%M")
    frame.loc[[50, 51, 100], "x"] = code
    with pytest.raises(InputError, match=rf"3 cells hold.*line 52.*line 53.*line 102.*--missing {code}"):
        read(frame)


def test_a_spike_is_warned_of_and_a_large_start_or_a_switch_is_not():
    frame = table(HOURS, time="%Y-%m-%d %H:%M")
    (warning,) = read(frame.assign(x=VALUES + 60 * (np.arange(120) == 70))).warnings
    assert "line 72" in warning and f"{VALUES[70] + 60:g}" in warning and "--drop far" in warning
    for values in VALUES + 1e9 * 1e-3 ** np.arange(120), 50 * (VALUES > 8), np.exp(VALUES):
        assert not read(frame.assign(x=values)).warnings


@pytest.mark.parametrize(
    ("name", "first", "step"),
    [("time_us", 1_000_123, 1000), ("time (s)", 1_209_100, 2), ("time (s)", 19_000_101, 10_000)],
)
def test_numbers_that_spell_dates_by_chance_stay_numbers(name, first, step):
    assert read(pd.DataFrame({name: first + step * np.arange(120), "x": VALUES})).step.size == step


@pytest.mark.parametrize(
    "names", [["t", "dx", "dy", "dz"], ["time", *range(1, 13)], ["year", *(f"m{i}" for i in range(1, 14))]]
)
def test_modes_are_not_taken_for_parts_of_a_date(names):
    values = np.random.default_rng(0).normal(size=(100, len(names) - 1)).round(4)
    frame = pd.DataFrame(np.column_stack([1000 + np.arange(100), values]), columns=names)
    np.testing.assert_array_equal(read(frame).values, values)


def test_a_models_years_keep_their_numbers():
    frame = pd.DataFrame({"year": np.repeat(np.arange(1, 11), 12), "month": np.tile(np.arange(1, 13), 10), "x": VALUES})
    assert read(frame, select=("time=1:8",)).values.ravel().tolist() == VALUES[:96].tolist()


@pytest.mark.parametrize(
    "cells", [{0: -8888}, dict.fromkeys(range(5), -7070) | {60: -8181}, dict.fromkeys(range(50, 60), 444) | {9: 555}]
)
def test_codes_are_found_in_the_first_row_and_beside_one_another(cells):
    frame = table(HOURS, time="%Y-%m-%d %H:%M")
    frame.loc[list(cells), "x"] = list(cells.values())
    with pytest.raises(InputError, match=f"--missing {next(iter(cells.values()))}"):
        read(frame)
