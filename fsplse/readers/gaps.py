"""Missing values leave gaps. Those at a record's ends are trimmed, and for others an unbroken part is offered."""

import shlex
from itertools import combinations

import numpy as np

from fsplse.errors import InputError
from fsplse.numerics import Array
from fsplse.readers.raw import RawRecord

_FEWEST_POINTS = 3  # along an axis


def without_events(record: RawRecord) -> RawRecord:
    """A logger also writes rows with no value between its measurements. The times ascend."""
    empty = np.isnan(record.values).reshape(len(record.values), -1).all(axis=1)
    if record.times is None or not empty.any() or (~empty).sum() < 3:
        return record
    times, measured = record.times.values, record.times.values[~empty]
    after = np.searchsorted(measured, times).clip(1, len(measured) - 1)
    nearest = np.minimum(np.abs(times - measured[after]), np.abs(times - measured[after - 1]))
    events = empty & (nearest < 0.75 * np.median(np.diff(measured)))
    if not events.any():
        return record
    note = f"Left out, as they have no value and lie off the time grid: {record.places(events)}."
    return record.take(0, np.flatnonzero(~events)).noting(note)


def unbroken(record: RawRecord, fewest_times: int) -> RawRecord:
    """Without the incomplete times at its ends. Raises InputError at any other gap."""
    missing = np.isnan(record.values)
    if not missing.any():
        return record
    never, cutting = np.asarray(missing.all(axis=0)), unbroken_option(record, missing, fewest_times)
    if never.any() and record.axes:
        raise InputError(
            f"{record.source}: {never.sum():,} of the {never.size:,} cells of the grid are missing at every time, "
            f"first at {record.place(0, *np.argwhere(never)[0])}. The modes need a complete box: "
            + (f"cut one with {cutting}." if cutting else "none is large enough, so interpolate the field.")
        )
    if never.any():
        remedy = "Remove it, or pick the others with --variable NAME."
        raise InputError(
            f"{record.source}, {record.place(0, int(np.argmax(never)))}: the column has no values. {remedy}"
        )
    complete = _complete_times(missing)
    low, high = (complete[0], complete[-1] + 1) if len(complete) else (0, len(missing))
    missing[:low] = missing[high:] = False
    if missing.any():
        cause = f"values are missing inside the record: {record.places(missing)} ({missing.sum():,} in all)"
        remedy = f"cut an unbroken part with {cutting}" if cutting else "remove the rows up to a gap, or fill the gaps"
        raise InputError(f"{record.source}: {cause}. Gaps cannot be fitted: {remedy}.")
    dropped = f"{low:,} times at the start and {len(missing) - high:,} at the end"
    note = f"Missing values: {dropped} were left out, and {high - low:,} remain."
    return record.take(0, np.arange(low, high)).noting(note)


def _complete_times(missing: Array) -> Array:
    return np.flatnonzero(~missing.reshape(len(missing), -1).any(axis=1))


def unbroken_option(record: RawRecord, missing: Array, fewest_times: int) -> str | None:
    """The options that cut out a part with no gap: nothing if there is no gap, and None if no part is large enough."""
    options, never = [], np.asarray(missing.all(axis=0))
    if never.any():
        box = _complete_box(record, never) if record.axes else None
        if box is None:
            return None
        for dimension, (axis, kept) in enumerate(zip(record.axes, box, strict=True), 1):
            if len(kept) < len(axis.points):
                low, high = axis.points[kept[[0, -1]]]
                options.append(f"--select {shlex.quote(f'{axis.name}={low:.7g}:{high:.7g}')}")
                missing = missing.take(kept, axis=dimension)
    complete = _complete_times(missing)
    longest = max(np.split(complete, np.flatnonzero(np.diff(complete) > 1) + 1), key=len)
    if len(longest) < len(complete):
        period = record.times.selection(longest, fewest_times) if record.times else None
        return period and " ".join([*options, period])
    return " ".join(options) if len(complete) >= fewest_times else None


def _complete_box(record: RawRecord, never: Array) -> list[Array] | None:
    """The ascending points' indices on each axis of the largest complete box that is cut along at most two."""
    orders = [axis.ascending for axis in record.axes]
    never, long = never[np.ix_(*orders)], [i for i, order in enumerate(orders) if len(order) > 1]
    best, box = 0, None
    for pair in combinations(long, 2) if len(long) > 1 else [tuple(long)] * len(long):
        plane = never.any(axis=tuple(set(range(never.ndim)) - set(pair))).reshape(never.shape[pair[0]], -1)
        area, cuts = _largest_rectangle(~plane)
        if area * never.size // plane.size > best:
            best, box = area * never.size // plane.size, [*orders]
            for dimension, cut in zip(pair, cuts, strict=False):
                box[dimension] = orders[dimension][cut]
    return box


def _largest_rectangle(present: Array) -> tuple[int, tuple[slice, slice]]:
    """Row by row, each cell knows how far up its column is present, and how far that strip extends to either side."""
    width = present.shape[1]
    columns, height, left, right = np.arange(width), np.zeros(width, int), np.zeros(width, int), np.full(width, width)
    best = 0, (slice(0), slice(0))
    for row, cells in enumerate(present):
        height = np.where(cells, height + 1, 0)
        left = np.where(cells, np.maximum(left, np.maximum.accumulate(np.where(cells, 0, columns + 1))), 0)
        right = np.where(
            cells, np.minimum(right, np.minimum.accumulate(np.where(cells, width, columns)[::-1])[::-1]), width
        )
        areas = height * (right - left) * (height >= _FEWEST_POINTS) * (right - left >= min(_FEWEST_POINTS, width))
        if areas[j := int(areas.argmax())] > best[0]:
            best = int(areas[j]), (slice(row + 1 - height[j], row + 1), slice(left[j], right[j]))
    return best
