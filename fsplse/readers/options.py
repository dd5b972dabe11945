"""How to read a user's data."""

from dataclasses import dataclass

SUSPECTS = FAR, CODE, WRAPPED, STUCK, STRAIGHT, FLAGGED, INVALID = (
    "far", "code", "wrapped", "stuck", "straight", "flagged", "invalid",
)  # fmt: skip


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
    has_length: bool = False  # whether the user gave the box's sides
    places: object = None  # a file's path or a data frame, with the coordinates of a wide table's columns
    drop: tuple[str, ...] = ()  # the kinds of suspect values that are to be gaps
    keep: tuple[str, ...] = ()  # and those that are measurements
    span: tuple[float, float] | None = None  # of the times to keep, as they are read; or of the rows, if there are none
