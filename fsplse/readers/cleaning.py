"""From a record as read to an unbroken, equally spaced one."""

from dataclasses import replace

import numpy as np

from fsplse.errors import InputError
from fsplse.readers.gaps import unbroken, without_events
from fsplse.readers.missing import mark_missing
from fsplse.readers.options import ReadOptions
from fsplse.readers.raw import RawRecord
from fsplse.readers.record import Record
from fsplse.readers.size import check_size
from fsplse.readers.time.times import DAYS_IN_YEAR, Step


def clean(record: RawRecord, options: ReadOptions) -> Record:
    """Select, sort by time, mark what is missing, and find the step."""
    for selection in options.select:
        record = record.select(selection)
    check_size(record.source, record.values.size, announce=not isinstance(record.values, np.ndarray))
    record = replace(record, values=np.asarray(record.values))
    if record.times:
        times = record.times.values
        order = np.arange(len(times))[:: -1 if times[0] > times[-1] else 1]  # Equal rounded stamps keep their sense.
        record = record.take(0, order[np.argsort(times[order], kind="stable")])
    record = unbroken(mark_missing(without_events(record), options), options.fewest_times)
    if len(record.values) < options.fewest_times:
        raise InputError(
            f"{record.source}: there are {len(record.values)} times. At least {options.fewest_times} are needed."
        )
    if not record.axes:
        for column in np.flatnonzero(np.ptp(record.values, axis=0) == 0).tolist():
            remedy = "A mode must vary: remove the column, or pick the others with --variable NAME."
            cause = f"the column is constant ({record.values[0, column]:g}) from here on"
            raise InputError(f"{record.source}, {record.place(0, column)}: {cause}. {remedy}")
    step, notes = _step(record, options)
    return Record(
        source=record.source,
        values=record.values,
        step=step,
        days_in_year=record.times.days_in_year if record.times else DAYS_IN_YEAR,
        axes=record.axes,
        unit=record.unit,
        notes=(*record.notes, *notes),
        warnings=record.warnings,
    )


def _step(record: RawRecord, options: ReadOptions) -> tuple[Step, list[str]]:
    if record.times is None:
        assert options.dt
        return Step(options.dt, ""), []
    if options.dt and (holidays := record.times.absent_weekdays()) is not None:
        absent = "Weekends" + f" and {holidays:,} other days" * bool(holidays)
        return Step(options.dt, ""), [f"{absent} are absent, and each trading day counts as one step."]
    step = record.times.step(lambda row: f"{record.source}, {record.place(row)}", options.dt, options.fewest_times)
    if options.dt and not np.isclose(options.dt, step.size, rtol=1e-6, atol=0):
        return Step(options.dt, ""), [f"--dt {options.dt:g} replaces the file's own step, {step}."]
    return step, []
