"""A field on a regular grid to its modes, by fast sine, cosine and Fourier transforms:

    xₖ(t) = ∫u(t, ξ) eₖ(ξ) dξ ≈ (the volume of a cell)·Σ u(t, ξⱼ) eₖ(ξⱼ),    with half weight on the boundary.

That is exact where the field has no modes finer than the grid holds.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import fft

from fsplse.errors import InputError, listed, quoted
from fsplse.model.domains.box import Box
from fsplse.numerics import Array
from fsplse.readers.record import Axis, Record
from fsplse.readers.time.spacing import even_step

# How far the box reaches beyond the first and the last point, in steps of the grid.
PLACEMENTS = {"nodes": 0.0, "centres": 0.5, "interior": 1.0}
_WORDS = {"nodes": "nodes, ends included", "centres": "cell centres", "interior": "inner nodes"}


class _Side(NamedTuple):
    placement: str
    low: float
    length: float
    cells: int


@dataclass(frozen=True)
class Projection:
    box: Box
    unit: str  # of length
    cells: tuple[int, ...]
    modes: Array  # (mode, time): every mode up to the first that the grid cannot hold
    rounding_variance: float  # what the values' last digit, or their packing, adds to each mode
    notes: list[str]
    warnings: list[str]


def _digits(value: float, tolerance: float) -> int:
    return next((digits for digits in range(-6, 12) if abs(round(value, digits) - value) <= tolerance), 12)


def _motion(rows: Array) -> float:
    """How much the values move in time, which is their second axis."""
    return float(np.diff(rows, axis=1).std())


def _placement(axis: Axis, step: float, values: Array, boundary: str, length: float | None) -> str:
    """`values` has this axis first."""
    low, high = axis.points[0], axis.points[-1]

    if boundary == "periodic":
        return "nodes" if _motion(values[:1] - values[-1]) <= 0.1 * _motion(values[:1] - values[1]) else "centres"
    if boundary == "dirichlet" and _motion(values[[0, -1]]) <= 0.1 * _motion(values[[1, -2]]):
        return "nodes"
    choices = ("centres", "interior", "nodes") if boundary == "dirichlet" else ("centres", "nodes")
    for choice in choices:
        if length and abs(high - low + 2 * PLACEMENTS[choice] * step - length) < 0.01 * step:
            return choice
    if axis.reach is not None:
        (below, _), (_, above) = axis.reach[[0, -1]]
        if above - below < 0.25 * step:  # The outer cells end at their points.
            return "nodes"
        return "interior" if above - below > 1.75 * step and "interior" in choices else "centres"
    if axis.cells:
        return "centres"

    def awkwardness(choice: str) -> tuple[bool, int]:
        """A box tends to start at 0, and failing that to have round ends."""
        ends = low - PLACEMENTS[choice] * step, high + PLACEMENTS[choice] * step
        return abs(ends[0]) > 0.01 * step, sum(max(_digits(end, 0.002 * step), 0) for end in ends)

    return min(choices, key=awkwardness)


def _transform(values: Array, side: _Side, boundary: str) -> Array:
    """Coefficients of the axis's functions, in their order, from values with that axis first."""
    if boundary == "periodic":
        spectrum = fft.rfft(values[: side.cells], axis=0)[: (side.cells + 1) // 2]
        sums = 2 * np.stack([spectrum.real, -spectrum.imag], axis=1).reshape(-1, *values.shape[1:])
        sums = np.delete(sums, 1, axis=0)
    else:
        kind = 2 if side.placement == "centres" else 1
        inner = values[1:-1] if (boundary, side.placement) == ("dirichlet", "nodes") else values
        sums = (
            fft.dst(inner, kind, axis=0)[: side.cells - 1]
            if boundary == "dirichlet"
            else fft.dct(inner, kind, axis=0)[: side.cells]
        )
    if boundary != "dirichlet":
        sums[0] /= np.sqrt(2)
    return sums * np.sqrt(side.length / 2) / side.cells


def project(record: Record, boundary: str, lengths: tuple[float, ...] | None, grid: str | None) -> Projection:
    """`lengths`, one for each axis in the order of their names, override the coordinates. `grid` is a placement."""
    values, sides, notes, warnings = record.values, [], [], []
    axes = [axis for axis in record.axes if len(axis.points) > 1]
    values = values.reshape(len(values), *(len(axis.points) for axis in axes))
    if lengths and len(lengths) not in (1, len(axes)):
        raise InputError(f"--set length: the field has {len(axes)} axes. Give one side for each.")
    units = {axis.unit for axis in axes}
    if len(units - {""}) > 1 and not lengths:
        remedy = f"Give the box's sides in one unit, as --set length=[{','.join(a.name.upper() for a in axes)}]."
        raise InputError(
            f"{record.source}: the axes are in different units, {listed(map(quoted, sorted(units)))}. {remedy}"
        )
    for dimension, axis in enumerate(axes, 1):
        points, order = axis.unwrapped, axis.ascending
        step = even_step(points[order]) if len(points) > 2 and np.isfinite(points).all() else None
        if step is None:
            remedy = "It needs 3 or more equally spaced points: interpolate it, or cut it with --select COORD=LOW:HIGH."
            raise InputError(f"{record.source}: the axis {quoted(axis.name)} is not a regular grid. {remedy}")
        axis, along = replace(axis, points=points).take(order), np.moveaxis(values, dimension, 0)[order]
        length = lengths[(dimension - 1) % len(lengths)] if lengths else None
        placement = grid or _placement(axis, step, along, boundary, length)
        if placement == "interior" and boundary != "dirichlet":
            raise InputError(
                "--grid interior: only a Dirichlet field is known without its ends. Use `nodes` or `centres`."
            )
        if axis.cut:
            warnings.append(
                f"The fit takes the `{boundary}` condition to hold where {quoted(axis.name)} was cut. "
                "If it does not, the estimates are biased."
            )
        elif boundary == "dirichlet" and _motion(along[[0, -1]]) > _motion(along):
            warnings.append(
                f"The field moves most at the ends of {quoted(axis.name)}, unlike a Dirichlet one. "
                "Try --set boundary=neumann."
            )
        cells = round(len(points) - 1 + 2 * PLACEMENTS[placement])
        # A cell's coordinate may be one of its edges.
        first = axis.points[0] + (axis.reach[1].mean() if axis.reach is not None and placement == "centres" else 0)
        sides.append(side := _Side(placement, first - PLACEMENTS[placement] * step, length or cells * step, cells))
        reach = f"{round(side.low / step, 3) * step + 0.0:.6g} to {side.low + cells * step:.6g} {axis.unit}".strip()
        given = f", taken to be {length:g} long" if length else ""
        notes.append(
            f"Axis {quoted(axis.name)}: {len(points)} {_WORDS[placement]} (see --grid); "
            f"the box runs from {reach}{given}."
        )
        values = np.moveaxis(_transform(along, side, boundary), 0, dimension)

    box = Box(tuple(float(f"{side.length:.12g}") for side in sides), boundary)
    numbers = box.numbers(min(values[0].size, 10**6) + 1)
    held = numbers[: np.argmin((numbers < values.shape[1:]).all(axis=1)) or 10**6]
    unit = units.pop() if len(units) == 1 and not lengths else ""
    cell_counts = tuple(side.cells for side in sides)
    resolution = np.diff(np.unique(record.values[: max(10**5 // record.values[0].size, 9)])).min(initial=np.ptp(values))
    rounding_variance = resolution**2 / 12 * np.prod(np.divide(box.lengths, cell_counts))
    return Projection(box, unit, cell_counts, values[(slice(None), *held.T)].T, rounding_variance, notes, warnings)
