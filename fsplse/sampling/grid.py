"""Modes observed on equal time steps: exact paths (see `fou.paths`) or their means over each step, plus
errors of measurement, less the values that are missing and any removed terms,

    value[k, j] = xₖ(jT/steps) + observation_noise·ε[k, j].

Each run has its own stream, which the modes use in order.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from fsplse.fou.paths import PathLaw
from fsplse.keys.key import Key
from fsplse.keys.kinds import Flag, PerAxis, Real, Word, Words
from fsplse.keys.mask import MaskKind, unpacked
from fsplse.model.design import Design, Recording, Sampler
from fsplse.model.equations.contract import Conflict
from fsplse.model.observations import Observations
from fsplse.model.parameters import OBSERVATION_HURST, OBSERVATION_NOISE
from fsplse.model.process import Process, Streams
from fsplse.model.removal import MOST_TERMS, REMOVALS, SEASON, TREND, RemovedTerms, is_removable
from fsplse.numerics import Array
from fsplse.sampling.measured.modes import MeasuredModeSampler
from fsplse.sampling.recording import recorded
from fsplse.sampling.streams import Purpose

MAX_GRID_VALUES = 2**25  # modes × steps
_SAMPLE_STEPS = 1000
_CHUNK = 2**16  # values of one run in one pass, which takes up to four times as many of several runs


class _Removals(Words):
    def parse(self, written: Any) -> tuple[str, ...]:
        return tuple(sorted(super().parse(written)))


class GridModes(Design):
    name = "grid"
    needs = "a time grid"
    how_to_choose = "Add `steps`, as `steps: 1024`."

    observation_noise = OBSERVATION_NOISE.key
    observation_hurst = OBSERVATION_HURST.key
    averaged = Key(
        Flag(),
        False,
        "If `true`, each value is the mean over the preceding time step, not a snapshot. There are then `steps` "
        "values, not `steps` + 1.",
        swept=True,
    )
    missing_share = Key(
        Real("a share from 0 to 0.9", least=0, most=0.9),
        0.0,
        "The probability that each value is missing at random, up to 0.9.",
        label="missing",
        swept=True,
        defines_draws=False,
        describes_data=False,
    )
    mask = Key(
        MaskKind(),
        "",
        "The name of a [Parquet file](fields.md#masks-and-removed-terms), beside the scenario file, that says which "
        "values are observed and which are missing.",
        default_text="none",
        defines_draws=False,
        describes_data=False,
    )
    remove = Key[tuple[str, ...]](
        _Removals(Word(lambda: REMOVALS)),
        (),
        "Any of `mean`, `trend` and `season`. These are fitted to each series and subtracted before the estimators "
        "see it.",
        default_text="nothing",
        defines_draws=False,
        describes_data=False,
    )
    period = Key[tuple[float, ...]](
        PerAxis(Real(above=0), "a positive length of time, or a list"),
        (),
        "The length in time of the cycle that `remove: season` subtracts, or a list for several cycles.",
        default_text="none",
        defines_draws=False,
        describes_data=False,
    )

    @classmethod
    def is_chosen_by(cls, values: Mapping[str, Any]) -> bool:
        return bool(cls.steps.value_in(values))

    @cached_property
    def _mask(self) -> Array | None:
        return unpacked(self.mask) if self.mask else None

    def _gaps(self) -> Array | None:
        """Which values of the drawn series are observed, unless all are."""
        return None if self._mask is None or self._mask.all() else self._mask

    @cached_property
    def recording(self) -> Recording:
        periods = tuple(period * self.steps / self.field.horizon for period in self.period) if self.field else ()
        removed = RemovedTerms(int(TREND in self.remove), periods) if self.remove else None
        return Recording(
            self.averaged, self.observation_noise, self.missing_share, self._gaps(), removed, self.observation_hurst
        )

    def span(self, horizon: float) -> float:
        return horizon - horizon / self.steps * self.averaged

    @property
    def _is_simple(self) -> bool:
        """Whether its exact values are instants of real modes."""
        return not (self.averaged or (self.field and self.field.equation.mixes))

    def sampler(self, process: Process, reuse: bool) -> Sampler:
        if self._is_simple:
            return GridSampler(process, self.steps, self.recording)
        assert self.field
        return MeasuredModeSampler(process, self.field, self.steps, self.recording)

    def block_runs(self, modes: int) -> int:
        return int(np.clip(2**20 // (modes * self.steps), 1, 256))

    def large_block_runs(self, modes: int) -> int:
        runs, is_quick = self.block_runs(modes), self._is_simple and not (self.layout or self.solver)
        return min(4 * runs, 256) if is_quick and runs > 1 else runs

    def seconds_per_run(self, modes: int, hurst: float) -> float:
        return modes * self.steps * (5e-8 if self._is_simple else 1.2e-7) + min(modes, 64) * 1.5e-7

    def bytes_needed(self, modes: int, runs: int, estimating: bool) -> float:
        paths = 8 * modes * (self.steps + 5) * (runs + (2 if self._is_simple else 10))
        one_pass = 32 * runs * min(modes * self.steps, _CHUNK)
        return paths + one_pass + self.steps * (110 + 30 * runs) + 3000 * modes * estimating

    def gives_paths(self, steps: int) -> bool:
        return self.steps - self.averaged >= steps

    def _mask_conflict(self, series: int, exactly: bool) -> Conflict | None:
        if self._mask is None:
            return None
        (rows, times), needed = self._mask.shape, self.steps + 1 - self.averaged
        if times != needed or rows < series or (exactly and rows > series):
            problem = f"it has {rows:,} sites and {times:,} times, and the scenario {series:,} and {needed:,}"
            return Conflict("mask", f"{problem}. Use the mask that belongs to these sites or modes and `steps`.")
        return None if self._mask.any() else Conflict("mask", "it leaves no value observed. Correct the file.")

    def _removal_conflict(self) -> Conflict | None:
        if SEASON in self.remove and not self.period:
            return Conflict("remove", "a `season` needs its length. Add it, as `period: 12`.")
        if self.period and SEASON not in self.remove:
            return Conflict("period", "it is the length of a removed season. Add `remove: season`, or remove this key.")
        times = self.steps + 1 - self.averaged
        for period in self.recording.removed.periods if self.recording.removed else ():
            if not is_removable(period, times):
                problem = (
                    f"the cycle is {period:g} steps long, but it must be from 2 steps to half of the {times} times"
                )
                return Conflict("period", f"{problem}. Change it, or `steps`.")
        if self.recording.removed and (size := self.recording.removed.size) > MOST_TERMS:
            problem = f"these cycles and their harmonics are {size:,} terms, over the limit of {MOST_TERMS}"
            return Conflict("period", f"{problem}. List fewer.")
        if self.recording.removed and self.recording.removed.basis(times).shape[1] > times - 2:
            return Conflict("remove", f"too little would be left of {times} values. Raise `steps`.")
        return None

    def conflict(self, modes: int) -> Conflict | None:
        if self.steps - self.averaged < 2:
            return Conflict("averaged", "it needs at least 3 `steps`. Raise them.")
        if self.recording.noise_hurst != 0.5 and OBSERVATION_NOISE.name not in self.values:
            return Conflict(
                "observation_hurst", "it is the memory of errors. Add their size, as `observation_noise: 0.1`."
            )
        if self.field and self.field.equation.mixes and not self.field.sigma.is_constant:
            return Conflict("sigma", "a velocity or an anisotropy mixes modes, so they share one σ. Give one number.")
        if self.steps * modes <= MAX_GRID_VALUES:
            return self._mask_conflict(modes, False) or self._removal_conflict() or super().conflict(modes)
        problem = f"{self.steps:,} steps × {modes:,} modes is over the limit of 2^25 = {MAX_GRID_VALUES:,}"
        return Conflict("steps", f"{problem}. Lower `steps` or `modes`.")


def steps_for_paths(steps: int, modes: int) -> int:
    """The steps on which to show a solution of a scenario that has these `steps`."""
    return steps or min(_SAMPLE_STEPS, MAX_GRID_VALUES // modes)


class GridSampler:
    def __init__(self, process: Process, steps: int, recording: Recording) -> None:
        self._process, self._steps, self._recording = process, steps, recording
        tau, width = process.tau, max(_CHUNK // steps, 1)
        chunks = [slice(low, low + width) for low in range(0, len(tau), width)]
        self._laws = [(modes, PathLaw(tau[modes], process.hurst, steps, process.start is None)) for modes in chunks]

    def draw(self, first: int, last: int, streams: Streams) -> Observations:
        """Runs first to last − 1."""
        values = recorded(self.paths(first, last, streams), self._recording, first, streams)
        return Observations.from_paths(values, self._process.horizon)

    def paths(self, first: int, last: int, streams: Streams) -> Array:
        """Their exact values, shaped (run, mode, time)."""
        process, unit = self._process, self._process.unit
        start = np.zeros_like(unit) if process.start is None else process.start
        paths = np.empty((last - first, len(unit), self._steps + 1))
        generators = [streams(Purpose.PATHS, run, 0) for run in range(first, last)]
        for modes, law in self._laws:
            width = len(unit[modes])
            for low in range(0, last - first, depth := max(4 * _CHUNK // (width * self._steps), 1)):
                some = generators[low : low + depth]
                normals = np.empty((len(some), width, law.normals_per_mode))
                for generator, row in zip(some, normals, strict=True):
                    generator.standard_normal(out=row)
                drawn = law.paths(normals, start[modes] / unit[modes])
                np.multiply(drawn, unit[modes, None], out=paths[low : low + depth, modes])
        if process.start is not None:
            paths[..., 0] = start
        return paths
