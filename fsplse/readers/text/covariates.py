"""A table of other series, matched to a record's times. Monthly values match by month, whichever day stamps them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsplse.errors import InputError, listed, quoted
from fsplse.numerics import Array
from fsplse.readers.missing import mark_missing
from fsplse.readers.options import ReadOptions
from fsplse.readers.raw import RawRecord
from fsplse.readers.record import Record
from fsplse.readers.text.date_parts import by_month
from fsplse.readers.text.layouts import is_annotation
from fsplse.readers.text.table import Table
from fsplse.readers.text.time_columns import find_times, is_index
from fsplse.readers.time.clock import Clock
from fsplse.readers.time.timeline import STANDARD, seconds_of
from fsplse.readers.time.times import Times

MOST_COVARIATES = 20
_PARTS_THAT_COUNT = {"year": 1, "month": 2, "day": 3}  # of a date, by the unit of the record's step


class Covariates(NamedTuple):
    source: str
    names: tuple[str, ...]
    units: tuple[str, ...]
    values: Array  # (covariate, time), at each of the record's steps
    warnings: tuple[str, ...]
    titles: tuple[str, ...]  # of their columns, for a message

    def to_fit(self, first: int, count: int) -> "Covariates":
        """At so many steps from the first. Raises InputError if one is constant there."""
        values = self.values[:, first : first + count]
        for column in np.flatnonzero(np.ptp(values, axis=1) == 0):
            cause = "it is constant over the data's times, so its effect is part of the mean"
            raise InputError(f"{self.source}, {self.titles[column]}: {cause}. Remove the column.")
        return self._replace(values=values)


def covariates_of(table: Table, record: Record, options: ReadOptions) -> Covariates:
    """Each column but the time's. They may cover more than the record, and lack only the times that it lacks."""
    options = replace(
        options, dt=record.step.size, variables=(), time=options.time if options.time in table.names else None
    )
    table = replace(by_month(table, ()) or table, source=f"--covariates {table.source}")
    columns = [i for i in range(len(table.names)) if not is_annotation(table, i, options)]
    used, times, _ = find_times(table, columns, options)
    columns = [i for i in columns if i not in used and not is_index(table, i, options)]
    names = tuple(table.without_unit(i) or f"column {i + 1}" for i in columns)
    if not 0 < len(columns) <= MOST_COVARIATES or len({*names, "trend"}) <= len(names):
        remedy = f"Give from 1 to {MOST_COVARIATES} beside the time, each with its own name, which is not `trend`."
        raise InputError(f"{table.source}: its columns of numbers are {listed(map(quoted, names)) or 'none'}. {remedy}")

    clock = record.clock
    needed = np.flatnonzero(
        np.isfinite(np.fmax.reduce(record.values.reshape(len(record.values), -1), axis=1)[clock.rows])
    )
    rows = _matched(table, times, clock, needed)
    values = np.column_stack([table.numbers(i, options.decimal, options.missing)[rows] for i in columns])
    raw = RawRecord(table.source, values, None, "", (), "", lambda cell: table.place(rows[cell[0]], columns[cell[1]]))
    raw = mark_missing(raw, options)
    if (gaps := np.isnan(raw.values)).any():
        cause = f"{gaps.sum():,} values are missing at times that the data have: {raw.places(gaps)}"
        raise InputError(f"{table.source}: {cause}. Fill them in, or cut the data with --select time=LOW:HIGH.")
    order = np.argsort(steps := clock.rows[needed])
    filled = [np.interp(np.arange(len(record.values)), steps[order], own[order]) for own in raw.values.T]
    units, titles = (tuple(map(each, columns)) for each in (table.unit, table.title))
    return Covariates(table.source, names, units, np.array(filled), raw.warnings, titles)


def _keys(times: Times, clock: Clock, in_utc: bool) -> Array:
    """Whole numbers that are equal for times that match."""
    if times.calendar is not None and times.zones is not None and in_utc:
        return seconds_of(times.calendar, STANDARD) - times.zones
    if times.calendar is not None:
        parts = times.calendar[:, : _PARTS_THAT_COUNT.get(clock.step.unit if clock.step.size >= 1 else "", 6)]
        return parts.astype(np.int64) @ 100 ** np.arange(parts.shape[1])[::-1]
    assert clock.times
    spacing = np.ptp(clock.times.values) / clock.rows.max()
    return np.round(10 * (times.values - clock.times.values[0]) / spacing)


def _matched(table: Table, times: Times | None, clock: Clock, needed: Array) -> Array:
    """The table's row for each of these rows of the record."""
    own = clock.times
    if not (times and own):
        if len(table.lines) == clock.rows.max() + 1:
            return clock.rows[needed]
        cause = f"it has {len(table.lines):,} rows for {clock.rows.max() + 1:,} times, and nothing to match them by"
        raise InputError(f"{table.source}: {cause}. Give both a column of times, or give it one row for each.")
    if (times.calendar is None) != (own.calendar is None):
        cause = f"its times, such as {times.shown(0)}, are not of the same kind as the data's, such as {own.shown(0)}"
        raise InputError(f"{table.source}: {cause}. Write both as dates, or both as numbers.")
    in_utc = times.zones is not None and own.zones is not None
    keys, wanted = _keys(times, clock, in_utc), _keys(own, clock, in_utc)[needed]
    order = np.argsort(keys, kind="stable")
    first, last = (np.searchsorted(keys[order], wanted, side) for side in ("left", "right"))
    if (lacking := needed[first == last]).size:
        span = f"from {times.shown(order[0])} to {times.shown(order[-1])}"
        cause = f"it runs {span}, and lacks {len(lacking):,} of the data's times, from {own.shown(lacking[0])} on"
        raise InputError(f"{table.source}: {cause}. Add those, or cut the data with --select time=LOW:HIGH.")
    if (repeated := needed[last - first > 1]).size:
        cause = f"it has several rows for the data's time {own.shown(repeated[0])}, and their step is {clock.step}"
        raise InputError(f"{table.source}: {cause}. Give one row for each step, such as their mean.")
    return order[first]
