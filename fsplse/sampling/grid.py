"""Draws of exact paths on equal time steps. Each run has its own stream, which the modes use in order."""

import numpy as np

from fsplse.fou.paths import PathLaw
from fsplse.model.observations import Observations
from fsplse.model.process import Process, Streams

_PATHS, _ERRORS = 2, 3
_CHUNK = 2**16  # values for each run in one pass


class GridSampler:
    def __init__(self, process: Process, steps: int, observation_noise: float = 0.0) -> None:
        self._process, self._steps, self._noise = process, steps, observation_noise
        tau, width = process.tau, max(_CHUNK // steps, 1)
        chunks = [slice(low, low + width) for low in range(0, len(tau), width)]
        self._laws = [(modes, PathLaw(tau[modes], process.hurst, steps, process.start is None)) for modes in chunks]

    def draw(self, first: int, last: int, streams: Streams) -> Observations:
        """Runs first to last − 1."""
        process, unit = self._process, self._process.unit
        start = np.zeros_like(unit) if process.start is None else process.start
        paths = np.empty((last - first, len(unit), self._steps + 1))
        generators = [streams(_PATHS, run, 0) for run in range(first, last)]
        for modes, law in self._laws:
            normals = np.empty((last - first, len(unit[modes]), law.normals_per_mode))
            for generator, row in zip(generators, normals, strict=True):
                generator.standard_normal(out=row)
            paths[:, modes] = law.paths(normals, start[modes] / unit[modes]) * unit[modes, None]
        if process.start is not None:
            paths[..., 0] = start
        if self._noise:
            for run, row in zip(range(first, last), paths, strict=True):
                row += streams(_ERRORS, run, 0).normal(0, self._noise, row.shape)
        return Observations.from_paths(paths, process.horizon)


def block_runs(modes: int, steps: int) -> int:
    """How many runs to draw at a time: about 2²⁰ values."""
    return int(np.clip(2**20 // (modes * steps), 1, 256))
