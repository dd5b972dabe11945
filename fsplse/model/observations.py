"""The one type in which simulated and real data reach the estimators."""

from dataclasses import dataclass

import numpy as np

from fsplse.errors import InputError
from fsplse.numerics import Array


@dataclass(frozen=True, eq=False)
class Observations:
    """Modes observed on [0, horizon]. On a time grid, make them with `from_paths`.

    Args:
        energy: ∫x² dt, shaped (run, mode). On a time grid it is the trapezoid rule.
        start: x(0), shaped (run, mode).
        end: x(horizon), shaped (run, mode).
        horizon: The length of the record in time.
        paths: The values on a time grid, shaped (run, mode, time); None under continuous observation.
    """

    energy: Array
    start: Array
    end: Array
    horizon: float
    paths: Array | None = None

    @classmethod
    def from_paths(cls, paths: Array, horizon: float) -> "Observations":
        """The observations of values at equally spaced times.

        Args:
            paths: Shaped (run, mode, time), (mode, time) or (time,), with both ends of the record included.
            horizon: The time from the first value to the last.
        """
        paths = np.array(paths, dtype=float, ndmin=3, copy=None)
        if paths.ndim != 3 or paths.shape[2] < 3:
            raise InputError(f"`paths` has shape {paths.shape}. Give (run, mode, time), with at least 3 times.")
        start, end = paths[..., 0], paths[..., -1]
        energy = np.array([(run * run).sum(axis=1) for run in paths]) - (start**2 + end**2) / 2
        return cls(energy * horizon / (paths.shape[2] - 1), start, end, horizon, paths)

    @property
    def steps(self) -> int:
        """The number of time steps, or 0 for continuous observation."""
        return 0 if self.paths is None else self.paths.shape[2] - 1

    def subset(self, runs: slice | Array, modes: int) -> "Observations":
        """Some runs of the first modes, read-only."""

        def cut(values: Array) -> Array:
            part = values[runs, :modes]
            part.flags.writeable = False
            return part

        paths = None if self.paths is None else cut(self.paths)
        return Observations(cut(self.energy), cut(self.start), cut(self.end), self.horizon, paths)
