"""Times that are written as text: dates in any usual order, clocks and time zones."""

import re
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from fsplse.errors import InputError, quoted
from fsplse.numerics import Array
from fsplse.readers.time.assembly import spelt_dates
from fsplse.readers.time.spacing import even_step
from fsplse.readers.time.times import Times

ZONES = {
    "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2,
    "EEST": 3, "NST": -3.5, "NDT": -2.5, "AST": -4, "ADT": -3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7,
    "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10, "HDT": -9, "JST": 9, "ACST": 9.5, "ACDT": 10.5,
    "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
}  # fmt: skip
# Hours ahead of UTC. Only changes within a record matter, so a name that has two meanings does no harm.
_ZONE = re.compile(
    rf"(?i)(?P<clock>\d:\d\d(?::\d\d)?(?:[.,]\d+)?(?: ?[ap]m)?) ?(?P<name>{'|'.join(ZONES)})?"
    r" ?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?(?: [a-z]{3,4})?)?$"
)
_HALF_DAY = re.compile(r"(?i)(?<![\d:/-])(0?\d|1[0-2])(:\d\d(?::\d\d(?:[.,]\d+)?)?)? ?([ap])\.?m\b\.?")
_HOUR_24 = re.compile(r"(?<=[T ])24(?=:00(:00([.,]0+)?)?$)")
_YEAR = re.compile(r"(?i)^((?:[a-z]+,? )?(?:(?:\d\d?(?:st|nd|rd|th)?|[a-z]+)[-/., ]+){1,2}|)(\d{4})(?![\d:])")
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?")
_PLAIN_ISO = re.compile(r"(1[7-9]|2[01])\d\d-\d\d(-\d\d([T ]([01]\d|2[0-3]):[\d:.]+)?)?")
_CYCLE = 146_097  # days; the calendar repeats every 400 years


class _Cell(NamedTuple):
    """A stamp as any version of pandas can read it, and what was taken out."""

    text: str
    offset: float = np.nan  # seconds ahead of UTC, if it says
    days: int = 0  # to add


def on_24_hours(cell: str) -> str:
    """With a time such as `12 AM` or `1:30 p.m.` as 00:00 or 13:30."""
    return _HALF_DAY.sub(lambda m: f"{int(m[1]) % 12 + 12 * (m[3] in 'pP'):02}{m[2] or ':00'}", cell)


def _simplified(cell: str) -> _Cell:
    offset, days, cell = np.nan, 0, on_24_hours(cell.replace("_", " "))
    if zone := _ZONE.search(cell):
        numeric = int(zone["hours"] or 0) + int(zone["minutes"] or 0) / 60
        hours = float(f"{zone['sign']}{numeric}") if zone["sign"] else ZONES[(zone["name"] or "Z").upper()]
        offset = 3600 * hours
        cell = cell[: zone.end("clock")]
    cell, midnights = _HOUR_24.subn("00", cell)
    if (year := _YEAR.match(cell)) and not 1700 <= int(year[2]) < 2250:  # Before version 3, pandas reads no others.
        cycles, within = divmod(int(year[2]) - 1800, 400)
        cell, days = f"{year[1]}{1800 + within}{cell[year.end() :]}", cycles * _CYCLE
    return _Cell(cell, offset, days + midnights)


def parse_times(cells: list[str], place: Callable[[int], str], minutes_first: bool = False) -> tuple[Times, list[str]]:
    """The times, and notes. `minutes_first` says that a clock with two fields has minutes and seconds."""
    if _CLOCK.fullmatch(on_24_hours(cells[0])) and all(map(_CLOCK.fullmatch, clocks := list(map(on_24_hours, cells)))):
        return _clock_times(clocks, minutes_first)
    return parse_dates(cells, place), []


def _clock_times(cells: list[str], minutes_first: bool) -> tuple[Times, list[str]]:
    fields = [match.groups("") for match in map(_CLOCK.fullmatch, cells) if match]
    # A spreadsheet shows times that have tenths of a second as mm:ss.0, and hides the hours.
    short = not any(third for _, _, third, _ in fields)
    minutes_first = short and (minutes_first or any(fraction for *_, fraction in fields))
    first, second, third, fraction = np.array([[float(f.replace(",", ".") or 0) for f in row] for row in fields]).T
    seconds = (60 * first + second if minutes_first else 3600 * first + 60 * second + third) + fraction
    times, unwrapped = (
        Times(np.round(values, 6), "second", free_unit=True)
        for values in (seconds, np.unwrap(seconds, period=3600 if minutes_first else 86400))
    )
    # Where hours of the day recur, they may be those of several positions.
    may_wrap = minutes_first or len(set(cells)) == len(cells)
    steady = np.ptp(np.sign(steps[steps != 0])) == 0 if (steps := np.diff(unwrapped.values)).any() else False
    reading = (
        "minutes and seconds" if minutes_first else "hours and minutes; if they are not, give the step with --dt STEP"
    )
    return unwrapped if may_wrap and steady else times, [f"The times were read as {reading}."] * short


