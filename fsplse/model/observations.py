"""The one type in which simulated and real data reach the estimators."""

from dataclasses import dataclass

import numpy as np

from fsplse.errors import InputError
from fsplse.numerics import Array


@dataclass(frozen=True, eq=False)
class Observations:
    """Observed modes on [0, horizon]. `energy` (∫x² dt), `start` and `end` are shaped (run, mode).

    On a time grid, `paths` is (run, mode, time) and the energy is its trapezoid rule: use `from_paths`.
    """

    energy: Array
    start: Array
    end: Array
    horizon: float
    paths: Array | None = None

    @classmethod
    def from_paths(cls, paths: Array, horizon: float) -> "Observations":
        """From values at equally spaced times, both ends included: (run, mode, time), (mode, time) or (time,)."""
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
