"""Missing values leave gaps. Those at a record's ends are trimmed, and the others are counted."""

import numpy as np

from fsplse.errors import InputError
from fsplse.numerics import Array
from fsplse.readers.options import ReadOptions
from fsplse.readers.raw import RawRecord
from fsplse.readers.time.times import Step

FEWEST_VALUES = 3  # of a series
_MOSTLY = 0.9  # of the values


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


def trimmed(record: RawRecord, fewest_times: int) -> RawRecord:
    """Without the incomplete times at its ends if that cheaply leaves no gap, or else without the empty ones."""
    missing = np.isnan(record.values).reshape(len(record.values), -1)
    if not missing.any():
        return record
    if missing.all():
        raise InputError(f"{record.source}: every value is missing. Check --variable, --select and --missing.")
    counts = (~missing).sum(axis=0)
    if not record.axes and counts.min() < FEWEST_VALUES:
        cause = f"the column has {counts.min() or 'no'} values"
        remedy = "Remove it, or pick the others with --variable NAME."
        raise InputError(f"{record.source}, {record.place(0, int(counts.argmin()))}: {cause}. {remedy}")
    kept = np.flatnonzero(~missing.any(axis=1))
    # One late or dead sensor must not cost a field its other values.
    wasteful = len(kept) * len(counts) < _MOSTLY * counts.sum()
    if len(kept) < fewest_times or kept[-1] - kept[0] >= len(kept) or (wasteful and record.axes):
        kept = np.flatnonzero(~missing.all(axis=1))
    low, high = kept[0], kept[-1] + 1
    if high - low == len(missing):
        return record
    dropped = f"{low:,} times at the start and {len(missing) - high:,} at the end"
    note = f"Missing values: {dropped} were left out, and {high - low:,} remain."
    if wasteful and not record.axes and missing[low:high].sum() == 0:
        note += f" The shortest column begins at {record.place(low, int(counts.argmin()))}."
    return record.take(0, np.arange(low, high)).noting(note)


def _gaps(record: RawRecord) -> Array:
    """The missing values at sites that have some."""
    missing = np.isnan(record.values)
    return missing & ~missing.all(axis=0)


def gap_notes(record: RawRecord, steps: Array, step: Step) -> list[str]:
    """How much is missing. `steps` numbers the record's times on their grid."""
    gaps, notes = _gaps(record), []
    sites, times = int((~np.isnan(record.values).all(axis=0)).sum()), int(steps[-1]) + 1
    if empty := gaps[0].size - sites:
        notes.append(f"{empty:,} of the {gaps[0].size:,} cells have no values, as on land, and were left out.")
    if missing := int(gaps.sum()) + sites * (times - len(steps)):
        what = f"{step.unit}s" if sites == 1 and step.size == 1 and step.has_a_known_unit else "values"
        where = record.places(gaps) or f"the first before {record.place(int(np.argmax(np.diff(steps) > 1)) + 1)}"
        counted = f"{missing:,} of the {sites * times:,} {what} are missing ({where})"
        notes.append(f"Gaps: {counted}, which leaves {sites * times - missing:,} values.")
    return notes


def refuse_gaps(record: RawRecord, steps: Array, options: ReadOptions) -> None:
    """For an option that needs an unbroken record, offer the longest part that is."""
    complete = np.flatnonzero(~_gaps(record).reshape(len(steps), -1).any(axis=1))
    if len(complete) > steps[-1]:
        return
    longest = max(np.split(complete, np.flatnonzero(np.diff(steps[complete]) > 1) + 1), key=len)
    cutting = record.times.selection(longest, options.fewest_times) if record.times else None
    remedy = "Leave the option out" + (f", or cut an unbroken part with {cutting}" if cutting else "")
    raise InputError(f"{record.source}: the record has gaps, and {options.unbroken_for} cannot cross them. {remedy}.")
