"""Where a wide table's columns are: by names such as `10cm`, `T_0.5m` or `0.25`, or by a table of stations."""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from fsplse.errors import InputError, listed, quoted
from fsplse.keys.spelling import plain
from fsplse.readers.options import ReadOptions
from fsplse.readers.record import Axis
from fsplse.readers.text.delimited import read_delimited
from fsplse.readers.text.table import LATITUDE, LONGITUDE, Table
from fsplse.readers.units import metres

_NAME = re.compile(r"(?P<before>.*?)(?P<number>((?<![^\W_])[+-])?\d+([.,]\d+)?)[ _]?(?P<unit>[^\W\d_]*)(?P<after>\D*)")


class _Sensor(NamedTuple):
    column: int
    position: float
    unit: str  # of length, or nothing
    has_decimals: bool


def _families(table: Table, columns: list[int]) -> list[list[_Sensor]]:
    """The sets of columns whose names differ in a position alone."""
    families = defaultdict[tuple[str, str], list[_Sensor]](list)
    for column in columns:
        if found := _NAME.fullmatch(table.without_unit(column)):
            unit, number = found["unit"] * bool(metres(found["unit"])), found["number"].replace(",", ".")
            after = found["after"] if unit else found["unit"] + found["after"]
            families[found["before"].lower(), after.lower()].append(_Sensor(column, float(number), unit, "." in number))
    return [
        family
        for family in families.values()
        if len(family) > 1 and (all(h.unit for h in family) or any(h.has_decimals and not h.unit for h in family))
    ]


def positions_in_names(table: Table, columns: list[int]) -> tuple[list[int], Axis, list[str]] | None:
    """The sensors' columns, their axis, and notes; None if the names hold no positions."""
    families = _families(table, columns)
    if not families:
        return None
    if len(families) > 1:
        names = listed(quoted(table.names[family[0].column], 20) for family in families)
        remedy = "Pick one quantity's columns with --variable NAME, once for each."
        raise InputError(f"{table.source}: several quantities are given by position, such as {names}. {remedy}")
    (family,) = families
    unit = min((header.unit for header in family), key=lambda name: metres(name) or 0)
    points = np.array([h.position * (metres(h.unit) or 1) / (metres(unit) or 1) for h in family]).round(12)
    if len(set(points)) < len(points) or len({bool(header.unit) for header in family}) > 1:
        remedy = "Give each its own position and a unit, or list the positions with --set sites=[…]."
        raise InputError(f"{table.source}: the positions in the columns' names repeat, or some lack a unit. {remedy}")
    kept = [header.column for header in family]
    notes = [f"The columns' names give the positions: {listed(f'{point:g}' for point in points)} {unit}".strip() + "."]
    if others := [table.title(column) for column in columns if column not in kept]:
        notes.append(f"Left out, as their names give no position: {listed(others)}.")
    return kept, Axis("x", points, unit, listed=True), notes


def positions_in_places(
    table: Table, columns: list[int], options: ReadOptions
) -> tuple[list[int], list[Axis], list[str]]:
    """The columns that the table of `places` names, an axis for each of its coordinates, and notes."""
    places = read_places(options.places, "--places", (), "Give each station a row: its name, `lat` and `lon`.")
    axes = [i for i, name in enumerate(places.names) if LONGITUDE.match(name) or LATITUDE.match(name)]
    axes = axes or [i for i in range(len(places.names)) if places.stem(i).lower() in ("x", "y", "z")]
    titles = {plain(table.without_unit(i)).casefold(): i for i in columns}
    names = [[plain(str(cell)).casefold() for cell in cells.to_pylist()] for cells in places.columns]
    own = max((names[i] for i in range(len(names)) if i not in axes), key=lambda n: len(titles.keys() & n), default=[])
    if not axes:
        remedy = "Name them `lat` and `lon`, or `x` and `y`, or along a line `x` alone, as in `x (km)`."
        raise InputError(f"{places.source}: no column is a coordinate. {remedy}")
    if len(titles.keys() & own) < 2:
        examples = listed((quoted(table.without_unit(i)) for i in columns), 2)
        raise InputError(f"{places.source}: it must have a column that names the data's columns: {examples}. Add one.")
    rows = [row for row, name in enumerate(own) if name in titles]
    points = {i: places.numbers(i, None)[rows] for i in sorted(axes, key=lambda i: places.names[i].lower())}
    for place, row in enumerate(rows):
        if own.index(own[row]) < row or not np.isfinite([each[place] for each in points.values()]).all():
            problem = "is listed twice, or lacks a coordinate. Give it one whole row"
            raise InputError(f"{places.source}, {places.line_word} {places.lines[row]}: {quoted(own[row])} {problem}.")
    kept = [titles[own[row]] for row in rows]
    others = listed(table.title(column) for column in columns if column not in kept)
    notes = [f"Left out, as {places.source} does not place them: {others}."] * bool(others)
    return kept, [Axis(places.stem(i), each, places.unit(i), listed=True) for i, each in points.items()], notes


def read_places(source: object, option: str, axes: Iterable[str], remedy: str) -> Table:
    """From a path or a data frame. Its coordinates have the usual names, or those of `axes`."""
    if isinstance(source, pd.DataFrame):
        return Table.from_frame(source, "the data frame of places")
    try:
        names = "lat", "latitude", "lon", "long", "longitude", "x", "y", *axes
        table = read_delimited(Path(str(source)), names=names) or read_delimited(Path(str(source)))
    except OSError as error:
        raise InputError(f"{option} {source}: {error.strerror}. Give a CSV file.") from None
    if not table:
        raise InputError(f"{option} {source}: no table was found. {remedy}")
    return table
