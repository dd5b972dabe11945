"""How to read a user's data."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Options:
    dt: float | None = None
    time: str | None = None  # the time column or dimension
    variables: tuple[str, ...] = ()
    select: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    remove: tuple[str, ...] = ()
    period: float | None = None
    cumulate: bool = False
    grid: str | None = None
    decimal: str | None = None
    listed_rates: bool = False  # The user gave each mode's α, so the modes' numbers need not be complete.
    notes: list[str] = field(default_factory=list)  # what was assumed or done on the way, for the user to read
