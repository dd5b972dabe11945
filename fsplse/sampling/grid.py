"""Modes observed on equal time steps: exact paths (see `fou.paths`), plus independent errors of measurement,

    value[k, j] = xₖ(jT/steps) + observation_noise·ε[k, j].

Each run has its own stream, which the modes use in order.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fsplse.fou.on_a_grid import GridFunction
from fsplse.fou.paths import PathLaw
from fsplse.keys.key import Key
from fsplse.keys.kinds import COEFFICIENT
from fsplse.model.design import Design, ObservedTerms
from fsplse.model.equations.contract import Conflict
from fsplse.model.observations import Observations
from fsplse.model.process import Process, Streams
from fsplse.numerics import Array
from fsplse.sampling.streams import Purpose

MAX_GRID_VALUES = 2**25  # modes × steps
_SAMPLE_STEPS = 1000
_CHUNK = 2**16  # values for each run in one pass


class GridModes(Design):
    name = "grid"
    needs = "a time grid"
    how_to_choose = "Add `steps`, as `steps: 1024`."

    observation_noise = Key(
        COEFFICIENT,
        0.0,
        "The standard deviation of independent errors that are added to each value. The estimators are not told.",
        label="noise",
        swept=True,
        defines_draws=False,
        describes_data=False,
    )

    @classmethod
    def is_chosen_by(cls, values: Mapping[str, Any]) -> bool:
        return bool(cls.steps.value_in(values))

    def sampler(self, process: Process, reuse: bool) -> "GridSampler":
        return GridSampler(process, self.steps, self.observation_noise)

    def block_runs(self, modes: int) -> int:
        return int(np.clip(2**20 // (modes * self.steps), 1, 256))

    def seconds_per_run(self, modes: int, hurst: float) -> float:
        return modes * self.steps * 5e-8 + min(modes, 64) * 1.5e-7

    def bytes_needed(self, modes: int, runs: int, estimating: bool) -> float:
        paths = 8 * modes * (self.steps + 5) * (runs + 2) + 32 * runs * min(modes * self.steps, _CHUNK)
        return paths + self.steps * (110 + 30 * runs) + 3000 * modes * estimating

    def estimating_function(self, hurst: Array | float) -> GridFunction:
        return GridFunction(hurst, self.steps)

    def observed_terms(self, observations: Observations) -> ObservedTerms:
        return ObservedTerms(observations.end**2 / 2, observations.energy_after_start())

    def gives_paths(self, steps: int) -> bool:
        return self.steps >= steps

    def conflict(self, modes: int) -> Conflict | None:
        if self.steps * modes <= MAX_GRID_VALUES:
            return None
        problem = f"{self.steps:,} steps × {modes:,} modes is over the limit of 2^25 = {MAX_GRID_VALUES:,}"
        return Conflict("steps", f"{problem}. Lower `steps` or `modes`.")


def steps_for_paths(steps: int, modes: int) -> int:
    """The steps on which to show a solution of a scenario that has these `steps`."""
    return steps or min(_SAMPLE_STEPS, MAX_GRID_VALUES // modes)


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
        generators = [streams(Purpose.PATHS, run, 0) for run in range(first, last)]
        for modes, law in self._laws:
            normals = np.empty((last - first, len(unit[modes]), law.normals_per_mode))
            for generator, row in zip(generators, normals, strict=True):
                generator.standard_normal(out=row)
            paths[:, modes] = law.paths(normals, start[modes] / unit[modes]) * unit[modes, None]
        if process.start is not None:
            paths[..., 0] = start
        if self._noise:
            for run, row in zip(range(first, last), paths, strict=True):
                row += streams(Purpose.MEASUREMENT_ERRORS, run, 0).normal(0, self._noise, row.shape)
        return Observations.from_paths(paths, process.horizon)
