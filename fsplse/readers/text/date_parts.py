"""Dates that are spread over several columns, and tables with a column for each month."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pyarrow as pa

from fsplse.errors import InputError, listed, quoted
from fsplse.keys.spelling import plain
from fsplse.numerics import Array
from fsplse.readers.text.cells import MONTHS, is_number
from fsplse.readers.text.table import Table
from fsplse.readers.time.assembly import assemble, in_one_century, spelt_clocks
from fsplse.readers.time.dates import on_24_hours
from fsplse.readers.time.times import Times

_NAMES = {
    "year": "years?|yr|yyyy|yy|jahr|ann[eé]e|a[nñ]o",
    "quarter": "quarter|qtr",
    "month": "months?|mon|mo|mth|mm|monat|mois|mes",
    "week": "week|wk",
    "day": "days?|dd|dy|tag|jour|d[ií]a",
    "ordinal": "doy|day_?of_?year|[jy]_?day|julian(_?day)?",
    "weekday": "weekday|dow",
    "hour": "hours?|hr|hh|hhmm(ss)?|hrmn|stunde|heure|hora",
    "minute": "minutes?|min|mm|mn|mi",
    "second": "seconds?|sec|ss",
}
_SHORT_NAMES = re.compile("dy|mo|mn|mi|ss|yy|tag|mes|d[ií]a")  # Data have these too, but do not count in whole numbers.
_CLOCK = ("hour", "minute", "second")
# What an axis runs over if it is really a part of the date, by the finest part that the times have.
_CYCLES = (
    {4, 12, 24, 26, 36, 46, 52, 53, 73, 365, 366},
    {3, 6, 28, 29, 30, 31},
    {8, 12, 24, 25, 48, 50, 96, 144, 288, 1440},
)
_SPATIAL = re.compile(
    r"[xyzijk]\d*|node|cell|station|lat.*|lon.*|depth.*|height.*|level.*|pos.*|dist.*|modes?|site|sensor"
)


def find_parts(table: Table, columns: list[int]) -> dict[str, int]:
    """The column of each part of a date. Of `MM` and `mm`, the first is the month."""
    parts: dict[str, int] = {}
    for column in columns:
        name = table.stem(column).lower().replace(" ", "_")
        free = (part for part, names in _NAMES.items() if part not in parts and re.fullmatch(names, name))
        counting = all(re.fullmatch(r"\d+([.,]0*)?|[^\W\d]+", str(cell).strip()) for cell in table.columns[column][:20])
        if (part := next(free, None)) and (counting or not _SHORT_NAMES.fullmatch(name)):
            parts[part] = column
    # Without an hour, `min` and `mm` beside a date are a minimum and millimetres.
    if "hour" not in parts and parts.keys() - {"minute", "second"}:
        parts.pop("minute", None)
    return parts


def month_number(name: str) -> int | None:
    """From an English month's name or its first letters."""
    found = re.fullmatch(f"({MONTHS})(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?\\.?", plain(name).lower())
    return MONTHS.split("|").index(found[1]) + 1 if found else None


def _worded_value(cell: str) -> float:
    """A whole number, a month's name, or a clock as hours."""
    if re.fullmatch(r"\d+(:[0-5]\d){0,2}|\d+(:[0-5]\d){2}\.\d+", cell, re.ASCII):
        return sum(float(field) / 60**place for place, field in enumerate(cell.split(":")))
    return month_number(cell) or np.nan


def _part_values(table: Table, column: int) -> Array:
    if table.is_text(column) and not is_number(str(table.columns[column][0])):
        cells = (plain(cell).lower().removeprefix("q") for cell in table.columns[column].to_pylist())
        return np.array([_worded_value(on_24_hours(cell)) for cell in cells])
    return table.numbers(column, None)


