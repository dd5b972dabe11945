"""Modes that are drawn one by one, at unit step and unit noise, from a zero or a stationary start."""

from collections.abc import Callable, Iterator

import numpy as np

from fsplse.fou.measured.lags import step_mean
from fsplse.fou.measured.paths import MeasuredLaw
from fsplse.fou.paths import PathLaw
from fsplse.numerics import Array

# A count to so many more standard normals for each run, shaped (run, count).
Normals = Callable[[int], Array]

_CHUNK = 2**16  # values for each run in one pass


def normals_from(generator: np.random.Generator) -> Normals:
    """For one run."""
    return lambda count: generator.standard_normal((1, count))


class SingleModes:
    """Paths are real if the rates' type is. A mode's path does not depend on the modes after it."""

    def __init__(self, rates: Array, hurst: float, steps: int, averaged: bool, stationary: bool) -> None:
        self._real, self._steps, self._hurst = not np.iscomplexobj(rates), steps, hurst
        self._laws: list[tuple[slice, int, PathLaw | MeasuredLaw]] = []
        for low in range(0, len(rates), width := max(_CHUNK // steps, 1)):
            some = rates[low : low + width]
            law = (
                PathLaw(some * steps, hurst, steps, stationary)
                if self._real and not averaged
                else MeasuredLaw(some.astype(complex), hurst, steps + 1 - averaged, averaged, stationary)
            )
            self._laws.append((slice(low, low + width), len(some), law))

    def paths(self, normals: Normals) -> Iterator[tuple[slice, Array]]:
        """Some modes at a time, and their paths shaped (run, mode, time)."""
        for modes, count, law in self._laws:
            drawn = normals(count * law.normals_per_mode).reshape(-1, count, law.normals_per_mode)
            if isinstance(law, PathLaw):
                yield modes, law.paths(drawn, np.zeros(count)) * self._steps**self._hurst
            else:
                yield modes, np.sqrt(2) * law.paths(drawn).real if self._real else law.paths(drawn)


def decay_of_start(rates: Array, start: Array, steps: int, averaged: bool) -> Array:
    """What a given start adds to each mode's path, shaped (mode, time)."""
    first = start * step_mean(rates) if averaged else start
    return first[:, None] * np.exp(-rates[:, None] * np.arange(steps + 1 - averaged))
