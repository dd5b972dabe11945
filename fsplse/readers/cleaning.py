"""From a record as read to an unbroken, equally spaced one."""

import re
from dataclasses import replace

import numpy as np

from fsplse.errors import InputError
from fsplse.keys.spelling import number
from fsplse.numerics import Array
from fsplse.readers.options import ReadOptions
from fsplse.readers.raw import RawRecord
from fsplse.readers.record import Record
from fsplse.readers.time.times import Step

_FILL = 9.9e36  # NetCDF's default fill value is 9.96921e36, declared or not.


def clean(record: RawRecord, options: ReadOptions) -> Record:
    """Select, sort by time, mark what is missing, and find the step."""
    for selection in options.select:
        record = record.select(selection)
    if record.times:
        times = record.times.values
        order = np.arange(len(times))[:: -1 if times[0] > times[-1] else 1]  # Equal rounded stamps keep their sense.
        record = record.take(0, order[np.argsort(times[order], kind="stable")])
    record = _unbroken(_with_missing_marked(record, options))
    if len(record.values) < options.fewest_times:
        raise InputError(
            f"{record.source}: there are {len(record.values)} times. At least {options.fewest_times} are needed."
        )
    if not record.axes:
        for column in np.flatnonzero(np.ptp(record.values, axis=0) == 0).tolist():
            remedy = "A mode must vary: remove the column, or pick the others with --variable."
            cause = f"the column is constant ({record.values[0, column]:g}) from here on"
            raise InputError(f"{record.source}, {record.place(0, column)}: {cause}. {remedy}")
    step, notes = _step(record, options)
    return Record(record.source, record.values, step, record.axes, record.unit, (*record.notes, *notes))


def _step(record: RawRecord, options: ReadOptions) -> tuple[Step, list[str]]:
    if record.times is None:
        assert options.dt
        return Step(options.dt, ""), []
    step = record.times.step(lambda row: f"{record.source}, {record.place(row)}", options.dt)
    if options.dt and not np.isclose(options.dt, step.size, rtol=1e-6, atol=0):
        return Step(options.dt, ""), [f"--dt {options.dt:g} replaces the file's own step, {step}."]
    return step, []


def _places(record: RawRecord, cells: Array, limit: int = 3) -> str:
    first = np.transpose(np.unravel_index(np.flatnonzero(cells)[:limit], cells.shape))
    return "; ".join(record.place(*index) for index in first) + ("; …" if cells.sum() > limit else "")


def _with_missing_marked(record: RawRecord, options: ReadOptions) -> RawRecord:
    values = record.values
    filled = np.abs(values) >= _FILL
    if filled.any():
        record = record.noting(
            f"{filled.sum():,} cells hold a fill value or infinity and are missing: {_places(record, filled)}."
        )
    for declared in options.missing:
        try:
            code = number(declared.replace(",", "."))
        except ValueError:
            continue  # a word, which the table's reader has dealt with
        filled |= np.abs(values - code) <= 1e-7 * abs(code)
    if filled.any():
        record = replace(record, values=(values := np.where(filled, np.nan, values)))

    # A code for "missing" is a run of nines or the like, far outside the other values.
    groups = values.reshape(1, -1) if record.axes else values.T
    for group in groups:
        present, codes = group[~np.isnan(group)], []
        while len(present) and (ends := [v for v in {present.min(), present.max()} if _looks_like_a_code(v)]):
            codes += ends
            present = present[~np.isin(present, ends)]
        for code in codes if len(present) else ():
            if max(present.min() - code, code - present.max()) > np.ptp(present):
                cells = values == code
                cause = f"{cells.sum():,} cells hold {code:g}, which looks like a code for a missing value"
                raise InputError(
                    f"{record.source}: {cause}: {_places(record, cells)}. Declare it with --missing {code:g}."
                )
    return record


def _looks_like_a_code(value: float) -> bool:
    return bool(
        re.fullmatch(r"-99+(\.9+)?|999+(\.9+)?|99\.9+|-?(3276[78]|1e\+[123]\d|9\.9+e\+\d+)|65535", f"{value:.7g}")
    )


def _unbroken(record: RawRecord) -> RawRecord:
    missing = np.isnan(record.values)
    if not missing.any():
        return record
    never = np.asarray(missing.all(axis=0))
    if never.any() and record.axes:
        raise InputError(
            f"{record.source}: {never.sum():,} of the {never.size:,} cells of the grid are missing at every time, "
            f"first at {record.place(0, *np.argwhere(never)[0])}. The modes need a complete box: cut one with "
            f"{_complete_box(record, never) or '--select COORD=LOW:HIGH'}."
        )
    if never.any():
        place = record.place(0, int(np.argmax(never)))
        raise InputError(
            f"{record.source}, {place}: the column has no values. Remove it, or pick the others with --variable."
        )
    by_time = missing.reshape(len(missing), -1)
    complete = np.flatnonzero(~by_time.any(axis=1))
    low, high = (complete[0], complete[-1] + 1) if len(complete) else (0, len(missing))
    missing[:low] = missing[high:] = False
    if missing.any():
        cause = f"values are missing inside the record: {_places(record, missing)} ({missing.sum():,} in all)"
        stretches = np.split(complete, np.flatnonzero(np.diff(complete) > 1) + 1)
        option = record.times.selection(max(stretches, key=len)) if record.times and len(complete) else "--select"
        raise InputError(f"{record.source}: {cause}. Gaps cannot be fitted: cut an unbroken part with {option}.")
    dropped = f"{low:,} times at the start and {len(missing) - high:,} at the end"
    note = f"Missing values: {dropped} were left out, and {high - low:,} remain."
    return record.take(0, np.arange(low, high)).noting(note)


def _complete_box(record: RawRecord, never: Array) -> str | None:
    """The widest strip along one axis that has no missing cell, as an option."""
    best, option = 0, None
    for dimension, axis in enumerate(record.axes):
        whole = np.moveaxis(never, dimension, 0).reshape(len(axis.points), -1).sum(axis=1) == 0
        for low, high in np.flatnonzero(np.diff(np.r_[False, whole, False])).reshape(-1, 2):
            if high - low > 2 and (size := (high - low) * never.size // len(whole)) > best:
                ends = sorted(axis.points[[low, high - 1]])
                best, option = size, f"--select {axis.name}={ends[0]:g}:{ends[1]:g}"
    return option
