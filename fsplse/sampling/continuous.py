"""Modes observed continuously: draws of each one's energy and end value from their law (see `fou.energy.law`),

    ∫x² = T·u²·Q + 2T·u·x(0)·L + T·x(0)²·∫₀¹e^(−2μTs)ds,    x(T) = u·E + x(0)e^(−μT),    u = σT^H.

Q, L and E belong to the mode at unit horizon and unit noise, from a zero start.
"""

import math
from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from fsplse.fou.covariance import mean_decay
from fsplse.fou.energy.law import ModeLaw, mode_law
from fsplse.fou.energy.spectrum import band_of
from fsplse.model.design import Design
from fsplse.model.observations import TRANSFORM, Observations
from fsplse.model.process import Process, Streams
from fsplse.numerics import Array
from fsplse.sampling.streams import TILINGS, Purpose, stretches, tiles
from fsplse.sampling.transformed import draw_transform

_ALWAYS_COUPLED = 1e4  # Below this τ the direction of L is a large eigenvalue of Q, even from a zero start.
_NEARLY_NORMAL = 2000.0  # From here on the cube of a normal is within 10⁻⁵ of χ², in distribution function.


class ContinuousModes(Design):
    name = "continuous"
    is_the_papers = True
    can_start_stationary = False
    statistics = MappingProxyType({TRANSFORM: draw_transform})

    @classmethod
    def is_chosen_by(cls, values: Mapping[str, Any]) -> bool:
        return not cls.steps.value_in(values)

    def sampler(self, process: Process, reuse: bool) -> "ContinuousSampler":
        return ContinuousSampler(process, reuse)

    def block_runs(self, modes: int) -> int:
        # Whole tiles, and about 2²² values or the least that the tiles allow.
        return int(np.clip(2 ** int(np.log2(2**23 / modes)), self.fewest_runs(modes), 2048 if modes <= 64 else 512))

    def large_block_runs(self, modes: int) -> int:
        return 1024 if 64 < modes <= 8192 else self.block_runs(modes)

    def fewest_runs(self, modes: int) -> int:
        return min(depth for first_mode, _, depth in TILINGS if first_mode < modes)

    def seconds_per_run(self, modes: int, hurst: float) -> float:
        return modes * (4e-8 if hurst <= 0.5 else 1e-7) + min(modes, 64) * 1.5e-7

    def bytes_needed(self, modes: int, runs: int, estimating: bool) -> float:
        return modes * (16 * runs + 700)


class _Segment(NamedTuple):
    """Consecutive modes of one tile that take the same draws, with the law in the user's units."""

    modes: slice
    law: ModeLaw
    started: bool
    end_offset: Array
    cubed: bool


class ContinuousSampler:
    def __init__(self, process: Process, reuse: bool = False) -> None:
        """With `reuse`, a draw overwrites the last one. Fresh memory for every block costs a tenth of the time."""
        self._reuse, self._buffer = reuse, np.empty(0)
        assert process.start is not None
        self._horizon, self._start = process.horizon, process.start
        tau, unit = process.tau, process.unit
        self._tiles = [
            (modes.start, depth, list(_segments(tau[modes], unit[modes], self._start[modes], modes.start, process)))
            for modes, depth in tiles(len(tau))
        ]

    def draw(self, first: int, last: int, streams: Streams) -> Observations:
        """Runs first to last − 1."""
        shape = 2, len(self._start), last - first
        size = math.prod(shape)
        if not self._reuse or len(self._buffer) < size:
            del self._buffer
            self._buffer = np.empty(size)
        energy, end = self._buffer[:size].reshape(shape)
        for first_mode, depth, segments in self._tiles:
            exact = any(not segment.cubed for segment in segments)
            for top in range(first // depth * depth, last, depth):
                normals = streams(Purpose.NORMALS, top, first_mode)
                gammas = streams(Purpose.GAMMAS, top, first_mode) if exact else normals
                low, high = max(top, first), min(top + depth, last)
                for segment in segments:
                    for whole, tile in zip((energy, end), _draw(segment, depth, normals, gammas), strict=True):
                        whole[segment.modes, low - first : high - first] = tile[:, low - top : high - top]
        return Observations(energy.T, np.broadcast_to(self._start, energy.T.shape), end.T, self._horizon)


def _segments(tau: Array, unit: Array, start: Array, offset: int, process: Process) -> Iterator[_Segment]:
    coupled, horizon = (start != 0) | (tau < _ALWAYS_COUPLED), process.horizon
    for stretch in stretches(2 * band_of(tau) + coupled):
        distinct, which = np.unique(tau[stretch], return_inverse=True)
        law = mode_law(distinct, process.hurst, bool(coupled[stretch.start])).take(which)
        cubed = law.freedom >= _NEARLY_NORMAL
        for part in stretches(cubed):
            modes = slice(stretch.start + part.start, stretch.start + part.stop)
            x0, size, y = start[modes], unit[modes], law.take(part)
            energy_unit, started = horizon * size**2, x0.any()
            scaled = ModeLaw(
                weights=y.weights * energy_unit[:, None],
                end=y.end * size[:, None],
                coupling=y.coupling * (2 * horizon * x0 * size)[:, None] if started else np.empty(0),
                shift=y.shift * energy_unit + horizon * x0**2 * mean_decay(tau[modes]),
                scale=y.scale * energy_unit,
                freedom=y.freedom,
            )
            where = slice(offset + modes.start, offset + modes.stop)
            yield _Segment(where, scaled, bool(started), x0 * np.exp(-tau[modes]), bool(cubed[part.start]))


def _draw(
    segment: _Segment, depth: int, normals: np.random.Generator, gammas: np.random.Generator
) -> tuple[Array, Array]:
    law = segment.law
    modes, terms = law.weights.shape
    draws = normals.standard_normal((modes, terms + segment.cubed, depth))
    xi, freedom = draws[:, :terms], law.freedom[:, None]
    if segment.cubed:  # Wilson–Hilferty: half the cost of a gamma draw.
        variance = 2 / (9 * freedom)
        base = draws[:, terms] * np.sqrt(variance)
        base += 1 - variance
        energy = base * base
        energy *= base
        energy *= freedom * law.scale[:, None]
    else:
        energy = gammas.standard_gamma(freedom / 2, (modes, depth))
        energy *= 2 * law.scale[:, None]
    energy += law.shift[:, None]
    end = np.einsum("mj,mjr->mr", law.end, xi)
    if segment.started:
        energy += np.einsum("mj,mjr->mr", law.coupling, xi)
        end += segment.end_offset[:, None]
    draws *= draws
    energy += np.einsum("mj,mjr->mr", law.weights, xi)  # now squared
    return energy, end
