"""From a record as read to an unbroken, equally spaced one; and the removal of means, trends and seasons."""

import re
from dataclasses import replace

import numpy as np

from fsplse.data.options import Options
from fsplse.data.record import Record
from fsplse.data.times import SECONDS, Step
from fsplse.errors import InputError, listed
from fsplse.estimators.whittle import FEWEST_STEPS
from fsplse.fou import Array
from fsplse.scenario.text import number

REMOVALS = ("mean", "trend", "season")
_FILL = 9.9e36  # NetCDF's default fill value is 9.96921e36, declared or not.


def clean(record: Record, options: Options) -> tuple[Record, Step]:
    for selection in options.select:
        record = record.select(selection)
    if record.times:
        times = record.times.values
        order = np.arange(len(times))[:: -1 if times[0] > times[-1] else 1]  # Equal rounded stamps keep their sense.
        record = record.take(0, order[np.argsort(times[order], kind="stable")])
    record = _unbroken(_with_missing_marked(record, options), options)
    if len(record.values) <= FEWEST_STEPS:
        raise InputError(
            f"{record.source}: there are {len(record.values)} times. At least {FEWEST_STEPS + 1} are needed."
        )
    if not record.axes:
        for column in np.flatnonzero(np.ptp(record.values, axis=0) == 0).tolist():
            remedy = "A mode must vary: remove the column, or pick the others with --variable."
            cause = f"the column is constant ({record.values[0, column]:g}) from here on"
            raise InputError(f"{record.source}, {record.place(0, column)}: {cause}. {remedy}")
    if record.times is None:
        assert options.dt
        return record, Step(options.dt, "")
    step = record.times.step(lambda row: f"{record.source}, {record.place(row)}", options.dt)
    if options.dt and not np.isclose(options.dt, step.size, rtol=1e-6, atol=0):
        options.notes.append(
            f"--dt {options.dt:g} replaces the file's own step, {step.size:g} {step.unit}".strip() + "."
        )
        return record, Step(options.dt, "")
    return record, step


def _places(record: Record, cells: Array, limit: int = 3) -> str:
    first = np.transpose(np.unravel_index(np.flatnonzero(cells)[:limit], cells.shape))
    return "; ".join(record.place(*index) for index in first) + ("; …" if cells.sum() > limit else "")


def _with_missing_marked(record: Record, options: Options) -> Record:
    values = record.values
    filled = np.abs(values) >= _FILL
    if filled.any():
        options.notes.append(
            f"{filled.sum():,} cells hold a fill value or infinity and are missing: {_places(record, filled)}."
        )
    for declared in options.missing:
        try:
            code = number(declared)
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


def _unbroken(record: Record, options: Options) -> Record:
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
        cause = f"{missing.sum():,} values are missing inside the record: {_places(record, missing)}"
        raise InputError(f"{record.source}: {cause}. Gaps cannot be fitted: cut an unbroken part with --select.")
    dropped = f"{low:,} times at the start and {len(missing) - high:,} at the end"
    options.notes.append(f"Missing values: {dropped} were left out, and {high - low:,} remain.")
    return record.take(0, np.arange(low, high))


def _complete_box(record: Record, never: Array) -> str | None:
    """The widest strip along one axis that has no missing cell, as an option."""
    best, option = 0, None
    for dimension, axis in enumerate(record.axes):
        whole = np.moveaxis(never, dimension, 0).reshape(len(axis.points), -1).sum(axis=1) == 0
        for low, high in np.flatnonzero(np.diff(np.r_[False, whole, False])).reshape(-1, 2):
            if high - low > 2 and (size := (high - low) * never.size // len(whole)) > best:
                ends = sorted(axis.points[[low, high - 1]])
                best, option = size, f"--select {axis.name}={ends[0]:g}:{ends[1]:g}"
    return option


def _season(step: Step, times: int, options: Options) -> float:
    """The cycle's length in steps."""
    year = {"year": 1.0, "month": 12.0} | {unit: 365.2425 * 86400 / seconds for unit, seconds in SECONDS.items()}
    if options.period:
        period = options.period / step.size
    elif step.unit in year:
        period = year[step.unit] / step.size
        period /= 365.2425 if period > 700 and period > times / 2 else 1  # a day, in a short and finely sampled record
    else:
        raise InputError(
            "--remove season: the times are not dates, so the cycle is unknown. Give its length with --period."
        )
    if not 2 <= period <= times / 2:
        cause = f"the cycle is {period:g} steps long, but it must be from 2 steps to half of the {times} times"
        raise InputError(f"--remove season: {cause}. Leave the option out, or give another --period.")
    return period


def remove(paths: Array, step: Step, options: Options) -> Array:
    """Least-squares residuals of each mode (a row) on a constant and on what else is to be removed."""
    if unknown := set(options.remove) - set(REMOVALS):
        raise InputError(f"--remove {listed(unknown)}: choose from {listed(REMOVALS)}.")
    if not options.remove and not options.cumulate:
        return paths
    index = np.arange(paths.shape[1])
    terms, names = [np.ones(len(index))], ["mean"]
    if "trend" in options.remove:
        terms.append(index / index[-1] - 0.5)
        names.append("linear trend")
    if "season" in options.remove:
        period = _season(step, len(index), options)
        for harmonic in range(1, min(int(period / 2 + 1e-9), 12 if period <= 24 else 4) + 1):
            terms += [wave(2 * np.pi * harmonic * index / period) for wave in (np.cos, np.sin)]
        names.append(f"cycle of {period:.6g} steps")
    basis, sizes, _ = np.linalg.svd(np.column_stack(terms), full_matrices=False)
    basis = basis[:, sizes > 1e-8 * sizes[0]]
    paths = paths - paths @ basis @ basis.T
    options.notes.append(f"Removed from each mode: the {' and the '.join(names)}.")
    if options.cumulate:
        options.notes.append("The values were read as noise, and their cumulative sum was fitted.")
        paths = np.cumsum(np.pad(paths, ((0, 0), (1, 0))), axis=1) * step.size
    return paths
