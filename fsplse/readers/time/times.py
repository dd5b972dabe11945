"""Time stamps, as numbers or dates, to one equal step."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fsplse.errors import InputError, quoted
from fsplse.numerics import Array
from fsplse.readers.time.spacing import even_step, places_on_grid

SECONDS = {
    "week": 604800.0, "day": 86400.0, "hour": 3600.0, "minute": 60.0, "second": 1.0, "millisecond": 1e-3,
    "microsecond": 1e-6, "nanosecond": 1e-9,
}  # fmt: skip
_SHORT = {
    "nanosecond": "ns", "microsecond": "us µs μs microsec", "millisecond": "ms msec millisec", "second": "s sec",
    "minute": "min", "hour": "h hr", "day": "d", "week": "wk", "year": "y yr common_year",
}  # fmt: skip
_FULL_NAMES = {short: name for name, shorts in _SHORT.items() for short in shorts.split()}
DAYS_IN_YEAR = 365.2425
_NATURAL_UNITS = ("day", "hour", "minute", "second")
_MOST_HOLIDAYS = 0.1  # of the weekdays


def unit_name(unit: str) -> str:
    """In full and in the singular, if it is a unit of time."""
    word = unit.strip().lower()
    word = word.removesuffix("s") if len(word) > 2 else word
    return _FULL_NAMES.get(word, word)


def seconds_in(unit: str, days_in_year: float) -> float | None:
    """None if it is no unit of time."""
    year = days_in_year * SECONDS["day"]
    return (SECONDS | {"year": year, "month": year / 12}).get(unit_name(unit))


class Step(NamedTuple):
    size: float
    unit: str

    @property
    def has_a_known_unit(self) -> bool:
        """Whether it is a unit's full name, which has a plural."""
        return self.unit in (*SECONDS, "year", "month")

    @property
    def plural(self) -> str:
        """Of its unit."""
        return self.unit + "s" * self.has_a_known_unit

    def __str__(self) -> str:
        return f"{self.size:.6g} {self.unit if self.size == 1 else self.plural}".strip()


