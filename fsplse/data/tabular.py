"""What a table's columns mean: the time, an index, and either one column for each mode or a long list of a field."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa

from fsplse.data.cells import is_blank, is_number, is_value
from fsplse.data.options import Options
from fsplse.data.record import Axis, Record
from fsplse.data.spacing import even_step
from fsplse.data.table import Table, is_time_name, unit_in
from fsplse.data.times import Times, parse_dates
from fsplse.errors import InputError, listed, quoted
from fsplse.fou import Array
from fsplse.scenario.text import plain

_INDEX_NAMES = re.compile(
    r"|unnamed: ?\d+|index|idx|id|i|j|n|no\.?|nr\.?|#|row( ?(number|id))?|step|sample|obs|\.\.\.1|__index_level_0__"
)
MODE_NAMES = ("mode", "modes", "k")


def to_record(table: Table, options: Options, listed_rates: bool) -> Record:
    """`listed_rates` says that the user gave each column's α, so that the columns' numbers need not be complete."""
    if len(table.lines) < 3:
        raise InputError(f"{table.source}: the table has {len(table.lines)} rows of data. Give one row for each time.")
    columns = [i for i in range(len(table.names)) if not _is_annotation(table, i, options)]
    used, times = _find_times(table, columns, options)
    rest = [i for i in columns if i not in used]
    name = table.names[used[0]] if used else ""
    if times and len(np.unique(times.values)) <= len(table.lines) / 2 + 1 and len(rest) > 1:
        return _long_record(table, [i for i in rest if not _is_index(table, i, options)], times, used[0], options)

    if options.variables:
        rest = [table.find(variable, "--variable") for variable in options.variables]
    else:
        rest = _in_mode_order(table, [i for i in rest if not _is_index(table, i, options)], options, listed_rates)
    if not rest:
        raise InputError(f"{table.source}: there is no column of data beside the time. Add one for each mode.")
    if not times and table.blank_lines:
        remedy = "Without a time column it may stand for a gap: remove it if it does not."
        raise InputError(f"{table.source}, line {table.blank_lines[0]}: the row is empty. {remedy}")
    values = np.empty((len(rest), len(table.lines)))
    for row, column in zip(values, rest, strict=True):
        row[:] = table.numbers(column, options.decimal, options.missing)

    lines, word, titles = table.lines, table.line_word, [table.title(i) for i in (*rest, *used[:1])]

    def locate(index: tuple[int, ...]) -> str:
        return f"{word} {lines[index[0]]}, {titles[index[1] if index[1:] else -1]}"

    return Record(table.source, values.T, times, name, (), unit_in(table.names[rest[0]]), locate)


def _is_annotation(table: Table, column: int, options: Options) -> bool:
    """Padding, or remarks: a column with no value at all whose name does not mark it as a mode or as the time."""
    name, cells = table.names[column], table.columns[column]
    if (
        not table.is_text(column)
        or re.search(r"\d", name)
        or is_time_name(name)
        or name in (options.time, *options.variables)
    ):
        return False
    if any(map(is_value, cells[:20].to_pylist())) or any(map(is_value, cells.unique().to_pylist())):
        return False
    if name or not all(map(is_blank, cells.unique().to_pylist())):
        options.notes.append(f"There are no numbers in {table.title(column)}, so it was left out.")
    return True


def _numbers_or_none(table: Table, column: int, options: Options) -> Array | None:
    try:
        return table.numbers(column, options.decimal)
    except InputError:
        return None


def _is_index(table: Table, column: int, options: Options) -> bool:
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


def _find_times(table: Table, columns: list[int], options: Options) -> tuple[list[int], Times | None]:
    by_name = {table.names[i].lower(): i for i in columns}
    if options.time:
        used = [table.find(options.time, "--time")]
    elif "year" in by_name and "month" in by_name and not {"date", "time"} & by_name.keys():
        used = [by_name[name] for name in ("year", "month", "day") if name in by_name]
        parts = [table.columns[i].cast(pa.string()).to_pylist() for i in used]
        cells = ["-".join(plain(str(part)) for part in row) for row in zip(*parts, strict=True)]
        return used, parse_dates(cells, _placer(table, used[0]))
    elif "date" in by_name and "time" in by_name and ":" in str(table.columns[by_name["time"]][0]):
        used = [by_name["date"], by_name["time"]]
        cells = [f"{day} {hour}" for day, hour in zip(*(table.columns[i].to_pylist() for i in used), strict=True)]
        return used, parse_dates(cells, _placer(table, used[0]))
    else:
        used = [i for i in columns if is_time_name(table.names[i]) and table.names[i] not in options.variables]
        # A capital T is as often a temperature, so any other name goes first.
        used = sorted(used, key=lambda i: table.names[i][:2].strip() == "T")[:1]
        if not used or (table.names[used[0]][:2].strip() == "T" and used[0] != columns[0]):
            used = _unnamed_time(table, columns, options) or ([] if options.dt else used)
    if used:
        return used, _read_times(table, used[0], options)
    if not options.dt:
        remedy = "Add one, name it with --time, or give the step with --dt."
        raise InputError(f"{table.source}, {table.line_word} {table.lines[0]}: no column of times was found. {remedy}")
    return [], None


def _unnamed_time(table: Table, columns: list[int], options: Options) -> list[int]:
    """The first column beside an index, if it holds dates or numbers that mostly move one way."""
    for column in columns[:2]:
        values = _numbers_or_none(table, column, options)
        if values is None:
            first = str(table.columns[column][0])
            return [] if is_number(first) or not re.search(r"\d", first) else [column]
        if _is_index(table, column, options) and (
            np.nanmin(values) <= 1 or _INDEX_NAMES.fullmatch(table.names[column].lower() or "?")
        ):
            continue
        steps = np.diff(values)
        usual = np.median(steps[steps != 0]) if steps.any() else 0
        regular = np.abs(steps[steps != 0] - usual) <= 0.01 * abs(usual)
        if usual and (regular.mean() > 0.8 or even_step(np.sort(values))) and len(columns) > 1:
            options.notes.append(f"The times were taken from {table.title(column)}.")
            return [column]
        return []
    return []


def _placer(table: Table, column: int) -> Callable[[int], str]:
    return lambda row: f"{table.source}, {table.place(row, column)}"


def _read_times(table: Table, column: int, options: Options) -> Times:
    cells, place, name = table.columns[column], _placer(table, column), table.names[column]
    if pa.types.is_temporal(cells.type) and not cells.null_count:
        return Times.from_dates(pd.DatetimeIndex(cells.to_pandas()))
    if sum(is_number(str(cell)) or cell is None for cell in cells[:5].to_pylist()) < 2:
        return parse_dates([plain(str(cell)) for cell in cells.to_pylist()], place)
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
                    return Times.from_dates(dates)
    if is_date and distinct[0] > 3000 and distinct[-1] < 80_000:
        options.notes.append(f"The numbers in {table.title(column)} were read as a spreadsheet's serial dates.")
        return Times.from_dates((pd.Timestamp(1899, 12, 30) + pd.to_timedelta(values, unit="D")).round("s"))
    named_unit = name.lower().removesuffix("s")
    return Times(
        values, unit_in(name) or (named_unit if named_unit in ("year", "month", "day", "hour", "second") else "")
    )


def _in_mode_order(table: Table, columns: list[int], options: Options, listed_rates: bool) -> list[int]:
    """Names such as mode_1, mode_10, mode_2 say which mode each column is."""
    names = [re.sub(r"\s*[(\[][^\d]*[)\]]$", "", table.names[i]).lower() for i in columns]
    if len(columns) > 1 and all(map(is_number, names)) and not all(name.isdecimal() for name in names):
        remedy = "Write a field as a long table, with columns for the time, the coordinate and the value."
        raise InputError(
            f"{table.source}: the columns' names {listed(names, 3)} look like positions, not modes. {remedy}"
        )
    parts = [re.fullmatch(r"(\D*)(\d{1,9})(\D*)", name) for name in names]
    if len(columns) < 2 or not all(parts) or len({(part[1], part[3]) for part in parts if part}) > 1 or listed_rates:
        return columns
    numbers = [int(part[2]) for part in parts if part]
    expected = range(min(min(numbers), 1), min(min(numbers), 1) + len(numbers))
    if sorted(numbers) != list(expected):
        absent = min(set(expected) - set(numbers))
        remedy = (
            "Give the first modes in full, or list each column's rate with --set equation=diagonal --set alpha=[…]."
        )
        raise InputError(f"{table.source}: the columns are numbered, but none has the number {absent}. {remedy}")
    if numbers != list(expected):
        options.notes.append("The columns were put in the order of the numbers in their names.")
    return [columns[i] for i in np.argsort(numbers)]


def _long_record(table: Table, columns: list[int], times: Times, time_column: int, options: Options) -> Record:
    stamps, firsts, when = np.unique(times.values, return_index=True, return_inverse=True)
    most = np.bincount(when).max()
    wanted = [table.find(variable, "--variable") for variable in options.variables]
    few = [i for i in columns if i not in wanted and len(table.columns[i].unique()) <= most + 2]
    candidates = wanted or [i for i in columns if i not in few]
    coordinates = sorted((i for i in few if len(table.columns[i].unique()) > 1), key=lambda i: table.names[i].lower())
    if len(candidates) != 1 or not coordinates:
        row = int(np.setdiff1d(np.arange(len(when)), firsts)[0])
        names = listed(quoted(table.names[i]) for i in candidates)
        unclear = "Give each time once, or a column of values beside the coordinates."
        remedy = f"Pick its values with --variable, from {names}." if coordinates and candidates else unclear
        cause = "the times repeat, as in a field's long table, but its columns are unclear"
        raise InputError(f"{table.source}, {table.place(row, time_column)}: {cause}. {remedy}")
    (column,), axes, index = candidates, [], [when]
    for i in coordinates:
        positions = table.numbers(i, options.decimal)
        if not np.isfinite(positions).all():
            raise InputError(
                f"{_placer(table, i)(int(np.argmin(np.isfinite(positions))))}: the coordinate is missing. Fill it in."
            )
        points, where = np.unique(positions, return_inverse=True)
        axes.append(Axis(re.sub(r"\s*[(\[].*", "", table.names[i]) or f"axis{i + 1}", points, unit_in(table.names[i])))
        index.append(where)
    shape = (len(stamps), *(len(axis.points) for axis in axes))
    if np.prod(shape, dtype=float) > 20 * len(when):
        raise InputError(f"{table.source}: the times and coordinates do not form a grid. Interpolate the field to one.")
    flat, rows = np.ravel_multi_index(index, shape), np.full(shape, -1)
    rows.flat[flat] = np.arange(len(flat))
    if (repeated := np.flatnonzero(rows.flat[flat] != np.arange(len(flat)))).size:
        other = f"{table.line_word} {table.lines[rows.flat[flat[repeated[0]]]]}"
        raise InputError(f"{_placer(table, column)(repeated[0])}: this time and position recur on {other}. Keep one.")
    values = np.append(table.numbers(column, options.decimal, options.missing), np.nan)[rows]
    distinct = times.take(firsts)

    def locate(cell: tuple[int, ...]) -> str:
        if len(cell) == 1:
            return table.place(firsts[cell[0]], time_column)
        position = ", ".join(f"{axis.name} {axis.points[i]:g}" for axis, i in zip(axes, cell[1:], strict=True))
        return (
            table.place(rows[cell], column)
            if rows[cell] >= 0
            else f"time {distinct.shown(cell[0])}, {position} (no row)"
        )

    modes = [axis.name.lower() in MODE_NAMES for axis in axes] == [True]
    name, unit = table.names[time_column], unit_in(table.names[column])
    return Record(table.source, values, distinct, name, () if modes else tuple(axes), unit, locate)
