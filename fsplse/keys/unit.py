"""The unit of a key's value."""

from typing import NamedTuple


class Unit(NamedTuple):
    """The power of each quantity in it. `Unit()` is that of a pure number."""

    value: float = 0  # of the data
    error: float = 0  # of measurement. It has the values' unit, but a projection on modes rescales it.
    length: float = 0
    volume: float = 0  # of the space in which the data lie
    time: float = 0
    time_to_hurst: float = 0  # time^H
