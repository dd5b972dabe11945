"""Equal steps on an absolute scale, so that two files' times can be compared, and a record's can be carried on."""

from typing import NamedTuple

import numpy as np

from fsplse.numerics import Array
from fsplse.readers.time.times import DAYS_IN_YEAR, SECONDS, Step, Times

# What a scale counts. Instants are dates in a time zone.
MONTHS, WEEKDAYS, DATES, INSTANTS, NUMBERS, ROWS = "months", "weekdays", "dates", "instants", "numbers", "rows"
STANDARD = "standard"
_CALENDARS = {DAYS_IN_YEAR: STANDARD, 360.0: "360_day", 365.0: "noleap", 366.0: "all_leap", 365.25: "julian"}
_EPOCH, _DAY = np.datetime64("1970-01-01"), int(SECONDS["day"])
_UNITS = "seconds since 1970-01-01"


class Timeline(NamedTuple):
    scale: str
    first: float  # Dates count in seconds from 1970, and instants do so in UTC.
    spacing: float  # negative for ages
    calendar: str = ""  # as CF names it; or the unit of numbers

    def has_the_step_of(self, other: "Timeline") -> bool:
        """Numbers may be rounded, and a short record then gives their step only roughly."""
        same = np.isclose(self.spacing, other.spacing, rtol=0.01 if self.scale == NUMBERS else 1e-6, atol=0)
        return bool(same and (self.scale, self.calendar) == (other.scale, other.calendar))

    def steps_to(self, other: "Timeline") -> float:
        """From its first time to the other's."""
        return (other.first - self.first) / self.spacing

    def __str__(self) -> str:
        if self.scale in (NUMBERS, ROWS):
            return f"{Step(self.spacing, self.calendar)}, {'with no times' if self.scale == ROWS else 'with no dates'}"
        unit = next((name for name in ("day", "hour", "minute") if self.spacing % SECONDS[name] == 0), "second")
        step = {MONTHS: Step(self.spacing, "month"), WEEKDAYS: "1 trading day"}
        where = "in a time zone" if self.scale == INSTANTS else f"in the {self.calendar} calendar"
        return f"{step.get(self.scale, Step(self.spacing / SECONDS[unit], unit))} {where}"


def timeline_of(times: Times, rows: Array, step: Step) -> Timeline:
    """`rows` are each time's number of steps from the first."""
    first, last = rows.argmin(), rows.argmax()
    if times.calendar is None:
        values = times.values
        return Timeline(NUMBERS, float(values[first]), float((values[last] - values[first]) / rows[last]), times.unit)
    calendar = _CALENDARS[times.days_in_year]
    if (months := times.months()) is not None:
        return Timeline(MONTHS, float(months[0] - 1), float(np.ptp(months) / rows[last]), calendar)
    seconds, elapsed = seconds_of(times.calendar, calendar), times.counted() * SECONDS[times.unit]
    if not step.unit and times.absent_weekdays() is not None:
        return Timeline(WEEKDAYS, float(np.busday_count(_EPOCH, _EPOCH + int(seconds[0] // _DAY))), 1.0, calendar)
    spacing = float(f"{np.ptp(elapsed) / rows[last]:.9g}")
    scale, seconds = (DATES, seconds) if times.zones is None else (INSTANTS, seconds - times.zones)
    # The calendar's fields leave out the fraction of a second.
    fraction = (seconds - seconds[0] - elapsed + elapsed[0]).max() if spacing % 1 else 0
    return Timeline(scale, float(seconds[0] + fraction % 1), spacing, calendar)


def seconds_of(fields: Array, calendar: str) -> Array:
    """From the year down to the second, shaped (time, 6)."""
    months, which = np.unique(12 * fields[:, 0] + fields[:, 1] - 1, return_inverse=True)
    if calendar == STANDARD:
        starts = (months - 12 * 1970).astype("datetime64[M]").astype("datetime64[s]").astype(np.int64)
    else:
        import cftime

        days = [cftime.datetime(month // 12, month % 12 + 1, 1, calendar=calendar) for month in months.tolist()]
        starts = cftime.date2num(days, _UNITS, calendar)
    return starts[which] + (fields[:, 2:] - [1, 0, 0, 0]) @ [_DAY, 3600, 60, 1]


def dates_of(seconds: Array, calendar: str) -> Array:
    """numpy's dates, or cftime's in another calendar."""
    if calendar == STANDARD:
        return _EPOCH + np.round(seconds * 1e6).astype("timedelta64[us]")
    import cftime

    return np.asarray(cftime.num2date(seconds, _UNITS, calendar))


def carried_on(line: Timeline, times: Times, rows: Array, count: int) -> Array:
    """The seconds of so many steps. Those that the file has stay as they are."""
    assert times.calendar is not None
    own, steps = seconds_of(times.calendar, line.calendar), np.arange(count)
    before = np.searchsorted(rows, steps, "right") - 1
    if line.scale == WEEKDAYS:
        days, time_of_day = np.divmod(own[before], _DAY)
        return np.busday_offset(_EPOCH + days, steps - rows[before]).astype(np.int64) * _DAY + time_of_day
    if line.scale != MONTHS and line.spacing % 1:
        return line.first + steps * line.spacing + (0 if times.zones is None else times.zones[before])
    if line.scale != MONTHS:
        return own[before] + (steps - rows[before]) * line.spacing
    months = np.round(line.first + steps * line.spacing).astype(np.int64)
    starts, ends = (
        seconds_of(np.column_stack([each // 12, each % 12 + 1, np.tile([1, 0, 0, 0], (count, 1))]), line.calendar)
        for each in (months, months + 1)
    )
    # A month is stamped as it last was in the file, counted from its end if the file's stamps keep to the ends.
    anchors = ends if (ends[rows] - own <= _DAY).all() else starts
    offsets = np.full(12, own[-1] - anchors[rows[-1]])
    offsets[months[rows] % 12] = own - anchors[rows]
    result = anchors + offsets[months % 12]
    result -= np.maximum((result - ends) // _DAY + 1, 0) * _DAY
    result[rows] = own
    return result
