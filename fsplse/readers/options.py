"""How to read a user's data."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    dt: float | None = None
    time: str | None = None  # the time column or dimension
    variables: tuple[str, ...] = ()
    select: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    decimal: str | None = None
    listed_rates: bool = False  # The user gave each mode's rate, so the modes' numbers need not be complete.
    fewest_times: int = 3  # that are of any use
    sites: tuple[tuple[float, ...], ...] = ()  # the coordinates of each column of data
    unbroken_for: str = ""  # an option that cannot work across gaps, if one is given
