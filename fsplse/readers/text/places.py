"""A table of new places at which to predict."""

import numpy as np

from fsplse.errors import InputError, listed, quoted
from fsplse.readers import labels
from fsplse.readers.labels import Labels, key_of
from fsplse.readers.record import Axis
from fsplse.readers.text.positions import read_places
from fsplse.readers.text.table import LATITUDE, LONGITUDE, Table
from fsplse.readers.units import metres

_SPELLINGS = {labels.LONGITUDE: LONGITUDE, labels.LATITUDE: LATITUDE}


def _column(table: Table, axis: Axis) -> int | None:
    spelling = _SPELLINGS.get(key_of(axis))
    for i, name in enumerate(table.names):
        if table.stem(i).casefold() == axis.name.casefold() or (spelling and spelling.match(name)):
            return i
    return None


def new_places(source: object, axes: tuple[Axis, ...]) -> Labels:
    """From a path or a data frame, with a column for each of these axes and perhaps one of names."""
    spread = [axis for axis in axes if np.ptp(axis.points)]
    columns = listed(quoted(axis.name) for axis in spread)
    remedy = f"Give each place a row, under {columns}."
    table = read_places(source, "--at", [axis.name.lower() for axis in axes], remedy)
    coordinates, used = {}, set[int | None]()
    for axis in axes:
        if (column := _column(table, axis)) is None and np.ptp(axis.points):
            cause = f"it has no column {quoted(axis.name)}"
            raise InputError(f"--at {table.source}: {cause}. Give the data's own coordinates: {columns}.")
        points = np.full(len(table.lines), axis.points[0]) if column is None else table.numbers(column, None)
        if column is not None:
            sizes = metres(table.unit(column)), metres(axis.unit)
            points = points * sizes[0] / sizes[1] if sizes[0] and sizes[1] else points
            wrong = ~np.isfinite(points) | (not np.ptp(axis.points)) & ~np.isclose(points, axis.points[0])
            for row in np.flatnonzero(wrong).tolist():
                remedy = "Fill it in" if np.ptp(axis.points) else f"The data all lie at {axis.points[0]:g}: give that"
                raise InputError(f"--at {table.locator(column)(row)}: this is no place to predict at. {remedy}.")
        coordinates[key_of(axis)], used = points, used | {column}
    if not len(table.lines):
        raise InputError(f"--at {table.source}: it has no rows. Give each place one.")
    others = [cells.to_pylist() for i, cells in enumerate(table.columns) if i not in used]
    names = others[0] if others else [""] * len(table.lines)
    return Labels(tuple(str(name or "").strip() or f"place {i}" for i, name in enumerate(names, 1)), coordinates)
