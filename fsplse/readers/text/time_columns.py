"""Which of a table's columns hold the time, and which only count the rows."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from fsplse.errors import InputError, listed
from fsplse.keys.spelling import plain
from fsplse.numerics import Array
from fsplse.readers.options import ReadOptions
from fsplse.readers.text.cells import is_number
from fsplse.readers.text.date_parts import find_parts, times_from_parts
from fsplse.readers.text.table import Table, is_time_name
from fsplse.readers.time.assembly import spelt_clocks
from fsplse.readers.time.dates import ZONES, from_index, from_numbers, on_24_hours, parse_times
from fsplse.readers.time.spacing import even_step
from fsplse.readers.time.times import Times

_INDEX_NAMES = re.compile(
    r"|unnamed: ?\d+|index|idx|id|i|j|n|no\.?|nr\.?|#|row( ?(number|id))?|step|sample|obs|record|"
    r"\.\.\.1|__index_level_0__"
)
_ZONE_NAMES = re.compile(r"tz(_\w+)?|(time[_ ]?)?zone")
_DATE_NAMES = re.compile("dat[eu]|yy")
_SERIAL_EPOCH = np.datetime64("1899-12-30")


class TimeColumns(NamedTuple):
    columns: list[int]  # all that describe the time, the chief one first
    times: Times | None
    notes: list[str]


def _numbers_or_none(table: Table, column: int, options: ReadOptions) -> Array | None:
    try:
        return table.numbers(column, options.decimal)
    except InputError:
        return None


def is_index(table: Table, column: int, options: ReadOptions) -> bool:
    """Row numbers: whole, and either running on by 1 or, under a name for an index, never repeated."""
    head = table.columns[column][:5].to_pylist()
    if not all(re.fullmatch(r"\d+([.,]0*)?", str(cell).strip()) for cell in head):
        return False
    values = _numbers_or_none(table, column, options)
    if values is None or (values % 1 != 0).any():
        return False
    steps = np.diff(values)
    named = _INDEX_NAMES.fullmatch(table.names[column].lower()) and len(np.unique(values)) == len(values)
    return bool(named or ((np.abs(steps) == 1).all() and np.ptp(steps) == 0))


def zone_column(table: Table) -> int | None:
    """The one that names each row's time zone, if there is one."""
    for column, name in enumerate(table.names):
        if _ZONE_NAMES.fullmatch(name.lower()) and plain(str(table.columns[column][0])).upper() in ZONES:
            return column
    return None


def find_times(table: Table, columns: list[int], options: ReadOptions) -> TimeColumns:
    """Among these columns. There may be none only if the options give the step."""
    columns = [i for i in columns if table.names[i] not in options.variables]
    parts = find_parts(table, columns)
    # A capital T is as often a temperature, so any other name goes first.
    named = sorted((i for i in columns if is_time_name(table.names[i])), key=lambda i: _is_capital_t(table, i))
    whole = [i for i in named if i not in parts.values() and (not _is_capital_t(table, i) or i == columns[0])]
    clocks = [i for i in (*whole, *parts.values()) if re.match(r"\s*\d\d?:\d\d", on_24_hours(str(table.columns[i][0])))]
    if parts.keys() >= {"year", "day"} and "hour" not in parts:  # Beside those, a `time` that recurs is of the day.
        clocks += [i for i in whole if table.names[i].lower() == "time" and _recurs(table, i)]
    dates, notes = [i for i in whole if i not in clocks], list[str]()
    if options.time:
        used = [table.find(options.time, "--time")]
        times, notes = _read_times(table, used, options)
    elif dates and clocks and _DATE_NAMES.search(table.names[dates[0]].lower()):
        used = [dates[0], clocks[0]]
        times, notes = _read_times(table, used, options)
    elif not dates and "year" in parts and len(parts) > 1:
        parts |= {"hour": clocks[0]} if clocks else {}
        used, times = list(parts.values()), times_from_parts(table, parts)
    else:
        lone = [i for i in parts.values() if i in named or i == columns[0]]
        guessed = [] if whole or lone else _unnamed_time(table, columns, options)
        used = (whole or lone or guessed or ([] if options.dt else named))[:1]
        if not used and not options.dt:
            remedy = "Add one, name it with --time NAME, or give the step with --dt STEP."
            place = f"{table.source}, {table.line_word} {table.lines[0]}"
            raise InputError(f"{place}: no column of times was found. {remedy}")
        if not used:
            return TimeColumns([], None, [])
        times, notes = _read_times(table, used, options)
        if guessed and times.calendar is None:
            notes.insert(0, f"The times were taken from {table.title(used[0])}.")
    hour = parts.get("hour", next((i for i in dates if i not in used and table.names[i].lower() == "time"), None))
    if hour is not None and hour not in used and _has_repeated_days(times):
        clock = {part: i for part, i in parts.items() if part in ("minute", "second")} | {"hour": hour}
        used, times = [*used, *clock.values()], times_from_parts(table, clock, times)
    if spare := [i for i in dict.fromkeys([*whole, *parts.values()]) if i not in used]:
        notes.append(f"Left out as further columns of time: {listed(map(table.title, spare))}.")
    return TimeColumns(used + spare, times, notes)


