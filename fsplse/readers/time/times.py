"""Time stamps, as numbers or dates, to one equal step."""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from fsplse.errors import InputError, quoted
from fsplse.numerics import Array
from fsplse.readers.time.spacing import even_step

SECONDS = {"day": 86400.0, "hour": 3600.0, "minute": 60.0, "second": 1.0}


class Step(NamedTuple):
    size: float
    unit: str

    def __str__(self) -> str:
        plural = self.size != 1 and self.unit in ("year", "month", *SECONDS)
        return f"{self.size:.6g} {self.unit}".strip() + "s" * plural


@dataclass(frozen=True)
class Times:
    values: Array  # in `unit`
    unit: str = ""
    calendar: Array | None = None  # (time, 6): the year down to the second
    free_unit: bool = False  # whether a more natural unit may be chosen

    @classmethod
    def from_dates(cls, dates: pd.DatetimeIndex) -> "Times":
        """In seconds from the first."""
        fields = np.column_stack([getattr(dates, name) for name in ("year", "month", "day", *list(SECONDS)[1:])])
        return cls(np.asarray((dates - dates[0]).total_seconds()), "second", fields.astype(np.int64), free_unit=True)

    def take(self, rows: Array | slice) -> "Times":
        """Some of them."""
        return Times(
            self.values[rows], self.unit, None if self.calendar is None else self.calendar[rows], self.free_unit
        )

    def shown(self, row: int) -> str:
        """One time, for a message."""
        if self.calendar is None:
            return f"{self.values[row]:.10g}"
        return "{:04}-{:02}-{:02} {:02}:{:02}:{:02}".format(*self.calendar[row]).removesuffix(" 00:00:00")

    def selection(self, rows: Array) -> str:
        """The option that picks these consecutive rows."""
        return "--select time=" + ":".join(self.shown(row).replace(" ", "T") for row in rows[[0, -1]])

    def _months(self) -> Array | None:
        """Calendar months, if the stamps keep to about one day of the month."""
        if self.calendar is None or len(self.values) < 2:
            return None
        months, days = self.calendar[:, 0] * 12 + self.calendar[:, 1], self.calendar[:, 2]
        return months if np.ptp(days) <= 3 and np.median(np.abs(np.diff(months))) >= 1 else None

    def irregularity(self) -> int:
        """How many steps differ from the usual one, ignoring repeats."""
        steps = np.diff(self.values if (months := self._months()) is None else months)
        steps = steps[steps != 0]
        return int((steps != np.median(steps)).sum()) if len(steps) else 0

    def step(self, place: Callable[[int], str], dt: float | None) -> Step:
        """For ascending times. Calendar months count as equal."""
        months = self._months()
        values = self.values if months is None else months.astype(float)
        exact = self.calendar is not None and (months is not None or bool((self.calendar[:, 5] == 0).all()))
        size = even_step(values, exact, dt)
        if size is None:
            steps = np.diff(values)
            usual = np.median(steps[steps > 0]) if (steps > 0).any() else 0.0
            odd = np.abs(steps - usual)
            row = int(np.argmax(odd >= 0.9 * odd.max())) + 1
            cause = "repeats" if steps[row - 1] == 0 else "is not one step after"
            longest = max(np.split(np.arange(len(values)), np.flatnonzero(odd > usual / 2) + 1), key=len)
            remedy = (
                f"The times must be equally spaced: correct the row, or cut a period, "
                f"as with {self.selection(longest)}. "
                "To count rows as equal steps, delete the times and pass --dt."
            )
            raise InputError(
                f"{place(row)}: the time {self.shown(row)} {cause} the one before, {self.shown(row - 1)}. {remedy}"
            )
        if months is not None:
            return Step(size, "month") if size % 12 else Step(size / 12, "year")
        if self.free_unit:
            unit = next((name for name, seconds in SECONDS.items() if size >= 0.95 * seconds), "second")
            return Step(size / SECONDS[unit], unit)
        return Step(size, self.unit)

    def within(self, low: str, high: str) -> Array:
        """Both ends included. A partial date such as 1980 or 1980-06 stands for the whole year or month."""
        if self.calendar is None:
            raise ValueError("these times are not dates")
        inside = np.ones(len(self.values), dtype=bool)
        for text, sign in (low, 1), (high, -1):
            if text and not re.fullmatch(r"\d{1,4}(-\d\d?){0,2}([T ]\d\d?(:\d\d){1,2})?", text):
                raise ValueError(f"{quoted(text)} is not a date such as 1980, 1980-06 or 1980-06-30")
            fields = np.array(re.findall(r"\d+", text), dtype=np.int64)
            inside &= sign * ((self.calendar[:, : len(fields)] - fields) @ 100 ** np.arange(len(fields))[::-1]) >= 0
        return inside


def parse_dates(cells: list[str], place: Callable[[int], str]) -> Times:
    """Where day and month could be swapped, the reading with equal steps is the right one."""
    distinct, which = np.unique(cells, return_inverse=True)
    readings = []
    with warnings.catch_warnings(action="ignore"):
        forms = [("ISO8601", False)] if re.match(r"\d{4}-\d", cells[0]) else []
        forms += [(guess_datetime_format(cells[0], dayfirst=first), first) for first in (False, True)]
        forms += [("%b-%y", False), ("%m/%Y", False), ("mixed", False), ("mixed", True)]
        for form, dayfirst in forms:
            dates = _convert(distinct, form, dayfirst)[which]
            readings.append((int(dates.isna().sum()), dates))
            if not readings[-1][0] and not Times.from_dates(dates).irregularity() and form == "ISO8601":
                break
    fewest, dates = min(readings, key=lambda reading: reading[0])
    if fewest:
        row = int(np.argmax(dates.isna()))
        raise InputError(f"{place(row)}: {quoted(cells[row])} is not a time. Write a number, or a date as 2024-01-31.")
    candidates = [Times.from_dates(_one_century(dates, cells[0])) for bad, dates in readings if not bad]
    best = min(candidates, key=Times.irregularity)
    for other in candidates:
        if other.irregularity() == 0 and not np.array_equal(other.values, best.values):
            raise InputError(
                f"{place(1)}: {quoted(cells[1])} may have the day or the month first. Write dates as 2024-01-31."
            )
    return best


def _convert(cells: Array, form: str | None, dayfirst: bool) -> pd.DatetimeIndex:
    try:
        if form:
            return pd.to_datetime(cells, format=form, dayfirst=dayfirst, errors="coerce", utc=True)
    except (ValueError, OverflowError, re.error):
        pass
    return pd.DatetimeIndex([pd.NaT] * len(cells))


def _one_century(dates: pd.DatetimeIndex, example: str) -> pd.DatetimeIndex:
    """Two-digit years jump by a century somewhere; undo that."""
    years = np.asarray(dates.year)
    shifts = np.unwrap(years, period=100) - years
    if re.search(r"\d{4}", example) or not shifts.any():
        return dates
    shifts -= shifts.max()
    return pd.DatetimeIndex([date + pd.DateOffset(years=int(shift)) for date, shift in zip(dates, shifts, strict=True)])
