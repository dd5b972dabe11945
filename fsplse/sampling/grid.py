"""Modes observed on equal time steps: exact paths (see `fou.paths`) or their means over each step, plus independent
errors of measurement, less some values at random,

    value[k, j] = xₖ(jT/steps) + observation_noise·ε[k, j].

Each run has its own stream, which the modes use in order.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fsplse.fou.on_a_grid import GridFunction
from fsplse.fou.paths import PathLaw
from fsplse.keys.key import Key
from fsplse.keys.kinds import COEFFICIENT, Flag, Real
from fsplse.model.design import Design, Manner, ObservedTerms, Sampler
from fsplse.model.equations.contract import Conflict
from fsplse.model.observations import Observations
from fsplse.model.process import Process, Streams
from fsplse.numerics import Array
from fsplse.sampling.measured.flaws import with_flaws
from fsplse.sampling.measured.modes import MeasuredModeSampler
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
        "The standard deviation of independent errors that are added to each value. The estimators are told 0, "
        "unless it is under `assume` or `unknown`.",
        label="noise",
        swept=True,
        defines_draws=False,
        describes_data=False,
    )
    averaged = Key(
        Flag(),
        False,
        "Whether each value is the mean over the step that ends at its time. There are then `steps` values, not "
        "`steps` + 1.",
        swept=True,
        describes_data=False,
    )
    missing_share = Key(
        Real("a share from 0 to 0.9", least=0, most=0.9),
        0.0,
        "The chance that each value is missing, up to 0.9.",
        label="missing",
        swept=True,
        defines_draws=False,
        describes_data=False,
    )

    @classmethod
    def is_chosen_by(cls, values: Mapping[str, Any]) -> bool:
        return bool(cls.steps.value_in(values))

    @property
    def manner(self) -> Manner:
        return Manner(self.averaged, self.observation_noise, self.missing_share > 0, not self.missing_share)

    def span(self, horizon: float) -> float:
        return horizon - horizon / self.steps * self.averaged

    @property
    def _is_plain(self) -> bool:
        return not (self.averaged or (self.field and self.field.medium and self.field.medium.turns))

    def sampler(self, process: Process, reuse: bool) -> Sampler:
        if self._is_plain:
            return GridSampler(process, self.steps, self.observation_noise, self.missing_share)
        assert self.field
        return MeasuredModeSampler(
            process, self.field, self.steps, self.averaged, self.observation_noise, self.missing_share
        )

    def block_runs(self, modes: int) -> int:
        return int(np.clip(2**20 // (modes * self.steps), 1, 256))

    def seconds_per_run(self, modes: int, hurst: float) -> float:
        return modes * self.steps * (5e-8 if self._is_plain else 1.2e-7) + min(modes, 64) * 1.5e-7

    def bytes_needed(self, modes: int, runs: int, estimating: bool) -> float:
        paths = 8 * modes * (self.steps + 5) * (runs + (2 if self._is_plain else 10)) + 32 * runs * min(
            modes * self.steps, _CHUNK
        )
        return paths + self.steps * (110 + 30 * runs) + 3000 * modes * estimating

    def estimating_function(self, hurst: Array | float) -> GridFunction:
        return GridFunction(hurst, self.steps - self.averaged)

    def observed_terms(self, observations: Observations) -> ObservedTerms:
        return ObservedTerms(observations.end**2 / 2, observations.energy_after_start())

    def gives_paths(self, steps: int) -> bool:
        return self.steps - self.averaged >= steps

    def conflict(self, modes: int) -> Conflict | None:
        if self.steps - self.averaged < 2:
            return Conflict("averaged", "it needs at least 3 `steps`. Raise them.")
        if self.field and self.field.medium and self.field.medium.turns and not self.field.sigma.is_constant:
            return Conflict("sigma", "a velocity turns modes into each other, so they share one σ. Give one number.")
        if self.steps * modes <= MAX_GRID_VALUES:
            return super().conflict(modes)
        problem = f"{self.steps:,} steps × {modes:,} modes is over the limit of 2^25 = {MAX_GRID_VALUES:,}"
        return Conflict("steps", f"{problem}. Lower `steps` or `modes`.")


def steps_for_paths(steps: int, modes: int) -> int:
    """The steps on which to show a solution of a scenario that has these `steps`."""
    return steps or min(_SAMPLE_STEPS, MAX_GRID_VALUES // modes)


class GridSampler:
    def __init__(self, process: Process, steps: int, noise: float = 0.0, missing_share: float = 0.0) -> None:
        self._process, self._steps, self._flaws = process, steps, (noise, missing_share)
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
        return Observations.from_paths(with_flaws(paths, first, streams, *self._flaws), process.horizon)
