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
from fsplse.readers.text.table import Table, is_time_name, unit_in
from fsplse.readers.time.spacing import even_step
from fsplse.readers.time.times import Times, parse_dates

_INDEX_NAMES = re.compile(
    r"|unnamed: ?\d+|index|idx|id|i|j|n|no\.?|nr\.?|#|row( ?(number|id))?|step|sample|obs|\.\.\.1|__index_level_0__"
)
_CALENDAR_PARTS = {
    "year": "years?|yr|yyyy", "quarter": "quarter|qtr", "month": "months?|mon|mo|mm", "week": "week|wk",
    "day": "days?|dd", "ordinal": "doy|day_?of_?year", "weekday": "weekday|dow", "hour": "hours?|hr|hh",
    "minute": "minutes?|min", "second": "seconds?|sec",
}  # fmt: skip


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


class TimeColumns(NamedTuple):
    columns: list[int]  # all that describe the time, the chief one first
    times: Times | None
    notes: list[str]


def find_times(table: Table, columns: list[int], options: ReadOptions) -> TimeColumns:
    """Among these columns. There may be none only if the options give the step."""
    notes: list[str] = []
    columns = [i for i in columns if table.names[i] not in options.variables]
    parts = {
        part: i
        for part, names in _CALENDAR_PARTS.items()
        for i in columns
        if re.fullmatch(names, table.names[i].lower())
    }
    # A capital T is as often a temperature, so any other name goes first.
    named = sorted(
        (i for i in columns if is_time_name(table.names[i])), key=lambda i: table.names[i][:2].strip() == "T"
    )
    whole = [i for i in named if i not in parts.values() and (table.names[i][:2].strip() != "T" or i == columns[0])]
    by_name = {table.names[i].lower(): i for i in whole}
    if options.time:
        used = [table.find(options.time, "--time")]
        times, notes = _read_times(table, used[0], options)
    elif {"date", "time"} <= by_name.keys() and ":" in str(table.columns[by_name["time"]][0]):
        used = [by_name["date"], by_name["time"]]
        cells = [f"{day} {hour}" for day, hour in zip(*(table.columns[i].to_pylist() for i in used), strict=True)]
        times = parse_dates(cells, table.locator(used[0]))
    elif not whole and "year" in parts and len(parts) > 1:
        used, times = list(parts.values()), _assemble(table, parts)
    else:
        lone = [i for i in parts.values() if i in named or i == columns[0]]
        guessed = [] if whole or lone else _unnamed_time(table, columns, options)
        used = (whole or lone or guessed or ([] if options.dt else named))[:1]
        if not used and not options.dt:
            remedy = "Add one, name it with --time, or give the step with --dt."
            raise InputError(
                f"{table.source}, {table.line_word} {table.lines[0]}: no column of times was found. {remedy}"
            )
        if not used:
            return TimeColumns([], None, [])
        times, notes = _read_times(table, used[0], options)
        if guessed and times.calendar is None:
            notes.insert(0, f"The times were taken from {table.title(used[0])}.")
    if spare := [i for i in dict.fromkeys([*whole, *parts.values()]) if i not in used]:
        notes.append(f"Left out as further columns of time: {listed(map(table.title, spare))}.")
    return TimeColumns(used + spare, times, notes)


def _assemble(table: Table, parts: dict[str, int]) -> Times:
    """From a year and finer parts in columns of their own."""
    cells = {
        part: [plain(str(cell)) for cell in table.columns[i].cast(pa.string()).to_pylist()] for part, i in parts.items()
    }
    if "month" not in cells and "quarter" not in cells:
        remedy = "Add a column of dates, or one for the month."
        raise InputError(
            f"{table.source}: no date can be made from {listed(map(table.title, parts.values()))}. {remedy}"
        )
    if "month" not in cells:
        cells["month"] = [
            str(3 * int(cell[-1]) - 2) if re.fullmatch(r"[qQ]?[1-4]", cell) else "?" for cell in cells["quarter"]
        ]
    defaults = {"year": "", "month": "", "day": "1", "hour": "0", "minute": "0", "second": "0"}
    fields = (cells.get(part, [default] * len(table.lines)) for part, default in defaults.items())
    stamps = ["{:0>4}-{:0>2}-{:0>2} {:0>2}:{:0>2}:{:0>2}".format(*row) for row in zip(*fields, strict=True)]
    return parse_dates(stamps, table.locator(parts["year"]))


def _unnamed_time(table: Table, columns: list[int], options: ReadOptions) -> list[int]:
    """The first column beside an index, if it holds dates or numbers that mostly move one way."""
    for column in columns[:2]:
        values = _numbers_or_none(table, column, options)
        if values is None:
            first = str(table.columns[column][0])
            return [] if is_number(first) or not re.search(r"\d", first) else [column]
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


def _read_times(table: Table, column: int, options: ReadOptions) -> tuple[Times, list[str]]:
    """Also notes."""
    cells, place, name = table.columns[column], table.locator(column), table.names[column]
    if pa.types.is_temporal(cells.type) and not cells.null_count:
        return Times.from_dates(pd.DatetimeIndex(cells.to_pandas())), []
    if sum(is_number(str(cell)) or cell is None for cell in cells[:5].to_pylist()) < 2:
        return parse_dates([plain(str(cell)) for cell in cells.to_pylist()], place), []
    values = table.numbers(column, options.decimal)
    if not (np.abs(values) < 1e100).all():
        raise InputError(
            f"{place(int(np.argmin(np.abs(values) < 1e100)))}: the time is missing or not finite. Fill it in."
        )
    whole, distinct = (values % 1 == 0).all(), np.unique(values)
    is_date = "date" in name.lower()
    if whole and len(distinct) > 1 and (is_date or not even_step(distinct)):
        for low, high, form in (1e7, 3e7, "%Y%m%d"), (1e5, 3e5, "%Y%m"):
            if low < distinct[0] and distinct[-1] < high:
                dates = pd.to_datetime(values.astype(np.int64).astype(str), format=form, errors="coerce")
                if not dates.hasnans:
                    return Times.from_dates(dates), []
    if is_date and distinct[0] > 3000 and distinct[-1] < 80_000:
        note = f"The numbers in {table.title(column)} were read as a spreadsheet's serial dates."
        return Times.from_dates((pd.Timestamp(1899, 12, 30) + pd.to_timedelta(values, unit="D")).round("s")), [note]
    named_unit = name.lower().removesuffix("s")
    return Times(
        values, unit_in(name) or (named_unit if named_unit in ("year", "month", "day", "hour", "second") else "")
    ), []
