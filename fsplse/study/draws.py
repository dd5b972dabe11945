"""A scenario's draws: addressed streams, blocks of runs, and a checksum."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import scipy

from fsplse.model.observations import Observations
from fsplse.numerics import Array
from fsplse.sampling import continuous as continuous_sampler
from fsplse.sampling import grid as grid_sampler
from fsplse.scenario import models
from fsplse.scenario.scenario import Scenario
from fsplse.version import __version__

GENERATOR = "SFC64"
SAMPLER_VERSION = 1  # Raise it with any change that gives a seed other draws.


def versions() -> dict[str, str]:
    return {"fsplse": __version__, "numpy": np.__version__, "scipy": scipy.__version__}


def block_runs(scenario: Scenario, modes: int) -> int:
    return grid_sampler.block_runs(modes, scenario.steps) if scenario.steps else continuous_sampler.block_runs(modes)


class Draws:
    def __init__(self, scenario: Scenario, modes: int, seed: int, reuse: bool = False) -> None:
        self._seed, self._key, self._block = seed, scenario.stream_key, block_runs(scenario, modes)
        process = models.process(scenario, np.arange(modes))
        self._sampler = (
            grid_sampler.GridSampler(process, scenario.steps, scenario.observation_noise)
            if scenario.steps
            else continuous_sampler.ContinuousSampler(process, reuse)
        )

    def _stream(self, purpose: int, run: int, mode: int) -> np.random.Generator:
        sequence = np.random.SeedSequence(self._seed, spawn_key=(*self._key, purpose, run, mode))
        return np.random.Generator(np.random.SFC64(sequence))

    def draw(self, first: int, last: int) -> Observations:
        return self._sampler.draw(first, last, self._stream)

    def blocks(self, first: int, last: int) -> Iterator[tuple[int, int]]:
        """Ranges of runs small enough to draw at once."""
        return pairwise([first, *range((first // self._block + 1) * self._block, last, self._block), last])


def checksum(data: Observations, modes: int) -> Array:
    """Two sums that other draws would move by about 1, and another machine's rounding by far less."""
    sampled = np.r_[: min(modes, 64), 64:modes:61]  # Every tile has some of these.
    energy = data.energy[:, sampled]
    return np.array([np.log(energy).sum(), (data.end[:, sampled] * np.sqrt(data.horizon / energy)).sum()])


def same_draws(first: Array, second: list[float]) -> bool:
    return bool(np.allclose(first, second, rtol=1e-9, atol=1e-3))
