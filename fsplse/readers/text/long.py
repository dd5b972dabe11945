"""A field as a long table, with a row for each time and position."""

import re
from dataclasses import replace

import numpy as np

from fsplse.errors import InputError, listed, quoted
from fsplse.readers.options import ReadOptions
from fsplse.readers.raw import RawRecord, coordinates_of
from fsplse.readers.record import Axis
from fsplse.readers.text.date_parts import looks_like_a_part
from fsplse.readers.text.table import Table
from fsplse.readers.time.times import Times

_COORDINATE = re.compile(r"(?i)([xyz]|lats?|latitude|lons?|long|longitude|depth|position|easting|northing)(\b|_).*")
_LABEL = re.compile(r"(?i)(.*[_ ])?(id|station|site|sensor|probe|well|buoy)([_ ]?(no|nr|number|code))?")
_STATION = re.compile(r"(?i)(station|site|sensor|probe|well|buoy)")
_LONGITUDE, _LATITUDE = (re.compile(rf"(?i){name}(\b|_)") for name in ("lon(s|g|gitude)?", "lat(s|itude)?"))
_SPARSEST = 20  # places for each row
_FULLEST_SCATTERED = 0.1  # share of a grid


def _without_attributes(table: Table, coordinates: list[int]) -> tuple[list[int], list[int]]:
    """A column such as `elevation` is no axis if the named coordinates already tell the stations apart."""
    named = [i for i in coordinates if _COORDINATE.fullmatch(table.names[i])]
    if len(named) in (0, len(coordinates)):
        return coordinates, []
    codes = {
        i: table.columns[i].combine_chunks().dictionary_encode(null_encoding="encode").indices for i in coordinates
    }
    few, many = (len(np.unique(np.column_stack([codes[i] for i in some]), axis=0)) for some in (named, coordinates))
    return (named, [i for i in coordinates if i not in named]) if few == many else (coordinates, [])


def long_record(table: Table, columns: list[int], times: Times, time_column: int, options: ReadOptions) -> RawRecord:
    """`columns` hold the coordinates and the values. Stations are scattered unless they look like a grid."""
    stamps, firsts, when = np.unique(times.values, return_index=True, return_inverse=True)
    most = np.bincount(when).max()
    wanted = [table.find(variable, "--variable") for variable in options.variables]
    few = [i for i in columns if i not in wanted and len(table.columns[i].unique()) <= most + 2]
    # Stations that come and go can outnumber the rows of any one time.
    named = [i for i in columns if _COORDINATE.fullmatch(table.names[i]) or _LABEL.fullmatch(table.names[i])]
    if len(columns) - len(few) > 1:
        few += [i for i in named if i not in (*wanted, *few) and len(table.columns[i].unique()) <= 5 * most]
    candidates = wanted or [i for i in columns if i not in few]
    coordinates = sorted((i for i in few if len(table.columns[i].unique()) > 1), key=lambda i: table.names[i].lower())
    labels = [i for i in coordinates if _LABEL.fullmatch(table.names[i])]
    coordinates = [i for i in coordinates if i not in labels] or coordinates
    coordinates, attributes = _without_attributes(table, coordinates)
    if len(candidates) != 1 or not coordinates:
        row = int(np.setdiff1d(np.arange(len(when)), firsts)[0])
        names = listed(quoted(table.names[i]) for i in candidates)
        unclear = "Give each time once, or a column of values beside the coordinates."
        remedy = f"Pick its values with --variable NAME, from {names}." if coordinates and candidates else unclear
        cause = "the times repeat, as in a field's long table, but its columns are unclear"
        raise InputError(f"{table.source}, {table.place(row, time_column)}: {cause}. {remedy}")
    if any(_LONGITUDE.match(table.names[i]) for i in coordinates):  # A section's one latitude gives their length.
        coordinates += [i for i in few if i not in coordinates and _LATITUDE.match(table.names[i])]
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
        axes.append(Axis(table.stem(i) or f"axis{i + 1}", points, table.unit(i)))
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
    if attributes:
        record = record.noting(
            f"Left out, as each station has just one value there: {listed(map(table.title, attributes))}."
        )
    return record.with_modes_ordered(options)
