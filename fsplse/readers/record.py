"""What the readers return: values at equal steps of time, with notes on how the file was understood."""

import re
from dataclasses import dataclass

import numpy as np

from fsplse.numerics import Array
from fsplse.readers.time.times import Step


@dataclass(frozen=True)
class Axis:
    name: str
    points: Array
    unit: str = ""
    cells: bool = False  # whether the file says that the points stand for cells
    cut: bool = False  # whether the user selected a part of it

    @property
    def is_longitude(self) -> bool:
        """Whether it wraps round at 360."""
        return bool(re.fullmatch("lons?|long|longitudes?", self.name.lower()) and np.ptp(self.points) <= 360)


@dataclass(frozen=True)
class Record:
    source: str  # names it in messages
    values: Array  # (time, mode), or (time, *axes) for a field
    step: Step
    axes: tuple[Axis, ...]  # none for a table of modes
    unit: str  # of the values
    notes: tuple[str, ...]

    @property
    def dimension(self) -> int:
        """How many axes a field extends along; 0 for a table of modes."""
        return sum(len(axis.points) > 1 for axis in self.axes)

    @property
    def is_one_series(self) -> bool:
        """Whether there is one value at each time."""
        return self.values[0].size == 1