def times_from_parts(table: Table, parts: dict[str, int], dates: Times | None = None) -> Times:
    """From a year and finer parts; or from `dates` that have no time of day, and the clock's parts."""
    values = {part: _part_values(table, i) for part, i in parts.items() if part in _CLOCK or dates is None}
    if dates is not None and dates.calendar is not None:
        values |= dict(zip(("year", "month", "day"), dates.calendar.T, strict=False))
    if "month" not in values and "quarter" in values:
        values["month"] = 3 * values["quarter"] - 2
    if "month" not in values and "day" in values:  # Beside a year alone, it is the day of the year.
        values["ordinal"] = values.pop("day")
    for part in ["ordinal"] if "day" in values else ["month"] * ("ordinal" in values):
        values.pop(part, None)
    if not values.keys() & {"month", "ordinal"} or ("hour" in values and not values.keys() & {"day", "ordinal"}):
        titles = listed(map(table.title, parts.values()))
        raise InputError(f"{table.source}: no date can be made from {titles}. Add a column of dates.")
    # A model's years may well be 1, 2, 3, but have no year 0.
    short = (values["year"] == 0).any() or ("year" in parts and table.names[parts["year"]].lower() == "yy")
    if short and (values["year"] < 100).all():
        values["year"] = in_one_century(values["year"])
    if "hour" in values and np.nanmax(values["hour"], initial=0) >= 100:  # written as 1330 or 133000
        clocks = spelt_clocks(values["hour"], len(str(table.columns[parts["hour"]][0]).strip()) == 6)
        values["hour"] = values["hour"] if clocks is None else clocks / 3600
    stamps = assemble(values)
    if np.isnat(stamps).any():
        row = int(np.argmax(np.isnat(stamps)))
        cells = " ".join(str(table.columns[i][row]) for i in parts.values())
        raise InputError(f"{table.locator(min(parts.values()))(row)}: {quoted(cells)} is not a date. Correct it.")
    return Times.from_dates(stamps)


def looks_like_a_part(name: str, points: Array, times: Times) -> bool:
    """Whether a would-be axis only counts the months of each year, the days of each month or the hours of each day."""
    if _SPATIAL.fullmatch(name.lower()) or not np.array_equal(points - points[0], np.arange(len(points))):
        return False
    if times.calendar is None:
        finest = 0 if times.unit == "year" else None
    else:
        finest = int(np.flatnonzero(np.ptp(times.calendar, axis=0)).max(initial=0))
    return points[0] in (0, 1) and finest is not None and finest < len(_CYCLES) and len(points) in _CYCLES[finest]


def by_month(table: Table, wanted: Collection[str]) -> Table | None:
    """A table of years by months as one series, with a row for each month; None if it is not such a table."""
    numbers = [month_number(name) for name in table.names]
    bare = [re.sub(r"^m?0?", "", name.lower()) for name in table.names[1:13]]
    dated = not table.names[0] or re.fullmatch(_NAMES["year"], table.names[0].lower())
    if (
        dated
        and len(table.names) in (13, 14)
        and "13" not in table.names[-1]
        and bare in ([""] * 12, [str(month) for month in range(1, 13)])
    ):
        numbers = [None, *range(1, 13), None][: len(table.names)]
    months = {number: column for column, number in enumerate(numbers) if number}
    year = find_parts(table, list(range(len(table.names)))).get("year", 0)
    if len(months) < 12 or wanted or year in months.values() or not is_number(str(table.columns[year][0])):
        return None
    years = _part_values(table, year)
    if not any(map(month_number, table.names)) and not ((years > 500) & (years < 3000) & (years % 1 == 0)).all():
        return None
    # A water year begins in October, and is named for the year in which it ends.
    order, first = list(months), next(iter(months))
    order = order if order == [(first + shift - 1) % 12 + 1 for shift in range(12)] else sorted(order)
    cells = pa.chunked_array([chunk for month in order for chunk in _as_text(table, months[month]).chunks])
    index = np.arange(12 * len(years)).reshape(12, -1).T.ravel()
    month = np.tile(order, len(years))
    parts = np.repeat(years, 12) - (month > order[-1]), month
    note = "Each row was read as a year and its twelve months. If the columns are modes, name them mode_1, mode_2, …"
    return replace(
        table,
        names=["year", "month", "value"],
        columns=[*(pa.chunked_array([part]) for part in parts), cells.take(index)],
        lines=np.repeat(table.lines, 12),
        units=[],
        origins=np.tile([months[month] for month in order], len(years)),
        notes=(*table.notes, note),
    )


def _as_text(table: Table, column: int) -> pa.ChunkedArray:
    return table.columns[column].cast(pa.string()).fill_null("")
