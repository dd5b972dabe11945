"""What a table's columns mean beside the time: one column for each mode or position, or a long list of a field."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from fsplse.errors import Doubt, InputError, Remarks, listed, quoted
from fsplse.readers.options import ReadOptions
from fsplse.readers.raw import RawRecord, mode_order
from fsplse.readers.record import MOVING, STATIONS, STILL, Axis, counted_by
from fsplse.readers.text.cells import MONTHS, is_blank, is_value
from fsplse.readers.text.date_parts import by_month
from fsplse.readers.text.long import long_record
from fsplse.readers.text.positions import positions_in_names, positions_in_places
from fsplse.readers.text.table import LATITUDE, LONGITUDE, Table, is_time_name
from fsplse.readers.text.time_columns import find_times, is_index, zone_column
from fsplse.readers.time.times import Times

_IF_STATIONS = "the columns were taken as modes, and may be stations (see --places)"
_HOW_TO_PLACE = "If they are stations, give a table of their names, latitudes and longitudes with --places FILE."


def to_record(table: Table, options: ReadOptions) -> RawRecord:
    """A long table if its times repeat, and otherwise one with a column for each mode."""
    table = by_month(table, options.variables) or table
    if len(table.lines) < 3:
        raise InputError(f"{table.source}: the table has {len(table.lines)} rows of data. Give one row for each time.")
    columns = [i for i in range(len(table.names)) if not is_annotation(table, i, options)]
    remarks = [
        i for i in range(len(table.names)) if i not in (*columns, zone_column(table)) and not _is_padding(table, i)
    ]
    used, times, time_notes = find_times(table, columns, options)
    notes = [
        *table.notes,
        *(f"There are no numbers in {table.title(i)}, so it was left out." for i in remarks),
        *time_notes,
    ]
    rest = [i for i in columns if i not in used]
    if times and len(np.unique(times.values)) <= len(table.lines) / 2 + 1 and len(rest) > 1:
        if options.places is not None:
            raise InputError(f"--places: {table.source} is a long table. Give it columns of coordinates instead.")
        record = long_record(table, [i for i in rest if not is_index(table, i, options)], times, used[0], options)
    else:
        record = _wide_record(table, rest, times, used, options)
    return replace(record, notes=(*notes, *record.notes))


def _wide_record(
    table: Table, rest: list[int], times: Times | None, used: list[int], options: ReadOptions
) -> RawRecord:
    name = table.names[used[0]] if used else ""
    if options.variables:
        rest = [table.find(variable, "--variable") for variable in options.variables]
    else:
        rest = [i for i in rest if not is_index(table, i, options)]
    if len(set(rest)) < len(rest):
        raise InputError("--variable names a column twice. Name each once.")
    axes: tuple[Axis, ...] = ()
    rest, where = _without_its_place(table, rest, options)
    if options.places is not None:
        rest, placed, notes = positions_in_places(table, rest, options)
        axes = tuple(placed)
    elif options.sites:
        notes = [f"In the order of `sites`, the columns are {listed(map(table.title, rest))}."]
    elif not options.listed_rates and (sensors := positions_in_names(table, rest)):
        rest, axis, notes = sensors
        axes = (axis,)
    else:
        rest, notes = _in_mode_order(table, rest, options)
    if not rest:
        raise InputError(f"{table.source}: there is no column of data beside the time. Add one for each mode.")
    if not times and table.blank_lines:
        remedy = "Without a time column it may stand for a gap: remove it if it does not."
        raise InputError(f"{table.source}, line {table.blank_lines[0]}: the row is empty or a comment. {remedy}")
    values = np.empty((len(rest), len(table.lines)))
    for row, column in zip(values, rest, strict=True):
        row[:] = table.numbers(column, options.decimal, options.missing)

    layout, shown = replace(table, columns=[]), [*rest, *used[:1]]  # enough to name a place, without the cells

    def locate(index: tuple[int, ...]) -> str:
        return layout.place(index[0], shown[index[1] if index[1:] else -1])

    record = RawRecord(table.source, values.T, times, name, axes, table.unit(rest[0]), locate, scattered=len(axes) > 1)
    record = replace(record, names=tuple(map(table.without_unit, rest)))
    return record.noting(*notes, *where.notes).warning(*where.warnings)


def _without_its_place(table: Table, columns: list[int], options: ReadOptions) -> tuple[list[int], Remarks]:
    """A latitude or a longitude beside the values says where they were taken, and is no mode."""
    own = [i for i, name in enumerate(table.names) if LONGITUDE.match(name) or LATITUDE.match(name)]
    if len(own) != 2 or (options.variables and set(own) & set(columns)):
        return columns, Remarks([], [])
    names, others = " and ".join(map(table.title, own)), [i for i in columns if i not in own]
    moves = (table.numbers(i, options.decimal, options.missing) for i in own)
    if not any(np.fmax.reduce(each) - np.fmin.reduce(each) > STILL for each in moves):
        return others, Remarks([f"Left out, as they give the place: {names}."], [])
    cause = f"{names} change with time: {MOVING}"
    if options.variables:
        return columns, Remarks([], [Doubt.of("the sensor moves", f"The {cause}.")])
    remedy = f"To fit one column as a series all the same, pass --variable {table.names[[*others, *own][0]]}."
    raise InputError(f"{table.source}: {cause}. {remedy}")


def is_annotation(table: Table, column: int, options: ReadOptions) -> bool:
    """Padding, or remarks: a column with no value at all whose name does not mark it as a mode or as the time."""
    name, cells = table.names[column], table.columns[column]
    if (
        not table.is_text(column)
        or re.search(r"\d", name)
        or is_time_name(name)
        or name in (options.time, *options.variables)
    ):
        return False
    return not (any(map(is_value, cells[:20].to_pylist())) or any(map(is_value, cells.unique().to_pylist())))


def _is_padding(table: Table, column: int) -> bool:
    return not table.names[column] and all(map(is_blank, table.columns[column].unique().to_pylist()))


def _in_mode_order(table: Table, columns: list[int], options: ReadOptions) -> tuple[list[int], list[str]]:
    """Names such as mode_1, mode_10, mode_2 say which mode each column is. Also returns notes."""
    names = [table.without_unit(i).lower() for i in columns]
    if len(columns) < 2:
        return columns, []
    if sum(bool(re.fullmatch(f"({MONTHS})[a-z]*", name)) for name in names) >= 6:
        remedy = "Write a long table, with a row for each time and position and one column of values."
        raise InputError(f"{table.source}: the columns' names {listed(names, 3)} look like months, not modes. {remedy}")
    patterns = [re.sub(r"\d{1,9}", "\0", name) for name in names]
    pattern, count = Counter(patterns).most_common(1)[0]
    if pattern.count("\0") != 1 or count < max(2, len(columns) if options.variables else len(columns) / 2):
        shown = listed(quoted(table.names[i], 20) for i in columns)
        note = f"The modes, by increasing rate, are taken to be {shown}; --variable picks others."
        return columns, [Doubt.of(_IF_STATIONS, f"{note} {_HOW_TO_PLACE}")] * any(names)
    numbered = {
        i: int(re.findall(r"\d+", name)[0])
        for i, name, own in zip(columns, names, patterns, strict=True)
        if own == pattern
    }
    order, notes = mode_order(np.array(list(numbered.values())), table.source, options)
    if others := [table.title(i) for i in columns if i not in numbered]:
        notes = [f"Left out, as not numbered like the modes: {listed(others)}.", *notes]
    if counted_by(pattern.partition("\0")[0].strip("_- ")) == STATIONS:
        notes.append(Doubt.of(_IF_STATIONS, f"The numbered columns are taken as modes. {_HOW_TO_PLACE}"))
    return np.array(list(numbered))[order].tolist(), notes
