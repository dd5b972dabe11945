"""When a record's steps are, in the file's own terms."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fsplse.numerics import Array
from fsplse.readers.time.timeline import INSTANTS, ROWS, Timeline, carried_on, dates_of, timeline_of
from fsplse.readers.time.times import Step, Times

_PARTS = ("year", "month", "day", "hour", "minute", "second")


@dataclass(frozen=True)
class Clock:
    name: str  # of the file's times
    times: Times | None  # of its rows
    rows: Array  # each row's number of steps from the first
    step: Step
    skipped: int = 0  # the file's rows before the first

    @cached_property
    def timeline(self) -> Timeline:
        """With no times, it counts from the file's first row."""
        if self.times:
            return timeline_of(self.times, self.rows, self.step)
        return Timeline(ROWS, self.skipped * self.step.size, self.step.size)

    def at_steps(self, count: int) -> Array:
        """The dates, in the file's calendar, or the numbers of so many steps. They may go on past its end."""
        line = self.timeline
        if self.times and self.times.calendar is not None:
            return dates_of(carried_on(line, self.times, self.rows, count), line.calendar)
        numbers = np.array([float(f"{each:.14g}") for each in line.first + line.spacing * np.arange(count)])
        numbers[self.rows] = self.times.values if self.times else numbers[self.rows]
        return numbers.astype(np.int64) if ((numbers % 1 == 0) & (np.abs(numbers) < 2**53)).all() else numbers

    def zones(self, count: int) -> Array | None:
        """As `Times.zones`, at so many steps. The last one goes on."""
        if self.timeline.scale != INSTANTS or not self.times or self.times.zones is None:
            return None
        return self.times.zones[np.searchsorted(self.rows, np.arange(count), "right") - 1]

    def in_utc(self, count: int) -> Array:
        """As `at_steps`, but in UTC if they are in a time zone."""
        zones = self.zones(count)
        return self.at_steps(count) if zones is None else self.at_steps(count) - zones.astype("timedelta64[s]")

    def extended(self, count: int) -> "Clock":
        """With a row for each of so many steps."""
        own, times = self.at_steps(count), None
        if self.times and self.times.calendar is None:
            times = replace(self.times, values=own.astype(float))
        elif self.times and own.dtype.kind == "M":
            times = Times.from_dates(own, self.zones(count))
        elif self.times:
            times = Times(np.arange(float(count)), calendar=np.array([date.timetuple()[:6] for date in own]))
        return replace(self, times=times, rows=np.arange(count))

    @cached_property
    def stamps(self) -> Array:
        """`at_steps` for the record, but with years and decimals for the dates of another calendar."""
        stamps = self.at_steps(self.rows.max() + 1)
        if stamps.dtype != object:
            return stamps
        starts = [each.replace(month=1, day=1, hour=0, minute=0, second=0) for each in stamps]
        years = [start.replace(year=start.year + 1) - start for start in starts]
        return np.array([each.year for each in stamps] + (stamps - starts) / years, dtype=float)

    @property
    def label(self) -> str:
        """For an axis of the stamps."""
        if self.times and self.times.calendar is not None:
            return "date" if self.stamps.dtype.kind == "M" else "year"
        return self.name or "time"
