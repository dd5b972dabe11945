"""A scenario's draws: blocks of runs, and a checksum."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import scipy

from fsplse.model.observations import Observations
from fsplse.numerics import Array
from fsplse.sampling.streams import SeededStreams
from fsplse.scenario.scenario import Scenario
from fsplse.version import __version__


def versions() -> dict[str, str]:
    """Of the packages that a draw depends on."""
    return {"fsplse": __version__, "numpy": np.__version__, "scipy": scipy.__version__}


class Draws:
    """Of the first `modes` modes. With `reuse`, each draw may overwrite the one before."""

    def __init__(self, scenario: Scenario, modes: int, seed: int, reuse: bool = False) -> None:
        self._streams, self._block = SeededStreams(seed, scenario.stream_key), scenario.design.block_runs(modes)
        self._sampler = scenario.design.sampler(scenario.process(np.arange(modes)), reuse)

    def draw(self, first: int, last: int) -> Observations:
        """Runs first to last − 1."""
        return self._sampler.draw(first, last, self._streams)

    def blocks(self, first: int, last: int) -> Iterator[tuple[int, int]]:
        """Ranges of runs small enough to draw at once."""
        return pairwise([first, *range((first // self._block + 1) * self._block, last, self._block), last])


def checksum(data: Observations, modes: int, has_gaps: bool = False) -> Array:
    """Two sums that other draws would move by about 1, and another machine's rounding by far less."""
    sampled = np.r_[: min(modes, 64), 64:modes:61]  # Every tile has some of these.
    series = data.paths[:, sampled] if has_gaps and data.paths is not None else data.values
    if series is not None:
        series = np.nan_to_num(series)
        energy = (series * series).sum(axis=2) + 1e-300
        return np.array([np.log(energy).sum(), (series.sum(axis=2) / np.sqrt(energy)).sum()])
    energy = data.energy[:, sampled]
    return np.array([np.log(energy).sum(), (data.end[:, sampled] * np.sqrt(data.horizon / energy)).sum()])


def same_draws(first: Array, second: list[float]) -> bool:
    """Whether two checksums agree."""
    return bool(np.allclose(first, second, rtol=1e-9, atol=1e-3))
