"""CF coordinates to times and axes."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from fsplse.numerics import Array
from fsplse.readers.record import CELLS, MEMBERS, STATIONS, Axis, counted_by
from fsplse.readers.text.table import is_time_name
from fsplse.readers.time.assembly import spelt_dates
from fsplse.readers.time.dates import from_numbers, parse_dates
from fsplse.readers.time.times import DAYS_IN_YEAR, SECONDS, Times, unit_name

_YEAR_DAYS = {
    "360_day": 360.0,
    "noleap": 365.0,
    "365_day": 365.0,
    "all_leap": 366.0,
    "366_day": 366.0,
    "julian": 365.25,
}
_SINCE = re.compile(r"(?i)\s+(?:since|after|from)\s+(?=[-+]?\d)")


def is_time(coordinate: Any) -> bool:
    """By its name, its attributes or its type."""
    attributes, dated = coordinate.attrs, coordinate.dtype.kind == "M" or "calendar" in coordinate.encoding
    marked = attributes.get("axis") == "T" or attributes.get("standard_name") == "time"
    return dated or marked or is_time_name(str(coordinate.name)) or counts_from_a_date(coordinate)


def counts_from_a_date(variable: Any) -> bool:
    """Whether its units are like `days since 1950-01-01`."""
    return bool(_SINCE.search(str(variable.attrs.get("units"))))


def _unit(units: str) -> str:
    return unit_name(_SINCE.split(units)[0])


def _fields(dates: Array) -> Array:
    return np.array([[d.year, d.month, d.day, d.hour, d.minute, d.second] for d in dates])


def read_times(coordinate: Any, bounds: Array | None, source: str) -> Times:
    """In the file's own unit, whether or not xarray has decoded them. A missing time is NaN."""
    values = coordinate.to_numpy()
    tiled = bounds is not None and values.dtype.kind not in "SU" and (bounds[1:, 0] == bounds[:-1, 1]).all()
    if bounds is not None and tiled and (values == bounds[:, 1]).all():
        values = bounds[:, 0] + (bounds[:, 1] - bounds[:, 0]) / 2  # A mean that is stamped at its end belongs earlier.
    if values.dtype.kind in "iuf":
        return _numbered(values.astype(float), str(coordinate.attrs.get("units", "")), coordinate.attrs.get("calendar"))
    if values.dtype.kind == "m":
        times = Times((values - values[0]) / np.timedelta64(1, "s"), "second", free_unit=True)
    elif values.dtype.kind == "M":
        times = Times.from_dates(values)
    elif hasattr(values[0], "calendar"):
        seconds = np.array([(date - values[0]).total_seconds() for date in values])
        times = Times(seconds, "second", _fields(values), True, None, _YEAR_DAYS.get(values[0].calendar, DAYS_IN_YEAR))
    else:
        times = parse_dates(values.astype(str).tolist(), lambda row: f"{source}, time number {row + 1}")
    if (unit := _unit(str(coordinate.encoding.get("units", "")))) in SECONDS:
        return replace(times, values=times.values / SECONDS[unit], unit=unit, free_unit=False)
    return times


def _numbered(values: Array, units: str, calendar: str | None) -> Times:
    origin = "".join(_SINCE.split(units.strip(), 1)[1:])
    unit, calendar = _unit(units), str(calendar or "standard").lower()
    if not (np.abs(values) < 1e30).all():
        return Times(values, unit)
    if "%Y%m%d" in units and (days := spelt_dates(np.floor(values))) is not None:  # with the fraction of the day
        return Times.from_dates(days + np.round(values % 1 * 86400).astype("timedelta64[s]"))
    if not origin:
        return from_numbers(values, unit)
    start, fields = [int(field) for field in re.findall(r"\d+", origin)[:2]], None
    if len(start) == 2 and unit in ("month", "year"):
        months = np.floor(values * (12 if unit == "year" else 1) + 1e-6).astype(np.int64) + 12 * start[0] + start[1] - 1
        if len(np.unique(months)) == len(months):
            fields = np.column_stack([months // 12, months % 12 + 1, *np.outer([1, 0, 0, 0], np.ones_like(months))])
    elif unit in SECONDS:
        import cftime

        with suppress(ValueError, OverflowError):  # The numbers still serve.
            fields = _fields(cftime.num2date(values * SECONDS[unit], f"seconds since {origin}", calendar))
    return Times(values, unit, fields, days_in_year=_YEAR_DAYS.get(calendar, DAYS_IN_YEAR))


def read_axis(coordinate: Any, bounds: Array | None) -> Axis:
    """From a coordinate of any type, and its cells' bounds shaped (point, 2)."""
    name, attributes, unit = str(coordinate.name), coordinate.attrs, str(coordinate.attrs.get("units", ""))
    standard, is_numeric = attributes.get("standard_name"), coordinate.dtype.kind in "iuf"
    points = coordinate.to_numpy().astype(float) if is_numeric else np.arange(coordinate.size, dtype=float)
    counts = MEMBERS if standard == "realization" else STATIONS if "cf_role" in attributes else ""
    if not is_numeric:
        counts = counts or (MEMBERS if counted_by(name) == MEMBERS else STATIONS)
    elif unit in ("", "1") and (points % 1 == 0).all():
        counts = counts or counted_by(name) or CELLS * (unit == "1")
    east, north = (standard in (way, f"grid_{way}") for way in ("longitude", "latitude"))
    cells = "bounds" in attributes | coordinate.encoding
    axis = Axis(name, points, "" if counts else unit, cells, east=east, north=north, counts=counts)
    if bounds is None:
        return axis
    reach = bounds.astype(float) - points[:, None]
    return replace(axis, reach=np.sort((reach + 180) % 360 - 180 if axis.is_longitude else reach, axis=1))
