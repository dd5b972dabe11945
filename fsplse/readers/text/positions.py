"""Columns whose names say where a sensor is, such as `10cm`, `T_0.5m` or `0.25`."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from fsplse.errors import InputError, listed, quoted
from fsplse.readers.record import Axis
from fsplse.readers.text.table import Table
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
            families[found["before"], after].append(_Sensor(column, float(number), unit, "." in number))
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
