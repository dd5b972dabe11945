"""Dates from numbers: a year and its finer parts, or a run of digits such as 2021010513."""

from collections.abc import Mapping

import numpy as np

from fsplse.numerics import Array

_CLOCK = {"hour": (3600, 24), "minute": (60, 59), "second": (1, 60)}  # its seconds, and the largest value
_LAYOUTS = {
    6: ("month",),
    7: ("ordinal",),
    8: ("month", "day"),
    10: ("month", "day", "hour"),
    12: ("month", "day", "hour", "minute"),
    14: ("month", "day", "hour", "minute", "second"),
}  # what follows the year, by the number of digits


def assemble(parts: Mapping[str, Array]) -> Array:
    """datetime64 values, with NaT where the parts make no date. Hour 24 is the next midnight.

    The parts are `year`; `month` and `day`, or the `ordinal` day of the year; and `hour`, `minute` and `second`. Only
    the year is required, and only the days and the clock's parts may have fractions.
    """
    year, month, day = parts["year"], parts.get("month", 1), parts.get("day", parts.get("ordinal", 1))
    valid = (year >= 1) & (year <= 9999) & (year % 1 == 0) & (month >= 1) & (month <= 12) & (month % 1 == 0)
    months = np.where(valid, 12 * (year - 1970) + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    length = (months + (12 if "ordinal" in parts else 1)).astype("datetime64[D]") - months.astype("datetime64[D]")
    valid &= (day >= 1) & (day < length.astype(int) + 1)
    seconds = 86400.0 * (day - 1)
    for name, (size, largest) in _CLOCK.items():
        if name in parts:
            valid &= (parts[name] >= 0) & (parts[name] < largest + 1)
            seconds = seconds + size * parts[name]
    elapsed = np.round(1e6 * np.where(valid, seconds, 0)).astype("timedelta64[us]")
    return np.where(valid, months.astype("datetime64[us]") + elapsed, np.datetime64("NaT"))


def spelt_dates(numbers: Array) -> Array | None:
    """The dates that all the numbers spell, in the years 1000 to 2999; None if some spell none."""
    digits = len(f"{numbers[0]:.0f}")
    if digits not in _LAYOUTS or not ((numbers >= 10 ** (digits - 1)) & (numbers < 3 * 10 ** (digits - 1))).all():
        return None
    rest, parts = numbers, {}
    for name in reversed(_LAYOUTS[digits]):
        rest, parts[name] = np.divmod(rest, 1000 if name == "ordinal" else 100)
    dates = assemble(parts | {"year": rest})
    return None if (numbers % 1 != 0).any() or np.isnat(dates).any() else dates


def spelt_clocks(numbers: Array, with_seconds: bool = False) -> Array | None:
    """The seconds from midnight that all the numbers spell, as HHMM or else as HHMMSS; None if some spell none."""
    hours, rest = np.divmod(numbers * (1 if with_seconds or numbers.max() > 2400 else 100), 10_000)
    minutes, seconds = np.divmod(rest, 100)
    is_a_clock = ((hours >= 0) & (hours <= 24) & (minutes < 60) & (seconds < 60) & (numbers % 1 == 0)).all()
    return 3600 * hours + 60 * minutes + seconds if is_a_clock else None


def in_one_century(years: Array) -> Array:
    """Two-digit years as full ones that do not jump at a century's end. The last is taken to be from 1969 to 2068."""
    years = np.unwrap(years, period=100)
    return years + 1969 + (years.max() - 69) % 100 - years.max()