def _recurs(table: Table, column: int) -> bool:
    return is_number(str(table.columns[column][0])) and len(table.columns[column].unique()) < len(table.lines) / 2


def _is_capital_t(table: Table, column: int) -> bool:
    return table.names[column][:2].strip() == "T"


def _has_repeated_days(times: Times) -> bool:
    whole_days = times.calendar is not None and not times.calendar[:, 3:].any()
    return whole_days and len(np.unique(times.values)) < len(times.values)


def _unnamed_time(table: Table, columns: list[int], options: ReadOptions) -> list[int]:
    """The first column beside an index, if it holds dates or numbers that mostly move one way."""
    for column in columns[:2]:
        values = _numbers_or_none(table, column, options)
        if values is None:
            first = str(table.columns[column][0])
            return [] if is_number(first) or not re.search(r"\d", first) else [column]
        if len(columns) > 1 and np.isfinite(values).all() and from_numbers(values).calendar is not None:
            return [column]
        if is_index(table, column, options) and (
            np.nanmin(values) <= 1 or _INDEX_NAMES.fullmatch(table.names[column].lower() or "?")
        ):
            continue
        steps = np.diff(values)
        usual = np.median(steps[steps != 0]) if steps.any() else 0
        regular = np.abs(steps[steps != 0] - usual) <= 0.01 * abs(usual)
        if usual and (regular.mean() > 0.8 or even_step(np.sort(values))) and len(columns) > 1:
            return [column]
        return []
    return []


def _day(cell: str) -> str:
    """A date beside a column of clocks, which a spreadsheet may have saved as a serial number or as midnight."""
    return str(_SERIAL_EPOCH + int(cell)) if re.fullmatch(r"\d{5}", cell) else cell.removesuffix(" 00:00:00")


def _read_times(table: Table, columns: list[int], options: ReadOptions) -> tuple[Times, list[str]]:
    """From one column, or from one of dates and one of clocks. Also returns notes."""
    column, zone = columns[0], zone_column(table)
    cells, place, name = table.columns[column], table.locator(column), table.names[column].lower()
    if pa.types.is_temporal(cells.type) and not cells.null_count and len(columns) == 1 and zone is None:
        return from_index(pd.DatetimeIndex(cells.to_pandas(timestamp_as_object=False, date_as_object=False))), []
    if len(columns) > 1 or sum(is_number(str(cell)) or cell is None for cell in cells[:5].to_pylist()) < 2:
        texts = [[plain(str(cell)) for cell in table.columns[i].to_pylist()] for i in columns]
        texts[0] = list(map(_day, texts[0])) if len(columns) > 1 else texts[0]
        stamps = [" ".join(row) for row in zip(*texts, strict=True)]
        if zone is not None:
            zones = table.columns[zone].to_pylist()
            stamps = [
                f"{stamp} {plain(own)}" if ":" in stamp else stamp for stamp, own in zip(stamps, zones, strict=True)
            ]
        return parse_times(stamps, place, minutes_first=bool(re.fullmatch(r"mm?:ss?|min:sec", table.unit(column))))
    values = table.numbers(column, options.decimal)
    if not (finite := np.abs(values) < 1e100).all():
        raise InputError(f"{place(int(np.argmin(finite)))}: the time is missing or not finite. Fill it in.")
    if "date" in name and values.min() > 3000 and values.max() < 80_000:
        note = f"The numbers in {table.title(column)} were read as a spreadsheet's serial dates."
        return Times.from_dates(_SERIAL_EPOCH + np.round(86400 * values).astype("timedelta64[s]")), [note]
    named_unit = name.removesuffix("s") if name.removesuffix("s") in ("year", "month", "day", "hour", "second") else ""
    times = from_numbers(
        values, table.unit(column) or named_unit, bool(_DATE_NAMES.search(name + table.unit(column).lower()))
    )
    if times.calendar is None and (clocks := _as_clocks(table, column, values)):
        return parse_times(clocks, place)[0], [f"The digits in {table.title(column)} were read as times of day."]
    return times, [f"The digits in {table.title(column)} were read as dates."] * (times.calendar is not None)


def _as_clocks(table: Table, column: int, values: Array) -> list[str] | None:
    """Digits such as 235959 with colons, if the name, the leading zeros or the jumps at each hour show a clock."""
    words, first = f"{table.names[column]} {table.unit(column)}".lower(), str(table.columns[column][0]).strip()
    seconds = spelt_clocks(values, "hhmmss" in words or len(first) == 6)
    if seconds is None or table.unit(column).lower() not in ("", "hhmm", "hhmmss", "utc"):
        return None
    is_padded = re.fullmatch(r"0\d{3}(\d\d)?", first) and values.max() >= 100
    odd, odd_as_clocks = (Times(np.unique(each)).irregularity() for each in (values, seconds))
    if "hhmm" in words or is_padded or (odd > 1 and 2 * odd_as_clocks < odd):
        return [f"{each // 3600}:{each // 60 % 60:02}:{each % 60:02}" for each in seconds.astype(int)]
    return None
