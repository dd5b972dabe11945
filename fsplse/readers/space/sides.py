"""The box that a regular grid fills: where its points lie between the walls, along each axis."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fsplse.errors import Doubt, InputError, listed, quoted
from fsplse.numerics import Array
from fsplse.readers.record import Axis, Record
from fsplse.readers.space.geography import east_first, unequal_degrees
from fsplse.readers.time.spacing import even_step

# How far the box reaches beyond the first and the last point, in steps of the grid.
PLACEMENTS = {"nodes": 0.0, "centres": 0.5, "interior": 1.0}
_SURELY_A_GRID, _ON_THE_GRID = 12, 0.05  # points, and the share of a step by which fewer may stray
_GUESSED = "the walls' distance from the outer points was guessed (see --grid)"
_WORDS = {"nodes": "nodes, ends included", "centres": "cell centres", "interior": "inner nodes"}


class Side(NamedTuple):
    axis: Axis  # ascending
    placement: str
    length: float
    cells: int


@dataclass(frozen=True)
class Boxed:
    sides: tuple[Side, ...]  # in the fit's order, which on a map is east and then north
    values: Array  # (time, *sides)
    unit: str  # of length
    notes: list[str]
    warnings: list[str]


def grid_step(points: Array, places: Array | None = None) -> float | None:
    """Of ascending points at these places on a grid. A few round numbers would fit one by their rounding alone."""
    places = np.arange(len(points)) if places is None else places
    if not (step := even_step(points, index=places)):
        return None
    return step if len(points) >= _SURELY_A_GRID or np.ptp(points - step * places) <= 2 * _ON_THE_GRID * step else None


def spacing(axis: Axis) -> float | None:
    """None unless it has three or more points, equally spaced."""
    points = np.sort(axis.unwrapped)
    return grid_step(points) if len(points) > 2 and np.isfinite(points).all() else None


def is_regular(record: Record) -> bool:
    """Whether a field's points, with values or not, make a whole regular grid."""
    return not record.scattered and all(spacing(axis) for axis in record.axes if len(axis.points) > 1)


def check_units(record: Record, axes: list[Axis], remedy: str) -> str:
    """The axes' one unit; nothing if some have none."""
    units = {axis.unit for axis in axes}
    if len(units - {""}) > 1:
        named = listed(map(quoted, sorted(units)))
        raise InputError(f"{record.source}: the axes are in different units, {named}. {remedy}")
    return units.pop() if len(units) == 1 else ""


def _digits(value: float, tolerance: float) -> int:
    return next((digits for digits in range(-6, 12) if abs(round(value, digits) - value) <= tolerance), 12)


def _motion(rows: Array) -> float:
    """How much the values move in time, which is their second axis."""
    changes = np.diff(rows, axis=1)
    seen = changes[~np.isnan(changes)]
    return float(seen.std()) if len(seen) else np.nan


def _shown_placement(axis: Axis, step: float, values: Array, boundary: str, length: float | None) -> str | None:
    """If the values, the length or the file show it. `values` has this axis first."""
    low, high = axis.points[0], axis.points[-1]

    if boundary == "periodic":
        return "nodes" if _motion(values[:1] - values[-1]) <= 0.1 * _motion(values[:1] - values[1]) else "centres"
    if boundary == "dirichlet" and _motion(values[[0, -1]]) <= 0.1 * _motion(values[[1, -2]]):
        return "nodes"
    for choice in (choices := _possible(boundary)):
        if length and abs(high - low + 2 * PLACEMENTS[choice] * step - length) < 0.01 * step:
            return choice
    if axis.reach is not None:
        (below, _), (_, above) = axis.reach[[0, -1]]
        if above - below < 0.25 * step:  # The outer cells end at their points.
            return "nodes"
        return "interior" if above - below > 1.75 * step and "interior" in choices else "centres"
    return "centres" if axis.cells else None


def _possible(boundary: str) -> tuple[str, ...]:
    return ("centres", "interior", "nodes") if boundary == "dirichlet" else ("centres", "nodes")


def _guessed_placement(axis: Axis, step: float, boundary: str) -> str:
    def awkwardness(choice: str) -> tuple[bool, int]:
        """A box tends to start at 0, and failing that to have round ends."""
        ends = axis.points[0] - PLACEMENTS[choice] * step, axis.points[-1] + PLACEMENTS[choice] * step
        return abs(ends[0]) > 0.01 * step, sum(max(_digits(end, 0.002 * step), 0) for end in ends)

    return min(_possible(boundary), key=awkwardness)


def _doubts(axis: Axis, values: Array, boundary: str) -> list[str]:
    if axis.cut:
        warning = (
            f"The fit takes the `{boundary}` condition to hold where {quoted(axis.name)} was cut. "
            "If it does not, the estimates are biased: --set boundary=open fits a window with no walls."
        )
        return [Doubt.of("a wall is assumed where the field was cut", warning)]
    if boundary == "dirichlet" and _motion(values[[0, -1]]) > (1 + 2 / np.sqrt(values.shape[1])) * _motion(values):
        return [
            f"The field moves most at the ends of {quoted(axis.name)}, unlike a Dirichlet one. "
            "Try --set boundary=neumann for closed walls, or `open` for none."
        ]
    return []


def boxed(record: Record, boundary: str, lengths: tuple[float, ...] | None, grid: str | None) -> Boxed:
    """For a regular record. `lengths`, in the order of the axes' names, override the coordinates."""
    axes, sides, notes, warnings = [axis for axis in record.axes if len(axis.points) > 1], [], [], []
    values = record.values.reshape(len(record.values), *(len(axis.points) for axis in axes))
    remedy = f"Give the box's sides in one unit, as --set length=[{','.join(a.name.upper() for a in axes)}]."
    unit = "" if lengths and not axes[0].listed else check_units(record, axes, remedy)
    for dimension, axis in enumerate(axes, 1):
        step, order, along = spacing(axis), axis.ascending, np.moveaxis(values, dimension, 0)
        assert step
        axis = replace(axis, points=axis.unwrapped).take(order)
        along = along if (np.diff(order) > 0).all() else along[order]
        length = lengths[(dimension - 1) % len(lengths)] if lengths else None
        shown = grid or _shown_placement(axis, step, along, boundary, length)
        placement = shown or _guessed_placement(axis, step, boundary)
        if placement == "interior" and boundary != "dirichlet":
            raise InputError(
                "--grid interior: only a Dirichlet field is known without its ends. Use `nodes` or `centres`."
            )
        cells = round(len(order) - 1 + 2 * PLACEMENTS[placement])
        # A cell's coordinate may be one of its edges.
        first = axis.points[0] + (axis.reach[1].mean() if axis.reach is not None and placement == "centres" else 0)
        low = first - PLACEMENTS[placement] * step
        sides.append(Side(axis, placement, float(f"{length or cells * step:.12g}"), cells))
        reach = f"{round(low / step, 3) * step + 0.0:.6g} to {low + cells * step:.6g} {axis.unit}".strip()
        given = f", taken to be {length:g} long" if length else ""
        points = f"{len(order)} {_WORDS[placement]} (see --grid)"
        note = f"Axis {quoted(axis.name)}: {points}; the box runs from {reach}{given}."
        notes.append(note if shown else Doubt.of(_GUESSED, note))
        warnings += _doubts(axis, along, boundary)
        values = np.moveaxis(along, 0, dimension)
    warnings += [] if lengths else unequal_degrees(axes, [side.length for side in sides])
    turned = east_first(axes)
    return Boxed(tuple(sides[i] for i in turned), values.transpose(0, *np.add(turned, 1)), unit, notes, warnings)