@dataclass(frozen=True)
class Times:
    values: Array  # in `unit`
    unit: str = ""
    calendar: Array | None = None  # (time, 6): the year down to the second, on the clock that the file uses
    free_unit: bool = False  # whether the values are seconds for which a more natural unit may be chosen
    offsets: Array | None = None  # the seconds by which that clock is ahead of UTC, if the file says
    days_in_year: float = DAYS_IN_YEAR

    @classmethod
    def from_dates(cls, stamps: Array, offsets: Array | None = None) -> "Times":
        """From datetime64 readings of a clock that is `offsets` seconds ahead of UTC."""
        years, months, days, seconds = (stamps.astype(f"datetime64[{unit}]") for unit in "YMDs")
        minutes, second = np.divmod((seconds - days).astype(np.int64), 60)
        date = (
            years.astype(np.int64) + 1970,
            (months - years).astype(np.int64) + 1,
            (days - months).astype(np.int64) + 1,
        )
        elapsed = (stamps - stamps[0]) / np.timedelta64(1, "s")
        calendar = np.column_stack([*date, *np.divmod(minutes, 60), second])
        return cls(elapsed if offsets is None else elapsed - (offsets - offsets[0]), "second", calendar, True, offsets)

    def take(self, rows: Array | slice) -> "Times":
        """Some of them."""
        calendar, offsets = (None if values is None else values[rows] for values in (self.calendar, self.offsets))
        return replace(self, values=self.values[rows], calendar=calendar, offsets=offsets)

    def shown(self, row: int) -> str:
        """One time, for a message."""
        if self.calendar is None:
            return f"{self.values[row]:.15g}"
        return "{:04}-{:02}-{:02} {:02}:{:02}:{:02}".format(*self.calendar[row]).removesuffix(" 00:00:00")

    def selection(self, rows: Array, fewest: int) -> str | None:
        """An option that picks nothing but these consecutive rows, and at least `fewest` of them; None if none does."""
        cut = 0
        while len(kept := rows[cut : len(rows) - cut]) >= fewest:
            low, high = (self.shown(row).replace(" ", "T") for row in kept[[0, -1]])
            # A date also picks the rest of its day, and a stamp may recur.
            high += "T00:00:00" * (self.calendar is not None and "T" not in high and bool(self.calendar[:, 3:].any()))
            first, last = self.values[kept[[0, -1]]]
            picked = (self.values >= first) & (self.values <= last) if self.calendar is None else self.within(low, high)
            if picked.sum() == picked[rows].sum():
                return f"--select time={low}:{high}"
            cut = 2 * cut + 1
        return None

    def months(self) -> Array | None:
        """Calendar months, if the stamps keep to about one day of the month."""
        if self.calendar is None or len(self.values) < 2:
            return None
        year, month, day, *_ = self.calendar.T
        months = year * 12 + month
        return months if np.ptp(day) <= 3 and np.median(np.abs(np.diff(months))) >= 1 else None

    @property
    def zones(self) -> Array | None:
        """The offsets, unless the stamps keep to one time of their clock's day. They then name days, not instants."""
        return self.offsets if self.calendar is not None and np.ptp(self.calendar[:, 3:], axis=0).any() else None

    def counted(self) -> Array:
        """The values. Days count as equal, although the clock may change."""
        if self.offsets is None or self.zones is not None:
            return self.values
        return self.values + (self.offsets - self.offsets[0])

    def irregularity(self) -> int:
        """How many steps differ from the usual one, ignoring repeats."""
        steps = np.diff(self.counted() if (months := self.months()) is None else months)
        steps = steps[steps != 0]
        return int((steps != np.median(steps)).sum()) if len(steps) else 0

    def absent_weekdays(self) -> int | None:
        """For ascending times that are every weekday but a few holidays, how many those are. Otherwise None."""
        if self.calendar is None or self.days_in_year != DAYS_IN_YEAR:
            return None
        year, month, day, *_ = self.calendar.T
        days = (12 * (year - 1970) + month - 1).astype("datetime64[M]").astype("datetime64[D]") + (day - 1)
        if not np.is_busday(days).all() or (np.diff(days).astype(int) < 1).any():
            return None
        absent = int(np.busday_count(days[0], days[-1])) + 1 - len(days)
        longest = np.busday_count(days[:-1], days[1:]).max()
        return absent if absent <= _MOST_HOLIDAYS * len(days) and longest <= 6 else None

    def grid(self, place: Callable[[int], str], dt: float | None, fewest: int) -> tuple[Step, Array]:
        """For ascending times: the step, and how many steps each is from the first. Calendar months count as equal.

        A remedy for uneven times keeps `fewest` of them.
        """
        months = self.months()
        values = self.counted() if months is None else months.astype(float)
        exact = self.calendar is not None and (months is not None or not self.calendar[:, -1].any())
        size, steps = even_step(values, exact, dt), np.arange(len(values))
        if size is None and self.absent_weekdays() is None and (places := places_on_grid(values)) is not None:
            size, steps = even_step(values, exact, dt, places), places
        if size is None:
            raise self._uneven(values, place, fewest)
        if months is not None:
            return Step(size, "month") if size % 12 else Step(size / 12, "year"), steps
        if self.free_unit:
            unit = next((name for name in _NATURAL_UNITS if size >= 0.95 * SECONDS[name]), "second")
            return Step(size / SECONDS[unit], unit), steps
        return Step(size, self.unit), steps

    def _uneven(self, values: Array, place: Callable[[int], str], fewest: int) -> InputError:
        steps = np.diff(values)
        usual = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
        odd = np.abs(steps - usual)
        # A whole number of steps is only a gap, so it is blamed last.
        whole: Array = np.maximum(np.round(steps / (usual or 1)), 1)  # Nested in the next line, it costs mypy minutes.
        faults = np.minimum(odd, np.abs(steps - usual * whole))
        faults = faults if faults.max() > 1e-6 * usual else odd
        row = int(np.argmax(faults >= 0.9 * faults.max())) + 1
        relation = "repeats" if steps[row - 1] == 0 else "is not one step after"
        cause = f"{place(row)}: the time {self.shown(row)} {relation} the one before, {self.shown(row - 1)}"
        if self.absent_weekdays() is not None:
            return InputError(f"{cause}. Weekends are absent: to count trading days as equal steps, pass --dt 1.")
        option = None
        # The first allows for rounded stamps, and the second finds one that is a little off.
        for tolerance in usual / 2, min(odd.max() / 2, usual / 100):
            longest = max(np.split(np.arange(len(values)), np.flatnonzero(odd > tolerance) + 1), key=len)
            if not option and len(longest) >= fewest and even_step(values[longest]):
                option = self.selection(longest, fewest)
        cutting = f", or cut a period with {option}" if option else f"; no {fewest} in a row are"
        return InputError(
            f"{cause}. The times must be equally spaced: correct the row{cutting}. "
            "To count rows as equal steps, delete the times and pass --dt STEP."
        )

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
