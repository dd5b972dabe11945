"""A field as a long table, with a row for each time and position."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from fsplse.errors import InputError, listed, quoted
from fsplse.numerics import Array
from fsplse.readers.options import ReadOptions
from fsplse.readers.raw import RawRecord, coordinates_of
from fsplse.readers.record import STATIONS, Axis, counted_by
from fsplse.readers.text.date_parts import looks_like_a_part
from fsplse.readers.text.table import LATITUDE, LONGITUDE, Table
from fsplse.readers.time.times import Times

_COORDINATE = re.compile(r"(?i)([xyz]|lats?|latitude|lons?|long|longitude|depth|position|easting|northing)(\b|_).*")
_STATION = re.compile(r"(?i)(station|site|sensor|probe|well|buoy)")
_NAMES = ("name", "station_name", "site_name")
_SPARSEST = 20  # places for each row
_FULLEST_SCATTERED = 0.1  # share of a grid


def _combinations(table: Table, columns: list[int], *more: Array) -> int:
    """How many different ones the rows have."""
    codes = [table.columns[i].combine_chunks().dictionary_encode(null_encoding="encode").indices for i in columns]
    return len(pd.DataFrame(dict(enumerate([*codes, *more]))).drop_duplicates())


def _beside_the_places(table: Table, columns: list[int], when: Array) -> tuple[list[int], list[int]]:
    """Of columns with few values: the stations' attributes, such as `elevation`, and data, such as whole degrees.

    Neither is an axis, once the named coordinates or the stations' numbers tell the rows of each time apart.
    """
    named = [i for i in columns if _COORDINATE.fullmatch(table.names[i])]
    named = named or [i for i in columns if counted_by(table.names[i]) == STATIONS]
    others = [i for i in columns if i not in named and counted_by(table.names[i]) != STATIONS]
    if not (named and others):
        return [], []
    places = _combinations(table, named)
    attributes = [i for i in others if _combinations(table, [*named, i]) == places]
    is_complete = len(attributes) < len(others) and _combinations(table, named, when) == len(when)
    return attributes, [i for i in others if i not in attributes and is_complete]


def long_record(table: Table, columns: list[int], times: Times, time_column: int, options: ReadOptions) -> RawRecord:
    """`columns` hold the coordinates and the values. Stations are scattered unless they look like a grid."""
    stamps, firsts, when = np.unique(times.values, return_index=True, return_inverse=True)
    most = np.bincount(when).max()
    wanted = [table.find(variable, "--variable") for variable in options.variables]
    few = [i for i in columns if i not in wanted and len(table.columns[i].unique()) <= most + 2]
    # Stations that come and go can outnumber the rows of any one time.
    named = [i for i in columns if _COORDINATE.fullmatch(table.names[i]) or counted_by(table.names[i]) == STATIONS]
    if len(columns) - len(few) > 1:
        few += [i for i in named if i not in (*wanted, *few) and len(table.columns[i].unique()) <= 5 * most]
    coordinates = sorted((i for i in few if len(table.columns[i].unique()) > 1), key=lambda i: table.names[i].lower())
    attributes, rounded_data = _beside_the_places(table, coordinates, when)
    candidates = wanted or [i for i in columns if i not in few] or rounded_data
    coordinates = [i for i in coordinates if i not in (*attributes, *rounded_data)]
    coordinates = [i for i in coordinates if counted_by(table.names[i]) != STATIONS] or coordinates
    if len(candidates) != 1 or not coordinates:
        row = int(np.setdiff1d(np.arange(len(when)), firsts)[0])
        names = listed(quoted(table.names[i]) for i in candidates or coordinates)
        unclear = "Give each time once, or a column of values beside the coordinates."
        remedy = (
            f"Pick its values with --variable NAME, from {names}." if len(coordinates) > (not candidates) else unclear
        )
        cause = "the times repeat, as in a field's long table, but its columns are unclear"
        raise InputError(f"{table.source}, {table.place(row, time_column)}: {cause}. {remedy}")
    if any(LONGITUDE.match(table.names[i]) for i in coordinates):  # A section's one latitude gives their length.
        coordinates += [i for i in few if i not in coordinates and LATITUDE.match(table.names[i])]
    has_stations = any(map(_STATION.match, table.names))
    (column,), axes, index = candidates, [], [when]
    for i in coordinates:
        positions = table.numbers(i, options.decimal)
        if not np.isfinite(positions).all():
            raise InputError(
                f"{table.locator(i)(int(np.argmin(np.isfinite(positions))))}: the coordinate is missing. Fill it in."
            )
        points, where = np.unique(positions, return_inverse=True)
        if looks_like_a_part(table.names[i], points, times):
            cause = f"its {len(points)} whole numbers look like a part of the date, and not like positions"
            remedy = "Name the column `month`, `day`, `doy` or `hour`; or `x`, if it does hold positions."
            raise InputError(f"{table.source}, {table.title(i)}: {cause}. {remedy}")
        counts = counted_by(table.stem(i)) * (not table.unit(i) and not (points % 1).any())
        axes.append(Axis(table.stem(i) or f"axis{i + 1}", points, table.unit(i), counts=counts))
        index.append(where)
    shape = (len(stamps), *(len(axis.points) for axis in axes))
    scattered = len(axes) > 1 and (np.prod(shape, dtype=float) > 2 * len(when) or has_stations)
    if scattered:
        stations, which = np.unique(np.column_stack(index[1:]), axis=0, return_inverse=True)
        places = np.prod(shape[1:], dtype=float)
        by_chance = len(stations) < max(_FULLEST_SCATTERED * places, 1.2 * max(shape[1:]))
        if scattered := len(stations) < places and (by_chance or has_stations):
            axes = [replace(axis, points=axis.points[own]) for axis, own in zip(axes, stations.T, strict=True)]
            shape, index = (len(stamps), len(stations)), [when, which.ravel()]
    if np.prod(shape, dtype=float) > _SPARSEST * len(when):
        cause = "few positions share their times, as with a moving sensor or clocks that differ"
        raise InputError(f"{table.source}: {cause}. Round the times to common steps, at fixed positions.")
    flat, rows = np.ravel_multi_index(index, shape), np.full(shape, -1)
    rows.flat[flat] = np.arange(len(flat))
    if (repeated := np.flatnonzero(rows.flat[flat] != np.arange(len(flat)))).size:
        other = f"{table.line_word} {table.lines[rows.flat[flat[repeated[0]]]]}"
        raise InputError(f"{table.locator(column)(repeated[0])}: this time and position recur on {other}. Keep one.")
    values = np.append(table.numbers(column, options.decimal, options.missing), np.nan)[rows]
    distinct = times.take(firsts)

    def locate(cell: tuple[int, ...]) -> str:
        if len(cell) == 1:
            return table.place(firsts[cell[0]], time_column)
        if rows[cell] >= 0:
            return table.place(rows[cell], column)
        return f"time {distinct.shown(cell[0])}, {', '.join(coordinates_of(cell[1:], axes, bool(scattered)))} (no row)"

    name, unit = table.names[time_column], table.unit(column)
    record = RawRecord(table.source, values, distinct, name, tuple(axes), unit, locate, scattered=bool(scattered))
    if scattered and (
        naming := [i for i, own in enumerate(table.names) if counted_by(own) == STATIONS or own.lower() in _NAMES]
    ):
        record = replace(record, names=tuple(map(str, table.columns[naming[0]].take(rows.max(axis=0)).to_pylist())))
    if attributes:
        record = record.noting(
            f"Left out, as each station has just one value there: {listed(map(table.title, attributes))}."
        )
    return record.with_modes_ordered(options)