def parse_dates(cells: list[str], place: Callable[[int], str]) -> Times:
    """Where day and month could be swapped, the reading with equal steps is the right one."""
    distinct, which = np.unique(cells, return_inverse=True)
    simplified = [_Cell(cell) if _PLAIN_ISO.fullmatch(cell) else _simplified(cell) for cell in distinct.tolist()]
    texts, offsets, days = (np.array(column) for column in zip(*simplified, strict=True))
    example, readings = str(texts[which[0]]), []
    with warnings.catch_warnings(action="ignore"):
        forms = [("ISO8601", False)] if re.match(r"\d{4}-\d", example) else []
        forms += [(guess_datetime_format(example, dayfirst=first), first) for first in (False, True)]
        forms += [("%b-%y", False), ("%m/%Y", False), ("mixed", False), ("mixed", True)]
        for form, dayfirst in forms:
            readings.append((_convert(texts, form, dayfirst) + days.astype("timedelta64[D]"))[which])
            if form == "ISO8601" and not np.isnat(readings[-1]).any():
                break
    unread = min((np.isnat(dates) for dates in readings), key=np.sum)
    if unread.any():
        row = int(np.argmax(unread))
        raise InputError(f"{place(row)}: {quoted(cells[row])} is not a time. Write a number, or a date as 2024-01-31.")
    whole = (_one_century(dates, example) for dates in readings if not np.isnat(dates).any())
    zones = None if np.isnan(offsets).all() else np.nan_to_num(offsets)[which]
    candidates = [Times.from_dates(dates, zones) for dates in whole]
    best = min(candidates, key=Times.irregularity)
    for other in candidates:
        if other.irregularity() == 0 and not np.array_equal(other.values, best.values):
            raise InputError(
                f"{place(1)}: {quoted(cells[1])} may have the day or the month first. Write dates as 2024-01-31."
            )
    return best


def _convert(cells: Array, form: str | None, dayfirst: bool) -> Array:
    try:
        if form:
            dates = pd.to_datetime(cells, format=form, dayfirst=dayfirst, errors="coerce", utc=True)
            return dates.tz_localize(None).to_numpy().astype("datetime64[us]")
    except (ValueError, OverflowError, re.error):
        pass
    return np.full(len(cells), np.datetime64("NaT", "us"))


def _one_century(dates: Array, example: str) -> Array:
    """Two-digit years jump by a century somewhere; undo that."""
    months = dates.astype("datetime64[M]")
    years = months.astype(np.int64) // 12
    shifts = np.unwrap(years, period=100) - years
    if re.search(r"\d{4}", example) or not shifts.any():
        return dates
    return (months + 12 * (shifts - shifts.max()).astype(np.int64)).astype(dates.dtype) + (dates - months)


def from_index(index: pd.DatetimeIndex) -> Times:
    """From dates that pandas holds, in a time zone or not."""
    clock = index.tz_localize(None)
    offsets = None if index.tz is None else (clock - index.tz_convert(None)).total_seconds().to_numpy()
    return Times.from_dates(clock.to_numpy(), offsets)


def from_numbers(values: Array, unit: str = "", named_date: bool = False) -> Times:
    """As dates if their digits spell some, and otherwise as they are.

    Equally spaced numbers may spell dates by chance. They count as dates only if their name says so, or if they have no
    unit and spell years of our time with their months. A point may follow the year, as in 1971.01.
    """
    if times := _with_a_point(values):
        return times
    dates = spelt_dates(values)
    if dates is not None and not named_date and len(distinct := np.unique(values)) > 1 and even_step(distinct):
        recent = (dates >= np.datetime64("1800")).all() and (dates < np.datetime64("2200")).all()
        dates = dates if recent and not unit and not 1e6 < distinct[0] < 1e7 else None
    return Times(values, unit) if dates is None else Times.from_dates(dates)


def _with_a_point(values: Array) -> Times | None:
    """As years with the rest of the date after a point, if that makes their steps far more nearly equal."""
    distinct, which = np.unique(values, return_inverse=True)
    if len(distinct) < 3 or not (distinct % 1).all() or not 1000 < distinct[0] < 3000 or even_step(distinct):
        return None
    for shifted in (distinct * 10**digits for digits in (2, 3, 4)):
        if (
            np.allclose(shifted, shifted.round(), rtol=1e-7, atol=0)
            and (dates := spelt_dates(shifted.round())) is not None
        ):
            times = Times.from_dates(dates)
            return times.take(which) if 2 * times.irregularity() < Times(shifted.round()).irregularity() else None
    return None
