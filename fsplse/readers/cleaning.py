"""From a record as read to one with a row for each of its equal steps."""

from dataclasses import replace
from functools import partial

import numpy as np

from fsplse.errors import InputError
from fsplse.numerics import Array
from fsplse.readers.gaps import gap_notes, refuse_gaps, trimmed, without_events
from fsplse.readers.missing import mark_missing
from fsplse.readers.netcdf.values import LazyValues
from fsplse.readers.options import ReadOptions
from fsplse.readers.raw import RawRecord
from fsplse.readers.record import Filed, Record, check_size
from fsplse.readers.screen import judged, screened
from fsplse.readers.space.locating import located
from fsplse.readers.time.ages import read_ages
from fsplse.readers.time.clock import Clock
from fsplse.readers.time.times import DAYS_IN_YEAR, Step


def clean(record: RawRecord, options: ReadOptions) -> Record:
    """Select, sort by time, mark what is missing or suspect, and find the step and the true positions."""
    if options.sites:
        record = record.at_sites(options.sites)
    for selection in options.select:
        record = record.select(selection)
    if options.span:
        times = record.times.values if record.times else record.kept[0]
        record = record.take(0, np.flatnonzero((times >= options.span[0]) & (times <= options.span[1])))
    check_size(record.source, record.values.size, announce=not isinstance(record.values, np.ndarray))
    if isinstance(record.values, LazyValues):
        values, remarks, suspects = record.values.read()
        record = judged(replace(record, values=values).noting(*remarks), suspects, options)
    if record.times:
        times = record.times.values
        order = np.arange(len(times))[:: -1 if times[0] > times[-1] else 1]  # Equal rounded stamps keep their sense.
        record = record.take(0, order[np.argsort(times[order], kind="stable")])
    whole = screened(mark_missing(without_events(record), options), options)
    cleaned = _in_steps(record := trimmed(whole, options.fewest_times), options)
    untrimmed = partial(_in_steps, whole, replace(options, unbroken_for=""))
    return cleaned if record is whole else replace(cleaned, untrimmed=untrimmed)


def _in_steps(record: RawRecord, options: ReadOptions) -> Record:
    if len(record.values) < options.fewest_times:
        raise InputError(
            f"{record.source}: there are {len(record.values)} times. At least {options.fewest_times} are needed."
        )
    if not record.axes:
        for column in np.flatnonzero(np.fmax.reduce(record.values) == np.fmin.reduce(record.values)).tolist():
            remedy = "A mode must vary: remove the column, or pick the others with --variable NAME."
            cause = f"the column is constant ({np.nanmax(record.values[:, column]):g}) from here on"
            raise InputError(f"{record.source}, {record.place(0, column)}: {cause}. {remedy}")
    step, steps, notes = _step(record, options)
    if options.unbroken_for:
        refuse_gaps(record, steps, options)
    notes, filed, record = [*notes, *gap_notes(record, steps, step)], record, located(record, options)
    filed = filed if len(filed.axes) == len(record.axes) and filed.scattered == record.scattered else record
    values = record.values
    if steps[-1] >= len(steps):
        check_size(record.source, (steps[-1] + 1) * values[0].size, announce=False)
        values = np.full((steps[-1] + 1, *values.shape[1:]), np.nan)
        values[steps] = record.values
    if record.times and record.times.calendar is None:
        backwards, unit, remarks = read_ages(record.time_name, step.unit, record.times.values)
        values, step = values[::-1] if backwards else values, step._replace(unit=unit)
        steps = steps[-1] - steps if backwards else steps
        notes, record = notes + remarks.notes, record.warning(*remarks.warnings)
    return Record(
        source=record.source,
        values=values,
        step=step,
        days_in_year=record.times.days_in_year if record.times else DAYS_IN_YEAR,
        axes=record.axes,
        unit=record.unit,
        notes=(*record.notes, *notes),
        warnings=record.warnings,
        stated=record.stated,
        scattered=record.scattered,
        clock=Clock(record.time_name, record.times, steps, step, int(record.kept[0].min())),
        filed=Filed(filed.axes, None if record.scattered else filed.geolocation),
        names=tuple(record.names[i] for i in record.kept[1]) if record.names and values.ndim == 2 else (),
    )


def _step(record: RawRecord, options: ReadOptions) -> tuple[Step, Array, list[str]]:
    """With each row's number of steps from the first, and notes."""
    rows = np.arange(len(record.values))
    if record.times is None:
        assert options.dt
        return Step(options.dt, ""), rows, []
    if options.dt and (holidays := record.times.absent_weekdays()) is not None:
        absent = "Weekends" + f" and {holidays:,} other days" * bool(holidays)
        return Step(options.dt, ""), rows, [f"{absent} are absent, and each trading day counts as one step."]
    step, steps = record.times.grid(
        lambda row: f"{record.source}, {record.place(row)}", options.dt, options.fewest_times
    )
    if options.dt and not np.isclose(options.dt, step.size, rtol=1e-6, atol=0):
        return Step(options.dt, ""), steps, [f"--dt {options.dt:g} replaces the file's own step, {step}."]
    return step, steps, []
