"""When a record's steps are, in the file's own terms."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fsplse.numerics import Array
from fsplse.readers.time.assembly import assemble
from fsplse.readers.time.times import Step, Times

_PARTS = ("year", "month", "day", "hour", "minute", "second")


@dataclass(frozen=True)
class Clock:
    name: str  # of the file's times
    times: Times | None  # of its rows
    rows: Array  # each row's number of steps from the first
    step: Step

    @cached_property
    def stamps(self) -> Array:
        """For every step: a date; years with decimals, where a calendar has days that ours lacks; or a number."""
        steps, order = np.arange(self.rows.max() + 1), np.argsort(self.rows)
        if not self.times:
            return self.step.size * steps
        if self.times.calendar is None:
            return np.interp(steps, self.rows[order], self.times.values[order])
        parts = dict(zip(_PARTS, self.times.calendar.T, strict=True))
        if np.isnat(dates := assemble(parts)).any():
            years = parts["year"] + (parts["month"] - 1 + (parts["day"] - 1 + parts["hour"] / 24) / 30) / 12
            return np.interp(steps, self.rows, years)
        return dates[0] + np.interp(steps, self.rows, (dates - dates[0]).astype(float)).round().astype(
            "timedelta64[us]"
        )

    @property
    def label(self) -> str:
        """For an axis of the stamps."""
        if self.times and self.times.calendar is not None:
            return "date" if self.stamps.dtype.kind == "M" else "year"
        return self.name or "time"
